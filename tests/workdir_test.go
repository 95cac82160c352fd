package tests

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/execbot/execbot/sandbox"
)

func TestAttachedModules(t *testing.T) {
	t.Parallel()
	e, _ := virtualEngine(t, sandbox.Config{}) // its clock stands still, and so do the times of files
	session := e.NewSession(sandbox.SessionConfig{})
	run := func(code string, namesAndTexts ...string) string {
		var files []sandbox.File
		for i := 0; i < len(namesAndTexts); i += 2 {
			files = append(files, sandbox.File{Name: namesAndTexts[i], Data: []byte(namesAndTexts[i+1])})
		}
		result, err := session.Run(t.Context(), code, sandbox.Options{Files: files})
		require.NoError(t, err, code)
		return result.Output
	}
	const outer = "from inner import N\nprint('loaded')"
	assert.Equal(t, "loaded\n1\n", run("import outer\nouter.N", "outer.py", outer, "inner.py", "N = 1"))
	assert.Equal(t, "1\n", run("import outer\nouter.N", "outer.py", outer), "the same file is not loaded again")
	assert.Equal(t, "loaded\n2\n", run("import outer\nouter.N", "inner.py", "N = 2"), "a changed one is")

	const text = "WORD = '''é\r\n'''\r\n"
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	require.NoError(t, err)
	assert.Equal(t, "('é\\n', 'é\\n')\n", run("import os\nos.chdir('/out')\nimport marked, wide\nmarked.WORD, wide.WORD", "marked.py", "\uFEFF"+text, "wide.py", wide))
}

func TestRewrappedStdoutOfAWaitingCommand(t *testing.T) {
	t.Parallel()
	command := watch(t, newSession(t, sandbox.SessionConfig{}),
		"import io, sys\nsys.stdout = io.TextIOWrapper(sys.stdout.buffer)\nprint('working')\nasyncio.Event().wait()", sandbox.Options{})
	assert.Equal(t, "working\n", command.until(t, "working\n"))
}
