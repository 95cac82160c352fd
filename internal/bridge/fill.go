package bridge

import (
	"bytes"
	"reflect"
	"slices"
	"unsafe"

	"github.com/execbot/execbot/internal/wire"
)

// A dict, list or bytearray reaches Go as a copy. This file finds what a call
// changed in that copy, so that the guest can change its own object to match.

// fill is one container among the arguments of a call.
type fill struct {
	label  int64         // in the message; for bytes, the position of the argument
	items  []any         // as the guest sent them
	value  reflect.Value // the Go value, which is addressable
	header reflect.Value // value itself before the call
	before reflect.Value // a shallow copy of the contents of header
	inner  int           // how many of the following fills are inside this one

	sent, given []byte // for bytes, in place of the fields above
}

// watch starts to track the container that is being decoded into dst, if it is an
// argument. The caller passes the result to complete when dst is filled in.
func (d *decoder) watch(w wire.Tagged, label int64, items []any, dst reflect.Value) (index int) {
	if d.callee == nil || w.Tag == "keywords" {
		return -1
	}
	d.fills = append(d.fills, &fill{label: label, items: items, value: dst})
	return len(d.fills) - 1
}

func (d *decoder) complete(index int) {
	if index < 0 {
		return
	}
	f := d.fills[index]
	f.inner, f.header = len(d.fills)-index-1, snapshot(f.value)
	switch f.before = f.header; f.value.Kind() {
	case reflect.Slice:
		f.before = reflect.AppendSlice(reflect.Zero(f.value.Type()), f.value)
	case reflect.Map:
		f.before = cloneMap(f.value)
	}
}

// watchBytes returns a tracked copy of arg if that is bytes, and otherwise arg.
func (d *decoder) watchBytes(position int, arg any) any {
	sent, ok := arg.([]byte)
	if !ok {
		return arg
	}
	f := &fill{label: int64(position), sent: sent, given: bytes.Clone(sent)}
	d.fills = append(d.fills, f)
	return f.given
}

func cloneMap(m reflect.Value) reflect.Value {
	clone := reflect.MakeMapWithSize(m.Type(), m.Len())
	for key, value := range m.Seq2() {
		clone.SetMapIndex(key, value)
	}
	return clone
}

// memoryOf returns the bytes of v. Comparing those tells whether Go assigned to
// v, works for every type, and follows no pointer.
func memoryOf(v reflect.Value) string {
	if !v.CanAddr() {
		v = snapshot(v)
	}
	return unsafe.String((*byte)(v.Addr().UnsafePointer()), v.Type().Size())
}

// withFills adds to the reply of a call the changes that the call made to its arguments.
func (d *decoder) withFills(t *target, reply any) any {
	if len(d.fills) == 0 {
		return reply
	}
	if d.strays {
		return wire.Tag("noted", reply, strayNote)
	}
	c := changeFinder{encoder: encoder{b: d.b}, at: place{access: d.resultAccess(t), detached: true}, tracked: map[identity]bool{}}
	for _, f := range d.fills {
		if f.value.IsValid() {
			c.tracked[addressOf(f.value)] = true
		}
	}
	var changes []any
	for i, f := range d.fills {
		// The arguments are the call's own, unless the receiver has kept a map.
		var kept access
		if f.value.Kind() == reflect.Map {
			kept.guard = t.guardFor(f.value.Type())
		}
		c.read(kept, false, func() {
			if change := c.find(f, d.fills[i+1:][:f.inner]); change != nil {
				changes = append(changes, change)
			}
		})
	}
	if changes == nil {
		return reply
	}
	return wire.Tag("filled", reply, c.reply(changes))
}

// guardFor returns the guard of the receiver's field in which a method would keep a
// map of type m. Without such a field it returns the guard of the method's results.
func (t *target) guardFor(m reflect.Type) mutex {
	if t.info.isBots && len(t.info.mutexes) > 1 {
		for f := range t.info.typ.Fields() {
			if f.Type == m || (f.Type.Kind() == reflect.Map || f.Type.Kind() == reflect.Slice) && f.Type.Elem() == m {
				return guardRuleOf(t.info.typ, f.Index[0]).find(t.value, t.place())
			}
		}
	}
	return t.resultGuard()
}

func addressOf(v reflect.Value) identity {
	return identity{typ: v.Type(), address: v.Addr().UnsafePointer()}
}

// changeFinder encodes the changes to the arguments of one call.
type changeFinder struct {
	encoder
	at      place
	tracked map[identity]bool // the values that have a fill of their own
}

