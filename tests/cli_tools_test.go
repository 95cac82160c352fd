package tests

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func cliToolTests() map[string]func(*testing.T, cliUser) {
	return map[string]func(*testing.T, cliUser){
		"help": cliHelp, "wrong calls": cliWrongCalls, "init and check": cliInitAndCheck,
		"discovery": cliDiscovery, "runtime": cliRuntime, "repl": cliREPL, "lost output": cliLostOutput,
	}
}

func cliHelp(t *testing.T, u cliUser) {
	assert.Regexp(t, `^execbot \S+ \(Python 3\.14`, u.ok("--version"))
	help := u.ok("--help")
	assert.Equal(t, help, u.ok("help"))
	manual, err := os.ReadFile("../docs/cli.md")
	require.NoError(t, err)
	commands := regexp.MustCompile(`(?m)^  (\w+) `).FindAllStringSubmatch(help, -1)
	require.GreaterOrEqual(t, len(commands), 8)
	for _, match := range commands {
		text := u.ok("help", match[1])
		assert.Contains(t, text, "Usage: execbot "+match[1])
		assert.Equal(t, text, u.ok(match[1], "-h"))
		assert.Contains(t, string(manual), "`execbot "+match[1])
	}
	for _, verb := range regexp.MustCompile(`(?m)^  (/\w+)`).FindAllStringSubmatch(u.ok("help", "chat"), -1) {
		assert.Contains(t, string(manual), "`"+verb[1])
	}
}

func cliWrongCalls(_ *testing.T, u cliUser) {
	u.write("a.py", "print('ran')")
	u.write("latin.py", "x = 1\n'caf\xe9'")
	for message, args := range map[string][]string{
		"Usage: execbot COMMAND":            {},
		"did you mean serve?":               {"sevre"},
		"did you mean --json?":              {"run", "--jsno", "a.py"},
		"nothing to run":                    {"run"},
		"either one -c or files":            {"run", "-c", "1", "a.py"},
		"only once":                         {"run", "-", "-"},
		"cannot read missing.py":            {"run", "a.py", "missing.py"},
		"cannot read .":                     {"run", "a.py", "."},
		"latin.py: line 2: byte 0xE9":       {"run", "a.py", "latin.py"},
		`--echo: "last" is not one of`:      {"run", "--echo", "last", "a.py"},
		`--timeout: "soon" is not a`:        {"run", "--timeout=soon", "a.py"},
		"--memory: 64 bytes is too little":  {"run", "--memory", "64", "a.py"},
		"--packages: cannot open absent":    {"run", "--packages", "absent", "a.py"},
		"none.toml: ":                       {"run", "--config", "none.toml", "a.py"},
		"set DISCORD_TOKEN":                 {"serve"},
		`unexpected argument "x"`:           {"chat", "x"},
		"a.py already exists":               {"chat", "--record", "a.py"},
		"expected 'config check [FILE]'":    {"config"},
		"or 'runtime export DIR'":           {"runtime", "export"},
		"the command comes before its flag": {"--json", "run"},
		"did you mean --version?":           {"-version"},
		"did you mean --timeout?":           {"run", "-timeout", "1s", "a.py"},
		"an argument is empty":              {"config", "check", ""},
		"after --config is empty":           {"run", "--config", "", "a.py"},
		"after --record is empty":           {"chat", "--record="},
		"as in --slash=false":               {"config", "check", "--slash", "false"},
	} {
		u.fails(2, message, args...)
	}
}

func cliLostOutput(t *testing.T, u cliUser) {
	u.write("a.transcript", "owner: hello\nbot is silent\n")
	readOnly, err := os.Open(filepath.Join(u.dir, "a.transcript"))
	require.NoError(t, err)
	defer readOnly.Close()
	for _, call := range []string{"--version", "--help", "config list", "runtime", "run -c 1", "run --json -c 1", "repl", "chat", "replay a.transcript"} {
		var stderr strings.Builder
		command := exec.CommandContext(t.Context(), u.binary, strings.Fields(call)...)
		command.Dir, command.Env = u.dir, u.env
		command.Stdin, command.Stdout, command.Stderr = strings.NewReader("1\n"), readOnly, &stderr
		assert.EqualError(t, command.Run(), "exit status 1", call)
		assert.Equal(t, 1, strings.Count(stderr.String(), "execbot: write "), "%s: %s", call, &stderr)
	}
}

