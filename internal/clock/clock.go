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

// Hold tells a virtual clock that work is under way, so that it neither
// settles nor moves until release is called. Whoever hands work to another
// goroutine takes the hold for it first. On any other clock it does nothing.
func Hold(c Clock) (release func()) {
	if v, ok := c.(interface{ hold() func() }); ok { // a Virtual, or a clock that embeds one
		return v.hold()
	}
	return func() {}
}

// Go runs f on a new goroutine under a Hold.
func Go(c Clock, f func()) {
	release := Hold(c)
	go func() {
		defer release()
		f()
	}()
}
