package tests

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/internal/textfile"
	"github.com/execbot/execbot/sandbox"
	"github.com/execbot/execbot/transform"
)

var (
	caseHeading   = regexp.MustCompile(`(?m)^== (.*)\n`)
	caseSection   = regexp.MustCompile(`(?m)^-- (shows|notes|fails|traceback|exits)\n`)
	caseEcho      = regexp.MustCompile(`echo=(\w+)`)
	caseEscape    = regexp.MustCompile(`\\u\{[0-9A-F]+\}`)
	manualExample = regexp.MustCompile("(?s)```python\n(.*?)```\n(?:\\s*```text\n(.*?)```\n)?")
)

func readText(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	text, err := textfile.Decode(data)
	require.NoError(t, err)
	return text
}

// forEachCase runs a parallel subtest for each "== name" part of the files in a testdata folder.
func forEachCase(t *testing.T, folder string, run func(t *testing.T, name, body string)) {
	paths, err := filepath.Glob(filepath.Join("testdata", folder, "*.txt"))
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		text := readText(t, path)
		bodies := caseHeading.Split(text, -1)[1:]
		require.NotEmpty(t, bodies, path)
		for i, heading := range caseHeading.FindAllStringSubmatch(text, -1) {
			t.Run(strings.TrimSuffix(filepath.Base(path), ".txt")+"/"+heading[1], func(t *testing.T) {
				t.Parallel()
				run(t, heading[1], strings.TrimRight(bodies[i], "\n")+"\n")
			})
		}
	}
}

// TestLanguage runs the cases whose format is in testdata/language/README.md.
func TestLanguage(t *testing.T) {
	prelude := readText(t, "testdata/language/prelude.py")
	forEachCase(t, "language", func(t *testing.T, name, body string) {
		session := newSession(t, sandbox.SessionConfig{})
		mustRun(t, session, prelude)
		options := sandbox.Options{IgnoreSemicolon: strings.Contains(name, "ignore-semicolon")}
		if strings.Contains(name, "own-names") {
			options.Vars = map[string]any{"channel": "here", "message": "mine", "id": 7}
		}
		if strings.Contains(name, "go-call") {
			var calls atomic.Int64
			options.Vars = map[string]any{"send": func(context.Context) int64 { return calls.Add(1) }}
		}
		if mode := caseEcho.FindStringSubmatch(name); mode != nil {
			options.Echo = sandbox.Echo(mode[1])
		}
		body = caseEscape.ReplaceAllStringFunc(body, func(escape string) string {
			code, err := strconv.ParseInt(strings.Trim(escape, `\u{}`), 16, 32)
			require.NoError(t, err)
			return string(rune(code))
		})
		for i, command := range strings.Split(body, "-- then\n") {
			options.Filename = fmt.Sprintf("<command %d>", i+1)
			checkCaseCommand(t, session, command, options)
		}
	})
}

func checkCaseCommand(t *testing.T, session *sandbox.Session, command string, options sandbox.Options) {
	parts := caseSection.Split(command, -1)
	want, status := map[string]string{}, sandbox.StatusOK
	for i, section := range caseSection.FindAllStringSubmatch(command, -1) {
		want[section[1]] = parts[i+1]
		switch section[1] {
		case "fails", "traceback":
			status = sandbox.StatusError
		case "exits":
			status = sandbox.StatusExit
		}
	}
	result, err := session.Run(t.Context(), transform.Extract(parts[0]), options)
	report := ""
	if failure, ok := err.(*sandbox.Error); ok {
		report = failure.Report()
	}
	require.Equal(t, status, result.Status, "%s\n%s%s", options.Filename, result.Output, report)
	assert.Equal(t, want["shows"], result.Output, options.Filename)
	notes := slices.Collect(strings.Lines(want["notes"]))
	if assert.Len(t, result.Notes, len(notes), options.Filename) {
		for i, note := range notes {
			assert.Contains(t, result.Notes[i], strings.TrimSpace(note))
		}
	}
	for line := range strings.Lines(want["fails"]) {
		assert.Contains(t, report, strings.TrimSpace(line))
	}
	if traceback, ok := want["traceback"]; ok {
		assert.Equal(t, traceback, report)
	}
	assert.NotContains(t, report, "execbot")
}

// TestLanguageManual runs the examples of the manual in order, in one session.
func TestLanguageManual(t *testing.T) {
	examples := manualExample.FindAllStringSubmatch(readText(t, "../docs/language.md"), -1)
	require.NotEmpty(t, examples)
	session := newSession(t, sandbox.SessionConfig{})
	for _, example := range examples {
		assert.Equal(t, example[2], mustRun(t, session, example[1]), example[1])
	}
}

func TestLongAndDeepCode(t *testing.T) {
	const setup = "async def one(*_): return 1\n"
	for name, c := range map[string]struct{ code, want string }{
		"long sum":     {"0" + strings.Repeat(" + one()", 900), "900"},
		"method chain": {"'a'" + strings.Repeat(".strip()", 450), "a"},
		"nested calls": {strings.Repeat("one(", 150) + strings.Repeat(")", 150), "1"},
		"elif chain":   {"if not one(): 0\n" + strings.Repeat("elif not one(): 0\n", 180) + "else: return 2", "2"},
		"many appends": {"jobs = []\n" + strings.Repeat("jobs.append(one())\n", 2000) + "type(jobs[0]).__name__, sum(asyncio.gather(*jobs))", "('coroutine', 2000)"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			assert.Equal(t, c.want+"\n", mustRun(t, newSession(t, sandbox.SessionConfig{}), setup+c.code))
		})
	}
}

