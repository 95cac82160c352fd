package bridge

import (
	"encoding/json"
	"reflect"
	"slices"

	"github.com/execbot/execbot/internal/wire"
)

// This file lets the guest's Discord objects stand in for Go values as
// arguments. The guest asks such an object's _go_value_ method for a replacement.

// standInName returns the name that _go_value_ is given for a parameter or field
// of type t or *t. It is empty if nothing can stand in for a t.
func standInName(t reflect.Type) string {
	switch t = pointee(t); {
	case t.Kind() == reflect.String:
		return "string"
	case t.Kind() == reflect.Struct && t.PkgPath() == discordPackage:
		return "discordgo." + t.Name()
	case isDiscordInterface(t):
		return "discordgo.Session"
	}
	return ""
}

// isDiscordInterface reports whether t is an interface with a method that takes
// or returns a discordgo type. Bots declare those to stand for their session.
func isDiscordInterface(t reflect.Type) bool {
	if t.Kind() != reflect.Interface {
		return false
	}
	for m := range t.Methods() {
		for _, part := range slices.AppendSeq(slices.Collect(m.Type.Ins()), m.Type.Outs()) {
			if part.Kind() == reflect.Slice {
				part = part.Elem()
			}
			if pointee(part).PkgPath() == discordPackage {
				return true
			}
		}
	}
	return false
}

// Seal wraps a value that Python may pass back to Go but never look into. It is
// accepted for a parameter of its own type, and for an interface that it
// implements if that mentions a discordgo type. It is never accepted for any,
// since a function such as fmt.Sprint would reveal it.
func Seal(v any) any { return &sealed{v} }

type sealed struct {
	value any `py:"-"`
}

// unseal stores the sealed value that w refers to, if there is one that dst accepts.
func (d *decoder) unseal(w wire.Tagged, dst reflect.Value) bool {
	var id int64
	if w.Tag != "ref" || wire.Scan(w.Items, &id) != nil {
		return false
	}
	e, err := d.b.lookup(id)
	if err != nil || e.info == nil || e.info.typ != reflect.TypeFor[sealed]() {
		return false
	}
	v, t := reflect.ValueOf(e.value.Interface().(sealed).value), dst.Type()
	ok := v.IsValid() && (v.Type() == t || isDiscordInterface(t) && v.Type().Implements(t))
	if ok {
		dst.Set(v)
	}
	return ok
}

// discordJSON fills a discordgo struct, or a pointer to one, from Discord's JSON.
func (d *decoder) discordJSON(w wire.Tagged, dst reflect.Value) error {
	var text string
	if wire.Scan(w.Items, &text) != nil || pointee(dst.Type()).PkgPath() != discordPackage {
		return errMalformedValue()
	}
	if err := d.spend(len(text)); err != nil {
		return err
	}
	if err := json.Unmarshal([]byte(text), dst.Addr().Interface()); err != nil {
		return refuse("TypeError", "it does not fit a Go %s: %v", typeName(dst.Type()), err)
	}
	return nil
}

// snowflake returns the digits of an int that is large enough to be a Discord ID.
// Python has IDs as ints, and discordgo has them as strings.
func snowflake(w any) (string, bool) {
	n, ok := toBig(w)
	if !ok || !n.IsUint64() || n.BitLen() <= 40 {
		return "", false
	}
	return n.String(), true
}
