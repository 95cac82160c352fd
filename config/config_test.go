package config

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
)

// parse loads a file that is called bot.toml.
func parse(text string) (*Config, error) {
	entries, problem := parseFile([]byte(text))
	if problem != nil {
		problem.Source = "bot.toml"
		return nil, problem
	}
	l := newLoader()
	l.file("bot.toml", entries)
	return l.finish()
}

func mustParse(t testing.TB, text string) *Config {
	t.Helper()
	c, err := parse(text)
	require.NoError(t, err, text)
	c.origins = nil
	return c
}

func TestPrecedence(t *testing.T) {
	dir := t.TempDir()
	file := filepath.Join(dir, "bot.toml")
	require.NoError(t, os.WriteFile(file, []byte("prefix='f'\nname='f'\necho='none'\nowners=[1]\npackages='lib'\nslash=false"), 0o600))
	c, err := Load(Sources{
		File:    file,
		Environ: []string{"EXECBOT_PREFIX=e", "EXECBOT_NAME=e", "EXECBOT_ECHO= ", "EXECBOT_OWNERS=2", "EXECBOT_CACHE_DIR=cache", "EXECBOT_SECRETS=two words,more"},
		Flags:   []string{"name=first", "name=flag", "owners=3,4", "owners=5", "timeout=2s"},
	})
	require.NoError(t, err)
	assert.Equal(t, "e", c.Command.Prefix)
	assert.Equal(t, "flag", c.Command.Name)
	assert.EqualValues(t, "none", c.Command.Echo)
	assert.False(t, c.Command.Slash)
	assert.Equal(t, []string{"3", "4", "5"}, c.Command.Owners)
	assert.Equal(t, []string{"two words", "more"}, c.Command.Secrets)
	assert.Equal(t, 2*time.Second, c.Sandbox.Limits.WallTime)
	assert.Equal(t, filepath.Join(dir, "lib"), c.PackagesDir)
	assert.Equal(t, "cache", c.Sandbox.CacheDir)
}

func TestSecretsInAVariable(t *testing.T) {
	for _, text := range []string{"a b c, defg", `"a b c,defg"`, `["a b c", "defg"]`, `"a b c", "defg"`} {
		c, err := Load(Sources{Environ: []string{"EXECBOT_SECRETS=" + text}})
		require.NoError(t, err)
		assert.Equal(t, []string{"a b c", "defg"}, c.Command.Secrets, text)
	}
}

