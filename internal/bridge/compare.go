package bridge

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"reflect"
	"strings"
)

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
	if err := b.read(other.view, func() { theirs = snapshot(other.value) }); err != nil {
		return nil, err
	}
	if len(other.info.mutexes) > 0 { // the copy's mutexes guard nothing
		theirs = other.value
	}
	equal := false
	c := comparison{section: section{b: b, marks: e.marks}, budget: maxSize / itemSize, deep: e.lock == other.lock}
	err = c.section.run(e.guard, false, func() {
		equal = c.equal(operand{e.value, e.place()}, operand{theirs, other.place()}, 0)
	})
	return equal || e.serial == other.serial, cmp.Or(err, c.err)
}

// comparison is Go's ==, extended to the slices and maps that Python can see.
// reflect.DeepEqual would also walk private data, without its locks.
type comparison struct {
	section section
	err     error
	budget  int
	deep    bool // the lock from Locked covers both sides
}

type operand struct {
	reflect.Value
	at place
}

func (o operand) part(i int) operand {
	if o.Kind() == reflect.Struct {
		o.at.guard = guardRuleOf(o.Type(), i).find(o.Value, o.at)
	}
	o.at.detached = o.at.detached && o.Kind() != reflect.Slice
	return operand{part(o.Value, i), o.at}
}

// copied returns the operand v, which is a copy of part of o.
func (o operand) copied(v reflect.Value) operand {
	o.at.detached = true
	return operand{v, o.at}
}

func (c *comparison) equal(a, b operand, depth int) bool {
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
		return c.equal(a.copied(a.Elem()), b.copied(b.Elem()), depth+1)
	case reflect.Map:
		return a.Pointer() == b.Pointer() || c.deep && a.CanInterface() && c.equalMaps(a, b, depth)
	case reflect.Slice:
		if a.Len() != b.Len() || !c.deep || !a.CanInterface() {
			return a.Len() == b.Len() && a.Pointer() == b.Pointer()
		}
		a.Value, b.Value = snapshot(a.Value), snapshot(b.Value)
	case reflect.Struct, reflect.Array:
	default:
		return a.Equal(b.Value)
	}
	for i := range partCount(a.Value) {
		if !c.equal(a.part(i), b.part(i), depth+1) {
			return false
		}
	}
	return true
}

// equalMaps compares clones, because the two maps may have different guards.
func (c *comparison) equalMaps(a, b operand, depth int) bool {
	for _, o := range []*operand{&a, &b} {
		c.err = cmp.Or(c.err, c.section.under(o.at.guard, true, func() { o.Value = cloneMap(o.Value) }))
	}
	if c.err != nil || a.Len() != b.Len() {
		return false
	}
	for key, value := range a.Seq2() {
		if !c.equal(a.copied(value), b.copied(b.MapIndex(key)), depth+1) {
			return false
		}
	}
	return true
}

// hash agrees with equal, and depends on no address and no hidden field.
func (b *Bridge) hash(e entry) (any, error) {
	if !e.byValue() {
		return e.serial, nil
	}
	sum := fnv.New32a()
	err := b.read(e.view, func() {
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
	return int64(sum.Sum32() >> 1), err
}

// compareKeys orders any two map keys of one type.
func compareKeys(a, b reflect.Value) int {
	switch kind := a.Kind(); {
	case kind == reflect.String:
		return strings.Compare(a.String(), b.String())
	case a.CanInt():
		return cmp.Compare(a.Int(), b.Int())
	case a.CanUint():
		return cmp.Compare(a.Uint(), b.Uint())
	case a.CanFloat():
		return cmp.Compare(a.Float(), b.Float())
	case a.CanComplex():
		x, y := a.Complex(), b.Complex()
		return cmp.Or(cmp.Compare(real(x), real(y)), cmp.Compare(imag(x), imag(y)))
	case kind == reflect.Bool:
		return compareBools(a.Bool(), b.Bool())
	case kind == reflect.Interface:
		if a.IsNil() || b.IsNil() {
			return compareBools(!a.IsNil(), !b.IsNil())
		}
		if x, y := a.Elem().Type(), b.Elem().Type(); x != y {
			return strings.Compare(x.String(), y.String())
		}
		return compareKeys(a.Elem(), b.Elem())
	case kind == reflect.Struct, kind == reflect.Array:
		for i := range partCount(a) {
			if order := compareKeys(part(a, i), part(b, i)); order != 0 {
				return order
			}
		}
		return 0
	}
	return cmp.Compare(a.Pointer(), b.Pointer())
}

func compareBools(a, b bool) int {
	switch {
	case a == b:
		return 0
	case b:
		return -1
	}
	return 1
}

// partCount and part treat the fields of a struct like the items of an array.
func partCount(v reflect.Value) int {
	if v.Kind() == reflect.Struct {
		return v.NumField()
	}
	return v.Len()
}

func part(v reflect.Value, i int) reflect.Value {
	if v.Kind() == reflect.Struct {
		return v.Field(i)
	}
	return v.Index(i)
}
