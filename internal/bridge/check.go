package bridge

import (
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/execbot/execbot/internal/bridgetypes"
)

// maxChecked bounds the types that CheckGlobal looks at.
const maxChecked = 10_000

// CheckGlobal returns an error if v can never be handed to Python. Otherwise it
// returns the paths of the maps in v for which the bridge knows no lock, nearest
// first: those in the bot's own types, and those inside a library's. It looks only
// at types, so it takes no lock and cannot see into interfaces.
func CheckGlobal(name string, v any) (own, library []string, err error) {
	type step struct {
		typ                         reflect.Type
		locked, detached, inLibrary bool
	}
	type visit struct {
		step
		path string
	}
	if !IsIdentifier(name) {
		return nil, nil, errors.New("the name is not a Python identifier")
	}
	var shared Shared
	var root marks
	start := step{detached: true}
	if m, ok := v.(*bridgetypes.Marked); ok {
		if v, start.locked = m.Value, m.Lock != nil; m.Unexported {
			root.unexported = shared.moduleOfValue(v)
		}
	}
	if start.typ = reflect.TypeOf(v); v == nil {
		return nil, nil, nil
	}
	if value := reflect.ValueOf(v); classOf(start.typ) == classForbidden && !(isNilable(value.Kind()) && value.IsNil()) {
		return nil, nil, fmt.Errorf("a %s is never handed to Python", typeName(start.typ))
	}
	queue, seen := []visit{{start, name}}, map[step]bool{}
	for i := 0; i < len(queue) && i < maxChecked; i++ {
		at := queue[i]
		info := shared.info(at.typ)
		if info.class != ordinary || info.isError {
			continue
		}
		if at.typ.Name() != "" && at.typ.Kind() != reflect.Map || strings.Count(at.path, "[...]") > 8 {
			if seen[at.step] {
				continue
			}
			seen[at.step] = true
		}
		switch kind := at.typ.Kind(); kind {
		case reflect.Pointer:
			queue = append(queue, visit{step{at.typ.Elem(), at.locked, false, at.inLibrary}, at.path})
		case reflect.Slice, reflect.Array:
			queue = append(queue, visit{step{at.typ.Elem(), at.locked, at.detached && kind == reflect.Array, at.inLibrary}, at.path + "[...]"})
		case reflect.Map:
			if !at.locked && at.inLibrary {
				library = append(library, at.path)
			} else if !at.locked {
				own = append(own, at.path)
			}
			// One line for a map also stands for the maps inside it.
			queue = append(queue, visit{step{at.typ.Elem(), true, true, at.inLibrary}, at.path + "[...]"})
		case reflect.Struct:
			for _, m := range info.membersUnder(root).data {
				inner, owner := at.step, at.typ
				inner.inLibrary = owner.Name() != "" && !info.isBots || owner.Name() == "" && at.inLibrary
				for j, rule := range m.guards {
					if rule.err != nil {
						return nil, nil, rule.err
					}
					usable := rule.path != nil && (!inner.detached || owner.FieldByIndex(rule.path).Type.Kind() == reflect.Pointer)
					inner.locked = inner.locked || usable || rule.none
					inner.typ = owner.Field(m.field[j]).Type
					inner.detached, owner = inner.detached && inner.typ.Kind() != reflect.Pointer, pointee(inner.typ)
				}
				queue = append(queue, visit{inner, at.path + "." + m.name})
			}
		}
	}
	return own, library, nil
}
