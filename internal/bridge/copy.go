package bridge

import (
	"bytes"
	"encoding/json"
	"reflect"
	"slices"

	"github.com/execbot/execbot/internal/wire"
)

// copy converts a container deeply. It reports false for what has no plain form.
func (e *encoder) copy(v reflect.Value, info *typeInfo, at place) (any, bool) {
	key := identity{typ: info.typ}
	switch v.Kind() {
	case reflect.Func, reflect.Chan:
		return nil, false
	case reflect.Map:
		key.address = v.UnsafePointer()
	case reflect.Slice:
		if key.length = v.Len(); key.length > 0 {
			key.address = v.UnsafePointer()
		}
	default:
		if v.Kind() == reflect.Struct && v.NumField() > 0 && len(info.membersUnder(at.marks).data) == 0 {
			return nil, false
		}
		if at.pointer && info.typ.Size() > 0 {
			key.address = v.Addr().UnsafePointer()
		}
	}
	if label, ok := e.copies[key]; ok {
		return wire.Tag("same", label), true
	}
	if e.depth >= maxDepth {
		return e.fail(errTooDeep()), true
	}
	label := e.labels
	e.labels++
	if key.address != nil {
		if e.copies == nil {
			e.copies = map[identity]int64{}
		}
		e.copies[key] = label
	}
	e.depth++
	defer func() { e.depth-- }()
	at.pointer, at.name, at.home = false, "", reflect.Value{}
	switch v.Kind() {
	case reflect.Struct:
		return wire.Tag("dict", label, e.copyFields(v, info, at)), true
	case reflect.Map:
		var entries []any
		e.fail(e.section.under(at.guard, true, func() { entries = e.copyEntries(v, at) }))
		return wire.Tag("dict", label, entries), true
	case reflect.Slice:
		v, at.detached = snapshot(v), false // the locks may be let go between two items
	}
	items := make([]any, 0, min(v.Len(), maxSize/itemSize))
	for i := 0; i < v.Len() && e.err == nil; i++ {
		items = append(items, e.value(v.Index(i), at))
	}
	return wire.Tag("list", label, items), true
}

func (e *encoder) copyFields(v reflect.Value, info *typeInfo, at place) []any {
	fields := info.membersUnder(at.marks).data
	items := make([]any, 0, 2*len(fields))
	for _, m := range fields {
		if !e.spend(itemSize + len(m.name)) {
			break
		}
		if w, err := e.field(v, m, at); err == nil {
			items = append(items, m.name, w)
		} else if r, ok := err.(*refusal); !ok || r.class != "AttributeError" { // that is a nil embedded pointer
			e.fail(err)
		}
	}
	return items
}

func (e *encoder) copyEntries(v reflect.Value, at place) []any {
	if v.Len() > maxSize/itemSize {
		e.fail(errTooLarge())
		return nil
	}
	entries := make([][2]reflect.Value, 0, v.Len())
	for each := v.MapRange(); each.Next(); {
		entries = append(entries, [2]reflect.Value{each.Key(), each.Value()})
	}
	slices.SortFunc(entries, func(a, b [2]reflect.Value) int { return compareKeys(a[0], b[0]) })
	at.detached = true
	items := make([]any, 0, 2*len(entries))
	for _, entry := range entries {
		// A dict or list could not be a key, so keys stay live.
		items = append(items, e.value(entry[0], place{access: at.access, detached: true}), e.value(entry[1], at))
	}
	return items
}

// json converts the data that text spells, keeping integers exact and keys in order.
func (e *encoder) json(text []byte) any {
	if len(bytes.TrimSpace(text)) == 0 || !e.spend(len(text)) {
		return nil
	}
	if !json.Valid(text) {
		return e.fail(refuse("ValueError", "a json.RawMessage or json.Number does not hold valid JSON"))
	}
	return wire.Tag("json", string(text))
}
