package tests

import (
	"archive/zip"
	"bytes"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/sandbox"
)

func TestOutputIsStreamedByKind(t *testing.T) {
	t.Parallel()
	var pieces []sandbox.Output
	var done sandbox.Result
	result, err := engine.Run(t.Context(), `
import sys
sys.stdout.write("out");
sys.stderr.write("err");
sys.stdout.buffer.write(b"\xc3"); sys.stdout.buffer.write(b"\xa9");
"lone \ud800"`, sandbox.Options{
		Echo:   sandbox.EchoLastExpr,
		Output: func(piece sandbox.Output) { pieces = append(pieces, piece) },
		Done:   func(result sandbox.Result) { done = result },
	})
	require.NoError(t, err)
	assert.Equal(t, []sandbox.Output{
		{Stream: sandbox.StreamStdout, Text: "out"}, {Stream: sandbox.StreamStderr, Text: "err"},
		{Stream: sandbox.StreamStdout, Text: "é"}, {Stream: sandbox.StreamEcho, Text: "lone \uFFFD\n"},
	}, pieces)
	assert.Equal(t, "outerrélone \uFFFD\n", result.Output)
	assert.Equal(t, result, done)
}

func TestOptions(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		code string
		opts sandbox.Options
		want string
	}{
		"semicolon ignored": {"1;", sandbox.Options{IgnoreSemicolon: true}, "1\n"},
		"no echo":           {"1\nprint(2)", sandbox.Options{Echo: sandbox.EchoNone}, "2\n"},
		"short repr":        {"list(range(100))\n'x' * 12", sandbox.Options{MaxRepr: 9}, "[0, … 99]\nxxxxxxxxxxxx\n"},
		"plain":             {"1\nc = asyncio.sleep(0)\nprint(type(c).__name__)\nc.close()", sandbox.Options{Plain: true}, "coroutine\n"},
		"variables":         {"n + 1, 'n' in globals()", sandbox.Options{Vars: map[string]any{"n": 1}}, "(2, False)\n"},
		"input":             {"input('?')", sandbox.Options{Vars: map[string]any{"input": func(p string) string { return p + "!" }}}, "?!\n"},
		"files":             {"open('a b.txt').read()", sandbox.Options{Files: []sandbox.File{{Name: "a b.txt", Data: []byte("hi")}}}, "hi\n"},
		"inspect": {
			"def f(a, b=1):\n 'Adds.'\nf", sandbox.Options{Mode: sandbox.ModeInspect},
			"type       function\nsignature  (a, b=1)\ndefined in <exec 1>:1\ndoc        Adds.\n",
		},
		"time": {"1 + 1", sandbox.Options{Mode: sandbox.ModeTime}, " per run (median of "},
	} {
		result, err := engine.Run(t.Context(), c.code, c.opts)
		require.NoError(t, err, name)
		if c.opts.Mode == "" {
			assert.Equal(t, c.want, result.Output, name)
		} else {
			assert.Contains(t, result.Output, c.want, name)
		}
	}
}

func TestTimingSaysWhenItIsMostlyOverhead(t *testing.T) {
	t.Parallel()
	opts := sandbox.Options{Mode: sandbox.ModeTime}
	instant, _ := virtualEngine(t, sandbox.Config{})
	result, err := instant.Run(t.Context(), "pass", opts)
	require.NoError(t, err)
	assert.Contains(t, strings.Join(result.Notes, ""), "use `timeit`")

	result, err = engine.Run(t.Context(), "sum(range(10**6))", opts)
	require.NoError(t, err)
	assert.Empty(t, result.Notes)
}

func TestWrongOptionsAreRefused(t *testing.T) {
	t.Parallel()
	for want, opts := range map[string]sandbox.Options{
		`unknown echo mode "some"`:         {Echo: "some"},
		`unknown mode "walk"`:              {Mode: "walk"},
		"non-nil pointer, not int":         {Into: 1},
		`"../x" is not a plain file name`:  {Files: []sandbox.File{{Name: "../x"}}},
		`"a b" is not a Python identifier`: {Vars: map[string]any{"a b": 1}},
	} {
		result, err := engine.Run(t.Context(), "1", opts)
		assert.ErrorContains(t, err, want)
		assert.Equal(t, sandbox.StatusError, result.Status)
	}
}

