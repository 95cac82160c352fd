package chat

import (
	"slices"
	"sort"
	"sync"
	"time"

	"github.com/execbot/execbot/internal/clock"
)

// pausableClock makes piped input give the same result on a fast machine and a slow one. Now keeps
// advancing, so that code can time itself, but the timers can be paused, and time can be skipped.
type pausableClock struct {
	*clock.Virtual // only to count the work in progress, for Settle

	mu      sync.Mutex
	skipped time.Duration
	// Timers are due at a reading of a stopwatch that stands still during a pause.
	reading time.Duration
	resumed time.Time // when reading was taken; zero during a pause
	timers  []*timer  // by due reading, then by creation
	alarm   *time.Timer
}

type timer struct {
	due time.Duration
	f   func()
}

func newPausableClock() *pausableClock {
	c := &pausableClock{Virtual: clock.NewVirtual(time.Time{}), resumed: time.Now()}
	c.alarm = time.AfterFunc(time.Hour, func() { c.update(func() {}) })
	return c
}

func (c *pausableClock) Now() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return time.Now().Add(c.skipped)
}

func (c *pausableClock) AfterFunc(d time.Duration, f func()) (stop func() bool) {
	if d <= 0 {
		clock.Go(c, f)
		return func() bool { return false }
	}
	t := &timer{f: f}
	c.update(func() {
		t.due = c.reading + min(d, 200*365*24*time.Hour)
		at := sort.Search(len(c.timers), func(i int) bool { return c.timers[i].due > t.due })
		c.timers = slices.Insert(c.timers, at, t)
	})
	return func() (stopped bool) {
		c.update(func() {
			if at := slices.Index(c.timers, t); at >= 0 {
				c.timers, stopped = slices.Delete(c.timers, at, at+1), true
			}
		})
		return stopped
	}
}

// update reads the stopwatch, applies change, and unless paused fires the timers that are due.
func (c *pausableClock) update(change func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if now := time.Now(); !c.resumed.IsZero() {
		c.reading, c.resumed = c.reading+now.Sub(c.resumed), now
	}
	change()
	if c.alarm.Stop(); c.resumed.IsZero() {
		return
	}
	for len(c.timers) > 0 && c.timers[0].due <= c.reading {
		c.fireLocked()
	}
	if len(c.timers) > 0 {
		c.alarm.Reset(c.timers[0].due - c.reading)
	}
}

func (c *pausableClock) fireLocked() {
	clock.Go(c, c.timers[0].f)
	c.timers = c.timers[1:]
}

func (c *pausableClock) pause() { c.update(func() { c.resumed = time.Time{} }) }

func (c *pausableClock) resume() { c.update(func() { c.resumed = time.Now() }) }

// after returns the reading that is d away.
func (c *pausableClock) after(d time.Duration) (reading time.Duration) {
	c.update(func() { reading = c.reading + d })
	return reading
}

// skipToTimer fires the next timer at once, and reports false if none is due by the given reading.
func (c *pausableClock) skipToTimer(by time.Duration) (fired bool) {
	c.update(func() {
		if fired = len(c.timers) > 0 && c.timers[0].due <= by; fired {
			c.jumpLocked(c.timers[0].due)
			c.fireLocked()
		}
	})
	return fired
}

func (c *pausableClock) skipTo(reading time.Duration) { c.update(func() { c.jumpLocked(reading) }) }

func (c *pausableClock) jumpLocked(to time.Duration) {
	gap := max(to-c.reading, 0)
	c.skipped, c.reading = c.skipped+gap, c.reading+gap
}
