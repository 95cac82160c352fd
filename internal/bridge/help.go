package bridge

import (
	"fmt"
	"reflect"
	"strings"
)

func (b *Bridge) dir(v view) []any {
	names := []any{}
	ms := v.members()
	for _, name := range ms.names() {
		if b.mayCall(v, ms.byName[name]) {
			names = append(names, name)
		}
	}
	return names
}

// doc is what help() shows.
func (b *Bridge) doc(v view) string {
	var out strings.Builder
	if v.value.Kind() == reflect.Func && yieldOf(v.info.typ) == nil {
		out.WriteString(v.info.signature().doc(funcName(v)))
	} else if v.writable {
		out.WriteString("Go " + v.label() + ", writable.")
	} else {
		out.WriteString("Go " + v.label() + ", read-only.")
	}
	ms := v.members()
	writeFields(&out, "Fields", ms.fields)
	heading := "\n\nMethods:"
	for _, m := range ms.methods {
		if b.mayCall(v, m) {
			fmt.Fprintf(&out, "%s\n    %s", heading, m.signature().line(m.name))
			heading = ""
		}
	}
	return out.String()
}

func writeFields(out *strings.Builder, heading string, fields []*member) {
	if len(fields) > 0 {
		out.WriteString("\n\n" + heading + ":")
	}
	for _, m := range fields {
		fmt.Fprintf(out, "\n    %s %s", strings.Join(m.spellings(), ", "), typeName(m.typ))
	}
}

func (s *signature) line(name string) string {
	if s.async {
		return "async " + name + s.text
	}
	return name + s.text
}

func (s *signature) doc(name string) string {
	var out strings.Builder
	out.WriteString(s.line(name))
	if s.options {
		writeFields(&out, "Keyword arguments", fieldsOf(pointee(s.params[len(s.params)-1])).data)
	}
	return out.String()
}

// fieldNames lists the fields that a copy of v would have, in order.
func fieldNames(v view) []any {
	names := []any{}
	for _, m := range v.members().data {
		names = append(names, m.name)
	}
	return names
}
