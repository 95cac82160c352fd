package bridge

import (
	"reflect"

	"github.com/execbot/execbot/internal/wire"
)

func errReadOnly(class string, v view) error {
	return refuse(class, "this Go %s is read-only: the bot has not marked it with loopbridge.Writable", v.label())
}

func errDetached(class string, v view) error {
	return refuse(class, "this Go %s is a copy, so the change would be lost: assign a whole new value to where it came from", v.label())
}

// stored converts a value that is to be kept in the author's data, and counts it
// against the session's quota. grows is false if it replaces another value.
func (d *decoder) stored(w any, t reflect.Type, grows bool) (reflect.Value, error) {
	if holdsLock(t) {
		return reflect.Value{}, refuse("TypeError", "a %s holds a lock, so set its fields one by one", typeName(t))
	}
	before := d.size
	v, err := d.decode(w, t)
	size := d.size - before
	if !grows {
		size -= int(t.Size()) + itemSize
	}
	for _, l := range d.lifetimes { // the bot has the value now, so it stays open until the session ends
		d.b.retain(l)
	}
	if d.lifetimes = nil; err == nil && d.b.written.Add(int64(size)) > maxWritten {
		d.b.written.Add(-int64(size))
		err = refuse("MemoryError", "this session has stored %d MiB in Go values, which is the limit", maxWritten>>20)
	}
	return v, err
}

// overwriteLocked stores v in dst. The caller holds the write lock.
func (b *Bridge) overwriteLocked(dst, v reflect.Value) {
	// After `s.x += y`, Python stores the proxy of s.x back in s.x.
	kind := dst.Kind()
	same := (kind == reflect.Slice || kind == reflect.Map) && dst.UnsafePointer() == v.UnsafePointer() && dst.Len() == v.Len()
	if !same {
		b.detach(dst)
	}
	dst.Set(v)
}

func (b *Bridge) set(d *decoder, v view, name string, w any) error {
	m := v.info.members().byName[name]
	switch {
	case m == nil:
		return errNoAttribute(v, name)
	case m.field == nil:
		return refuse("AttributeError", "%s is a method, which cannot be replaced", m.name)
	case !v.writable:
		return errReadOnly("AttributeError", v)
	}
	value, err := d.stored(w, m.typ, false)
	if err != nil {
		return within(err, name)
	}
	b.write(v.access, func() {
		var field reflect.Value
		var detached bool
		if field, detached, err = v.field(m); err == nil && detached {
			err = errDetached("AttributeError", v)
		} else if err == nil {
			b.overwriteLocked(field, value)
		}
	})
	return err
}

// checkWrite refuses to change e unless it is a writable value of one of kinds.
func checkWrite(e entry, op string, supported bool) error {
	if !supported {
		return errUnsupported(e, op)
	}
	if !e.writable {
		return errReadOnly("TypeError", e.view)
	}
	return nil
}

func (b *Bridge) setItem(d *decoder, e entry, key, w any) error {
	isMap := e.value.Kind() == reflect.Map
	if err := checkWrite(e, "item assignment", isMap || isSequence(e.value)); err != nil {
		return err
	}
	value, err := d.stored(w, e.info.typ.Elem(), isMap)
	if err != nil {
		return within(err, "the value")
	}
	if isMap {
		return b.setEntry(d, e, key, value)
	}
	if e.element().detached {
		return errDetached("TypeError", e.view)
	}
	b.write(e.access, func() {
		var i int
		if i, err = index(key, e.value.Len()); err == nil {
			b.overwriteLocked(e.value.Index(i), value)
		}
	})
	return err
}

func (b *Bridge) setEntry(d *decoder, e entry, key any, value reflect.Value) error {
	k, err := d.stored(key, e.info.typ.Key(), true)
	if err == nil && !k.Comparable() {
		err = refuse("TypeError", "a %s cannot be the key of a Go map", pythonType(key))
	}
	if err != nil {
		return within(err, "the key")
	}
	b.write(e.access, func() {
		if e.value.IsNil() {
			if e.detached {
				err = errDetached("TypeError", e.view)
				return
			}
			e.value.Set(reflect.MakeMap(e.info.typ))
		}
		k, _ = findKey(e.value, k)
		e.value.SetMapIndex(k, value)
	})
	return err
}

// deleteItem removes a key from a map, and reports whether it was there.
func (b *Bridge) deleteItem(d *decoder, e entry, key any) (any, error) {
	if err := checkWrite(e, "item deletion", e.value.Kind() == reflect.Map); err != nil {
		return nil, err
	}
	found := false
	err := b.withKey(d, e, key, b.write, func(k, _ reflect.Value) {
		found = true
		e.value.SetMapIndex(k, reflect.Value{})
	})
	return found, err
}

func (b *Bridge) clear(e entry) error {
	err := checkWrite(e, "clear", e.value.Kind() == reflect.Map)
	if err == nil {
		b.write(e.access, e.value.Clear)
	}
	return err
}

// splice is Python's `s[start:stop] = items`. A nil bound is the end of s.
func (b *Bridge) splice(d *decoder, e entry, start, stop, items any) error {
	if err := checkWrite(e, "a change of length", e.value.Kind() == reflect.Slice); err != nil {
		return err
	}
	if e.detached {
		return errDetached("TypeError", e.view)
	}
	if holdsLock(e.info.typ.Elem()) {
		return refuse("TypeError", "a %s holds a lock, so it cannot be moved", typeName(e.info.typ.Elem()))
	}
	list, ok := items.([]any)
	if !ok {
		return wire.ErrMalformed
	}
	added := reflect.MakeSlice(e.info.typ, 0, 0)
	for _, item := range list {
		v, err := d.stored(item, e.info.typ.Elem(), true)
		if err != nil {
			return within(err, "the value")
		}
		added = reflect.Append(added, v)
	}
	b.write(e.access, func() {
		s, n := e.value, e.value.Len()
		from := bound(start, n)
		to := max(from, bound(stop, n))
		// Items never move within an array, since proxies may point at them.
		switch {
		case from == n:
			s.Set(reflect.AppendSlice(s, added))
		case from == 0 && added.Len() == 0:
			s.Set(s.Slice(to, n))
		default:
			s.Set(reflect.AppendSlice(reflect.AppendSlice(s.Slice3(0, from, from), added), s.Slice(to, n)))
		}
	})
	return nil
}

func bound(w any, length int) int {
	i, ok := w.(int64)
	if !ok {
		return length
	}
	if i < 0 {
		i += int64(length)
	}
	return int(max(0, min(i, int64(length))))
}