func TestValuesAsPeopleWriteThem(t *testing.T) {
	for key, spellings := range map[string]map[string][]string{
		"limits.wall_time": {
			`"1m30s"`: {"90", "90.0", `"90"`, "90s", `"1m 30s"`, `"1.5 Minutes"`, "1 min 30 sec", "'90\u00a0s'", "90_000ms"},
			`"48h"`:   {`"2 days"`}, `"none"`: {"-1", "none", `"Unlimited"`},
		},
		"limits.memory": {
			`"64MiB"`: {"67108864", "0x4000000", "64MiB", `"64 mib"`, "64M", "64Mi", "65536k"},
			`"64MB"`:  {"64 MB", "6.4e7", `"64 megabytes"`}, `"1536MiB"`: {"1.5GiB"},
		},
		"limits.host_calls": {"1000000": {"1_000_000", "1e6", "1,000,000", `"1 000 000"`, "1M", "+1000000"}},
		"edit_window":       {`"none"`: {"0", `"0s"`, "never", "off"}},
		"cores":             {`"auto"`: {"0", "Auto"}},
		"slash":             {"false": {"False", `"no"`, "OFF", "0"}},
		"echo":              {`"last_expr"`: {`"Last-Expr"`, "lastExpr"}},
		"owners": {`["12", "18446744073709551615"]`: {
			"[12, 18446744073709551615]", `["12", 18446744073709551615,]`, `"12, 18446744073709551615"`, "12 18446744073709551615",
			`["<@!12>", " 18446744073709551615\u200b"]`, "[“12”, “18446744073709551615”]", "[\n\u00a0‘12’,\n„18446744073709551615“]",
		}, `["12"]`: {"12"}, "[]": {`""`}},
		"prefix":                 {`"’"`: {`"’"`, "“’”"}, `"?"`: {"?", "? # a comment", `"?”`}},
		"shards.ids":             {"[0]": {"0", `"0-0"`, "[0, 0]"}},
		"api_url":                {`"http://127.0.0.1:1"`: {"HTTP://127.0.0.1:1/"}},
		"monitor.listen":         {`"127.0.0.1:80"`: {"80", `":80"`}, `"[::1]:80"`: {`"[::1]:80"`}},
		"public.limits.cpu_time": {`"30s"`: {"inherit"}},
	} {
		for want, written := range spellings {
			for _, value := range written {
				for _, s := range mustParse(t, key+" = "+value).settings() {
					if s.key == key {
						assert.Equal(t, want, s.value.show(), "%s = %s", key, value)
					}
				}
			}
		}
	}
	assert.Equal(t, []int{0, 1, 2, 5}, mustParse(t, `shards = {count = 8, ids = [5, "0-2", 1]}`).Shards.IDs)
	assert.Equal(t, []string{"a, b “c”"}, mustParse(t, "secrets = 'a, b “c”'\nname = “x”").Command.Secrets)
	for _, token := range []string{"a.b-c", " Bot a.b-c\r\n", "bot  a.b-c", `"Bot a.b-c"`, "“a.b-c”", "a.b\n-c\u200b"} {
		c, err := Load(Sources{Environ: []string{"DISCORD_TOKEN=" + token}})
		require.NoError(t, err)
		assert.Equal(t, "a.b-c", c.Token, token)
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const clean = "prefix = \"é\"\n[limits]\nwall_time = \"2s\"\n"
	windows := strings.ReplaceAll(clean, "\n", "\r\n")
	wide, err := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(windows)
	require.NoError(t, err)
	for _, text := range []string{
		"\uFEFF" + clean, windows, wide, windows + "\x1a", "```toml\n" + clean + "```", strings.ReplaceAll(clean, " ", "\u00a0"),
		"Prefix = “é”\n[LIMITS]\nWall-Time = ‘2s’", "version = 1\nprefix = 'é'\nlimits = {wallTime = 2}",
	} {
		assert.Equal(t, mustParse(t, clean), mustParse(t, text), text)
	}
}

func TestMistakes(t *testing.T) {
	for text, want := range map[string]string{
		"\nonwers = [1]":                        `:2: unknown setting "onwers"; did you mean owners?`,
		"memory = '1GiB'":                       "did you mean limits.memory?",
		"timeout = 5":                           "did you mean limits.wall_time?",
		"[log]\ntoken = 'x'":                    "did you mean token, which goes above the first [table]?",
		"[limit]":                               `:1: unknown table "limit"; did you mean limits?`,
		"public = true":                         "is a table, with settings such as public.enabled",
		"[owners]":                              "owners is a setting, not a table",
		"[[limits]]":                            "single brackets",
		"name = 'a'\n\nNAME = 'b'":              ":3: name is already set on line 1",
		"version = 2\nnovel = 1":                ":1: the file has format version 2, and this execbot reads up to version 1",
		"version = 'x'":                         "must be 1",
		"name = 'caf\xe9'":                      ":1: byte 0xE9 is not valid UTF-8",
		"\n\nname = \"open\n":                   ":3: this is not valid TOML",
		"owners = [1,\n":                        ":1: this is not valid TOML",
		"name: py":                              "write key = value",
		`packages = "C:\Users\me"`:              "single quotes",
		`packages = "C:\temp"`:                  "single quotes",
		"owners = [1.2345678901234568e17]":      "is not an ID",
		"owners = ['alice']":                    `"alice" is not an ID`,
		"owners = [[1]]":                        "only texts and numbers",
		"name = ['a']":                          "one value, not a list",
		"prefix = ''":                           "set message_content = false",
		"name = 'a.b'":                          "slash = false",
		"slash = 'maybe'":                       "neither true nor false",
		"echo = 'al'":                           "did you mean all?",
		"limits.memory = 256":                   "256 bytes is too little: it must be at least 32MiB",
		"limits.memory = '4GiB'":                "at most 2GiB",
		"limits.output = 0":                     `"none" lifts the limit`,
		"limits.output = '1,5MB'":               "write 1.5 or 1500",
		"limits.idle = '1h30'":                  "is not a duration",
		"limits.idle = -5":                      "is not a duration",
		"limits.idle = '999999999 days'":        "is too large",
		"limits.commands = 1.000":               "is not a whole number",
		"limits.max_queue = 'none'":             "is not a number",
		"shards.ids = [1]":                      "no shard 1 when shards.count is 1",
		"shards = {count = 'auto', ids = [0]}":  "needs a fixed shards.count",
		"shards.ids = '3-1'":                    "nor a range",
		"api_url = 'http://127.0.0.1/api'":      "no path",
		"api_url = '127.0.0.1:80'":              "starts with http://",
		"http.allow_hosts = ['https://a.test']": "is not a host",
		"secrets = ['abc']":                     "shorter than 4",
		"token = '[masked]'":                    "placeholder",
		strings.Repeat("#", maxFileSize+1):      "larger than 256KiB",
		"a = " + strings.Repeat("[", 200_000):   ":1: ",
	} {
		_, err := parse(text)
		assert.ErrorContains(t, err, want, "%.60s", text)
		assert.ErrorAs(t, err, new(*Error))
	}
	_, err := parse("a = 1\nb = 2")
	assert.Len(t, strings.Split(err.Error(), "\n"), 2, "every problem is reported")
	_, err = Load(Sources{File: filepath.Join(t.TempDir(), "absent")})
	assert.ErrorIs(t, err, fs.ErrNotExist)
}

func TestMisspeltVariables(t *testing.T) {
	c, err := Load(Sources{Environ: []string{"EXECBOT_OWNER=1", "EXECBOT_SERVICE_HOST=a", "EXECBOT_TOKEN=b"}})
	require.NoError(t, err)
	assert.Equal(t, []string{
		"EXECBOT_OWNER is not a setting; did you mean EXECBOT_OWNERS?", "EXECBOT_TOKEN is not a setting; did you mean DISCORD_TOKEN?",
	}, c.Warnings)
}

func TestSecretsAreNeverShown(t *testing.T) {
	c := mustParse(t, "token = 'hunter2'\nsecrets = ['hunter3']")
	var shown strings.Builder
	fmt.Fprintf(&shown, "%v %+v", c, *c)
	slog.New(slog.NewJSONHandler(&shown, nil)).Info("", "config", c)
	for _, text := range []string{"token = 'hunteré'", "token = \"hunter", "tokn = 'hunter2'", "api_url = 'http://a:hunter2@b'", "hunter2"} {
		_, err := parse(text)
		require.Error(t, err)
		shown.WriteString(err.Error())
	}
	assert.NotContains(t, shown.String(), "hunter")
}

func TestPackagesStayInTheirFolder(t *testing.T) {
	dir := t.TempDir()
	lib := filepath.Join(dir, "lib")
	require.NoError(t, errors.Join(os.Mkdir(lib, 0o700), os.WriteFile(filepath.Join(dir, "outside.py"), nil, 0o600), os.WriteFile(filepath.Join(lib, "inside.py"), nil, 0o600)))
	if os.Symlink("../outside.py", filepath.Join(lib, "link.py")) != nil {
		t.Skip("no symbolic links")
	}
	c := &Config{PackagesDir: lib}
	release, err := c.OpenFolders()
	require.NoError(t, err)
	defer release()
	_, err = fs.ReadFile(c.Sandbox.Packages, "inside.py")
	assert.NoError(t, err)
	_, err = fs.ReadFile(c.Sandbox.Packages, "link.py")
	assert.Error(t, err)
}

// Files that people have written must keep their meaning.
func TestVersion1(t *testing.T) {
	data, err := os.ReadFile("testdata/version1.toml")
	require.NoError(t, err)
	shown := mustParse(t, string(data)).String()
	for line := range strings.Lines(strings.ReplaceAll(string(data), "\r", "")) {
		assert.Contains(t, shown, line)
	}
}

func FuzzFile(f *testing.F) {
	for _, seed := range []string{
		Template(), defaults().String(), "owners = [“1”, 2]\n[Limits]\nmemory = 64 MB", "a = {b = {c = [1e9, 0x1]}}",
		"shards = {count = 4, ids = '1-2'}", "\xff\xfea\x00=\x001\x00", "limits.idle = '1h 2.5m'\npackages = '~/x'",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		c, err := parse(text)
		if err != nil {
			require.ErrorAs(t, err, new(*Error))
			return
		}
		c.Token, c.Command.Secrets, c.origins = "", nil, nil
		require.Equal(t, c.String(), mustParse(t, c.String()).String(), "what is printed means the same")
	})
}
