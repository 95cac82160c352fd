package bridge

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"runtime"
	"slices"
	"weak"

	"github.com/execbot/execbot/internal/redact"
	"github.com/execbot/execbot/internal/wire"
	"github.com/execbot/execbot/loopbridge"
)

// callback is a Python callable wrapped as a Go func.
type callback struct {
	object  *object
	once    bool
	call    *activeCall
	sig     *signature
	callee  *signature // of the function that it was passed to, or nil
	private bool       // that call was given a value from an unexported field
	// fn refers back to the callback, so they are collected together and the
	// address of fn is not reused while a weak pointer leads here.
	fn reflect.Value
}

func (d *decoder) callback(w any, dst reflect.Value) error {
	tagged, _ := w.(wire.Tagged)
	if tagged.Tag != "object" || len(tagged.Items) != 3 || tagged.Items[2] != true {
		return d.mismatch(w, dst.Type())
	}
	o, err := d.object(w)
	if err != nil {
		return err
	}
	b := d.b
	c := &callback{object: o, once: o.class == onceClass, call: d.call, callee: d.callee, private: d.private, sig: b.shared.info(dst.Type()).signature()}
	dst.Set(reflect.MakeFunc(dst.Type(), c.run))
	c.fn = snapshot(dst)
	address, link := uintptr(closureOf(c.fn)), weak.Make(c)
	b.mu.Lock()
	if b.callbacks == nil {
		b.callbacks = map[uintptr]weak.Pointer[callback]{}
	}
	b.callbacks[address] = link
	b.mu.Unlock()
	runtime.AddCleanup(c, func(b *Bridge) {
		b.mu.Lock()
		defer b.mu.Unlock()
		if b.callbacks[address] == link {
			delete(b.callbacks, address)
		}
	}, b)
	return d.spend(256)
}

// onceClass is the class of what execbot.once returns.
const onceClass = "execbot.once"

// callbackObject returns the Python callable behind the addressable func fn, or nil.
func (b *Bridge) callbackObject(fn reflect.Value) *object {
	b.mu.Lock()
	defer b.mu.Unlock()
	if c := b.callbacks[uintptr(closureOf(fn))].Value(); c != nil {
		return c.object
	}
	return nil
}

// run is the body of the func. Go code may call it anywhere, so it never panics.
func (c *callback) run(args []reflect.Value) []reflect.Value {
	results, err := c.try(args)
	if err != nil {
		results = results[:0]
		for _, t := range c.sig.results {
			results = append(results, reflect.Zero(t))
		}
	}
	if c.sig.fails {
		return append(results, reflect.ValueOf(&err).Elem())
	}
	if err != nil {
		report := err.Error()
		var detailed interface{ Report() string }
		if errors.As(err, &detailed) {
			report = detailed.Report()
		}
		c.object.loan.bridge.logger().Warn("a Python callback failed, so Go gets zero values",
			"type", typeName(c.fn.Type()), "error", redact.Tokens(report))
	}
	return results
}

func (c *callback) try(args []reflect.Value) ([]reflect.Value, error) {
	ctx := c.call.context()
	if c.sig.async {
		if given, ok := args[0].Interface().(context.Context); ok {
			ctx = given
		}
		args = args[1:]
	}
	var keywords loopbridge.Kwargs
	if last := len(args) - 1; c.sig.variadic != nil {
		rest := args[last]
		args = slices.Clone(args[:last])
		for i := range rest.Len() {
			args = append(args, rest.Index(i))
		}
	} else if last >= 0 && args[last].Type() == typeKwargs {
		args, keywords = args[:last], args[last].Interface().(loopbridge.Kwargs)
	}
	if c.once {
		if c.object.called.Swap(true) {
			return nil, loopbridge.ErrReleased
		}
		defer c.object.Release()
	}
	call := pythonCall{args: args, keywords: keywords, mode: c.sig.resultMode(), origin: cmp.Or(c.callee, c.sig)}
	call.access.private = c.private
	if c.sig.fails {
		call.results = int64(len(c.sig.results) + 1)
	}
	w, err := c.object.invoke(ctx, call)
	if err != nil {
		return nil, err
	}
	d := decoder{b: c.object.loan.bridge}
	d.survey(w)
	defer d.finish()
	if tagged, _ := w.(wire.Tagged); tagged.Tag == "failure" && len(tagged.Items) == 1 {
		if err := d.failure(unpin(tagged.Items[0])); err != nil {
			return nil, err
		}
		w = nil
	}
	return d.results(unpin(w), c.sig.results)
}

// failure returns the error in a Go value that a callback returned, or nil.
func (d *decoder) failure(w any) error {
	if v, err := d.decode(w, typeError); err == nil {
		failure, _ := v.Interface().(error)
		return failure
	}
	// GORM reports an error in a field of the transaction that each call returns.
	v, err := d.decode(w, reflect.TypeFor[any]())
	if err != nil || v.IsNil() || !isTransaction(v.Elem().Type()) {
		return nil
	}
	return errorField(reflect.Indirect(v.Elem()))
}

func (d *decoder) results(w any, types []reflect.Type) ([]reflect.Value, error) {
	items := []any{w}
	if len(types) > 1 {
		var label int64
		tagged, _ := w.(wire.Tagged)
		if tagged.Tag != "list" || wire.Scan(tagged.Items, &label, &items) != nil || len(items) != len(types) {
			return nil, refuse("TypeError", "the callback must return a tuple of %d values", len(types))
		}
	}
	results := make([]reflect.Value, len(types), len(types)+1)
	for i, t := range types {
		var err error
		if results[i], err = d.decode(items[i], t); err != nil {
			return nil, within(err, "the callback's result")
		}
	}
	return results, nil
}

// context returns the context of the call that was given the callback, or the
// background context once that call has returned.
func (c *activeCall) context() context.Context {
	if c != nil {
		select {
		case <-c.over:
		default:
			return c.ctx
		}
	}
	return context.Background()
}
