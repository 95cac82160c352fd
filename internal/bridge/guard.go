package bridge

import (
	"cmp"
	"reflect"
	"slices"
	"strings"
	"sync"
)

// A field's guard is the mutex that protects it by Go's convention: the nearest
// one above it in its struct, or else the struct's only one. What a field holds
// inherits its guard, down to the next struct that has a mutex for it.

// guardRule says how to find the guard of one field of a struct.
type guardRule struct {
	path []int // of the mutex in the struct; nil if the field inherits its guard
	none bool  // the tag says that the field needs no guard
	err  error // the tag is wrong
}

func isMutex(t reflect.Type) bool {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return (t.Name() == "Mutex" || t.Name() == "RWMutex") && reflect.PointerTo(t).Implements(reflect.TypeFor[mutex]())
}

// mutexFields returns the indexes of the mutexes among the fields of t.
func mutexFields(t reflect.Type) (indexes []int) {
	if t.Kind() == reflect.Struct {
		for i := range t.NumField() {
			if isMutex(t.Field(i).Type) {
				indexes = append(indexes, i)
			}
		}
	}
	return indexes
}

func guardRuleOf(t reflect.Type, field int) guardRule {
	f := t.Field(field)
	for option := range strings.SplitSeq(f.Tag.Get("py"), ",") {
		name, ok := strings.CutPrefix(strings.TrimSpace(option), "lock=")
		if !ok {
			continue
		}
		if named, ok := t.FieldByName(name); ok && isMutex(named.Type) {
			return guardRule{path: named.Index}
		}
		if name == "none" {
			return guardRule{none: true}
		}
		return guardRule{err: refuse("TypeError", "the tag of %s.%s says lock=%s, but that struct has no such mutex", typeName(t), f.Name, name)}
	}
	mutexes := mutexFields(t)
	above, _ := slices.BinarySearch(mutexes, field)
	if above == 0 && len(mutexes) != 1 {
		return guardRule{}
	}
	return guardRule{path: []int{mutexes[max(above-1, 0)]}}
}

// guardRulesOf returns a rule for each step of the path to a field of t.
func guardRulesOf(t reflect.Type, path []int) []guardRule {
	rules := make([]guardRule, len(path))
	for step, i := range path {
		rules[step], t = guardRuleOf(t, i), pointee(t.Field(i).Type)
	}
	return rules
}

// find returns the guard of a field of the struct v, which was reached as at says.
func (r guardRule) find(v reflect.Value, at place) mutex {
	if r.none {
		return nil
	}
	if r.path == nil {
		return at.guard
	}
	field, err := v.FieldByIndexErr(r.path)
	// A copy of a mutex guards nothing, and may have been copied while locked.
	if err != nil || at.detached && field.Kind() != reflect.Pointer {
		return at.guard
	}
	return cmp.Or(mutexIn(field), at.guard)
}

// mutexIn returns the mutex that a field is or points to, exported or not.
func mutexIn(field reflect.Value) mutex {
	if field = reflect.Indirect(field); !field.CanAddr() {
		return nil
	}
	return reflect.NewAt(field.Type(), field.Addr().UnsafePointer()).Interface().(mutex)
}

// plainMutex returns the mutex that l is or embeds, or nil.
func plainMutex(l sync.Locker) mutex {
	v := reflect.ValueOf(l)
	if v.Type() == reflect.TypeOf(new(sync.RWMutex).RLocker()) {
		return (*sync.RWMutex)(v.UnsafePointer())
	}
	if isMutex(v.Type()) {
		return mutexIn(v)
	}
	if v = reflect.Indirect(v); v.Kind() == reflect.Struct {
		for _, i := range mutexFields(v.Type()) {
			if v.Type().Field(i).Anonymous {
				return mutexIn(v.Field(i))
			}
		}
	}
	return nil
}

// resultGuard returns the guard for what a method of v returns. A getter of the
// bot's often returns part of its receiver. That is guarded by the receiver's
// mutex, if it has just one.
func (v view) resultGuard() mutex {
	switch mutexes := v.info.mutexes; {
	case !v.info.isBots || len(mutexes) > 1:
		return nil
	case len(mutexes) == 1:
		return guardRule{path: mutexes}.find(v.value, v.place())
	}
	return v.guard
}
