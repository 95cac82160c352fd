package bridgetypes

import (
	"context"
	"errors"
	"slices"
	"sync"
)

// Future is the struct that loopbridge.Future is defined from: a result that Go
// supplies later. The zero value is unfinished.
type Future struct {
	mu         sync.Mutex
	ended      bool
	value      any
	err        error
	dropped    bool // it ended because Python lost interest
	references int  // handles and waiters, over all sessions
	waiters    []*waiter
	onCancel   []func()
}

type waiter struct{ wake func(any, error) }

// Resolve finishes f with a value. It reports false if f had already ended.
func (f *Future) Resolve(v any) bool { return f.finish(v, nil) }

// Reject finishes f with an error. It reports false if f had already ended.
func (f *Future) Reject(err error) bool {
	if err == nil {
		err = errors.New("future rejected with a nil error")
	}
	return f.finish(nil, err)
}

// OnCancel has fn called if Python stops waiting before f is finished, at once
// if it already has. fn must not block.
func (f *Future) OnCancel(fn func()) {
	f.mu.Lock()
	dropped := f.dropped
	if !f.ended {
		f.onCancel = append(f.onCancel, fn)
	}
	f.mu.Unlock()
	if dropped {
		fn()
	}
}

func (f *Future) finish(v any, err error) bool {
	f.mu.Lock()
	if f.ended {
		f.mu.Unlock()
		return false
	}
	waiters := f.waiters
	f.ended, f.value, f.err, f.waiters, f.onCancel = true, v, err, nil, nil
	f.mu.Unlock()
	for _, w := range waiters {
		w.wake(v, err)
	}
	return true
}

// Retain counts one more reference that Python has to f.
func (f *Future) Retain() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.references++
}

// Release undoes Retain. Releasing the last reference cancels an unfinished f,
// and the caller must then run the functions that Release returns.
func (f *Future) Release() (onCancel []func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.references--; f.references > 0 || f.ended {
		return nil
	}
	onCancel, f.onCancel = f.onCancel, nil
	f.ended, f.dropped, f.err = true, true, context.Canceled
	return onCancel
}

// Subscribe calls wake with f's outcome, at once if f has ended. leave
// unsubscribes, and reports whether it was in time to prevent that call. The
// caller must have retained f.
func (f *Future) Subscribe(wake func(any, error)) (leave func() bool) {
	w := &waiter{wake}
	f.mu.Lock()
	ended := f.ended
	if !ended {
		f.waiters = append(f.waiters, w)
	}
	f.mu.Unlock()
	if ended {
		wake(f.value, f.err)
	}
	return func() bool {
		f.mu.Lock()
		defer f.mu.Unlock()
		i := slices.Index(f.waiters, w)
		if i >= 0 {
			f.waiters = slices.Delete(f.waiters, i, i+1)
		}
		return i >= 0
	}
}
