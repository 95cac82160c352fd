// Package clock gives the loop a source of time that tests and replays can replace.
package clock

import "time"

// Clock tells the time and runs timers. Its methods may be called from any
// goroutine.
type Clock interface {
	Now() time.Time
	// AfterFunc calls f once d has passed, never from within AfterFunc itself.
	// stop reports whether it prevented the call.
	AfterFunc(d time.Duration, f func()) (stop func() bool)
}

// System is the machine's clock.
type System struct{}

// Now implements Clock.
func (System) Now() time.Time { return time.Now() }

// AfterFunc implements Clock.
func (System) AfterFunc(d time.Duration, f func()) func() bool { return time.AfterFunc(d, f).Stop }

// BeginWork marks work as pending until done is called. A virtual clock neither
// settles nor moves while any work is pending. Code that hands work to another
// goroutine calls BeginWork before the handover, so that the clock cannot jump
// in between. Calling done again is harmless. Other clocks ignore BeginWork.
func BeginWork(c Clock) (done func()) {
	if v, ok := c.(interface{ beginWork() func() }); ok { // a Virtual, or a clock that embeds one
		return v.beginWork()
	}
	return func() {}
}

// Go runs f on a new goroutine, as pending work. See BeginWork.
func Go(c Clock, f func()) {
	done := BeginWork(c)
	go func() {
		defer done()
		f()
	}()
}
