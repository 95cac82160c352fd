package bridge

import (
	"fmt"
	"reflect"

	"github.com/execbot/execbot/internal/wire"
)

// composite fills a pointer, slice, array, map or struct.
func (d *decoder) composite(w any, dst reflect.Value, info *typeInfo) error {
	t := dst.Type()
	tagged, _ := w.(wire.Tagged)
	var label int64
	var items []any
	container := isContainer(tagged)
	if container && (wire.Scan(tagged.Items, &label, &items) != nil || tagged.Tag != "list" && len(items)%2 != 0) {
		return errMalformedValue()
	}
	if t.Kind() != reflect.Pointer || isIndirection(t.Elem().Kind()) {
		if d.depth++; d.depth > maxDepth {
			return errTooDeep()
		}
		defer func() { d.depth-- }()
	}
	if data, ok := w.([]byte); ok && t.Kind() == reflect.Array && t.Elem().Kind() == reflect.Uint8 {
		if len(data) != t.Len() {
			return refuse("ValueError", "expected %d bytes, got %d", t.Len(), len(data))
		}
		copy(dst.Bytes(), data)
		return nil
	}
	wantsList := t.Kind() == reflect.Slice || t.Kind() == reflect.Array
	if t.Kind() != reflect.Pointer && (!container || wantsList != (tagged.Tag == "list")) {
		return d.mismatch(w, t)
	}
	switch t.Kind() {
	case reflect.Struct:
		defer d.complete(d.watch(tagged, label, items, dst))
		return d.fields(items, dst, info.members(), tagged.Tag == "keywords")
	case reflect.Array:
		if len(items) != t.Len() {
			return refuse("ValueError", "expected %d items, got %d", t.Len(), len(items))
		}
		defer d.complete(d.watch(tagged, label, items, dst))
		return d.elements(items, dst)
	}

	key, start := builtKey{label, t}, d.size
	if earlier := d.built[key]; container && earlier != nil {
		return d.reuse(earlier, dst)
	}
	if err := d.allocate(dst, len(items)); err != nil {
		return err
	}
	if container {
		if d.built == nil {
			d.built = map[builtKey]*built{}
		}
		made := &built{value: dst}
		d.built[key] = made
		defer func() { made.size = d.size - start + 1 }()
	}
	if t.Kind() == reflect.Pointer {
		return d.into(w, dst.Elem())
	}
	defer d.complete(d.watch(tagged, label, items, dst))
	if t.Kind() == reflect.Slice {
		return d.elements(items, dst)
	}
	return d.entries(items, dst, tagged.Tag == "keywords")
}

func (d *decoder) reuse(earlier *built, dst reflect.Value) error {
	dst.Set(earlier.value)
	if d.cycles {
		return nil
	}
	if earlier.size == 0 {
		return refuse("ValueError", "the value contains itself")
	}
	return d.spend(earlier.size)
}

// allocate makes dst, a pointer, slice or map, ready for n wire items.
func (d *decoder) allocate(dst reflect.Value, n int) error {
	t := dst.Type()
	size := int(t.Elem().Size())
	if t.Kind() != reflect.Pointer {
		size *= n
	}
	if err := d.spend(size + 3*itemSize); err != nil {
		return err
	}
	switch t.Kind() {
	case reflect.Pointer:
		dst.Set(reflect.New(t.Elem()))
	case reflect.Slice:
		dst.Set(reflect.MakeSlice(t, n, n))
	default:
		dst.Set(reflect.MakeMapWithSize(t, n/2))
	}
	return nil
}

func (d *decoder) elements(items []any, dst reflect.Value) error {
	for i, item := range items {
		if err := d.into(item, dst.Index(i)); err != nil {
			return within(err, fmt.Sprintf("[%d]", i))
		}
	}
	return nil
}

func (d *decoder) entries(items []any, dst reflect.Value, keywords bool) error {
	for i := 0; i < len(items); i += 2 {
		key, err := d.key(items[i], dst.Type().Key())
		if err != nil {
			return within(err, " (a key)")
		}
		value := reflect.New(dst.Type().Elem()).Elem()
		if err := d.into(items[i+1], value); err != nil {
			name, isName := items[i].(string)
			if keywords {
				return within(err, "argument "+quote(clip(name, 40)))
			} else if isName {
				return within(err, "["+quote(clip(name, 40))+"]")
			}
			return within(err, "["+d.b.repr(key)+"]")
		}
		dst.SetMapIndex(key, value)
	}
	return nil
}

func (d *decoder) key(w any, t reflect.Type) (reflect.Value, error) {
	key, err := d.decode(w, t)
	if err == nil && !key.Comparable() {
		err = refuse("TypeError", "a %s cannot be the key of a Go map", pythonType(w))
	}
	return key, err
}

func (d *decoder) fields(items []any, dst reflect.Value, ms *members, keywords bool) error {
	noun := "field"
	if keywords {
		noun = "keyword argument"
	}
	// An embedded struct may be shared with other values, so its fields cannot
	// be given a second time by their own names.
	var given []*member
	for i := 0; i < len(items); i += 2 {
		name, ok := items[i].(string)
		if !ok {
			return refuse("TypeError", "expected the name of a field of %s, got %s", typeName(dst.Type()), pythonType(items[i]))
		}
		m := ms.byName[name]
		if m == nil || m.field == nil {
			return refuse("TypeError", "unexpected %s %s%s", noun, quote(clip(name, 64)), suggest(name, ms.fieldNames()))
		}
		for _, earlier := range given {
			if overlap(earlier.field, m.field) {
				return refuse("TypeError", "more than one value for %s %s", noun, quote(name))
			}
		}
		given = append(given, m)
		field, err := d.field(dst, m)
		if err == nil {
			err = d.into(items[i+1], field)
		}
		if err != nil && keywords {
			return within(err, "argument "+quote(name))
		} else if err != nil {
			return within(err, "."+name)
		}
	}
	return nil
}

// overlap reports whether one index path leads into the other.
func overlap(a, b []int) bool {
	for i := range min(len(a), len(b)) {
		if a[i] != b[i] {
			return false
		}
	}
	return true
}

// field finds m in the new struct v, making the embedded structs on the way.
func (d *decoder) field(v reflect.Value, m *member) (reflect.Value, error) {
	for _, i := range m.field {
		if v.Kind() == reflect.Pointer && v.IsNil() {
			if !v.CanSet() {
				return v, refuse("TypeError", "it belongs to an unexported, embedded pointer")
			}
			if err := d.allocate(v, 1); err != nil {
				return v, err
			}
		}
		v = reflect.Indirect(v).Field(i)
	}
	return v, nil
}
