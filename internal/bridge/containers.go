package bridge

import (
	"errors"
	"reflect"

	"github.com/execbot/execbot/internal/wire"
)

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