func TestCommandVariablesGiveBuiltinsBack(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	_, err := session.Run(t.Context(), "def f(): return input, extra\nf()", sandbox.Options{Vars: map[string]any{"input": 1, "extra": 2}})
	require.NoError(t, err)
	assert.Equal(t, "<built-in function input>\n", mustRun(t, session, "input"))
	_, err = session.Run(t.Context(), "f()", sandbox.Options{})
	assert.ErrorContains(t, err, "NameError: name 'extra' is not defined")
}

func TestErrorsAreTyped(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	_, err := session.Run(t.Context(), "def f():\n    return {}['k']", sandbox.Options{Filename: "a.py"})
	require.NoError(t, err)
	_, err = session.Run(t.Context(), "f()", sandbox.Options{Filename: "a.py"})
	var failure *sandbox.Error
	require.ErrorAs(t, err, &failure)
	assert.Equal(t, "KeyError", failure.Type)
	assert.Equal(t, "'k'", failure.Message)
	assert.NotErrorIs(t, err, sandbox.ErrLimit)
	assert.Equal(t, `Traceback (most recent call last):
  File "a.py (2)", line 1, in <module>
    f()
    ~^^
  File "a.py", line 2, in f
    return {}['k']
           ~~^^^^^
KeyError: 'k'
`, failure.Report())
}

func TestValuesAndVariables(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	require.NoError(t, session.Set(t.Context(), "n", 20))
	var point struct{ X, Y int }
	require.NoError(t, session.Eval(t.Context(), "long = 'a' * 300\ndict(x=n, y=n + 1)", &point))
	assert.Equal(t, 21, point.Y)
	assert.ErrorContains(t, session.Eval(t.Context(), "'text'", &point), "reading the command's value")

	var n int
	require.NoError(t, session.Get(t.Context(), "n", &n))
	assert.Equal(t, 20, n)
	assert.EqualError(t, session.Get(t.Context(), "m", &n), "NameError: name 'm' is not defined")

	variables, err := session.Variables(t.Context())
	require.NoError(t, err)
	require.Len(t, variables, 2)
	assert.Equal(t, sandbox.Variable{Name: "n", Type: "int", Repr: "20"}, variables[0])
	assert.Len(t, []rune(variables[1].Repr), 200)
}

func TestQuestionsAboutCode(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	for code, want := range map[string]bool{"await f(1)": true, "if x:": false, "(1,": false} {
		complete, err := session.Check(t.Context(), code)
		assert.NoError(t, err, code)
		assert.Equal(t, want, complete, code)
	}
	_, err := session.Check(t.Context(), "1 +* 2")
	assert.EqualError(t, err, "SyntaxError: invalid syntax")

	imports, err := session.Imports(t.Context(), "import os.path, json\ndef f():\n from re import sub")
	require.NoError(t, err)
	assert.Equal(t, []string{"json", "os", "re"}, imports)

	names, err := session.Complete(t.Context(), "asyncio.gath")
	require.NoError(t, err)
	assert.Equal(t, []string{"asyncio.gather"}, names)

	loud, err := session.Rewritten(t.Context(), "f(1)\nx = 2", sandbox.Options{})
	require.NoError(t, err)
	silent, err := session.Rewritten(t.Context(), "f(1)\nx = 2", sandbox.Options{Echo: sandbox.EchoNone})
	require.NoError(t, err)
	assert.Contains(t, silent, "f(1)")
	assert.Greater(t, len(loud), len(silent))
}

func TestOutputFilesGoToTheirCommand(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	first := watch(t, session, "from pathlib import Path\ngo = asyncio.Event()\nPath('/out/a').write_text('A')\ngo.wait()", sandbox.Options{})
	first.until(t, "1")
	result, err := session.Run(t.Context(), "Path('/out/b').write_text('B')\ngo.set()", sandbox.Options{})
	require.NoError(t, err)
	assert.Equal(t, []sandbox.File{{Name: "b", Data: []byte("B")}}, result.Files)
	result, err = first.Wait()
	require.NoError(t, err)
	assert.Equal(t, []sandbox.File{{Name: "a", Data: []byte("A")}}, result.Files)
}

