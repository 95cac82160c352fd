package bridge

import (
	"reflect"
	"slices"
	"sync"
)

// member is a field or method that Python may use.
type member struct {
	name  string // Go's spelling, or the tag's
	alias string // in snake_case; empty if there is none

	field []int // its index path; nil for a method
	typ   reflect.Type
	// embedded marks a field whose own fields are promoted.
	embedded   bool
	unexported bool
	guards     []guardRule // one for each step of field

	method    int // in the method set of the pointer type
	signature func() *signature
	// via has the embedded interfaces that the method may come from. What they
	// hold is known only at the time of the call.
	via [][]int
}

func (m *member) spellings() []string {
	if m.alias == "" {
		return []string{m.name}
	}
	return []string{m.name, m.alias}
}

// members lists what Python may use of a type.
type members struct {
	fields  []*member
	data    []*member // the fields without the embedded structs that they came from
	methods []*member
	byName  map[string]*member
	// stringer is the String method, if str() may call it unasked.
	stringer *member
}

func (ms *members) names() (names []string) {
	for _, m := range slices.Concat(ms.fields, ms.methods) {
		names = append(names, m.spellings()...)
	}
	return names
}

func (ms *members) fieldNames() (names []string) {
	for _, m := range ms.fields {
		names = append(names, m.spellings()...)
	}
	return names
}

func membersOf(t reflect.Type) *members {
	ms := fieldsOf(t)
	for _, m := range ms.fields {
		m.guards = guardRulesOf(t, m.field)
	}
	pointer := reflect.PointerTo(t)
	locker, token := pointer.Implements(typeLocker), holdsToken(t)
	for method := range pointer.Methods() {
		if locker && isLockMethod(method.Name) || token && isRenderer(method.Name) {
			continue
		}
		m := &member{name: method.Name, method: method.Index}
		m.signature = sync.OnceValue(func() *signature { return signatureOf(method.Type, 1) })
		if m.trace(t, nil, map[reflect.Type]bool{}) && ms.byName[m.name] == nil {
			ms.byName[m.name], ms.methods = m, append(ms.methods, m)
			ms.alias(m)
		}
	}
	if m := ms.byName["String"]; m != nil && m.field == nil && !holdsHiddenTag(t) {
		if s := m.signature(); s.text == "() string" {
			ms.stringer = m
		}
	}
	return ms
}

func (ms *members) alias(m *member) {
	if alias := snakeCase(m.name); ms.byName[alias] == nil {
		m.alias, ms.byName[alias] = alias, m
	}
}

// fieldsOf is membersOf without the methods.
func fieldsOf(t reflect.Type) *members {
	ms := &members{byName: map[string]*member{}}
	if t.Kind() != reflect.Struct {
		return ms
	}
	var untagged []*member
	for _, f := range reflect.VisibleFields(t) {
		if !f.IsExported() || !pathVisible(t, f.Index) {
			continue
		}
		m, inner := &member{name: tagName(f), field: f.Index, typ: f.Type}, pointee(f.Type)
		m.embedded = f.Anonymous && inner.Kind() == reflect.Struct && classOf(inner) == ordinary
		if m.name == "" {
			m.name = f.Name
		}
		if ms.byName[m.name] != nil {
			continue
		}
		ms.byName[m.name], ms.fields = m, append(ms.fields, m)
		if !m.embedded {
			ms.data = append(ms.data, m)
		}
		if tagName(f) == "" {
			untagged = append(untagged, m)
		}
	}
	for _, m := range untagged {
		ms.alias(m)
	}
	return ms
}

func pathVisible(t reflect.Type, path []int) bool {
	for _, i := range path {
		f := t.Field(i)
		if hiddenField(t, f) {
			return false
		}
		t = pointee(f.Type)
	}
	return true
}

// trace fills in m.via from what t embeds. It reports false if a hidden embedded
// field has a method of that name. Reflection cannot tell a promoted method from
// one that shadows it, so both are refused.
func (m *member) trace(t reflect.Type, path []int, inside map[reflect.Type]bool) bool {
	if t.Kind() != reflect.Struct || inside[t] {
		return true
	}
	inside[t] = true
	defer delete(inside, t)
	for f := range t.Fields() {
		if !f.Anonymous {
			continue
		}
		inner, at := pointee(f.Type), append(slices.Clone(path), f.Index...)
		offering := inner
		if inner.Kind() != reflect.Interface {
			offering = reflect.PointerTo(inner)
		}
		if _, offers := offering.MethodByName(m.name); !offers {
			continue
		}
		if hiddenField(t, f) || classOf(inner) == classForbidden || !m.trace(inner, at, inside) {
			return false
		}
		if inner.Kind() == reflect.Interface {
			m.via = append(m.via, at)
		}
	}
	return true
}

// callable reports whether the embedded interfaces of the struct v hold nothing
// that makes the method m forbidden.
func (s *Shared) callable(v reflect.Value, m *member, depth int) bool {
	for _, path := range m.via {
		dynamic, err := v.FieldByIndexErr(path)
		if err != nil || dynamic.IsNil() {
			continue // the call panics, which is reported
		}
		dynamic = dynamic.Elem()
		info := s.info(pointee(dynamic.Type()))
		inner := info.members().byName[m.name]
		if info.class == classForbidden || inner == nil || depth >= maxDepth {
			return false
		}
		if dynamic = reflect.Indirect(dynamic); dynamic.IsValid() && !s.callable(dynamic, inner, depth+1) {
			return false
		}
	}
	return true
}
