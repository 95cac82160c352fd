package tests

import (
	"encoding/hex"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/internal/textfile"
	"github.com/execbot/execbot/sandbox"
)

// The other tests of the standard library are in testdata/language/stdlib.txt.

func TestCodingLinesAgreeWithPython(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	mustRun(t, session, `
import re
def every_character(name):
    pairs = b"\n".join(bytes([a, b]) for a in range(0x81, 0xFF) for b in range(0x40, 0xFF))
    # Private-use characters are refused, and so is the Hangul filler.
    unusual = re.compile("[\ufffd\ue000-\uf8ff\u3164]")
    both = [(pair, pair.decode(name, "replace")) for pair in pairs.split(b"\n")]
    both = [(pair, text) for pair, text in both if not unusual.search(text)]
    print(b"".join(pair for pair, _ in both).hex(), "".join(text for _, text in both).encode().hex())`)
	for _, name := range []string{"gbk", "gb2312", "gb18030", "shift_jis", "cp932", "euc-jp", "euc-kr", "cp949"} {
		fields := strings.Fields(mustRun(t, session, "every_character('"+name+"')"))
		encoded, _ := hex.DecodeString(fields[0])
		want, _ := hex.DecodeString(fields[1])
		require.Greater(t, len(encoded), 13000, name)
		head := "# coding: " + name + "\n"
		got, err := textfile.DecodePython(append([]byte(head), encoded...))
		require.NoError(t, err, name)
		assert.True(t, got == head+string(want), name)
	}
}

func TestKeyDerivationStaysUnderTheLimits(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{Limits: sandbox.Limits{Memory: 64 << 20, CPUTime: 500 * time.Millisecond}})
	_, _ = session.Run(t.Context(), "import hashlib; kept = 1", sandbox.Options{})
	for code, limit := range map[string]sandbox.Limit{
		"hashlib.pbkdf2_hmac('sha256', b'a', b'b', 2_000_000_000)":         sandbox.LimitCPUTime,
		"hashlib.scrypt(b'a', salt=b'b', n=2**14, r=8, p=1000)":            sandbox.LimitCPUTime,
		"hashlib.scrypt(b'a', salt=b'b', n=2**17, r=8, p=1, maxmem=2**30)": sandbox.LimitMemory,
	} {
		result, err := session.Run(t.Context(), code, sandbox.Options{})
		var failure *sandbox.Error
		require.ErrorAs(t, err, &failure, code)
		assert.Equal(t, limit, failure.Limit, code)
		assert.False(t, result.Reset, code)
	}
}

func TestCompiledModulesAreExplained(t *testing.T) {
	t.Parallel()
	packages := fstest.MapFS{
		"fast/__init__.py":                           {Data: []byte("from . import _core, _more")},
		"fast/_core.cpython-312-x86_64-linux-gnu.so": {Data: []byte("\x7fELF")},
		"slow/__init__.py":                           {Data: []byte("import slow._core")},
		"slow/_core.cp312-win_amd64.pyd":             {Data: []byte("MZ")},
		"plain.so":                                   {Data: []byte("\x7fELF")},
	}
	session := newEngine(t, sandbox.Config{Packages: packages}).NewSession(sandbox.SessionConfig{})
	for _, name := range []string{"fast", "slow", "plain"} {
		_, err := session.Run(t.Context(), "import "+name, sandbox.Options{})
		var failure *sandbox.Error
		require.ErrorAs(t, err, &failure, name)
		assert.Contains(t, failure.Report(), "cannot load C code", name)
	}
}

func TestCodeThatAssumesLinuxGetsANote(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	for code, want := range map[string]string{
		"import sys; min(sys.maxsize, 80351110224678912)": "`math.inf`",
		"import atexit; atexit.register(print);":          "never run",
		"import sys; sys.version_info.major":              "",
	} {
		result, err := session.Run(t.Context(), code, sandbox.Options{})
		require.NoError(t, err)
		notes := strings.Join(result.Notes, "\n")
		assert.Contains(t, notes, want)
		assert.Equal(t, want == "", notes == "", code)
	}
}
