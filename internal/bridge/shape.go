package bridge

import (
	"reflect"
	"slices"
	"strings"

	"github.com/execbot/execbot/internal/wire"
)

// Mode tells the guest's encode what the pointer into wants: a copy, a handle,
// certain attributes, or nothing at all if into is nil.
func Mode(into any) any {
	t := reflect.TypeOf(into)
	if t == nil || t.Kind() != reflect.Pointer {
		return []any{wire.Tag("nothing")}
	}
	return shapeOf(t.Elem())
}

// mode is Mode from the cache.
func (s *Shared) mode(into any) any {
	if t := reflect.TypeOf(into); t != nil && t.Kind() == reflect.Pointer {
		return s.info(t.Elem()).shape()
	}
	return Mode(into)
}

// shapeOf describes types as a table of nodes that refer to each other by
// index, since types can be recursive. The first node is that of the only
// type, or else a row of them all.
func shapeOf(types ...reflect.Type) []any {
	if len(types) != 1 {
		return rowOf(types)
	}
	s := shapes{index: map[reflect.Type]int64{}}
	s.add(types[0])
	return s.finish()
}

func rowOf(types []reflect.Type) []any {
	s := shapes{index: map[reflect.Type]int64{}, nodes: []any{nil}}
	var row []any
	for _, t := range types {
		row = append(row, s.add(t))
	}
	s.nodes[0] = wire.Tag("row", row...)
	return s.finish()
}

// parameter stands in a shape for an any that is the parameter of a query.
type parameter any

var typeParameter = reflect.TypeFor[parameter]()

type shapes struct {
	nodes []any
	index map[reflect.Type]int64
	names []any // pairs of a node's index and its standInName
}

func (s *shapes) finish() []any {
	if s.names == nil {
		return s.nodes
	}
	return append(s.nodes, wire.Tag("names", s.names...))
}

func (s *shapes) add(t reflect.Type) int64 {
	for i := 0; i < maxDepth && t.Kind() == reflect.Pointer && classOf(t) == ordinary; i++ {
		t = t.Elem()
	}
	if at, ok := s.index[t]; ok {
		return at
	}
	at := int64(len(s.nodes))
	s.index[t], s.nodes = at, append(s.nodes, nil)
	if name := standInName(t); name != "" {
		s.names = append(s.names, at, name)
	}
	node := wire.Tag("any")
	switch class, kind := classOf(t), t.Kind(); {
	case class == classObject:
		node = wire.Tag("object")
	case class == classRawJSON:
		node = wire.Tag("json")
	case class != ordinary:
	case t == typeParameter:
		node = wire.Tag("parameter")
	case t == typeError:
		node = wire.Tag("error")
	case isFileInterface(t):
		node = wire.Tag("file")
		for m := range t.Methods() {
			node.Items = append(node.Items, strings.ToLower(m.Name))
		}
	case kind == reflect.Slice, kind == reflect.Array:
		node = wire.Tag("list", s.add(t.Elem()))
	case kind == reflect.Map:
		node = wire.Tag("map", s.add(t.Key()), s.add(t.Elem()))
	case kind == reflect.Struct:
		node = wire.Tag("struct")
		for _, m := range fieldsOf(t).fields {
			field := []any{s.add(m.typ)}
			for _, name := range m.spellings() {
				field = append(field, name)
			}
			node.Items = append(node.Items, field)
		}
	}
	s.nodes[at] = node
	return at
}

// shape tells the guest how to encode the operands of an operation on e.
func (b *Bridge) shape(e entry, what, name string) (any, error) {
	t, m := e.info.typ, e.info.members().byName[name]
	switch kind := t.Kind(); {
	case what == "call" && name == "" && kind == reflect.Func:
		return e.info.signature().shape(), nil
	case what == "call" && m != nil && m.field == nil && takesParameters(t, m.signature()):
		return rowOf(append(slices.Clip(m.signature().params), typeParameter)), nil
	case what == "call" && m != nil && m.field == nil:
		return m.signature().shape(), nil
	case what == "field" && m != nil && m.field != nil:
		return rowOf([]reflect.Type{m.typ}), nil
	case what == "item" && kind == reflect.Map:
		return rowOf([]reflect.Type{t.Key(), t.Elem()}), nil
	case what == "item" && (kind == reflect.Slice || kind == reflect.Array || kind == reflect.Chan):
		return rowOf([]reflect.Type{t.Elem()}), nil
	}
	return rowOf(nil), nil // the operation itself will say what is wrong
}
