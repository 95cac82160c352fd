package bridge

import (
	"reflect"
	"slices"
)

// This file recognises the types of database libraries by their methods, so that
// the bridge imports none of those libraries.

func hasMethods(t reflect.Type, names ...string) bool {
	return !slices.ContainsFunc(names, func(name string) bool {
		_, ok := t.MethodByName(name)
		return !ok
	})
}

func isTransaction(t reflect.Type) bool { return hasMethods(t, "Commit", "Rollback") }

// errorField returns what v has in a field named Error, or nil.
func errorField(v reflect.Value) error {
	if v.Kind() != reflect.Struct {
		return nil
	}
	f, ok := v.Type().FieldByName("Error")
	if !ok || len(f.Index) > 1 || f.Type != typeError || hiddenField(v.Type(), f) {
		return nil
	}
	err, _ := v.Field(f.Index[0]).Interface().(error)
	return err
}
