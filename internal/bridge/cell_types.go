package bridge

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/execbot/execbot/internal/wire"
)

// Limits on the types of cells.
const (
	maxCellDepth  = 6
	maxCellFields = 256
	maxCellSize   = 1 << 14 // bytes of the variable itself
	// Go never frees a type that was made at run time.
	maxCellTypes = 4096
	// maxTypeSearch bounds the types that are looked at to find one by name.
	maxTypeSearch = 20_000
)

// cellTypes counts the types that an engine has made for cells.
type cellTypes struct {
	mu    sync.Mutex
	types map[string]reflect.Type // by a description of the type
}

// make returns the type that build makes, unless that is one too many.
func (c *cellTypes) make(key string, build func() reflect.Type) (reflect.Type, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if t := c.types[key]; t != nil {
		return t, nil
	}
	if len(c.types) >= maxCellTypes {
		return nil, refuse("MemoryError", "cells of %d different types have been made, which is the limit", maxCellTypes)
	}
	if c.types == nil {
		c.types = map[string]reflect.Type{}
	}
	c.types[key] = build()
	return c.types[key], nil
}

// cellType returns the Go type that the guest describes with kind. It sets
// c.live if that includes a type of the bot's.
func (b *Bridge) cellType(kind any, c *cell, depth int) (reflect.Type, error) {
	if depth > maxCellDepth {
		return nil, refuse("ValueError", "the type of a cell may be nested %d levels deep at most", maxCellDepth)
	}
	var name string
	var id int64
	var fields []any
	switch w, _ := kind.(wire.Tagged); {
	case kind == nil:
		return reflect.TypeFor[any](), nil
	case w.Tag == "name" && wire.Scan(w.Items, &name) == nil:
		if t := basicCellType(name); t != nil {
			return t, nil
		}
		c.live = true
		return b.typeNamed(name)
	case w.Tag == "ref" && wire.Scan(w.Items, &id) == nil:
		e, err := b.lookup(id)
		if err == nil && (e.info == nil || !b.shared.isBotType(innermost(e.info.typ))) {
			err = refuse("TypeError", "a cell takes its type only from a value of one of the bot's own types")
		}
		if err != nil {
			return nil, err
		}
		c.live = true
		return e.info.typ, nil
	case (w.Tag == "slice" || w.Tag == "pointer") && len(w.Items) == 1:
		elem, err := b.cellType(w.Items[0], c, depth+1)
		if err != nil {
			return nil, err
		}
		return b.shared.cellTypes.make(w.Tag+" "+b.shared.info(elem).label, func() reflect.Type {
			if w.Tag == "slice" {
				return reflect.SliceOf(elem)
			}
			return reflect.PointerTo(elem)
		})
	case w.Tag == "struct" && wire.Scan(w.Items, &fields) == nil && len(fields)%2 == 0:
		return b.cellStruct(fields, c, depth)
	}
	return nil, errMalformedValue()
}

func basicCellType(name string) reflect.Type {
	return map[string]reflect.Type{
		"any": reflect.TypeFor[any](), "bool": reflect.TypeFor[bool](), "string": reflect.TypeFor[string](),
		"int": reflect.TypeFor[int](), "int64": reflect.TypeFor[int64](), "uint64": reflect.TypeFor[uint64](),
		"float64": reflect.TypeFor[float64](), "byte": reflect.TypeFor[byte](),
		"time.Time": typeTime, "time.Duration": reflect.TypeFor[time.Duration](),
		"map[string]any": reflect.TypeFor[map[string]any](),
	}[name]
}

// cellStruct makes a struct from pairs of a name and a kind. Its tags give each
// field that name in the usual libraries.
func (b *Bridge) cellStruct(pairs []any, c *cell, depth int) (reflect.Type, error) {
	if len(pairs) == 0 || len(pairs) > 2*maxCellFields {
		return nil, refuse("ValueError", "a cell may have 1 to %d fields", maxCellFields)
	}
	var fields []reflect.StructField
	key := "struct"
	for i := 0; i < len(pairs); i += 2 {
		name, _ := pairs[i].(string)
		if name == "" || len(name) > 64 || strings.ContainsFunc(name, func(r rune) bool {
			return r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r)
		}) {
			return nil, refuse("ValueError", "%s cannot be the name of a field: give the column another with AS", quote(clip(name, 64)))
		}
		t, err := b.cellType(pairs[i+1], c, depth+1)
		if err != nil {
			return nil, err
		}
		tag := fmt.Sprintf(`py:"%s" db:"%[1]s" json:"%[1]s" redis:"%[1]s" gorm:"column:%[1]s"`, name)
		fields = append(fields, reflect.StructField{Name: fmt.Sprint("F", i/2), Type: t, Tag: reflect.StructTag(tag)})
		key += " " + name + " " + b.shared.info(t).label
	}
	return b.shared.cellTypes.make(key, func() reflect.Type { return reflect.StructOf(fields) })
}

// typeNamed finds one of the bot's types, as "User" or "main.User". Go has no
// list of types, so it searches the fields and signatures of the guest's proxies.
func (b *Bridge) typeNamed(name string) (reflect.Type, error) {
	var queue []reflect.Type
	seen := map[reflect.Type]bool{}
	add := func(t reflect.Type) {
		if !seen[t] && len(seen) < maxTypeSearch && !forbidden(t) {
			seen[t], queue = true, append(queue, t)
		}
	}
	b.mu.Lock()
	for _, e := range b.entries {
		if e.info != nil {
			add(e.info.typ)
		}
	}
	b.mu.Unlock()
	var found []reflect.Type
	var names []string
	for i := 0; i < len(queue); i++ {
		t := queue[i]
		if t.Name() != "" && !b.shared.isBotType(t) {
			continue
		}
		if t.Name() == name || t.Name() != "" && t.String() == name {
			found = append(found, t)
		} else if t.Name() != "" {
			names = append(names, t.Name())
		}
		for _, part := range typesIn(t) {
			add(part)
		}
	}
	slices.Sort(names)
	switch len(found) {
	case 0:
		const waysOut = `. Name the columns, as in cell([{"id": int, "name": str}]), use cell(list[dict]), ` +
			"or have the bot add a value of that type to its globals"
		return nil, refuse("LookupError", "no field or function of the bot's values mentions a Go type %s%s",
			quote(clip(name, 64)), cmp.Or(suggest(name, names), waysOut))
	case 1:
		return found[0], nil
	}
	return nil, refuse("LookupError", "%d Go types are named %s: add the package, or pass a value of the type", len(found), quote(name))
}

// typesIn lists the types that the declaration of t and its methods mention.
func typesIn(t reflect.Type) (parts []reflect.Type) {
	switch t.Kind() {
	case reflect.Map:
		parts = append(parts, t.Key(), t.Elem())
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Chan:
		parts = append(parts, t.Elem())
	case reflect.Func:
		parts = slices.AppendSeq(slices.Collect(t.Ins()), t.Outs())
	case reflect.Struct:
		for f := range t.Fields() {
			if !hiddenField(t, f) {
				parts = append(parts, f.Type)
			}
		}
	}
	if t.Name() != "" && t.Kind() != reflect.Interface {
		t = reflect.PointerTo(t)
	}
	for m := range t.Methods() {
		parts = append(parts, m.Type)
	}
	return parts
}
