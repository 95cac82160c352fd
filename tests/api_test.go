package tests

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	modulePath = "github.com/execbot/execbot"
	apiListing = "../api.txt"
)

var extendAPI = flag.Bool("extend-api", false, "add new exported names to api.txt")

func goList(t *testing.T, args ...string) []string {
	t.Helper()
	out, err := exec.Command("go", append([]string{"list"}, args...)...).Output()
	require.NoError(t, err)
	return strings.Fields(string(out))
}

func publicPackages(t *testing.T) []string {
	return slices.DeleteFunc(goList(t, "-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, "../..."),
		func(path string) bool { return strings.Contains(path, "/internal") })
}

// TestExportedAPI fails when a line of the listing no longer holds, which
// would break users' programs, and when the listing lacks something.
func TestExportedAPI(t *testing.T) {
	t.Parallel()
	packages := publicPackages(t)
	exports := map[string]string{}
	for _, line := range goList(t, append([]string{"-export", "-deps", "-f", "{{.ImportPath}}={{.Export}}"}, packages...)...) {
		path, file, _ := strings.Cut(line, "=")
		exports[path] = file
	}
	loader := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	var actual []string
	for _, path := range packages {
		pkg, err := loader.Import(path)
		require.NoError(t, err)
		actual = append(actual, listPackage(pkg)...)
	}
	slices.Sort(actual)

	text, err := os.ReadFile(apiListing)
	require.NoError(t, err)
	promised := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	without := func(lines, others []string) []string {
		return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
	}
	require.Empty(t, without(promised, actual), "these were promised to users, and have changed or gone")
	if *extendAPI {
		require.NoError(t, os.WriteFile(apiListing, []byte(strings.Join(actual, "\n")+"\n"), 0o644))
		return
	}
	assert.Empty(t, without(actual, promised), "to promise these too: go test ./tests -run ExportedAPI -extend-api")
}

func listPackage(pkg *types.Package) (lines []string) {
	spell := func(t types.Type) string { return types.TypeString(withoutNames(t), (*types.Package).Name) }
	add := func(format string, args ...any) { lines = append(lines, pkg.Name()+"."+fmt.Sprintf(format, args...)) }
	for _, name := range pkg.Scope().Names() {
		if !token.IsExported(name) {
			continue
		}
		switch object := pkg.Scope().Lookup(name).(type) {
		case *types.Const:
			add("%s const %s = %s", name, spell(object.Type()), object.Val())
		case *types.TypeName:
			switch shape := object.Type().Underlying().(type) {
			case *types.Struct:
				add("%s struct", name)
				for field := range shape.Fields() {
					if field.Exported() {
						add("%s.%s field %s", name, field.Name(), spell(field.Type()))
					}
				}
			default: // an interface is one line, since a new method breaks those who implement it
				add("%s type %s", name, spell(shape))
			}
			for method := range types.NewMethodSet(types.NewPointer(object.Type())).Methods() {
				if method.Obj().Exported() {
					add("%s.%s %s", name, method.Obj().Name(), spell(method.Type()))
				}
			}
		default:
			add("%s %s", name, spell(object.Type()))
		}
	}
	return lines
}

// withoutNames drops the names of parameters, which callers do not depend on.
func withoutNames(t types.Type) types.Type {
	signature, ok := t.(*types.Signature)
	if !ok || signature.TypeParams() != nil {
		return t
	}
	strip := func(tuple *types.Tuple) *types.Tuple {
		var bare []*types.Var
		for v := range tuple.Variables() {
			bare = append(bare, types.NewParam(token.NoPos, nil, "", withoutNames(v.Type())))
		}
		return types.NewTuple(bare...)
	}
	return types.NewSignatureType(nil, nil, nil, strip(signature.Params()), strip(signature.Results()), signature.Variadic())
}
