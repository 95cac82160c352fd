package objects

import (
	"flag"
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var updateParameters = flag.Bool("update-parameters", false, "rewrite view_parameters.txt from discordgo's source")

func TestViewParametersAreDiscordgos(t *testing.T) {
	folder, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "github.com/bwmarrin/discordgo").Output()
	require.NoError(t, err)
	methods, lines := viewMethods(), map[string]string{}
	for _, name := range []string{"restapi.go", "oauth2.go", "wsapi.go"} {
		file, err := parser.ParseFile(token.NewFileSet(), filepath.Join(strings.TrimSpace(string(folder)), name), nil, 0)
		require.NoError(t, err)
		for _, declaration := range file.Decls {
			f, ok := declaration.(*ast.FuncDecl)
			if !ok || f.Recv == nil || methods[f.Name.Name].Name == "" {
				continue
			}
			words := []string{f.Name.Name}
			for _, field := range f.Type.Params.List {
				for _, parameter := range field.Names {
					words = append(words, parameter.Name)
				}
			}
			lines[f.Name.Name] = strings.Join(words[:1+len(parameters(methods[f.Name.Name]))], " ") + "\n"
		}
	}
	assert.Len(t, lines, len(methods))
	want := strings.Join(slices.Sorted(maps.Values(lines)), "")
	if *updateParameters {
		require.NoError(t, os.WriteFile("view_parameters.txt", []byte(want), 0o644))
		return
	}
	assert.Equal(t, want, strings.ReplaceAll(parameterNames, "\r", ""), "run this test with -update-parameters")
}
