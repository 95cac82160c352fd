package bridge

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/execbot/execbot/internal/bridgetypes"
	"github.com/execbot/execbot/internal/redact"
	"github.com/execbot/execbot/internal/wire"
	"github.com/execbot/execbot/loopbridge"
)

// target is a function or method that is about to be called.
type target struct {
	entry
	fn     reflect.Value
	sig    *signature
	method *member // nil for a function
}

// target finds the method name of e, or e itself if name is empty.
func (b *Bridge) target(e entry, name string) (t target, err error) {
	t.entry = e
	if name == "" {
		if e.value.Kind() != reflect.Func {
			return t, refuse("TypeError", "a Go %s is not callable", e.label())
		}
		t.fn, t.sig = e.value, e.info.signature()
		return t, nil
	}
	t.method = e.info.members().byName[name]
	if t.method == nil || t.method.field != nil || !b.mayCall(e.view, t.method) {
		return t, errNoAttribute(e.view, name)
	}
	t.fn, t.sig = e.value.Addr().Method(t.method.method), t.method.signature()
	return t, nil
}

// mayCall reports false if the method m comes from an embedded interface that
// holds a forbidden value, or needs a pointer that v is without.
func (b *Bridge) mayCall(v view, m *member) (ok bool) {
	if v.bound {
		_, ok = v.info.typ.MethodByName(m.name)
		return ok
	}
	if m.via == nil {
		return true
	}
	return b.read(v, func() { ok = b.shared.callable(v.value, m, 0) }) == nil && ok
}

// title is the best name that Go knows for the function.
func (t *target) title() string {
	if t.method != nil {
		owner, _, _ := strings.Cut(t.info.typ.Name(), "[")
		return strings.TrimPrefix(owner+"."+t.method.name, ".")
	}
	return funcName(t.view)
}

func funcName(v view) string {
	if v.name != "" {
		return v.name
	}
	name := runtime.FuncForPC(v.value.Pointer()).Name()
	name = strings.TrimSuffix(strings.TrimSuffix(name, "-fm"), "[...]")
	name = name[strings.LastIndexByte(name, '.')+1:]
	if strings.TrimLeft(strings.TrimPrefix(name, "func"), "0123456789") == "" || strings.HasSuffix(name, "Stub") ||
		name == "methodValueCall" {
		return "func"
	}
	return name
}

// arguments converts args, and puts them after the given ones.
func (d *decoder) arguments(t *target, in []reflect.Value, args []any) ([]reflect.Value, error) {
	d.use(t.access)
	d.callee = t.sig
	in, err := d.fit(t, in, args)
	d.finish()
	if r, ok := err.(*refusal); ok {
		r.function = t.title()
	}
	if err != nil {
		return nil, err
	}
	d.noteLeftovers(t)
	d.b.noteSettling(t)
	if len(d.objects) > 0 {
		d.b.expectCallbacks(t)
	}
	return in, nil
}

func (d *decoder) fit(callee *target, in []reflect.Value, args []any) ([]reflect.Value, error) {
	s := callee.sig
	var keywords any
	if last := len(args) - 1; last >= 0 {
		if tagged, ok := args[last].(wire.Tagged); ok && tagged.Tag == "keywords" {
			args, keywords = args[:last], tagged
		}
	}
	if err := s.checkCount(len(args), keywords != nil); err != nil {
		return nil, err
	}
	for i, arg := range args {
		t := s.variadic
		if i < len(s.params) {
			t = s.params[i]
		}
		if _, isRecord := arg.(wire.Tagged); isRecord && i == 0 {
			narrower, err := d.destination(callee, arg)
			if err != nil {
				return nil, within(err, "argument 1")
			}
			t = cmp.Or(narrower, t)
		}
		v, err := d.decode(d.watchBytes(i, arg), t)
		if err != nil {
			return nil, within(err, fmt.Sprintf("argument %d", i+1))
		}
		in = append(in, v)
	}
	if len(args) < len(s.params) {
		if keywords == nil {
			keywords = wire.Tag("keywords", int64(-1), []any{})
		}
		v, err := d.decode(keywords, s.params[len(args)])
		if err != nil {
			return nil, err
		}
		in = append(in, v)
	}
	return in, nil
}

func (s *signature) checkCount(given int, keywords bool) error {
	least, most := len(s.params), len(s.params)
	if s.options {
		if least--; keywords {
			most--
		}
	} else if keywords {
		return refuse("TypeError", "takes no keyword arguments; the signature is %s", s.text)
	}
	if given >= least && (given <= most || s.variadic != nil) {
		return nil
	}
	want, count := "", least
	if given > most {
		count = most
	}
	if s.variadic != nil || least != most && given < least {
		want = "at least "
	} else if least != most {
		want = "at most "
	}
	noun := "positional arguments"
	if count == 1 {
		noun = "positional argument"
	}
	return refuse("TypeError", "expected %s%d %s, got %d; the signature is %s", want, count, noun, given, s.text)
}