func TestMentionsInCode(t *testing.T) {
	files := fstest.MapFS{"people.py": {Data: []byte("async def mention(kind, id): return f'{kind} {id}'")}}
	session := newSession(t, sandbox.SessionConfig{Extension: &sandbox.Extension{Files: files, Module: "people"}})
	for code, want := range map[string]string{
		"<@1>\n'é', <@!2>, <@&3>.upper(), <#4>, “<@5>” # <@6>":          "user 1\n('é', 'user 2', 'ROLE 3', 'channel 4', '<@5>')\n",
		"async def f(): return [*(<@7> for _ in 'a')], await <#8>\nf()": "(['user 7'], 'channel 8')\n",
		"f'{<@123456789012345678>}'":                                    "user 123456789012345678\n",
	} {
		assert.Equal(t, want, mustRun(t, session, code))
	}
	_, err := session.Run(t.Context(), "x = <@1> + 1", sandbox.Options{})
	var failure *sandbox.Error
	require.ErrorAs(t, err, &failure)
	assert.Contains(t, failure.Traceback, "    x = <@1> + 1\n        ^^^^^^^^\n")
}

func TestValueOfACommand(t *testing.T) {
	session := newSession(t, sandbox.SessionConfig{})
	for code, want := range map[string]any{
		"1\n2;":                     "2",
		"for i in 'ab': return i":   "a",
		"asyncio.sleep(0, 'slept')": "slept",
		"'shown'\nx = 1":            nil,
	} {
		var got any
		require.NoError(t, session.Eval(t.Context(), code, &got))
		assert.Equal(t, fmt.Sprint(want), fmt.Sprint(got), code)
	}
}

func TestCheckingSyntax(t *testing.T) {
	session := newSession(t, sandbox.SessionConfig{})
	for code, want := range map[string]bool{
		"": true, "return await f()": true, "if x:\n  y": true, "  print(“a”)": true,
		"if x:": false, "f(1,\n": false, "'''a": false, "1 + \\": false, "try:\n  x": false, "@f": false, ">>> def f():": false,
	} {
		complete, err := session.Check(t.Context(), code)
		require.NoError(t, err, code)
		assert.Equal(t, want, complete, code)
	}
	for _, code := range []string{"1 +", "'a", "x = )", "break", "a\x00"} {
		_, err := session.Check(t.Context(), code)
		assert.ErrorContains(t, err, "SyntaxError", code)
	}
}

func TestQuestionsAboutSource(t *testing.T) {
	session := newSession(t, sandbox.SessionConfig{Globals: map[string]any{"store": &struct{ Hits int }{}}})
	imports, err := session.Imports(t.Context(), "import os.path as p, re\nfrom . import x\ndef f():\n  from a.b import c\nreturn")
	require.NoError(t, err)
	assert.Equal(t, []string{"a", "os", "re"}, imports)

	rewritten, err := session.Rewritten(t.Context(), "f(h())\nx = await g()", sandbox.Options{})
	require.NoError(t, err)
	assert.Equal(t, "execbot.emit_result(f(execbot.check(h())))\nx = execbot.wait(g())", rewritten)

	mustRun(t, session, `
class Trap:
    kind = "text"
    def __init__(self): self.key, self._hidden = 1, 2
    @property
    def knot(self): raise SystemExit
    def __getattr__(self, name): raise SystemExit
    def __dir__(self): raise SystemExit
trap = Trap()`)
	for text, want := range map[string]string{
		"print(tra": "trap", "noaw": "noawait", "asyncio.gat": "asyncio.gather", "trap.": "trap.key trap.kind trap.knot",
		"trap._": "trap._hidden", "Trap.k": "Trap.kind Trap.knot", "trap.kind.upp": "trap.kind.upper",
		"store.hi": "store.hits", "trap.knot.": "", "trap.missing.": "", "missing.": "", "f().": "",
	} {
		names, err := session.Complete(t.Context(), text)
		require.NoError(t, err, text)
		assert.Equal(t, want, strings.Join(names, " "), text)
	}
}

// Each function may call the one before it twice, so a search to the end would take exponential time.
func TestSearchThatRunsOutOfBudgetAwaitsWithANote(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{Limits: sandbox.Limits{CPUTime: -1}})
	code := "async def same(n): return n\ndef f0(x): return x\n"
	for i := range 20 {
		code += fmt.Sprintf("def f%d(x): return f%d(f%[2]d(x)) if x is None else x\n", i+1, i)
	}
	result, err := session.Run(t.Context(), code+"f20(same(7))", sandbox.Options{})
	require.NoError(t, err)
	assert.Equal(t, "7\n", result.Output)
	require.NotEmpty(t, result.Notes)
	assert.Contains(t, result.Notes[0], "could not be followed")

	assert.Equal(t, "1\n", mustRun(t, session, "jobs = [same(1)]\nawait jobs[0]"), "the next command has a budget of its own")
}
