package bridge

import (
	"errors"
	"iter"
	"reflect"
	"runtime/debug"

	"github.com/execbot/execbot/loopbridge"
)

// panicked logs a panic and returns it as an error. recovered is the result of
// recover, which is nil after runtime.Goexit.
func (b *Bridge) panicked(recovered any) error {
	var err error
	switch r := recovered.(type) {
	case nil:
		err = errors.New("the Go code called runtime.Goexit")
	case error:
		err = r
	case string:
		err = errors.New(r)
	default:
		err = errors.New(b.repr(reflect.ValueOf(r)))
	}
	b.logger().Error("Go code called from Python panicked", "error", errorText(err), "stack", string(debug.Stack()))
	return &loopbridge.Exception{Class: "execbot.GoPanic", Err: err}
}

// worker is a goroutine on which the author's code runs. That code may call
// runtime.Goexit, which cannot be recovered from and would otherwise end the
// caller's fiber. The worker is a coroutine, so switching to it is quick.
type worker struct {
	job     func()
	err     error
	exiting bool
	resume  func() (struct{}, bool)
	stop    func()
}

func (b *Bridge) newWorker() *worker {
	w := new(worker)
	w.resume, w.stop = iter.Pull(func(yield func(struct{}) bool) {
		returned := false
		defer func() {
			if !returned {
				recovered := recover()
				if w.err, w.exiting = b.panicked(recovered), recovered == nil; w.exiting {
					yield(struct{}{})
				}
			}
		}()
		for more := true; more; more = yield(struct{}{}) {
			w.job()
		}
		returned = true
	})
	return w
}

// protect runs f and survives its panic or runtime.Goexit.
func (b *Bridge) protect(f func()) error {
	w := b.idle.Swap(nil)
	if w == nil {
		w = b.newWorker()
	}
	w.job = f
	w.resume()
	if w.exiting {
		go w.stop() // the Goexit spreads to whoever calls this
	}
	if w.job = nil; w.err != nil {
		return w.err
	}
	if !b.idle.CompareAndSwap(nil, w) {
		w.stop()
	} else if b.closed.Load() {
		b.dismissWorker()
	}
	return nil
}

func (b *Bridge) dismissWorker() {
	if w := b.idle.Swap(nil); w != nil {
		// Only a goroutine that is locked to no thread may switch to it.
		go w.stop()
	}
}

// background runs the author's clean-up code on another goroutine.
func (b *Bridge) background(f func()) {
	release := b.link.BeginWork()
	go func() {
		defer release()
		_ = b.protect(f) // already logged
	}()
}