func TestModulesAndPackages(t *testing.T) {
	t.Parallel()
	var wheel bytes.Buffer
	archive := zip.NewWriter(&wheel)
	require.NoError(t, archive.AddFS(fstest.MapFS{"spokes/__init__.py": {Data: []byte("count = 32")}}))
	require.NoError(t, archive.Close())
	e := newEngine(t, sandbox.Config{Packages: fstest.MapFS{
		"plain.py":                    {Data: []byte("async def f(): pass\nkind = type(c := f()).__name__\nc.close()")},
		"spokes-1.0-py3-none-any.whl": {Data: wheel.Bytes()},
	}})
	session, stranger := e.NewSession(sandbox.SessionConfig{}), e.NewSession(sandbox.SessionConfig{Untrusted: true})
	assert.Equal(t, "('coroutine', 32)\n", mustRun(t, session, "import plain, spokes\nplain.kind, spokes.count"))
	_, err := session.Run(t.Context(), "open(plain.__file__, 'w')", sandbox.Options{})
	assert.ErrorContains(t, err, "Read-only")

	assert.ErrorContains(t, e.Register("a.b", nil), "not a Python identifier")
	require.NoError(t, e.Register("shop", map[string]any{"price": func(n int) int { return 3 * n }, "name": "corner"}))
	const use = "from shop import price, name\nprice(2), name"
	assert.Equal(t, "(6, 'corner')\n", mustRun(t, session, use))
	assert.Equal(t, "(6, 'corner')\n", mustRun(t, e.NewSession(sandbox.SessionConfig{}), use))
	_, err = stranger.Run(t.Context(), use, sandbox.Options{})
	assert.ErrorContains(t, err, "ModuleNotFoundError")

	e.Unregister("shop")
	_, err = session.Run(t.Context(), use, sandbox.Options{})
	assert.ErrorContains(t, err, "ModuleNotFoundError")
}

func TestExtension(t *testing.T) {
	t.Parallel()
	extension := &sandbox.Extension{Module: "hooks", Files: fstest.MapFS{"hooks.py": {Data: []byte(`
def variables(given): return {"twice": 2 * given["n"]}
async def display(value): return value == "hidden"
def mention(kind, id): return f"{kind} {id}"
`)}}}
	result, err := newSession(t, sandbox.SessionConfig{Extension: extension}).
		Run(t.Context(), "twice\n'hidden'\n<#5>", sandbox.Options{Vars: map[string]any{"n": 2}})
	require.NoError(t, err)
	assert.Equal(t, "4\nchannel 5\n", result.Output)

	_, err = newSession(t, sandbox.SessionConfig{Extension: &sandbox.Extension{Module: "absent"}}).Run(t.Context(), "1", sandbox.Options{})
	assert.ErrorContains(t, err, "No module named 'absent'")
}

func TestCommandVariablesMayBeNamedLikeBuiltins(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	opts := sandbox.Options{Vars: map[string]any{"id": 7, "type": "ban", "len": 2, "max": 9}}
	mustRun(t, session, "go = asyncio.Event()\nmax = 1")
	first := watch(t, session, "import copy\ncopy.deepcopy([id])\ngo.wait();\nid, type, len, max", opts)
	first.until(t, "[7]")
	assert.Equal(t, "(2, <class 'str'>)\n", mustRun(t, session, "len('ab'), type('')"))
	variables, err := session.Variables(t.Context())
	require.NoError(t, err)
	assert.Len(t, variables, 3, "go, max and copy")
	mustRun(t, session, "go.set()")
	assert.Equal(t, "[7]\n(7, 'ban', 2, 1)\n", first.output(t))
	assert.Equal(t, "1\n", mustRun(t, session, "len([max])"))
}