func cliInitAndCheck(t *testing.T, u cliUser) {
	defaults := u.ok("config", "check")
	u.ok("init")
	assert.Equal(t, u.ok("init", "-"), u.read("execbot.toml"))
	assert.Equal(t, defaults, u.ok("config", "check", "execbot.toml"))

	const mine = "token = 'Bot hunter2.abc'\nprefix = '?'\nname = 'py'\n[limits]\nmemory = '1GiB'\n"
	u.write("execbot.toml", mine)
	u.fails(1, "already exists", "init")
	assert.Equal(t, mine, u.read("execbot.toml"))
	shown := u.with("EXECBOT_PREFIX=$", "EXECBOT_NAME=env").ok("config", "check", "--name", "flag")
	assert.NotContains(t, shown, "hunter2")
	for _, line := range []string{`token = "\[masked\]"`, `prefix = "\$" +# EXECBOT_PREFIX`, `name = "flag" +# --name`, `memory = "1GiB" +# execbot.toml:5`} {
		assert.Regexp(t, "(?m)^"+line, shown)
	}

	u.write("bad.toml", "\n[limits]\nwal_time = '1s'\n")
	u.fails(1, `execbot: bad.toml:3: unknown setting "limits.wal_time"; did you mean limits.wall_time?`, "config", "check", "bad.toml")
	assert.Regexp(t, `limits.wall_time +EXECBOT_LIMITS_WALL_TIME +--timeout, --limits-wall-time +"15m"`, u.ok("config", "list"))
}

// Settings that lie beside a script must not widen what the script can reach.
func cliDiscovery(t *testing.T, u cliUser) {
	u.write("execbot.toml", "packages = 'lib'")
	u.write("lib/mine.py", "answer = 42")
	const code = "import mine; mine.answer"
	u.fails(1, "No module named 'mine'", "run", "-c", code)
	assert.Equal(t, "42\n", u.ok("run", "--config", "execbot.toml", "-c", code))
	assert.Equal(t, "42\n", u.with("EXECBOT_CONFIG=execbot.toml").ok("run", "-c", code))
	assert.Contains(t, u.typing("!exec "+code).ok("chat"), "\n42\n")
}

func cliRuntime(t *testing.T, u cliUser) {
	assert.Contains(t, u.ok("runtime", "fetch"), "is ready in")
	u.ok("runtime", "export", "files")
	assert.FileExists(t, filepath.Join(u.dir, "files", "pyodide.asm.wasm"))
	assert.Equal(t, "2\n", u.ok("run", "--runtime-dir", "files", "-c", "1 + 1"))

	u.write("files/python_stdlib.zip", "damaged")
	u.fails(1, "python_stdlib.zip", "runtime", "fetch", "--runtime-dir", "files", "--cache-dir", "empty")
	u.write("two/a.transcript", "owner: hello\nbot is silent\n")
	u.write("two/b.transcript", "owner: hello\nbot is silent\n")
	u.fails(1, "python_stdlib.zip", "replay", "two", "--runtime-dir", "files", "--cache-dir", "empty")
	u.fails(1, "the cache cannot be written", "runtime", "fetch", "--cache-dir", "files/python_stdlib.zip")
}

func cliREPL(t *testing.T, u cliUser) {
	const script = "def f(n):\n    m = n + 1\n    return m\n\nf(1)\nmax(1,\n    5)\nname = input('who? ')\nBob\nname\n" +
		"```py\nx = 3\n\nx\n```\nfor i in (7, 8):\n    i"
	assert.Equal(t, "2\n5\nwho? Bob\n3\n7\n8\n", u.typing(script).ok("repl"))
	assert.Equal(t, "1\n", u.typing("1\nexit()\n2\n").ok("repl"))

	long := "def f(n):\n" + strings.Repeat("    n += 1\n", 2000) + "    return n\n\nf(len([\n" + strings.Repeat("    0,\n", 2000) + "]))\n"
	assert.Equal(t, "4000\n", u.typing(long).ok("repl"))

	result := u.typing("x = 1\n1 +* 2\nx / 0\nx\n").run("repl")
	assert.Equal(t, cliResult{1, "1\n", result.stderr}, result)
	assert.Contains(t, result.stderr, "SyntaxError")
	assert.Contains(t, result.stderr, "ZeroDivisionError")
}
