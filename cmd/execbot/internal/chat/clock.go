package chat

import (
	"slices"
	"sort"
	"sync"
	"time"

	"github.com/execbot/execbot/internal/clock"
)

// stepClock lets a script go the same way on a fast machine and a slow one. Its time always
// flows, so that code can measure itself, but its timers can be paused, and time can be skipped.
type stepClock struct {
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

func newStepClock() *stepClock {
	c := &stepClock{Virtual: clock.NewVirtual(time.Time{}), resumed: time.Now()}
	c.alarm = time.AfterFunc(time.Hour, func() { c.update(func() {}) })
	return c
}

func (c *stepClock) Now() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return time.Now().Add(c.skipped)
}

func (c *stepClock) AfterFunc(d time.Duration, f func()) (stop func() bool) {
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
func (c *stepClock) update(change func()) {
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
		c.fire()
	}
	if len(c.timers) > 0 {
		c.alarm.Reset(c.timers[0].due - c.reading)
	}
}

func (c *stepClock) fire() {
	clock.Go(c, c.timers[0].f)
	c.timers = c.timers[1:]
}

func (c *stepClock) pause() { c.update(func() { c.resumed = time.Time{} }) }

func (c *stepClock) resume() { c.update(func() { c.resumed = time.Now() }) }

// after returns the reading that is d away.
func (c *stepClock) after(d time.Duration) (reading time.Duration) {
	c.update(func() { reading = c.reading + d })
	return reading
}

// skipToTimer fires the next timer at once, and reports false if none is due by the given reading.
func (c *stepClock) skipToTimer(by time.Duration) (fired bool) {
	c.update(func() {
		if fired = len(c.timers) > 0 && c.timers[0].due <= by; fired {
			c.jump(c.timers[0].due)
			c.fire()
		}
	})
	return fired
}

func (c *stepClock) skipTo(reading time.Duration) { c.update(func() { c.jump(reading) }) }

func (c *stepClock) jump(to time.Duration) {
	gap := max(to-c.reading, 0)
	c.skipped, c.reading = c.skipped+gap, c.reading+gap
}