// find returns the change to f, or nil if there is none.
func (c *changeFinder) find(f *fill, inner []*fill) any {
	switch f.value.Kind() {
	case reflect.Invalid:
		if !bytes.Equal(f.sent, f.given) {
			return wire.Tag("tuple", "bytes", f.label, bytes.Clone(f.given))
		}
		return nil
	case reflect.Map:
		return c.inMap(f)
	case reflect.Struct:
		return c.inStruct(f)
	}
	return c.inSequence(f, inner)
}

// item encodes a value that Go has put in a container. Untyped data, as from JSON
// or a query, becomes dicts and lists like the container itself.
func (c *changeFinder) item(v reflect.Value) any {
	if v.Kind() == reflect.Interface {
		v = v.Elem()
	}
	if !v.IsValid() {
		return nil
	}
	at := c.at
	at.copy = v.Type() == typeAnySlice || v.Type() == reflect.TypeFor[map[string]any]()
	return c.value(snapshot(v), at)
}

func (c *changeFinder) inMap(f *fill) any {
	var changed, removed []reflect.Value
	for key, value := range f.value.Seq2() {
		if old := f.before.MapIndex(key); !old.IsValid() || memoryOf(old) != memoryOf(value) {
			changed = append(changed, key)
		}
	}
	for key := range f.before.Seq() {
		if !f.value.MapIndex(key).IsValid() {
			removed = append(removed, key)
		}
	}
	if changed == nil && removed == nil {
		return nil
	}
	entries, keys := []any{}, []any{}
	for _, key := range slices.SortedFunc(slices.Values(changed), compareKeys) {
		entries = append(entries, c.value(key, c.at), c.item(f.value.MapIndex(key)))
	}
	for _, key := range slices.SortedFunc(slices.Values(removed), compareKeys) {
		keys = append(keys, c.value(key, c.at))
	}
	return wire.Tag("tuple", "dict", f.label, entries, keys)
}

func (c *changeFinder) inStruct(f *fill) any {
	if memoryOf(f.value) == memoryOf(f.before) {
		return nil
	}
	var entries []any
	for _, m := range c.b.shared.info(f.value.Type()).members().data {
		value, err := f.value.FieldByIndexErr(m.field)
		if err != nil || c.tracked[addressOf(value)] {
			continue
		}
		if old, err := f.before.FieldByIndexErr(m.field); err == nil && memoryOf(old) == memoryOf(value) {
			continue
		}
		name := m.name
		for i := 0; i < len(f.items); i += 2 {
			if f.items[i] == m.alias {
				name = m.alias
			}
		}
		entries = append(entries, name, c.item(value))
	}
	if entries == nil {
		return nil
	}
	return wire.Tag("tuple", "dict", f.label, entries, []any{})
}

// inSequence reports an item that Go only moved, as by sorting, by its old index.
// The guest then keeps its own object for it.
func (c *changeFinder) inSequence(f *fill, inner []*fill) any {
	var changed []int
	for i := range f.value.Len() {
		if i >= f.before.Len() || memoryOf(f.before.Index(i)) != memoryOf(f.value.Index(i)) {
			changed = append(changed, i)
		}
	}
	if changed == nil && f.value.Len() == f.before.Len() {
		return nil
	}
	vacated := map[string][]int{}
	for i := range f.before.Len() {
		if _, found := slices.BinarySearch(changed, i); found || i >= f.value.Len() {
			old := memoryOf(f.before.Index(i))
			vacated[old] = append(vacated[old], i)
		}
	}
	moves, values := []any{}, []any{}
	changed = slices.DeleteFunc(changed, func(i int) bool {
		item := memoryOf(f.value.Index(i))
		from := vacated[item]
		if len(from) > 0 {
			moves, vacated[item] = append(moves, int64(i), int64(from[0])), from[1:]
		}
		return len(from) > 0
	})
	for _, i := range changed {
		if item := f.value.Index(i); len(moves) > 0 || !c.tracked[addressOf(item)] {
			values = append(values, int64(i), c.item(item))
		}
	}
	for _, other := range inner {
		// What lay in the array itself has moved, so its place says nothing about it.
		if len(moves) > 0 && (encloses(f.header, other.value) || encloses(f.value, other.value)) {
			other.value = other.header
		}
	}
	return wire.Tag("tuple", "list", f.label, int64(f.value.Len()), moves, values)
}

// encloses reports whether the addressable v lies within the items of sequence.
func encloses(sequence, v reflect.Value) bool {
	if sequence.Len() == 0 {
		return false
	}
	offset := v.UnsafeAddr() - sequence.Index(0).UnsafeAddr() // wraps around if v comes first
	return offset < uintptr(sequence.Len())*sequence.Type().Elem().Size()
}
