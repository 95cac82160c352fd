package bridge

import (
	"context"
	"maps"
	"reflect"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
)

// Kwargs holds keyword arguments.
type Kwargs map[string]any

// Object is a handle that keeps a Python object alive.
type Object struct {
	held     *held
	class    string
	callable bool
	scalar   any // stands in for the handle when held.id is zero
	called   atomic.Bool
}

// held is the part of an Object that its clean-up needs.
type held struct {
	bridge *Bridge
	id     int64

	mu       sync.Mutex
	released bool
	// sent tells the guest how many mentions of id to wait for before it lets go.
	sent int64
}

func (h *held) lend() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if !h.released {
		h.sent++
	}
	return !h.released
}

// unlend takes back a lend whose message was never sent.
func (h *held) unlend() {
	h.mu.Lock()
	late := h.released
	h.sent--
	h.mu.Unlock()
	if late && h.id != 0 {
		h.bridge.link.Notify("drop", h.id, int64(-1))
	}
}

func (h *held) release() {
	h.mu.Lock()
	already, sent := h.released, h.sent
	h.released = true
	h.mu.Unlock()
	if already || h.id == 0 {
		return
	}
	b := h.bridge
	b.mu.Lock()
	open := !b.closed.Load()
	if open {
		b.objects--
	}
	b.mu.Unlock()
	if open {
		b.link.Notify("drop", h.id, sent)
	}
}

// adopt makes the handle for an object that the guest has put aside under id.
func (b *Bridge) adopt(id int64, class string) (*Object, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed.Load() {
		return nil, ErrClosed
	}
	if b.objects >= b.config.MaxHandles {
		return nil, refuse("MemoryError", "Go holds %d of this session's objects, which is the limit", b.objects)
	}
	b.objects++
	o := &Object{held: &held{bridge: b, id: id}, class: class}
	runtime.AddCleanup(o, (*held).release, o.held)
	return o, nil
}

// Type returns the name of the object's class.
func (o *Object) Type() string {
	if o == nil {
		return "NoneType"
	}
	return o.class
}

// Release lets go of the object. A second call does nothing.
func (o *Object) Release() {
	if o != nil && o.held != nil {
		o.held.release()
	}
}

// Call calls the object, awaits the result if it is a coroutine, and stores it
// in into. A last argument of type Kwargs gives the keyword arguments.
func (o *Object) Call(ctx context.Context, into any, args ...any) error {
	var keywords Kwargs
	if last := len(args) - 1; last >= 0 {
		if k, ok := args[last].(Kwargs); ok {
			args, keywords = args[:last], k
		}
	}
	values := make([]reflect.Value, len(args))
	for i, arg := range args {
		values[i] = reflect.ValueOf(arg)
	}
	w, err := o.invoke(ctx, func(s *Shared) any { return s.mode(into) }, values, keywords)
	if err != nil {
		return err
	}
	return o.held.bridge.Decode(w, into)
}

// CallOnce is Call followed by Release. Of several callers, all but the first
// get ErrReleased.
func (o *Object) CallOnce(ctx context.Context, into any, args ...any) error {
	if o != nil && o.called.Swap(true) {
		return ErrReleased
	}
	defer o.Release()
	return o.Call(ctx, into, args...)
}

// Attr stores the object's attribute name in into.
func (o *Object) Attr(ctx context.Context, name string, into any) error {
	return o.fetch(ctx, into, "getattr", func(e *encoder) []any { return []any{name, e.b.shared.mode(into)} })
}

// SetAttr sets the object's attribute name.
func (o *Object) SetAttr(ctx context.Context, name string, value any) error {
	return o.fetch(ctx, nil, "setattr", func(e *encoder) []any {
		return []any{name, e.root(reflect.ValueOf(value), access{})}
	})
}

// Decode converts the object and stores it in into.
func (o *Object) Decode(ctx context.Context, into any) error {
	return o.fetch(ctx, into, "convert", func(e *encoder) []any { return []any{e.b.shared.mode(into)} })
}

func (o *Object) fetch(ctx context.Context, into any, op string, args func(*encoder) []any) error {
	w, err := o.request(ctx, op, args)
	if err != nil {
		return err
	}
	return o.held.bridge.Decode(w, into)
}

// request sends op with the object and then args.
func (o *Object) request(ctx context.Context, op string, args func(*encoder) []any) (any, error) {
	if o == nil || o.held == nil {
		return nil, refuse("ValueError", "the Object is nil, as for None")
	}
	b := o.held.bridge
	if b.closed.Load() {
		return nil, ErrClosed
	}
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	e := encoder{b: b}
	all := append([]any{e.object(o)}, args(&e)...)
	if _, err := e.finish(nil); err != nil {
		return nil, err
	}
	b.suspended.Add(1)
	defer b.suspended.Add(-1)
	return b.link.Request(ctx, op, all...)
}

// callbackError is the failure of a Python callable. If it makes its way back
// to Python, so does the original exception.
type callbackError struct {
	err       error
	exception *Object
}

func (c *callbackError) Error() string { return c.err.Error() }
func (c *callbackError) Unwrap() error { return c.err }

// invoke calls the object and returns the encoded result.
func (o *Object) invoke(ctx context.Context, mode func(*Shared) any, args []reflect.Value, keywords Kwargs) (any, error) {
	var slot int64 // where the guest keeps an exception
	w, err := o.request(ctx, "invoke", func(e *encoder) []any {
		slot = -e.b.serial.Add(1)
		positional, named := make([]any, len(args)), make([]any, 0, 2*len(keywords))
		for i, arg := range args {
			positional[i] = e.root(arg, access{})
		}
		for _, name := range slices.Sorted(maps.Keys(keywords)) {
			named = append(named, name, e.root(reflect.ValueOf(keywords[name]), access{}))
		}
		return []any{positional, named, mode(e.b.shared), slot}
	})
	if _, refused := err.(*refusal); err == nil || refused || slot == 0 || err == ErrReleased {
		return w, err
	}
	exception, adoptErr := o.held.bridge.adopt(slot, "BaseException")
	if adoptErr != nil {
		o.held.bridge.link.Notify("drop", slot, int64(0))
		return nil, err
	}
	return nil, &callbackError{err: err, exception: exception}
}
