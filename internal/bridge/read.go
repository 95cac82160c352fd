package bridge

import (
	"errors"
	"reflect"

	"github.com/execbot/execbot/internal/wire"
)

func errNoAttribute(v view, name string) error {
	hint := ""
	if names := v.info.members().names(); v.info.members().byName[name] == nil {
		hint = suggest(name, names)
	}
	return refuse("AttributeError", "Go %s has no attribute %s%s", v.label(), quote(clip(name, 64)), hint)
}

func (b *Bridge) get(v view, name string) (any, error) {
	m := v.info.members().byName[name]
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
	b.read(v.access, func() {
		var field reflect.Value
		at := place{access: v.access, name: m.name}
		if field, at.detached, err = v.field(m); err == nil {
			w = e.value(field, at)
		}
	})
	return e.reply(w), err
}

// field finds m, and reports whether it is part of a private copy.
func (v view) field(m *member) (field reflect.Value, detached bool, err error) {
	field, detached = v.value, v.detached
	for _, i := range m.field {
		if field.Kind() == reflect.Pointer {
			if field.IsNil() {
				return field, false, refuse("AttributeError", "%s belongs to an embedded %s that is nil", m.name, typeName(field.Type()))
			}
			field, detached = field.Elem(), false
		}
		field = field.Field(i)
	}
	return field, detached, nil
}

func isSequence(v reflect.Value) bool { return v.Kind() == reflect.Slice || v.Kind() == reflect.Array }

func (b *Bridge) length(e entry) (n any, err error) {
	if kind := e.value.Kind(); !isSequence(e.value) && kind != reflect.Map && kind != reflect.Chan {
		return nil, errUnsupported(e, "len")
	}
	b.read(e.access, func() { n = int64(e.value.Len()) })
	return n, nil
}

// element says how the items of the sequence v are reached.
func (v view) element() place {
	return place{access: v.access, detached: v.detached && v.value.Kind() == reflect.Array}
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
		b.read(e.access, func() {
			var i int
			if i, err = index(key, e.value.Len()); err == nil {
				w = enc.value(e.value.Index(i), e.element())
			}
		})
		return enc.reply(w), err
	}
	w = wire.Tag("missing")
	err = b.withKey(d, e, key, b.read, func(k, v reflect.Value) {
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

// withKey calls f under guard if the map e has key. A key of the wrong type is
// absent, as it would be from a dict.
func (b *Bridge) withKey(d *decoder, e entry, key any, guard func(access, func()), f func(k, v reflect.Value)) error {
	if e.value.Kind() != reflect.Map {
		return errUnsupported(e, "keys")
	}
	k, err := d.key(key, e.info.typ.Key())
	if r := (*refusal)(nil); errors.As(err, &r) && (r.class == "TypeError" || r.class == "OverflowError") {
		return nil
	} else if err != nil {
		return err
	}
	guard(e.access, func() {
		if k, v := findKey(e.value, k); v.IsValid() {
			f(k, v)
		}
	})
	return nil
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
	b.read(e.access, func() {
		length := int64(e.value.Len())
		for i := start; i >= 0 && i < length && int64(len(items)) < count && enc.size < chunkSize; i += step {
			items = append(items, enc.value(e.value.Index(int(i)), e.element()))
		}
	})
	return enc.reply(items), nil
}
