package loop

import "time"

const (
	// trustedSpan is the longest time between two measurements that is charged without asking the
	// system. Most spans are shorter, because the guest ticks about once a millisecond.
	trustedSpan = 2 * time.Millisecond
	// unseenWork is charged for what a guest did on a thread whose clock we had not read: one tick.
	unseenWork = time.Millisecond
)

// threadClock finds how much of a span the guest really computed. On a busy machine, or under a
// cgroup's quota, the system keeps its thread waiting for much of the time.
type threadClock struct {
	thread  int           // the one that ran the guest at the last restart
	reading time.Duration // its CPU time when last read
	valid   bool
}

// restart is called on the goroutine that is about to run the guest.
func (c *threadClock) restart() {
	c.thread = currentThread()
	c.reading, c.valid = threadCPUTime(c.thread)
}

// used returns the CPU time to charge for a span that has just ended.
func (c *threadClock) used(span time.Duration) time.Duration {
	if span <= trustedSpan || !c.valid {
		return span
	}
	before := c.reading
	if c.reading, c.valid = threadCPUTime(c.thread); !c.valid {
		return span
	}
	used := c.reading - before
	if currentThread() != c.thread { // Go has moved the goroutine, or another fiber has the turn
		used += unseenWork
		c.restart()
	}
	return min(used, span)
}
