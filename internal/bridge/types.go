package bridge

import (
	"context"
	"encoding/json"
	"math/big"
	"reflect"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/execbot/execbot/internal/bridgetypes"
	"github.com/execbot/execbot/loopbridge"
)

// class sorts the types that are not treated as their reflect.Kind says.
type class uint8

const (
	ordinary class = iota
	classForbidden
	classTime
	classDuration
	classBigInt
	classBytes
	classRawJSON
	classJSONNumber
	classObject
	classFuture
	classMarked
)

var (
	typeError    = reflect.TypeFor[error]()
	typeContext  = reflect.TypeFor[context.Context]()
	typeLocker   = reflect.TypeFor[sync.Locker]()
	typeTime     = reflect.TypeFor[time.Time]()
	typeBigInt   = reflect.TypeFor[big.Int]()
	typeFuture   = reflect.TypeFor[*loopbridge.Future]()
	typeObject   = reflect.TypeFor[*loopbridge.Object]()
	typeKwargs   = reflect.TypeFor[loopbridge.Kwargs]()
	typeSyncMap  = reflect.TypeFor[sync.Map]()
	typeAnySlice = reflect.TypeFor[[]any]()
)

func classOf(t reflect.Type) class {
	switch t {
	case reflect.TypeFor[time.Duration]():
		return classDuration
	case reflect.TypeFor[json.RawMessage]():
		return classRawJSON
	case reflect.TypeFor[json.Number]():
		return classJSONNumber
	case typeObject:
		return classObject
	case reflect.TypeFor[*bridgetypes.Marked]():
		return classMarked
	case typeFuture:
		return classFuture
	case reflect.TypeFor[loopbridge.Object](), reflect.TypeFor[loopbridge.Future]():
		return classForbidden
	}
	switch {
	case t.Kind() == reflect.Struct && t.ConvertibleTo(typeTime):
		return classTime
	case t.Kind() == reflect.Struct && t.ConvertibleTo(typeBigInt):
		return classBigInt
	case t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return classBytes
	case forbidden(t):
		return classForbidden
	}
	return ordinary
}

// typeInfo is what the bridge has worked out about a type. The costly parts
// wait for their first use.
type typeInfo struct {
	typ      reflect.Type
	class    class
	label    string // unlike any other type's, since the guest caches by it
	isError  bool
	isBots   bool  // it is declared in the main module
	mutexes  []int // its fields that are mutexes
	modules  *modules
	revealed sync.Map // module -> *members; see membersUnder
	role     databaseRole
	isRows   bool // a pointer to it has the role of rows
	// proxied is false for a type that crosses by value even when pointed to.
	proxied    bool
	members    func() *members
	signature  func() *signature // of a func type
	reachesMap func() bool       // a part of it is a map
	mapGuards  func() []int      // its mutexes that guard a map
	shape      func() []any
}

func (s *Shared) info(t reflect.Type) *typeInfo {
	if info, ok := s.types.Load(t); ok {
		return info.(*typeInfo)
	}
	info := &typeInfo{
		typ:       t,
		class:     classOf(t),
		label:     s.label(t),
		isError:   t.Kind() != reflect.Interface && t.Implements(typeError),
		isBots:    s.isBotType(t),
		mutexes:   mutexFields(t),
		modules:   &s.modules,
		role:      databaseRoleOf(t),
		isRows:    t.Kind() == reflect.Struct && isRows(reflect.PointerTo(t)),
		members:   sync.OnceValue(func() *members { return membersOf(t) }),
		signature: sync.OnceValue(func() *signature { return signatureOf(t, 0) }),
		reachesMap: sync.OnceValue(func() bool {
			return reaches(t, func(t reflect.Type) bool { return t.Kind() == reflect.Map }, map[reflect.Type]bool{})
		}),
		mapGuards: sync.OnceValue(func() []int { return s.mapGuardsOf(t) }),
		shape:     sync.OnceValue(func() []any { return shapeOf(t) }),
	}
	switch t.Kind() {
	case reflect.Struct, reflect.Map, reflect.Slice, reflect.Array, reflect.Func, reflect.Chan:
		info.proxied = info.class == ordinary
	case reflect.Pointer, reflect.Interface:
	default: // a scalar behind a pointer may have methods that need the pointer
		info.proxied = info.class == ordinary && hasOwnPointerMethods(t)
	}
	stored, _ := s.types.LoadOrStore(t, info)
	return stored.(*typeInfo)
}

func hasOwnPointerMethods(t reflect.Type) bool {
	for m := range reflect.PointerTo(t).Methods() {
		_, shared := t.MethodByName(m.Name)
		if !shared && !strings.HasPrefix(m.Name, "Unmarshal") && m.Name != "Scan" {
			return true
		}
	}
	return false
}

func (s *Shared) label(t reflect.Type) string {
	label := typeName(t)
	for n := 2; ; n++ {
		if owner, _ := s.labels.LoadOrStore(label, t); owner == t {
			return label
		}
		label = typeName(t) + "#" + strconv.Itoa(n)
	}
}

// typeName spells t for people.
func typeName(t reflect.Type) string {
	name := strings.ReplaceAll(t.String(), "interface {}", "any")
	name = strings.ReplaceAll(name, "[]uint8", "[]byte")
	if at := strings.Index(name, "struct { "); at >= 0 { // would list hidden fields
		name = name[:at] + "struct{...}" + name[strings.LastIndex(name, "}")+1:]
	}
	return name
}

// yieldOf returns the type of the yield function if t is shaped like iter.Seq
// or iter.Seq2, else nil.
func yieldOf(t reflect.Type) reflect.Type {
	if t.Kind() != reflect.Func || t.NumIn() != 1 || t.NumOut() != 0 {
		return nil
	}
	yield := t.In(0)
	if yield.Kind() != reflect.Func || yield.IsVariadic() || yield.NumIn() < 1 || yield.NumIn() > 2 ||
		yield.NumOut() != 1 || yield.Out(0) != reflect.TypeFor[bool]() {
		return nil
	}
	return yield
}

func isScalar(k reflect.Kind) bool { return k <= reflect.Complex128 || k == reflect.String }
