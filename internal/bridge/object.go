package bridge

import (
	"cmp"
	"context"
	"maps"
	"reflect"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/execbot/execbot/internal/bridgetypes"
	"github.com/execbot/execbot/loopbridge"
)

// object keeps a Python object alive. It is the bridgetypes.Handle inside a
// loopbridge.Object.
type object struct {
	loan     *loan
	wrapper  *loopbridge.Object
	class    string
	callable bool
	scalar   any         // the value itself, for a scalar: its loan has the ID zero
	called   atomic.Bool // CallOnce has been used
}

// public wraps o for the author's code. Only the decoder that made o calls it.
func (o *object) public() *loopbridge.Object {
	if o.wrapper == nil {
		o.wrapper = (*loopbridge.Object)(bridgetypes.NewObject(o))
	}
	return o.wrapper
}

// objectIn unwraps the *loopbridge.Object that v holds. For a zero one it returns an
// object that counts as released.
func objectIn(v reflect.Value) *object {
	if o, ok := (*bridgetypes.Object)(v.Interface().(*loopbridge.Object)).Handle().(*object); ok {
		return o
	}
	return new(object)
}

// loan is the part of an object that outlives it, so that the guest can be
// notified when Go's garbage collector frees the object.
type loan struct {
	bridge *Bridge
	id     int64

	mu       sync.Mutex
	released bool
	// sent counts the messages that mention id. The guest frees the Python object
	// only when that many have arrived.
	sent int64
}

// mention counts one more message that names the object, and reports false if
// the object has been released.
func (l *loan) mention() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.released {
		l.sent++
	}
	return !l.released
}

// unmention undoes mention, for a message that was never sent.
func (l *loan) unmention() {
	l.mu.Lock()
	late := l.released
	l.sent--
	l.mu.Unlock()
	if late && l.id != 0 {
		l.bridge.link.Notify("drop", l.id, int64(-1))
	}
}

func (l *loan) release() {
	l.mu.Lock()
	already, sent := l.released, l.sent
	l.released = true
	l.mu.Unlock()
	if already || l.id == 0 {
		return
	}
	b := l.bridge
	b.mu.Lock()
	open := !b.closed.Load()
	if open {
		b.objects--
	}
	b.mu.Unlock()
	if open {
		b.link.Notify("drop", l.id, sent)
	}
}

// adopt makes the handle for an object that the guest has put aside under id.
func (b *Bridge) adopt(id int64, class string) (*object, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed.Load() {
		return nil, loopbridge.ErrClosed
	}
	if b.objects >= b.config.MaxHandles {
		return nil, refuse("MemoryError", "Go holds %d of this session's objects, which is the limit", b.objects)
	}
	b.objects++
	o := &object{loan: &loan{bridge: b, id: id}, class: class}
	runtime.AddCleanup(o, (*loan).release, o.loan)
	return o, nil
}

// Type returns the name of the object's class.
func (o *object) Type() string { return o.class }

// Release lets go of the object. A second call does nothing.
func (o *object) Release() { o.loan.release() }

// Call calls the object, awaits the result if it is a coroutine, and stores it
// in into. A last argument of type Kwargs gives the keyword arguments.
func (o *object) Call(ctx context.Context, into any, args ...any) error {
	var keywords loopbridge.Kwargs
	if last := len(args) - 1; last >= 0 {
		if k, ok := args[last].(loopbridge.Kwargs); ok {
			args, keywords = args[:last], k
		}
	}
	values := make([]reflect.Value, len(args))
	for i, arg := range args {
		values[i] = reflect.ValueOf(arg)
	}
	w, err := o.invoke(ctx, pythonCall{args: values, keywords: keywords, mode: o.loan.bridge.shared.mode(into)})
	if err != nil {
		return err
	}
	return o.loan.bridge.Decode(w, into)
}

// CallOnce is Call followed by Release. Of several callers, all but the first
// get ErrReleased.
func (o *object) CallOnce(ctx context.Context, into any, args ...any) error {
	if o.called.Swap(true) {
		return loopbridge.ErrReleased
	}
	defer o.Release()
	return o.Call(ctx, into, args...)
}

// Attr stores the object's attribute name in into.
func (o *object) Attr(ctx context.Context, name string, into any) error {
	return o.fetch(ctx, into, "getattr", func(e *encoder) []any { return []any{name, e.b.shared.mode(into)} })
}

// SetAttr sets the object's attribute name.
func (o *object) SetAttr(ctx context.Context, name string, value any) error {
	return o.fetch(ctx, nil, "setattr", func(e *encoder) []any {
		return []any{name, e.root(reflect.ValueOf(value), access{})}
	})
}

// Decode converts the object and stores it in into.
func (o *object) Decode(ctx context.Context, into any) error {
	return o.fetch(ctx, into, "convert", func(e *encoder) []any { return []any{e.b.shared.mode(into)} })
}

func (o *object) fetch(ctx context.Context, into any, op string, args func(*encoder) []any) error {
	w, err := o.request(ctx, op, o.loan, args)
	if err != nil {
		return err
	}
	return o.loan.bridge.Decode(w, into)
}

// request sends op with the object and then args.
func (o *object) request(ctx context.Context, op string, origin any, args func(*encoder) []any) (any, error) {
	b := o.loan.bridge
	if b.closed.Load() {
		return nil, loopbridge.ErrClosed
	}
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	e := encoder{b: b}
	all := append([]any{e.pythonObject(o)}, args(&e)...)
	if _, err := e.finish(nil); err != nil {
		return nil, err
	}
	defer b.waiting.suspend(origin, 0)()
	return b.link.Request(ctx, op, all...)
}

// callbackError is the failure of a Python callable. If it makes its way back
// to Python, so does the original exception.
type callbackError struct {
	err       error
	exception *object
}

func (c *callbackError) Error() string { return c.err.Error() }
func (c *callbackError) Unwrap() error { return c.err }

// pythonCall is a call of a Python object.
type pythonCall struct {
	args     []reflect.Value
	keywords loopbridge.Kwargs
	mode     any // the shape of the result
	// results counts the results of a Go func whose last one is an error, else it is zero.
	results int64
	origin  any    // identifies the Go code that calls; see suspension
	access  access // of the arguments
}

// invoke calls the object and returns the encoded result.
func (o *object) invoke(ctx context.Context, c pythonCall) (any, error) {
	var exceptionID int64 // the ID under which the guest lends Go the exception, if it raises one
	w, err := o.request(ctx, "invoke", cmp.Or(c.origin, any(o.loan)), func(e *encoder) []any {
		exceptionID = -e.b.serial.Add(1)
		positional, named := make([]any, len(c.args)), make([]any, 0, 2*len(c.keywords))
		for i, arg := range c.args {
			positional[i] = e.root(arg, c.access)
		}
		for _, name := range slices.Sorted(maps.Keys(c.keywords)) {
			named = append(named, name, e.root(reflect.ValueOf(c.keywords[name]), c.access))
		}
		return []any{positional, named, c.mode, exceptionID, c.results}
	})
	if _, refused := err.(*refusal); err == nil || refused || exceptionID == 0 || err == loopbridge.ErrReleased {
		return w, err
	}
	exception, adoptErr := o.loan.bridge.adopt(exceptionID, "BaseException")
	if adoptErr != nil {
		o.loan.bridge.link.Notify("drop", exceptionID, int64(0))
		return nil, err
	}
	return nil, &callbackError{err: err, exception: exception}
}
