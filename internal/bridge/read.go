package bridge

import (
	"errors"
	"reflect"

	"github.com/execbot/execbot/internal/wire"
)

func errNoAttribute(v view, name string) error {
	r := &refusal{class: "AttributeError", text: "Go " + v.label() + " has no attribute " + quote(clip(name, 64))}
	if v.members().byName[name] != nil {
		return r
	}
	suggestion := suggest(name, v.members().names())
	if hint := unexportedHint(v, name); hint != "" {
		r.text, r.plain = r.text+hint, r.text+suggestion
	} else {
		r.text += suggestion
	}
	return r
}

func (b *Bridge) get(v view, name string) (any, error) {
	m := v.members().byName[name]
	if m == nil || !b.mayCall(v, m) {
		return nil, errNoAttribute(v, name)
	}
	if m.field == nil {
		s := m.signature()
		return wire.Tag("method", m.name, s.async, s.doc(m.name)), nil
	}
	e := encoder{b: b}
	var w any
	var err error
	at := v.place()
	at.name = m.name
	e.read(access{marks: v.marks}, false, func() { w, err = e.field(v.value, m, at) })
	return e.reply(w), err
}

// fieldOf finds the field m of the struct v, which was reached as at says, and
// says how that field is reached. It reads only embedded pointers and pointers to mutexes.
func fieldOf(v reflect.Value, m *member, at place) (reflect.Value, place, error) {
	if at.pointer = false; m.unexported && !v.CanAddr() {
		v = snapshot(v)
	}
	for step, i := range m.field {
		if v.Kind() == reflect.Pointer {
			if v.IsNil() {
				return v, at, refuse("AttributeError", "%s belongs to an embedded %s that is nil", m.name, typeName(v.Type()))
			}
			v, at.detached, at.home = v.Elem(), false, reflect.Value{}
		}
		rule := m.guards[step]
		if rule.err != nil {
			return v, at, refuse("TypeError", "%v", rule.err)
		}
		v, at.guard = v.Field(i), rule.find(v, at)
	}
	if m.unexported {
		v, at.private, at.writable = reflect.NewAt(v.Type(), v.Addr().UnsafePointer()).Elem(), true, false
	}
	return v, at, nil
}

func isSequence(v reflect.Value) bool { return v.Kind() == reflect.Slice || v.Kind() == reflect.Array }

func (b *Bridge) length(e entry) (n any, err error) {
	if kind := e.value.Kind(); !isSequence(e.value) && kind != reflect.Map && kind != reflect.Chan {
		return nil, errUnsupported(e, "len")
	}
	err = b.read(e.view, func() { n = int64(e.value.Len()) })
	return n, err
}

// element says how the items of the sequence v are reached.
func (v view) element() place {
	at := place{access: v.access}
	if v.value.Kind() == reflect.Array {
		at.detached, at.home = v.detached, v.home
	} else if !v.detached {
		at.home = v.value
	}
	return at
}

// index checks an index of Python's against the length.
func index(w any, length int) (int, error) {
	n, ok := toBig(w)
	if !ok {
		return 0, refuse("TypeError", "indices must be integers or slices, not %s", pythonType(w))
	}
	i := n.Int64()
	if i < 0 {
		i += int64(length)
	}
	if !n.IsInt64() || i < 0 || i >= int64(length) {
		return 0, refuse("IndexError", "index out of range: the length is %d", length)
	}
	return int(i), nil
}

func (b *Bridge) item(d *decoder, e entry, key any) (w any, err error) {
	enc := encoder{b: b}
	if isSequence(e.value) {
		enc.read(e.access, false, func() {
			var i int
			if i, err = index(key, e.value.Len()); err == nil {
				w = enc.value(e.value.Index(i), e.element())
			}
		})
		return enc.reply(w), err
	}
	w = wire.Tag("missing")
	read := func(v view, f func()) error {
		enc.read(v.access, true, f)
		return nil
	}
	err = b.withKey(d, e, key, read, func(_, v reflect.Value) {
		name, _ := key.(string)
		w = enc.value(v, place{access: e.access, detached: true, name: clip(name, 64)})
	})
	return enc.reply(w), err
}

func (b *Bridge) contains(d *decoder, e entry, key any) (any, error) {
	found := false
	err := b.withKey(d, e, key, b.read, func(_, _ reflect.Value) { found = true })
	return found, err
}

// withKey calls f inside locked if the map e has key. A key of the wrong type is
// absent, as it would be from a dict.
func (b *Bridge) withKey(d *decoder, e entry, key any, locked func(view, func()) error, f func(k, v reflect.Value)) error {
	if e.value.Kind() != reflect.Map {
		return errUnsupported(e, "keys")
	}
	k, err := d.key(key, e.info.typ.Key())
	if r := (*refusal)(nil); errors.As(err, &r) && (r.class == "TypeError" || r.class == "OverflowError") {
		return nil
	} else if err != nil {
		return err
	}
	return locked(e.view, func() {
		if k, v := findKey(e.value, k); v.IsValid() {
			f(k, v)
		}
	})
}

// findKey looks k up in m. Python has one kind of integer, so in an interface
// it stands for Go's int too.
func findKey(m, k reflect.Value) (key, value reflect.Value) {
	value = m.MapIndex(k)
	if !value.IsValid() && k.Kind() == reflect.Interface {
		if n, ok := k.Interface().(int64); ok {
			if narrow := reflect.ValueOf(int(n)); m.MapIndex(narrow).IsValid() {
				return narrow, m.MapIndex(narrow)
			}
		}
	}
	return k, value
}

// items returns up to count items of a sequence, from start on in steps of
// step. It returns none only if start is past either end.
func (b *Bridge) items(e entry, start, count, step int64) (any, error) {
	if !isSequence(e.value) {
		return nil, errUnsupported(e, "items")
	}
	enc := encoder{b: b}
	count = min(count, chunkItems)
	items := []any{}
	enc.read(e.access, false, func() {
		for i := start; i >= 0 && i < int64(e.value.Len()) && enc.err == nil && int64(len(items)) < count && enc.size < chunkSize; i += step {
			items = append(items, enc.value(e.value.Index(int(i)), e.element()))
		}
	})
	return enc.reply(items), nil
}
