package bridge

import (
	"bytes"
	"math"
	"math/big"
	"reflect"
	"sync"
	"time"

	"github.com/execbot/execbot/internal/bridgetypes"
	"github.com/execbot/execbot/internal/wire"
	"github.com/execbot/execbot/loopbridge"
)

// Encode converts a Go value for the guest's decode. The guest must decode the
// result exactly once, or the handles in it stay until Close.
func (b *Bridge) Encode(v any) (any, error) {
	if m, ok := v.(*bridgetypes.Marked); !ok {
		b.watchGuards(reflect.ValueOf(v))
	} else if m != nil {
		b.watchGuards(reflect.ValueOf(m.Value))
	}
	e := encoder{b: b}
	w, err := e.finish(e.root(reflect.ValueOf(v), access{}))
	if hidden, ok := w.(wire.Tagged); ok && hidden.Tag == "hidden" {
		return nil, refuse("TypeError", "a %s is never handed to Python", hidden.Items[0])
	}
	return w, err
}

// encoder builds one wire value. After its first error it only returns nil.
type encoder struct {
	b         *Bridge
	err       error
	size      int
	depth     int
	granted   []int64  // the handles in the value
	later     []func() // work that runs the author's code or takes another lock; finish does it
	known     []entry  // the arguments of the call that this is the result of
	mentioned []*loan
	holding   sync.Locker // a lock that the caller may hold already, so root does not take it
	returned  bool        // the value is the result of a call
	section   section     // while read is running
	copies    map[identity]int64
	labels    int64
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

// finish does the postponed work that completes w. After an error it takes back
// the handles in w. The caller must hold no data lock.
func (e *encoder) finish(w any) (any, error) {
	for i := 0; i < len(e.later) && e.err == nil; i++ {
		e.later[i]()
	}
	if e.err != nil {
		for _, id := range e.granted {
			e.b.revoke(id, 1)
		}
		for _, h := range e.mentioned {
			h.unmention()
		}
		return nil, e.err
	}
	return w, nil
}

// reply is finish for a value that answers the guest.
func (e *encoder) reply(w any) any {
	w, err := e.finish(w)
	if err != nil {
		return e.b.errorReply(err)
	}
	return w
}

// root encodes a whole value, and takes its lock if it must read shared data.
// The caller must hold no data lock.
func (e *encoder) root(v reflect.Value, a access) (w any) {
	if v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	if !v.IsValid() {
		return nil
	}
	if isScalar(v.Kind()) { // leads to no shared data
		return e.value(v, place{access: a, detached: true})
	}
	at := place{access: a, detached: true}
	if v.Type() == reflect.TypeFor[*bridgetypes.Marked]() {
		m := v.Interface().(*bridgetypes.Marked)
		v, at.access, at.copy = reflect.ValueOf(m.Value), e.b.marked(a, m), m.Copy
	}
	e.copies = nil // what is copied under one lock says nothing about another time
	if !at.copy && e.isProxied(v) {
		return e.value(v, at)
	}
	locks := at.access
	if locks.lock == e.holding {
		locks.lock = nil
	}
	e.read(locks, false, func() { w = e.value(v, at) })
	return w
}

// read runs f, which encodes data under a, with the locks of a. isMap says that
// f reads a map.
func (e *encoder) read(a access, isMap bool, f func()) {
	e.section = section{b: e.b, marks: a.marks}
	e.fail(e.section.run(a.guard, isMap, f))
}

// field encodes the field m of the struct v, under the field's guard.
func (e *encoder) field(v reflect.Value, m *member, at place) (w any, err error) {
	field, at, err := fieldOf(v, m, at)
	if err == nil {
		e.fail(e.section.under(at.guard, false, func() { w = e.value(field, at) }))
	}
	return w, err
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
	home     reflect.Value // see view
}

// value encodes v. The caller holds the lock of at.
func (e *encoder) value(v reflect.Value, at place) any {
	if !e.spend(itemSize) || !v.IsValid() {
		return nil
	}
	kind := v.Kind()
	switch kind {
	case reflect.Interface:
		at.pointer, at.detached, at.home = false, true, reflect.Value{}
		return e.nested(v.Elem(), at)
	case reflect.Pointer, reflect.Func, reflect.Chan:
		if v.IsNil() {
			return nil
		}
	}
	if t := v.Type(); t.PkgPath() == "" && isScalar(kind) {
		return e.scalar(v, at.marks)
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
		at.pointer, at.detached, at.home = true, false, reflect.Value{}
		if elem := v.Elem(); elem.Kind() != reflect.Pointer {
			return e.value(elem, at)
		}
		return e.nested(v.Elem(), at)
	case isScalar(kind):
		if !at.pointer || !info.proxied || at.copy {
			return e.named(e.scalar(v, at.marks), info, at)
		}
	case at.copy:
		if w, ok := e.copy(v, info, at); ok {
			return w
		}
	}
	if kind == reflect.Func || kind == reflect.Chan || !v.CanAddr() {
		v, at.pointer, at.detached, at.home = snapshot(v), false, true, reflect.Value{}
	}
	if kind == reflect.Func {
		if o := e.b.callbackObject(v); o != nil {
			return e.pythonObject(o)
		}
	}
	return e.proxy(view{value: v, info: info, access: at.access, pointer: at.pointer, detached: at.detached, name: at.name, home: at.home, returned: e.returned})
}

// nested encodes what a pointer or interface holds. It counts the depth, because
// a pointer can lead to itself.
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

func (e *encoder) scalar(v reflect.Value, m marks) any {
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
	text := v.String()
	if m.private {
		return e.postpone(func() any { return e.b.mask(m, text) })
	}
	return text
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
		return e.scalar(v, at.marks)
	case classRawJSON, classBytes:
		return e.bytes(v, info, at)
	case classObject:
		return e.pythonObject(objectIn(v))
	case classFuture:
		future := (*bridgetypes.Future)(v.Interface().(*loopbridge.Future))
		key := identity{typ: typeFuture, address: v.UnsafePointer()}
		return e.handle(entry{view: view{access: at.access}, key: key, future: future}, "future", info.label)
	case classMarked:
		return e.marked(v, at)
	}
	return wire.Tag("hidden", typeName(v.Type()))
}

func (e *encoder) bytes(v reflect.Value, info *typeInfo, at place) any {
	if !e.spend(v.Len()) {
		return nil
	}
	data := bytes.Clone(v.Bytes())
	encode := func() any {
		if at.private {
			data = []byte(e.b.mask(at.marks, string(data)))
		}
		if at.copy && info.class == classRawJSON {
			e.size -= len(data) // json counts it again
			return e.json(data)
		}
		return e.named(data, info, at)
	}
	if at.private {
		return e.postpone(encode)
	}
	return encode()
}

// postpone stands for the value that f returns when no data lock is held.
func (e *encoder) postpone(f func() any) any {
	items := make([]any, 1)
	e.later = append(e.later, func() { items[0] = f() })
	return wire.Tagged{Tag: "value", Items: items}
}

func (e *encoder) marked(v reflect.Value, at place) any {
	m := v.Interface().(*bridgetypes.Marked)
	if e.depth >= maxDepth {
		return e.fail(errTooDeep())
	}
	if inner := e.b.marked(at.access, m); inner.lock == at.lock {
		e.depth++
		defer func() { e.depth-- }()
		return e.value(reflect.ValueOf(m.Value), place{access: inner, copy: m.Copy, detached: true, name: at.name})
	}
	depth := e.depth
	return e.postpone(func() any {
		e.depth = depth + 1
		return e.root(reflect.ValueOf(m), at.access)
	})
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
