package loop

import (
	"slices"
	"sort"
	"sync"
	"time"
)

const (
	// headStart puts a session that has been waiting ahead of the busy ones.
	headStart = 10 * time.Millisecond
	// slice is the lead that a session may gain before it must give way.
	slice = 3 * time.Millisecond
	// lowPriorityCost is how many times dearer a low-priority session's time is.
	lowPriorityCost = 8
)

// cores shares out the right to compute. Whoever has used least goes first.
type cores struct {
	mu      sync.Mutex
	free    int
	waiting []*claim      // least used first
	level   time.Duration // how much the busy sessions have used
}

// claim is one session's standing with the cores.
type claim struct {
	lowPriority bool
	granted     chan struct{} // closed with the claim

	used   time.Duration
	held   bool
	closed bool
}

func newCores(n int) *cores { return &cores{free: n} }

func newClaim(lowPriority bool) *claim {
	return &claim{lowPriority: lowPriority, granted: make(chan struct{}, 1)}
}

// acquire waits for a core, or for the claim to be closed.
func (c *cores) acquire(k *claim) {
	c.mu.Lock()
	c.charge(k, 0)
	c.join(k)
	c.mu.Unlock()
	<-k.granted
}

// share charges for the time spent, and lets anyone more deserving go first.
func (c *cores) share(k *claim, spent time.Duration) {
	c.mu.Lock()
	c.charge(k, spent)
	if len(c.waiting) == 0 {
		c.level = max(c.level, k.used)
	}
	if len(c.waiting) == 0 || c.waiting[0].used+slice > k.used {
		c.mu.Unlock()
		return
	}
	c.leave(k)
	c.join(k)
	c.mu.Unlock()
	<-k.granted
}

func (c *cores) release(k *claim, spent time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.charge(k, spent)
	c.leave(k)
}

// close gives up the claim for good. Its waits return at once from now on.
func (c *cores) close(k *claim) {
	c.mu.Lock()
	defer c.mu.Unlock()
	k.closed = true
	close(k.granted)
	c.waiting = slices.DeleteFunc(c.waiting, func(other *claim) bool { return other == k })
	c.leave(k)
}

// charge also forgets old savings, or a long sleep would buy a long run.
func (c *cores) charge(k *claim, spent time.Duration) {
	if k.lowPriority {
		k.used = max(k.used, c.level) + spent*lowPriorityCost
	} else {
		k.used = max(k.used, c.level-headStart) + spent
	}
}

func (c *cores) join(k *claim) {
	if k.closed {
		return
	}
	at := sort.Search(len(c.waiting), func(i int) bool { return c.waiting[i].used > k.used })
	c.waiting = slices.Insert(c.waiting, at, k)
	c.grant()
}

func (c *cores) leave(k *claim) {
	if k.held {
		k.held = false
		c.free++
		c.grant()
	}
}

func (c *cores) grant() {
	for c.free > 0 && len(c.waiting) > 0 {
		next := c.waiting[0]
		c.waiting = slices.Delete(c.waiting, 0, 1)
		c.free--
		c.level = max(c.level, next.used)
		next.held = true
		next.granted <- struct{}{}
	}
}
