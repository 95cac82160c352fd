package clock

import (
	"context"
	"slices"
	"sort"
	"sync"
	"time"
)

// Virtual is a Clock that moves only when Advance is called.
type Virtual struct {
	mu      sync.Mutex
	now     time.Time
	timers  []*timer      // by due time, then by creation
	pending int           // calls of BeginWork that are not yet done
	settled chan struct{} // closed when pending falls to zero
}

type timer struct {
	due time.Time
	f   func()
}

// NewVirtual returns a clock that stands at start.
func NewVirtual(start time.Time) *Virtual { return &Virtual{now: start} }

// Now implements Clock.
func (v *Virtual) Now() time.Time {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.now
}

// AfterFunc implements Clock. A timer that is already due fires at once.
func (v *Virtual) AfterFunc(d time.Duration, f func()) (stop func() bool) {
	if d <= 0 {
		Go(v, f)
		return func() bool { return false }
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	t := &timer{due: v.now.Add(d), f: f}
	at := sort.Search(len(v.timers), func(i int) bool { return v.timers[i].due.After(t.due) })
	v.timers = slices.Insert(v.timers, at, t)
	return func() bool {
		v.mu.Lock()
		defer v.mu.Unlock()
		i := slices.Index(v.timers, t)
		if i >= 0 {
			v.timers = slices.Delete(v.timers, i, i+1)
		}
		return i >= 0
	}
}

// Settle waits until everything that uses the clock is waiting for time or
// for outside events.
func (v *Virtual) Settle(ctx context.Context) error { return v.Advance(ctx, 0) }

// Advance moves the clock on by d. It fires the timers on the way in order,
// and lets the work that each one starts settle before the next.
func (v *Virtual) Advance(ctx context.Context, d time.Duration) error {
	end := v.Now().Add(d)
	for {
		v.mu.Lock()
		if v.pending > 0 {
			settled := v.settled
			v.mu.Unlock()
			select {
			case <-settled:
				continue
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		}
		if len(v.timers) == 0 || v.timers[0].due.After(end) {
			if end.After(v.now) {
				v.now = end
			}
			v.mu.Unlock()
			return nil
		}
		next := v.timers[0]
		v.timers, v.now = v.timers[1:], next.due
		v.mu.Unlock()
		Go(v, next.f)
	}
}

func (v *Virtual) beginWork() (done func()) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.pending++; v.pending == 1 {
		v.settled = make(chan struct{})
	}
	return sync.OnceFunc(func() {
		v.mu.Lock()
		defer v.mu.Unlock()
		if v.pending--; v.pending == 0 {
			close(v.settled)
		}
	})
}
