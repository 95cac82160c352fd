package loopbridge

import (
	"context"
	"errors"

	"github.com/execbot/execbot/internal/bridgetypes"
)

// Kwargs holds keyword arguments. As a function's last parameter it receives
// those of the Python call. As the last argument of [Object.Call] it supplies
// them.
type Kwargs map[string]any

// Object is a handle that keeps a Python object alive. Get one by using *Object
// as a parameter type or as the target of decoding. Passed back to its session,
// it is the same Python object. Python's None is a nil *Object.
//
// Its methods may be called from any goroutine, also from a Go function that
// Python is calling. They store their result in the pointer into, or discard it
// if into is nil. They give [ErrClosed] once the session has ended or been
// reset, and a *sandbox.Error if Python raises an exception.
//
// An Object that is dropped without Release is freed by Go's garbage collector.
type Object bridgetypes.Object

// Call calls the object and stores its result in into. If the result is a
// coroutine, Call awaits it first. A last argument of type [Kwargs] gives the
// keyword arguments. Cancelling ctx cancels the Python code.
func (o *Object) Call(ctx context.Context, into any, args ...any) error {
	return o.use(func(h bridgetypes.Handle) error { return h.Call(ctx, into, args...) })
}

// CallOnce is [Object.Call] followed by [Object.Release]. If several goroutines
// call it, all but the first get [ErrReleased].
func (o *Object) CallOnce(ctx context.Context, into any, args ...any) error {
	return o.use(func(h bridgetypes.Handle) error { return h.CallOnce(ctx, into, args...) })
}

// Attr stores the object's attribute name in into.
func (o *Object) Attr(ctx context.Context, name string, into any) error {
	return o.use(func(h bridgetypes.Handle) error { return h.Attr(ctx, name, into) })
}

// SetAttr assigns value to the object's attribute name.
func (o *Object) SetAttr(ctx context.Context, name string, value any) error {
	return o.use(func(h bridgetypes.Handle) error { return h.SetAttr(ctx, name, value) })
}

// Decode converts the object itself to a Go value, and stores that in into.
func (o *Object) Decode(ctx context.Context, into any) error {
	return o.use(func(h bridgetypes.Handle) error { return h.Decode(ctx, into) })
}

// Type returns the name of the object's Python class.
func (o *Object) Type() string {
	if o == nil {
		return "NoneType"
	}
	if h := o.handle(); h != nil {
		return h.Type()
	}
	return ""
}

// Release lets Python free the object. Later use gives [ErrReleased], and a
// second Release does nothing.
func (o *Object) Release() {
	if h := o.handle(); h != nil {
		h.Release()
	}
}

func (o *Object) handle() bridgetypes.Handle { return (*bridgetypes.Object)(o).Handle() }

// use calls f with the object's handle, or fails if the object is nil.
func (o *Object) use(f func(bridgetypes.Handle) error) error {
	h := o.handle()
	if h == nil {
		return &Exception{Class: "ValueError", Err: errors.New("the Object is nil, as for None")}
	}
	return f(h)
}
