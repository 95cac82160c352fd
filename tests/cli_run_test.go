package tests

import (
	"encoding/json"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
)

func cliRunTests() map[string]func(*testing.T, cliUser) {
	return map[string]func(*testing.T, cliUser){
		"run prints": cliRunPrints, "run reports": cliRunReports, "run in parallel": cliRunParallel,
		"run encodings": cliRunEncodings, "run late output": cliRunLate, "run interrupted": cliRunInterrupted,
		"run suspended": cliRunSuspended,
	}
}

type cliReport struct {
	File, Status, Output, Error string
	Reset                       bool
}

func (r cliResult) reports(t *testing.T) (reports []cliReport, statuses []string) {
	for line := range strings.Lines(r.stdout) {
		var report cliReport
		require.NoError(t, json.Unmarshal([]byte(line), &report), line)
		reports, statuses = append(reports, report), append(statuses, report.File+" "+report.Status)
	}
	return reports, statuses
}

func cliRunPrints(t *testing.T, u cliUser) {
	assert.Equal(t, "2\nHello World\n", u.ok("run", "-c", "```py\n1 + 1\n'Hello World'\n```"))
	assert.Equal(t, "2\n", u.typing("1\n2").ok("run", "-", "--echo", "last_expr"))
	assert.Equal(t, "\x1b[1m\n", u.ok("run", "-c", `print("\x1b[1m")`), "a pipe gets output as it is")
	assert.Equal(t, "? a\n['b\\n', 'c\\n']\n", u.typing("a\r\nb\nc\n").ok("run", "-c", "import sys; input('? '); list(sys.stdin)"))
	const stopped = "x = 6; breakpoint(); x"
	assert.Contains(t, u.typing("x *= 7\nc\n").ok("run", "-c", stopped), "-> "+stopped+"\n(Pdb) (Pdb) 42\n")
	assert.Contains(t, u.typing("").ok("run", "-c", stopped), "(Pdb) \n6\n", "with no input it goes on")
	assert.Contains(t, u.typing("(lambda n: n / 0)(6)\n.debug\np n * 7\nq\n").run("repl").stdout, "(Pdb) 42\n")
	u.typing("input()").fails(1, "EOFError", "run", "-")

	result := u.run("run", "-c", "import sys\nprint('out')\nprint('err', file=sys.stderr)\n1 / 0")
	assert.Equal(t, cliResult{1, "out\n", result.stderr}, result)
	assert.Regexp(t, `(?s)^err\nTraceback.*ZeroDivisionError: division by zero\n$`, result.stderr)
}

func cliRunReports(t *testing.T, u cliUser) {
	assert.JSONEq(t, `{"file": "-c", "status": "ok", "output": "2\n", "error": "", "reset": false}`, u.ok("run", "--json", "-c", "1 + 1"))
	assert.Contains(t, u.run("run", "--json", "--timeout", "50ms", "-c", "asyncio.sleep(600)").stdout, `"status":"timeout"`)

	u.write("set.py", "x = 5")
	u.write("fail.py", "x\nraise KeyError(x)")
	u.write("exit.py", "exit()")
	u.write("huge.py", strings.Repeat("#", 10_000))
	u.write("crash.py", "import os; os.abort()")
	result := u.run("run", "set.py", "fail.py", "exit.py", "huge.py", "crash.py", "fail.py", "--json", "--limits-source=1k", "--memory", "64 MiB")
	reports, statuses := result.reports(t)
	require.Equal(t, []string{"set.py ok", "fail.py error", "exit.py exit", "huge.py limit", "crash.py error", "fail.py error"}, statuses)
	assert.Equal(t, 1, result.status)
	assert.Equal(t, "5\n", reports[1].Output)
	assert.Contains(t, reports[1].Error, `File "fail.py", line 2`)
	assert.True(t, reports[4].Reset)
	assert.Contains(t, reports[5].Error, "NameError")
	assert.Equal(t, 1, u.run("run", "exit.py").status)
}

func cliRunParallel(t *testing.T, u cliUser) {
	u.write("waits.py", "ready = asyncio.Event()\nready.wait();\n'woken'")
	u.write("wakes.py", "ready.set()\n'waking'")
	reports, _ := u.run("run", "--parallel", "--json", "waits.py", "wakes.py").reports(t)
	assert.Equal(t, []cliReport{{File: "wakes.py", Status: "ok", Output: "waking\n"}, {File: "waits.py", Status: "ok", Output: "woken\n"}}, reports)
}

func cliUTF16(t *testing.T, text string) string {
	encoded, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	require.NoError(t, err)
	return encoded
}

func cliRunEncodings(t *testing.T, u cliUser) {
	const code = "if True:\r\n    'café'\r\n"
	u.write("bom.py", "\uFEFF"+code)
	u.write("wide.py", cliUTF16(t, code))
	u.write("latin.py", "# coding: latin-1\n'caf\xe9'")
	assert.Equal(t, strings.Repeat("café\n", 4), u.typing(cliUTF16(t, code)).ok("run", "bom.py", "wide.py", "latin.py", "-"))
}

func cliRunLate(t *testing.T, u cliUser) {
	u.write("leaves.py", `go, said = asyncio.Event(), asyncio.Event()
async def later():
    await go.wait()
    print("late")
    said.set()
    try:
        await asyncio.sleep(600)
    finally:
        print("tidied")
task = asyncio.create_task(later())`)
	u.write("next.py", "go.set(); said.wait();")
	assert.Equal(t, "late\ntidied\n", u.ok("run", "leaves.py", "next.py"))
	result := u.run("run", "--json", "leaves.py", "next.py")
	_, statuses := result.reports(t)
	assert.Equal(t, []string{"leaves.py ok", "next.py ok"}, statuses)
	assert.Equal(t, "late\nexecbot: cancelling the tasks that are still running\ntidied\n", result.stderr)
}

func cliRunInterrupted(t *testing.T, u cliUser) {
	u.write("spin.py", "try:\n    print('spinning')\n    while True: pass\nfinally:\n    print('tidied')")
	u.write("never.py", "'ran'")
	p := u.start("run", "spin.py", "never.py")
	p.await(&p.stdout, "spinning\n")
	p.signal(os.Interrupt)
	result := p.wait()
	assert.Equal(t, cliResult{1, "spinning\ntidied\n", result.stderr}, result)
	assert.Contains(t, result.stderr, "cancelled")
}

// A busy machine or a cgroup's quota keeps a process from running, as SIGSTOP does.
func cliRunSuspended(t *testing.T, u cliUser) {
	if runtime.GOOS != "linux" {
		t.Skip("elsewhere, CPU time is the time spent on a core")
	}
	p := u.start("run", "--limits-cpu-time", "2s", "-c", `import time
last = time.monotonic()
print("computing")
while (now := time.monotonic()) - last < 2:
    last = now
    sum(range(10000));
sum(range(10**5));
print("not charged")`)
	p.await(&p.stdout, "computing")
	signal := func(name string) {
		require.NoError(t, exec.Command("sh", "-c", "kill -"+name+" "+strconv.Itoa(p.command.Process.Pid)).Run())
	}
	signal("STOP")
	time.Sleep(2500 * time.Millisecond) // real time is what this test is about
	signal("CONT")
	result := p.wait()
	assert.Equal(t, "computing\nnot charged\n", result.stdout, result.stderr)
}