// call serves a synchronous call.
func (b *Bridge) call(d *decoder, e entry, name string, args []any) (any, error) {
	t, err := b.target(e, name)
	if err != nil {
		return nil, err
	}
	if t.sig.async {
		return nil, refuse("TypeError", "%s() must be awaited", t.title())
	}
	in := make([]reflect.Value, 0, len(args)+1)
	var own *lifetime
	if fn, ok := t.contextVariant(); ok {
		var ctx context.Context
		if ctx, own, err = b.lastingContext(context.Background(), d.command); err != nil {
			return nil, err
		}
		defer b.release(own)
		t.fn, in = fn, append(in, reflect.ValueOf(ctx))
	}
	if in, err = d.arguments(&t, in, args); err != nil {
		return nil, err
	}
	end, err := b.beginCall(d.command, d.lifetimes)
	if err != nil {
		return t.afterClose(err)
	}
	defer end()
	var out []reflect.Value
	if err := b.protect(func() { out = d.invoke(&t, in) }); err != nil {
		return b.goErrorReply(err), nil
	}
	out, err = t.outcome(out)
	if future := futureIn(out); future != nil {
		enc := encoder{b: b}
		return d.withFills(&t, enc.reply(enc.ownedFuture(future, d.resultAccess(&t)))), nil
	}
	return b.callReply(d, &t, out, err, own), nil
}

// resultAccess returns the access of what the call of t returns.
func (d *decoder) resultAccess(t *target) access {
	a := access{marks: t.marks, guard: t.resultGuard()}
	a.private = d.private
	return a
}

// afterClose answers a call on a resource that the bridge has closed. Closing it
// again is no error, since Python does that in a finally block.
func (t *target) afterClose(err error) (any, error) {
	if t.method != nil && slices.Contains([]string{"Close", "Rollback", "Release"}, t.method.name) {
		return nil, nil
	}
	return nil, err
}

// callReply encodes the results or the error of a call, and the changes that it
// made to its arguments. own is the lifetime of the call's context, or nil.
func (b *Bridge) callReply(d *decoder, t *target, out []reflect.Value, err error, own *lifetime) any {
	if err != nil {
		return d.withFills(t, b.goErrorReplyUnder(marks{private: d.private}, err))
	}
	a := d.resultAccess(t)
	a.lifetime = b.resultLifetime(d, t, out, own)
	defer b.release(a.lifetime)
	if err := d.checkLeftovers(); err != nil {
		return d.withFills(t, b.errorReply(err))
	}
	enc := encoder{b: b, known: d.known, returned: true}
	return d.withFills(t, b.withGORMError(out, a.marks, enc.reply(enc.results(out, a))))
}

// outcome splits the trailing error from the results, and removes tokens from
// the text that a method such as String returns.
func (t *target) outcome(out []reflect.Value) ([]reflect.Value, error) {
	if last := len(out) - 1; t.sig.fails {
		if err, _ := out[last].Interface().(error); err != nil {
			return nil, err
		}
		out = out[:last]
	}
	if m := t.method; m != nil && (m.name == "Error" || isRenderer(m.name)) && len(out) == 1 && out[0].Kind() == reflect.String {
		out[0] = reflect.ValueOf(redact.Tokens(out[0].String()))
	}
	return out, nil
}

func (e *encoder) results(out []reflect.Value, a access) any {
	switch len(out) {
	case 0:
		return nil
	case 1:
		return e.root(out[0], a)
	}
	items := make([]any, len(out))
	for i, v := range out {
		items[i] = e.root(v, a)
	}
	return wire.Tagged{Tag: "tuple", Items: items}
}

// futureIn returns the Future that is a function's only result, or nil.
func futureIn(out []reflect.Value) *bridgetypes.Future {
	if len(out) != 1 || !isIndirection(out[0].Kind()) {
		return nil
	}
	future, _ := out[0].Interface().(*loopbridge.Future)
	return (*bridgetypes.Future)(future)
}

// ownedFuture encodes a Future that is cancelled when the guest loses interest.
func (e *encoder) ownedFuture(f *bridgetypes.Future, a access) any {
	fresh := entry{view: view{access: a}, future: f, cleanup: e.b.retainFuture(f)}
	return wire.Tag("coroutine", e.handle(fresh, "future", typeName(typeFuture)))
}

// retainFuture keeps f from being cancelled until release is called.
func (b *Bridge) retainFuture(f *bridgetypes.Future) (release func()) {
	f.Retain()
	return sync.OnceFunc(func() {
		for _, onCancel := range f.Release() {
			b.background(onCancel)
		}
	})
}
