package bridge

import (
	"bytes"
	"math"
	"math/big"
	"reflect"
	"runtime"
	"sync"
	"time"

	"github.com/execbot/execbot/internal/wire"
)

// Encode converts a Go value for the guest's decode. The guest must decode the
// result exactly once, or the handles in it stay until Close.
func (b *Bridge) Encode(v any) (any, error) {
	e := encoder{b: b}
	w, err := e.finish(e.root(reflect.ValueOf(v), access{}))
	if hidden, ok := w.(wire.Tagged); ok && hidden.Tag == "hidden" {
		return nil, refuse("TypeError", "a %s is never handed to Python", hidden.Items[0])
	}
	return w, err
}

// encoder builds one wire value. After its first error it only returns nil.
type encoder struct {
	b       *Bridge
	err     error
	size    int
	depth   int
	granted []int64
	later   []func() // work that must wait until no data lock is held
	known   []entry  // the arguments of the call that this is the result of
	lent    []*held
	holding sync.Locker // counts as taken already
	copies  map[identity]int64
	labels  int64
}

func (e *encoder) fail(err error) any {
	if e.err == nil {
		e.err = err
	}
	return nil
}

func (e *encoder) spend(size int) bool {
	if e.size += size; e.size > maxSize {
		e.fail(errTooLarge())
	}
	return e.err == nil
}

// finish completes w. No data lock may be held.
func (e *encoder) finish(w any) (any, error) {
	for i := 0; i < len(e.later) && e.err == nil; i++ {
		e.later[i]()
	}
	if e.err != nil {
		for _, id := range e.granted {
			e.b.revoke(id, 1)
		}
		for _, h := range e.lent {
			h.unlend()
		}
		return nil, e.err
	}
	return w, nil
}

// reply is finish for a value that answers the guest.
func (e *encoder) reply(w any) any {
	w, err := e.finish(w)
	if err != nil {
		return e.b.raise(err)
	}
	return w
}

// root encodes a value while no data lock is held.
func (e *encoder) root(v reflect.Value, a access) (w any) {
	if v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	if !v.IsValid() {
		return nil
	}
	if v.Kind() <= reflect.Complex128 || v.Kind() == reflect.String { // leads to no shared data
		return e.value(v, place{access: a, detached: true})
	}
	at := place{access: a, detached: true}
	if v.Type() == reflect.TypeFor[*marked]() {
		m := v.Interface().(*marked)
		v, at.access, at.copy = reflect.ValueOf(m.value), a.with(m), m.copy
	}
	e.copies = nil // what is copied under one lock says nothing about another time
	if !at.copy && e.isProxied(v) {
		return e.value(v, at)
	}
	guard := at.access
	if guard.lock == e.holding {
		guard.lock = nil
	}
	e.b.read(guard, func() { w = e.value(v, at) })
	return w
}

// isProxied reports whether v gets a proxy, which is made without reading shared data.
func (e *encoder) isProxied(v reflect.Value) bool {
	if !v.IsValid() {
		return false
	}
	info := e.b.shared.info(v.Type())
	if v.Kind() == reflect.Pointer && info.class == ordinary {
		info = e.b.shared.info(v.Type().Elem())
	}
	return info.proxied && !info.isError
}

// place says how a value was reached.
type place struct {
	access
	copy     bool // convert deeply
	pointer  bool // straight through a pointer
	detached bool // it is, or is inside, a temporary copy
	name     string
}

// value encodes v. The lock of at is held.
func (e *encoder) value(v reflect.Value, at place) any {
	if !e.spend(itemSize) || !v.IsValid() {
		return nil
	}
	kind := v.Kind()
	switch kind {
	case reflect.Interface:
		at.pointer, at.detached = false, true
		return e.nested(v.Elem(), at)
	case reflect.Pointer, reflect.Func, reflect.Chan:
		if v.IsNil() {
			return nil
		}
	}
	if t := v.Type(); t.PkgPath() == "" && (kind <= reflect.Complex128 || kind == reflect.String) {
		return e.scalar(v)
	}
	info := e.b.shared.info(v.Type())
	if info.isError && info.class != classForbidden {
		return e.exception(v.Interface().(error), at.access)
	}
	if info.class != ordinary {
		return e.special(v, info, at)
	}
	switch {
	case kind == reflect.Pointer:
		at.pointer, at.detached = true, false
		if elem := v.Elem(); elem.Kind() != reflect.Pointer {
			return e.value(elem, at)
		}
		return e.nested(v.Elem(), at)
	case kind <= reflect.Complex128, kind == reflect.String:
		if !at.pointer || !info.proxied || at.copy {
			return e.scalar(v)
		}
	case at.copy:
		if w, ok := e.copy(v, info, at); ok {
			return w
		}
	}
	if kind == reflect.Func || kind == reflect.Chan || !v.CanAddr() {
		v, at.pointer, at.detached = snapshot(v), false, true
	}
	if kind == reflect.Func {
		if object := e.b.callbackObject(v); object != nil {
			return e.object(object)
		}
	}
	return e.proxy(view{value: v, info: info, access: at.access, pointer: at.pointer, detached: at.detached, name: at.name})
}

