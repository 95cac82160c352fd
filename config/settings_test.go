package config

import (
	"flag"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var update = flag.Bool("update", false, "rewrite the table in docs/configuration.md")

func TestEveryFieldHasASetting(t *testing.T) {
	without := []string{
		// These are Go values, or are set from another field.
		"Sandbox.Runtime", "Sandbox.Packages", "Sandbox.Progress", "Sandbox.Logger", "Sandbox.Clock", "Sandbox.Rand", "Sandbox.Charts",
		"Command.Authorize", "Command.AllowRequest", "Command.Globals", "Command.Audit", "Command.Logger", "Warnings",
		// serve always sets it.
		"Sandbox.Background",
		// It overrides Sandbox.Limits, for programs in which several commands share an engine.
		"Command.Limits",
	}
	c := defaults()
	settings := map[any]int{}
	for _, s := range c.settings() {
		settings[s.value.field]++
	}
	var walk func(v reflect.Value, prefix string)
	walk = func(v reflect.Value, prefix string) {
		for field, value := range v.Fields() {
			switch name := prefix + field.Name; {
			case !field.IsExported() || slices.Contains(without, name):
			case value.Kind() == reflect.Struct:
				walk(value, name+".")
			default:
				assert.Equal(t, 1, settings[value.Addr().Interface()], "settings for %s", name)
			}
		}
	}
	walk(reflect.ValueOf(c).Elem(), "")
}

func TestNamesAreDistinct(t *testing.T) {
	seen := map[string]bool{"$EXECBOT_CONFIG": true, "--config": true, "version": true}
	for _, s := range Settings() {
		names := []string{fold(s.Key), "$" + s.Variable}
		for _, name := range s.Flags {
			names = append(names, "--"+name)
		}
		for _, name := range names {
			assert.False(t, seen[name], name)
			seen[name] = true
		}
	}
}

func TestTemplateShowsTheDefaults(t *testing.T) {
	line := regexp.MustCompile(`(?m)^# (\w+ = )`)
	require.Len(t, line.FindAllString(Template(), -1), len(Settings()))
	want := mustParse(t, "").String()
	assert.Equal(t, want, mustParse(t, Template()).String())
	assert.Equal(t, want, mustParse(t, line.ReplaceAllString(Template(), "$1")).String())
}

// Each value of the fixture means the same in a file, in a variable and in a flag.
func TestSourcesAgree(t *testing.T) {
	data, err := os.ReadFile("testdata/version1.toml")
	require.NoError(t, err)
	want := mustParse(t, string(data))
	var variables, flags Sources
	for _, s := range want.settings() {
		variables.Environ = append(variables.Environ, s.variable()+"="+s.value.show())
		flags.Flags = append(flags.Flags, s.flags()[0]+"="+unquote(s.value.show()))
	}
	for _, sources := range []Sources{variables, flags} {
		got, err := Load(sources)
		require.NoError(t, err)
		got.origins = nil
		assert.Equal(t, want.String(), got.String())
	}
}

func TestManualListsEverySetting(t *testing.T) {
	const page, heading = "../docs/configuration.md", "| Key | Default | Meaning |\n|---|---|---|\n"
	table := heading
	for _, s := range Settings() {
		table += fmt.Sprintf("| `%s` | `%s` | %s |\n", s.Key, s.Default, strings.ReplaceAll(s.Doc, "*", `\*`))
	}
	data, err := os.ReadFile(page)
	require.NoError(t, err)
	manual := strings.ReplaceAll(string(data), "\r", "")
	fresh := regexp.MustCompile(regexp.QuoteMeta(heading)+`(\|.*\n)*`).ReplaceAllLiteralString(manual, table)
	if *update {
		require.NoError(t, os.WriteFile(page, []byte(fresh), 0o644))
		return
	}
	assert.Contains(t, manual, table, "run go test ./config -update")
	assert.Equal(t, fresh, manual, "run go test ./config -update")
	examples := regexp.MustCompile("(?s)```toml\n(.*?)```").FindAllStringSubmatch(manual, -1)
	require.NotEmpty(t, examples)
	for _, example := range examples {
		mustParse(t, example[1])
	}
}

func TestPortsAreChecked(t *testing.T) {
	for _, flag := range []string{"api-url=http://", "runtime-url=http://", "http-allow-hosts="} {
		for host, good := range map[string]bool{"[::1]": true, "[::1]:65535": true, "[::1]:": false, "host:": false, "host:0": false, "host:65536": false} {
			_, err := Load(Sources{Flags: []string{flag + host}})
			assert.Equal(t, good, err == nil, "%s%s: %v", flag, host, err)
		}
	}
}
