package bridge

import (
	"cmp"
	"reflect"

	"github.com/execbot/execbot/internal/wire"
)

func errReadOnly(class string, v view) error {
	if v.private {
		return refuse(class, "this Go %s is read-only, because it comes from an unexported field", v.label())
	}
	return refuse(class, "this Go %s is read-only: the bot has not marked it with loopbridge.Writable", v.label())
}

func errDetached(class string, v view) error {
	return refuse(class, "this Go %s is a copy, so the change would be lost: assign a whole new value to where it came from", v.label())
}

// stored converts a value that is to be kept in the author's data, and counts it
// against the session's quota. If it may make a container grow, the caller charges
// growth to that container when it does.
func (d *decoder) stored(w any, t reflect.Type, grows bool) (v reflect.Value, growth int, err error) {
	if holdsLock(t) {
		return v, 0, refuse("TypeError", "a %s holds a lock, so set its fields one by one", typeName(t))
	}
	before := d.size
	d.storing, d.allocations, d.allocated = true, nil, 0
	if v, err = d.decode(w, t); err != nil {
		return v, 0, err
	}
	if d.private {
		return v, 0, refuse("TypeError", "a Go value from an unexported field cannot be stored: store execbot.copy() of it")
	}
	if grows {
		growth = d.size - before - d.allocated
	}
	if err := d.b.quota.admit(d.allocated + growth); err != nil {
		return v, 0, err
	}
	for _, a := range d.allocations {
		d.b.quota.charge(a.address, a.size)
	}
	for _, l := range d.lifetimes { // the bot has the value now, so it stays open until the session ends
		d.b.retain(l)
	}
	d.lifetimes = nil
	return v, growth, nil
}

// overwriteLocked stores v in dst. The caller holds the write lock.
func (b *Bridge) overwriteLocked(dst, v reflect.Value) {
	// After `s.x += y`, Python stores the proxy of s.x back in s.x.
	kind := dst.Kind()
	same := (kind == reflect.Slice || kind == reflect.Map) && dst.UnsafePointer() == v.UnsafePointer() && dst.Len() == v.Len()
	if !same {
		b.detach(dst)
		if kind == reflect.Slice {
			b.quota.removed(dst.Addr().UnsafePointer(), 1, 1)
		}
		b.quota.replaced()
	}
	dst.Set(v)
}

func (b *Bridge) set(d *decoder, v view, name string, w any) error {
	m := v.members().byName[name]
	switch {
	case m == nil:
		return errNoAttribute(v, name)
	case m.field == nil:
		return refuse("AttributeError", "%s is a method, which cannot be replaced", m.name)
	case m.unexported:
		return refuse("AttributeError", "%s is unexported, so Python can only read it", m.name)
	case !v.writable:
		return errReadOnly("AttributeError", v)
	}
	value, _, err := d.stored(w, m.typ, false)
	if err != nil {
		return within(err, name)
	}
	s := section{b: b, marks: v.marks, write: true}
	lockErr := s.run(nil, false, func() {
		var field reflect.Value
		var at place
		if field, at, err = fieldOf(v.value, m, v.place()); err != nil {
			return
		}
		if at.detached {
			err = errDetached("AttributeError", v)
			return
		}
		v.home = at.home
		lockErr := s.under(at.guard, false, func() {
			if err = v.checkNotMoved("AttributeError"); err == nil {
				b.overwriteLocked(field, value)
			}
		})
		err = cmp.Or(err, lockErr)
	})
	return cmp.Or(lockErr, err)
}

// change runs f, which changes v, under the locks for that, and returns its error.
func (b *Bridge) change(v view, f func() error) (err error) {
	lockErr := b.write(v, func() {
		// A map is the same one wherever its holder has moved, unless it is yet to be made.
		if v.value.Kind() != reflect.Map || v.value.IsNil() {
			err = v.checkNotMoved("TypeError")
		}
		if err == nil {
			err = f()
		}
	})
	return cmp.Or(lockErr, err)
}

// checkWrite refuses op unless e supports it and is writable.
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
	value, growth, err := d.stored(w, e.info.typ.Elem(), isMap)
	if err != nil {
		return within(err, "the value")
	}
	if isMap {
		return b.setEntry(d, e, key, value, growth)
	}
	if e.element().detached {
		return errDetached("TypeError", e.view)
	}
	return b.change(e.view, func() error {
		i, err := index(key, e.value.Len())
		if err == nil {
			b.overwriteLocked(e.value.Index(i), value)
		}
		return err
	})
}

func (b *Bridge) setEntry(d *decoder, e entry, key any, value reflect.Value, growth int) error {
	k, keyGrowth, err := d.stored(key, e.info.typ.Key(), true)
	if err == nil && !k.Comparable() {
		err = refuse("TypeError", "a %s cannot be the key of a Go map", pythonType(key))
	}
	if err != nil {
		return within(err, "the key")
	}
	return b.change(e.view, func() error {
		if e.value.IsNil() {
			if e.detached {
				return errDetached("TypeError", e.view)
			}
			e.value.Set(reflect.MakeMap(e.info.typ))
		}
		k, old := findKey(e.value, k)
		if e.value.SetMapIndex(k, value); old.IsValid() {
			b.quota.replaced()
		} else {
			b.quota.charge(e.value.UnsafePointer(), growth+keyGrowth)
		}
		return nil
	})
}

// deleteItem removes a key from a map, and reports whether it was there.
func (b *Bridge) deleteItem(d *decoder, e entry, key any) (any, error) {
	if err := checkWrite(e, "item deletion", e.value.Kind() == reflect.Map); err != nil {
		return nil, err
	}
	found := false
	err := b.withKey(d, e, key, b.write, func(k, _ reflect.Value) {
		found = true
		b.quota.removed(e.value.UnsafePointer(), 1, e.value.Len())
		e.value.SetMapIndex(k, reflect.Value{})
	})
	return found, err
}

func (b *Bridge) clear(e entry) error {
	if err := checkWrite(e, "clear", e.value.Kind() == reflect.Map); err != nil {
		return err
	}
	return b.write(e.view, func() {
		b.quota.removed(e.value.UnsafePointer(), e.value.Len(), e.value.Len())
		e.value.Clear()
	})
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
	sources, growth := make([]int64, len(list)), 0
	for i, item := range list {
		v, size, err := d.stored(item, e.info.typ.Elem(), true)
		if err != nil {
			return within(err, "the value")
		}
		added, growth = reflect.Append(added, v), growth+size
		if ref, _ := item.(wire.Tagged); ref.Tag == "ref" {
			sources[i], _ = ref.Items[0].(int64)
		}
	}
	return b.change(e.view, func() error {
		s, old, n := e.value, snapshot(e.value), e.value.Len()
		from := bound(start, n)
		to := max(from, bound(stop, n))
		// Items never move within an array, since a removed one may still have a proxy.
		switch {
		case from == n:
			s.Set(reflect.AppendSlice(s, added))
		case from == 0 && added.Len() == 0:
			s.Set(s.Slice(to, n))
		default:
			s.Set(reflect.AppendSlice(reflect.AppendSlice(s.Slice3(0, from, from), added), s.Slice(to, n)))
		}
		b.followItems(splicing{slice: s, old: old, from: from, to: to, sources: sources})
		if to > from {
			b.quota.removed(s.Addr().UnsafePointer(), to-from, n)
		}
		b.quota.charge(s.Addr().UnsafePointer(), growth)
		return nil
	})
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