// nested is value for a step that could be repeated for ever.
func (e *encoder) nested(v reflect.Value, at place) any {
	if v.Kind() != reflect.Pointer || !isIndirection(v.Type().Elem().Kind()) {
		return e.value(v, at)
	}
	if e.depth++; e.depth > maxDepth {
		return e.fail(errTooDeep())
	}
	defer func() { e.depth-- }()
	return e.value(v, at)
}

func isIndirection(k reflect.Kind) bool { return k == reflect.Pointer || k == reflect.Interface }

func (e *encoder) scalar(v reflect.Value) any {
	switch {
	case v.CanInt():
		return v.Int()
	case v.CanUint():
		if v.Uint() > math.MaxInt64 {
			return new(big.Int).SetUint64(v.Uint())
		}
		return int64(v.Uint())
	case v.CanFloat():
		return v.Float()
	case v.CanComplex():
		return wire.Tag("complex", real(v.Complex()), imag(v.Complex()))
	case v.Kind() == reflect.Bool:
		return v.Bool()
	}
	e.spend(v.Len())
	return v.String()
}

func (e *encoder) special(v reflect.Value, info *typeInfo, at place) any {
	switch info.class {
	case classTime:
		return e.time(v.Convert(typeTime).Interface().(time.Time))
	case classDuration:
		return wire.Tag("duration", v.Int())
	case classBigInt:
		n := v.Convert(typeBigInt).Interface().(big.Int)
		if e.spend(n.BitLen() / 8); n.IsInt64() {
			return n.Int64()
		}
		return new(big.Int).Set(&n)
	case classJSONNumber:
		if at.copy && v.Len() > 0 {
			return e.json([]byte(v.String()))
		}
		return e.scalar(v)
	case classRawJSON, classBytes:
		if at.copy && info.class == classRawJSON {
			return e.json(v.Bytes())
		}
		if !e.spend(v.Len()) {
			return nil
		}
		return bytes.Clone(v.Bytes())
	case classObject:
		return e.object(v.Interface().(*Object))
	case classFuture:
		future := v.Interface().(*Future)
		key := identity{typ: typeFuture, address: v.UnsafePointer()}
		return e.handle(entry{view: view{access: at.access}, key: key, future: future}, "future", info.label)
	case classMarked:
		return e.marked(v, at)
	}
	return wire.Tag("hidden", typeName(v.Type()))
}

func (e *encoder) marked(v reflect.Value, at place) any {
	m := v.Interface().(*marked)
	if e.depth >= maxDepth {
		return e.fail(errTooDeep())
	}
	if inner := at.with(m); inner.lock == at.lock {
		e.depth++
		defer func() { e.depth-- }()
		return e.value(reflect.ValueOf(m.value), place{access: inner, copy: m.copy, detached: true, name: at.name})
	}
	slot, depth := make([]any, 1), e.depth
	e.later = append(e.later, func() {
		e.depth = depth + 1
		slot[0] = e.root(reflect.ValueOf(m), at.access)
	})
	return wire.Tagged{Tag: "value", Items: slot}
}

func (e *encoder) time(t time.Time) any {
	if t.Year() < 1 || t.Year() > 9999 {
		return e.fail(refuse("OverflowError", "the year %d does not fit a datetime", t.Year()))
	}
	layout := time.RFC3339Nano
	if _, offset := t.Zone(); offset <= -24*3600 || offset >= 24*3600 {
		return e.time(t.UTC())
	} else if offset%60 != 0 {
		layout = timeWithOffsetSeconds
	}
	return wire.Tag("time", t.Format(layout))
}

const timeWithOffsetSeconds = time.RFC3339Nano + ":00"

func (e *encoder) proxy(v view) any {
	fresh := entry{view: v, key: v.identity()}
	for _, known := range e.known {
		if fresh.key.address != nil && known.key == fresh.key && e.b.regrant(known.id) {
			e.granted = append(e.granted, known.id)
			return wire.Tag("ref", known.id, kindOf(v.info), known.label())
		}
	}
	return e.handle(fresh, kindOf(v.info), v.label())
}

func (e *encoder) handle(fresh entry, kind, label string) any {
	id, err := e.b.grant(fresh)
	if err != nil {
		fresh.free()
		return e.fail(err)
	}
	e.granted = append(e.granted, id)
	return wire.Tag("ref", id, kind, label)
}

// kindOf names the guest's class for a proxy.
func kindOf(info *typeInfo) string {
	switch info.typ.Kind() {
	case reflect.Map:
		return "map"
	case reflect.Slice:
		return "slice"
	case reflect.Array:
		return "array"
	case reflect.Chan:
		return "chan"
	case reflect.Func:
		if yieldOf(info.typ) != nil {
			return "seq"
		}
		if info.signature().async {
			return "async"
		}
		return "func"
	}
	return "struct"
}

func (e *encoder) object(o *Object) any {
	switch {
	case o.held != nil && o.held.bridge != e.b:
		return e.fail(refuse("ValueError", "the Python %s belongs to another session", o.Type()))
	case !e.lend(o):
		return e.fail(ErrReleased)
	case o.held.id == 0:
		return o.scalar
	}
	return wire.Tag("object", o.held.id)
}

// lend counts one sending of o, unless it has been released.
func (e *encoder) lend(o *Object) bool {
	ok := o.held != nil && o.held.lend()
	if ok {
		e.lent = append(e.lent, o.held)
	}
	runtime.KeepAlive(o)
	return ok
}
