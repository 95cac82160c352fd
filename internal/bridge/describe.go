package bridge

import (
	"fmt"
	"hash/fnv"
	"reflect"
	"strings"
)

func (b *Bridge) dir(v view) []any {
	names := []any{}
	ms := v.info.members()
	for _, name := range ms.names() {
		if b.mayCall(v, ms.byName[name]) {
			names = append(names, name)
		}
	}
	return names
}

// doc is what help() shows.
func (b *Bridge) doc(v view) string {
	var out strings.Builder
	if v.value.Kind() == reflect.Func && yieldOf(v.info.typ) == nil {
		out.WriteString(v.info.signature().doc(funcName(v)))
	} else if v.writable {
		out.WriteString("Go " + v.label() + ", writable.")
	} else {
		out.WriteString("Go " + v.label() + ", read-only.")
	}
	ms := v.info.members()
	writeFields(&out, "Fields", ms.fields)
	heading := "\n\nMethods:"
	for _, m := range ms.methods {
		if b.mayCall(v, m) {
			fmt.Fprintf(&out, "%s\n    %s", heading, m.signature().line(m.name))
			heading = ""
		}
	}
	return out.String()
}

func writeFields(out *strings.Builder, heading string, fields []*member) {
	if len(fields) > 0 {
		out.WriteString("\n\n" + heading + ":")
	}
	for _, m := range fields {
		fmt.Fprintf(out, "\n    %s %s", strings.Join(m.spellings(), ", "), typeName(m.typ))
	}
}

func (s *signature) line(name string) string {
	if s.async {
		return "async " + name + s.text
	}
	return name + s.text
}

func (s *signature) doc(name string) string {
	var out strings.Builder
	out.WriteString(s.line(name))
	if s.options {
		writeFields(&out, "Keyword arguments", fieldsOf(pointee(s.params[len(s.params)-1])).data)
	}
	return out.String()
}

// byValue reports whether Go's == would compare v's contents, not its address.
func (v view) byValue() bool { return v.value.Kind() == reflect.Struct && !v.pointer }

// equal compares two proxies as Go would. The guest compares containers itself.
func (b *Bridge) equal(e entry, id int64) (any, error) {
	other, err := b.lookup(id)
	if err != nil || other.info != e.info {
		return false, err
	}
	if !e.byValue() || !other.byValue() {
		return e.serial == other.serial, nil
	}
	var theirs reflect.Value
	b.read(other.access, func() { theirs = snapshot(other.value) })
	equal := false
	c := comparison{budget: maxSize / itemSize, deep: e.lock == other.lock}
	b.read(e.access, func() { equal = c.equal(e.value, theirs, 0) })
	return equal || e.serial == other.serial, nil
}

// comparison is Go's ==, extended to the slices and maps that Python can see.
// reflect.DeepEqual would also walk private data, without its locks.
type comparison struct {
	budget int
	deep   bool // the lock that is held covers both sides
}

func (c *comparison) equal(a, b reflect.Value, depth int) bool {
	if c.budget--; c.budget < 0 || depth > maxDepth || !b.IsValid() || a.Type() != b.Type() {
		return false
	}
	switch a.Kind() {
	case reflect.Func:
		return a.Pointer() == b.Pointer()
	case reflect.Interface:
		if a.IsNil() {
			return b.IsNil()
		}
		return c.equal(a.Elem(), b.Elem(), depth+1)
	case reflect.Map, reflect.Slice:
		if a.Pointer() == b.Pointer() && a.Kind() == reflect.Map {
			return true
		}
		if !c.deep || !a.CanInterface() {
			return a.Kind() == reflect.Slice && a.Pointer() == b.Pointer() && a.Len() == b.Len()
		}
		if a.Len() != b.Len() {
			return false
		}
	case reflect.Struct, reflect.Array:
	default:
		return a.Equal(b)
	}
	if a.Kind() == reflect.Map {
		for key, value := range a.Seq2() {
			if !c.equal(value, b.MapIndex(key), depth+1) {
				return false
			}
		}
		return true
	}
	for i := range partCount(a) {
		if !c.equal(part(a, i), part(b, i), depth+1) {
			return false
		}
	}
	return true
}

// hash agrees with equal, and depends on no address and no hidden field.
func (b *Bridge) hash(e entry) int64 {
	if !e.byValue() {
		return e.serial
	}
	sum := fnv.New32a()
	b.read(e.access, func() {
		for _, m := range e.info.members().data {
			if len(m.field) > 1 || b.shared.info(m.typ).class != ordinary {
				continue
			}
			switch v := e.value.Field(m.field[0]); {
			case v.Kind() == reflect.String:
				sum.Write([]byte(v.String()))
			case v.CanInt():
				fmt.Fprint(sum, v.Int(), " ")
			case v.CanUint():
				fmt.Fprint(sum, v.Uint(), " ")
			case v.CanFloat() && v.Float() != 0: // zero has two forms
				fmt.Fprint(sum, v.Float(), " ")
			}
		}
	})
	return int64(sum.Sum32() >> 1)
}
