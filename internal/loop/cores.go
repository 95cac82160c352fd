package loop

import (
	"slices"
	"sort"
	"sync"
	"time"
)

const (
	// headStart puts an interpreter that has been waiting ahead of the busy ones.
	headStart = 10 * time.Millisecond
	// maxLead is how much more time than a waiting interpreter one may use before it gives up its core.
	maxLead = 3 * time.Millisecond
	// lowPriorityCost is how many times a low-priority interpreter's time is counted.
	lowPriorityCost = 8
)

// cores shares out the right to compute. Whoever has used least goes first.
type cores struct {
	mu      sync.Mutex
	free    int
	waiting []*claim      // least used first
	level   time.Duration // how much the busy interpreters have used
}

// claim is one interpreter's account with the cores. cores.mu guards it.
type claim struct {
	lowPriority bool
	granted     chan struct{} // closed with the claim

	used    time.Duration
	hasCore bool
	closed  bool
}

func newCores(n int) *cores { return &cores{free: n} }

func newClaim(lowPriority bool) *claim {
	return &claim{lowPriority: lowPriority, granted: make(chan struct{}, 1)}
}

// acquire waits for a core, or for the claim to be closed.
func (c *cores) acquire(k *claim) {
	c.mu.Lock()
	c.chargeLocked(k, 0)
	c.joinLocked(k)
	c.mu.Unlock()
	<-k.granted
}

// share charges for the time spent, and lets a claim that has used less go first.
func (c *cores) share(k *claim, spent time.Duration) {
	c.mu.Lock()
	c.chargeLocked(k, spent)
	if len(c.waiting) == 0 {
		c.level = max(c.level, k.used)
	}
	if len(c.waiting) == 0 || c.waiting[0].used+maxLead > k.used {
		c.mu.Unlock()
		return
	}
	c.leaveLocked(k)
	c.joinLocked(k)
	c.mu.Unlock()
	<-k.granted
}

func (c *cores) release(k *claim, spent time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.chargeLocked(k, spent)
	c.leaveLocked(k)
}

// close gives up the claim for good. Its waits return at once from now on.
func (c *cores) close(k *claim) {
	c.mu.Lock()
	defer c.mu.Unlock()
	k.closed = true
	close(k.granted)
	c.waiting = slices.DeleteFunc(c.waiting, func(other *claim) bool { return other == k })
	c.leaveLocked(k)
}

// chargeLocked adds to the time that a claim has used. It first raises that to
// about the level of the busy claims, or a long sleep would buy a long run.
func (c *cores) chargeLocked(k *claim, spent time.Duration) {
	if k.lowPriority {
		k.used = max(k.used, c.level) + spent*lowPriorityCost
	} else {
		k.used = max(k.used, c.level-headStart) + spent
	}
}

func (c *cores) joinLocked(k *claim) {
	if k.closed {
		return
	}
	at := sort.Search(len(c.waiting), func(i int) bool { return c.waiting[i].used > k.used })
	c.waiting = slices.Insert(c.waiting, at, k)
	c.grantLocked()
}

func (c *cores) leaveLocked(k *claim) {
	if k.hasCore {
		k.hasCore = false
		c.free++
		c.grantLocked()
	}
}

func (c *cores) grantLocked() {
	for c.free > 0 && len(c.waiting) > 0 {
		next := c.waiting[0]
		c.waiting = slices.Delete(c.waiting, 0, 1)
		c.free--
		c.level = max(c.level, next.used)
		next.hasCore = true
		next.granted <- struct{}{}
	}
}
