package bridge

import (
	"cmp"
	"maps"
	"reflect"
	"slices"
	"strings"
)

// membersUnder returns the members that Python may use under the marks m.
func (info *typeInfo) membersUnder(m marks) *members {
	if m.unexported == "" || info.typ.Kind() != reflect.Struct {
		return info.members()
	}
	ms, ok := info.revealed.Load(m.unexported)
	if !ok {
		ms, _ = info.revealed.LoadOrStore(m.unexported, withUnexported(info, m.unexported))
	}
	return ms.(*members)
}

// withUnexported adds to the members of a struct its unexported fields that module declares.
func withUnexported(info *typeInfo, module string) *members {
	ms := *info.members()
	ms.byName, ms.fields, ms.data = maps.Clone(ms.byName), slices.Clone(ms.fields), slices.Clone(ms.data)
	// An exported member keeps its name: beside the method Count, the field is count_.
	free := func(name string) string {
		for ms.byName[name] != nil {
			name += "_"
		}
		return name
	}
	for _, f := range reflect.VisibleFields(info.typ) {
		if f.IsExported() || f.Name[0] == '_' || info.modules.of(f.PkgPath) != module || !pathVisible(info.typ, f.Index) || namesSecret(f) {
			continue
		}
		m := &member{name: free(cmp.Or(tagName(f), f.Name)), field: f.Index, typ: f.Type, unexported: true}
		m.guards = guardRulesOf(info.typ, f.Index)
		if alias := snakeCase(f.Name); alias != f.Name && tagName(f) == "" {
			m.alias = free(alias)
			ms.byName[m.alias] = m
		}
		ms.byName[m.name], ms.fields = m, append(ms.fields, m)
		if !f.Anonymous || pointee(f.Type).Kind() != reflect.Struct {
			ms.data = append(ms.data, m)
		}
	}
	inOrder := func(a, b *member) int { return slices.Compare(a.field, b.field) }
	slices.SortFunc(ms.fields, inOrder)
	slices.SortFunc(ms.data, inOrder)
	return &ms
}

// namesSecret reports whether f is text with a name such as botToken. Such a field
// is hidden if it is unexported, since the author had no reason to tag it.
func namesSecret(f reflect.StructField) bool {
	t := pointee(f.Type)
	if t.Kind() != reflect.String && (t.Kind() != reflect.Slice && t.Kind() != reflect.Array || t.Elem().Kind() != reflect.Uint8) {
		return false
	}
	name := strings.ReplaceAll(strings.ToLower(f.Name), "_", "")
	return tagName(f) == "" && slices.ContainsFunc([]string{"token", "secret", "password", "apikey", "privatekey"}, func(word string) bool {
		return strings.HasSuffix(name, word)
	})
}

// unexportedHint explains why Python cannot read the field name of v, if v has an
// unexported field of that name. Otherwise it returns "".
func unexportedHint(v view, name string) string {
	if v.value.Kind() != reflect.Struct {
		return ""
	}
	for _, f := range reflect.VisibleFields(v.info.typ) {
		if f.IsExported() || f.Name != name && snakeCase(f.Name) != name || !pathVisible(v.info.typ, f.Index) {
			continue
		}
		module := v.info.modules.of(f.PkgPath)
		switch {
		case namesSecret(f):
			return ". Its unexported field " + f.Name + " looks like a secret, so it is never shown"
		case module == v.info.modules.of("main"):
			return ". Its field " + f.Name + " is unexported: the bot can allow reading it with loopbridge.Unexported"
		}
		return ". Its field " + f.Name + " is unexported, and belongs to a library"
	}
	return ""
}
