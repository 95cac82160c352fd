package bridge

import (
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/execbot/execbot/internal/wire"
)

// signature is a func type as Python sees it.
type signature struct {
	async    bool           // a context comes first
	params   []reflect.Type // without the context and the variadic one
	variadic reflect.Type   // of an element, or nil
	options  bool           // the last of params takes the keyword arguments
	results  []reflect.Type // without the trailing error
	fails    bool           // there is a trailing error
	lasting  bool           // a result may become a proxy, and go on using the context
	text     string

	shape      func() []any // of the parameters
	resultMode func() any
}

// signatureOf reads t, less its first skip parameters.
func signatureOf(t reflect.Type, skip int) *signature {
	s := &signature{params: slices.Collect(t.Ins())[skip:], results: slices.Collect(t.Outs())}
	s.text = signatureText(s.params, s.results, t.IsVariadic())
	if s.async = len(s.params) > 0 && s.params[0] == typeContext; s.async {
		s.params = s.params[1:]
	}
	if last := len(s.params) - 1; t.IsVariadic() {
		s.params, s.variadic = s.params[:last], s.params[last].Elem()
	} else if last >= 0 {
		s.options = takesKeywords(s.params[last])
	}
	if last := len(s.results) - 1; last >= 0 && s.results[last] == typeError {
		s.results, s.fails = s.results[:last], true
	}
	s.lasting = slices.ContainsFunc(s.results, func(t reflect.Type) bool { return !isScalar(t.Kind()) && t != typeFuture })
	s.shape = sync.OnceValue(s.paramsShape)
	s.resultMode = sync.OnceValue(func() any {
		if len(s.results) == 0 {
			return Mode(nil)
		}
		if len(s.results) == 1 && s.results[0] == reflect.TypeFor[bool]() {
			return []any{wire.Tag("truth")}
		}
		return shapeOf(s.results...)
	})
	return s
}

func takesKeywords(t reflect.Type) bool {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t == typeKwargs || t.Kind() == reflect.Struct && classOf(t) == ordinary && len(fieldsOf(t).fields) > 0
}

func signatureText(params, results []reflect.Type, variadic bool) string {
	names := func(types []reflect.Type) []string {
		out := make([]string, len(types))
		for i, t := range types {
			out[i] = typeName(t)
		}
		return out
	}
	in, out := names(params), strings.Join(names(results), ", ")
	if last := len(in) - 1; variadic {
		in[last] = "..." + typeName(params[last].Elem())
	}
	if len(results) > 1 {
		out = "(" + out + ")"
	}
	return strings.TrimSpace("(" + strings.Join(in, ", ") + ") " + out)
}

// paramsShape describes the parameters to the guest. The last node of the row
// stands for any further arguments, and for the keywords.
func (s *signature) paramsShape() []any {
	types := slices.Clone(s.params)
	if s.variadic != nil {
		types = append(types, s.variadic)
	}
	return rowOf(types)
}
