package bridge

import (
	"cmp"
	"reflect"
	"runtime/debug"
	"strings"
	"sync"
)

// modules tells which Go module a package belongs to. The zero value is ready for use.
type modules struct {
	once  sync.Once
	main  string
	paths []string
}

// of returns the module of the package pkg, or "" for the standard library.
func (m *modules) of(pkg string) (module string) {
	m.once.Do(func() {
		m.main = "main"
		if info, ok := debug.ReadBuildInfo(); ok {
			m.main = cmp.Or(info.Main.Path, m.main)
			for _, dependency := range info.Deps {
				m.paths = append(m.paths, dependency.Path)
			}
		}
		m.paths = append(m.paths, m.main)
	})
	if pkg == "main" {
		return m.main
	}
	for _, path := range m.paths {
		rest, ok := strings.CutPrefix(pkg, path)
		if ok && (rest == "" || rest == "_test" || rest[0] == '/') && len(path) > len(module) {
			module = path
		}
	}
	return module
}

// isBotType reports whether t is declared in the program's main module.
func (s *Shared) isBotType(t reflect.Type) bool {
	return s.modules.of(t.PkgPath()) == s.modules.of("main")
}

// moduleOfValue returns the module that declares the type of v, or of its
// elements. For a type with no such module it returns the main module.
func (s *Shared) moduleOfValue(v any) string {
	main := s.modules.of("main")
	if v == nil {
		return main
	}
	t := pointee(reflect.TypeOf(v))
	return cmp.Or(s.modules.of(t.PkgPath()), s.modules.of(innermost(t).PkgPath()), main)
}
