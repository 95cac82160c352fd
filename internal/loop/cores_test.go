package loop

import (
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// compete has each claim compute for one nominal millisecond at a time on a
// single core, and returns who had it each time.
func compete(c *cores, rounds int, claims ...*claim) []int {
	var order []int
	var all sync.WaitGroup
	gate := newClaim(false)
	c.acquire(gate)
	for i, k := range claims {
		all.Go(func() {
			c.acquire(k)
			for len(order) < rounds {
				order = append(order, i)
				c.share(k, time.Millisecond)
			}
			c.release(k, 0)
		})
		for queued := 0; queued <= i; runtime.Gosched() {
			c.mu.Lock()
			queued = len(c.waiting)
			c.mu.Unlock()
		}
	}
	c.release(gate, 0)
	all.Wait()
	return order
}

func TestCoresAreSharedEvenlyAndLowPriorityGetsLess(t *testing.T) {
	shares := make([]int, 3)
	for _, who := range compete(newCores(1), 1700, newClaim(false), newClaim(false), newClaim(true)) {
		shares[who]++
	}
	assert.InDeltaSlice(t, []int{800, 800, 100}, shares, 15)
}

func TestNewcomerGoesFirstButNotForLong(t *testing.T) {
	c := newCores(1)
	busy := newClaim(false)
	compete(c, 1000, busy)
	order := compete(c, 20, busy, newClaim(false))
	assert.Equal(t, 1, order[0])
	assert.Contains(t, order, 0)
}

func TestClosedClaimStopsWaiting(t *testing.T) {
	c := newCores(1)
	holder, waiter := newClaim(false), newClaim(false)
	c.acquire(holder)
	var waiting sync.WaitGroup
	waiting.Go(func() { c.acquire(waiter) })
	c.close(waiter)
	waiting.Wait()
	c.close(holder)
	assert.Equal(t, 1, c.free)
	assert.Empty(t, c.waiting)
}
