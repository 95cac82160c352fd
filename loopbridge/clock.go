package loopbridge

import (
	"context"
	"time"

	"github.com/execbot/execbot/internal/clock"
)

// Clock tells the time and runs timers. Its methods may be called from any
// goroutine.
type Clock interface {
	// Now returns the current time.
	Now() time.Time
	// AfterFunc calls f once d has passed, never from within AfterFunc itself.
	// stop reports whether it prevented the call.
	AfterFunc(d time.Duration, f func()) (stop func() bool)
}

// VirtualClock is a [Clock] that moves only when Advance is called.
//
// A running Go function counts as pending work, so the clock stands still until
// it returns. To wait for virtual time in Go, return a [Future] and resolve it
// from AfterFunc.
type VirtualClock struct{ virtual }

// virtual is embedded so that clock.BeginWork finds its unexported method. The
// alias keeps the field's name unexported.
type virtual = clock.Virtual

// NewVirtualClock returns a clock that stands at start.
func NewVirtualClock(start time.Time) *VirtualClock { return &VirtualClock{*clock.NewVirtual(start)} }

// Now returns the time at which the clock stands.
func (c *VirtualClock) Now() time.Time { return c.virtual.Now() }

// AfterFunc calls f on another goroutine once the clock has advanced by d, at
// once if d is not positive. stop reports whether it prevented the call.
func (c *VirtualClock) AfterFunc(d time.Duration, f func()) (stop func() bool) {
	return c.virtual.AfterFunc(d, f)
}

// Advance moves the clock on by d. It fires the timers on the way in order, and
// lets the clock settle after each. It fails only if ctx ends first.
func (c *VirtualClock) Advance(ctx context.Context, d time.Duration) error {
	return c.virtual.Advance(ctx, d)
}

// Settle waits until all sessions are waiting for time or for outside events.
// It fails only if ctx ends first.
func (c *VirtualClock) Settle(ctx context.Context) error { return c.virtual.Settle(ctx) }
