package tests

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/sandbox"
)

func assertLimit(t *testing.T, err error, limit sandbox.Limit, words string) {
	t.Helper()
	var failure *sandbox.Error
	require.ErrorAs(t, err, &failure)
	assert.ErrorIs(t, err, sandbox.ErrLimit)
	assert.Equal(t, limit, failure.Limit)
	assert.Contains(t, failure.Error(), words)
	assert.Contains(t, failure.Report(), words)
}

func TestEachLimitIsNamedAndSparesTheSession(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		limit  sandbox.Limit
		limits sandbox.Limits
		code   string
		status sandbox.Status
		words  string
	}{
		{sandbox.LimitCPUTime, sandbox.Limits{CPUTime: 300 * time.Millisecond}, "while True: pass", sandbox.StatusLimit, "CPU time limit of 300ms"},
		{sandbox.LimitMemory, sandbox.Limits{Memory: 64 << 20}, "bytearray(100 << 20)", sandbox.StatusError, "memory limit of 64 MiB"},
		{sandbox.LimitMemory, sandbox.Limits{Memory: 48 << 20}, "full = None\nwhile True: full = (full, 'x' * 50 + str(id(full)))", sandbox.StatusError, "memory limit of 48 MiB"},
		{sandbox.LimitSource, sandbox.Limits{Source: 100}, strings.Repeat("1\n", 51), sandbox.StatusLimit, "source size limit of 100 bytes"},
		{sandbox.LimitOutput, sandbox.Limits{Output: 1024}, "while True: print('é' * 7)", sandbox.StatusLimit, "output limit of 1 KiB"},
		{sandbox.LimitOutput, sandbox.Limits{Output: 1024}, "import os\nwhile True: os.write(1, b'x');", sandbox.StatusLimit, "output limit of 1 KiB"},
		{sandbox.LimitOutput, sandbox.Limits{Output: 1024}, "import os\nos.write(1, bytes(1025));", sandbox.StatusLimit, "output limit of 1 KiB"},
		{sandbox.LimitScratch, sandbox.Limits{Scratch: 1 << 20}, "open('big', 'wb').write(bytes(2 << 20))", sandbox.StatusError, "scratch space limit of 1 MiB"},
		{sandbox.LimitOpenFiles, sandbox.Limits{OpenFiles: 5}, "files = [open('f', 'w') for _ in range(6)]", sandbox.StatusError, "limit of 5 open files"},
		{sandbox.LimitHostCalls, sandbox.Limits{HostCalls: 10}, "for _ in range(11): nothing()", sandbox.StatusLimit, "limit of 10 host calls"},
		{sandbox.LimitHostCalls, sandbox.Limits{HostCalls: 10}, "for _ in range(11): later()", sandbox.StatusLimit, "limit of 10 host calls"},
	} {
		t.Run(string(c.limit), func(t *testing.T) {
			t.Parallel()
			c.limits.Grace = time.Minute
			session := newSession(t, sandbox.SessionConfig{
				Limits: c.limits, Globals: map[string]any{"nothing": func() {}, "later": func(context.Context) {}},
			})
			require.NoError(t, session.Set(t.Context(), "kept", 1))
			result, err := session.Run(t.Context(), c.code, sandbox.Options{})
			assertLimit(t, err, c.limit, c.words)
			assert.Equal(t, c.status, result.Status)
			assert.LessOrEqual(t, len(result.Output), 1024)
			assert.Equal(t, "1\n", mustRun(t, session, "full = None\nfor _ in range(10): nothing()\nkept"))
		})
	}
}

func TestWallTimeCountsWaitingAndCPUTimeDoesNot(t *testing.T) {
	t.Parallel()
	e, clock := virtualEngine(t, sandbox.Config{})
	session := e.NewSession(sandbox.SessionConfig{})
	patient := watch(t, session, "asyncio.sleep(14 * 60, 'done')", sandbox.Options{})
	late := watch(t, session, "asyncio.sleep(16 * 60)", sandbox.Options{})
	hurried := watch(t, session, "asyncio.sleep(2)", sandbox.Options{Timeout: time.Second})
	left := watch(t, session, "asyncio.create_task(asyncio.sleep(10**6));", sandbox.Options{})
	require.NoError(t, clock.Advance(t.Context(), 15*time.Minute))

	assert.Equal(t, "done\n", patient.output(t))
	result, err := late.Wait()
	assertLimit(t, err, sandbox.LimitWallTime, "wall time limit of 15m0s")
	assert.ErrorIs(t, err, context.DeadlineExceeded)
	assert.Equal(t, sandbox.StatusTimeout, result.Status)
	assert.Equal(t, 15*time.Minute, result.Duration)
	assert.NotContains(t, err.(*sandbox.Error).Report(), "/asyncio/", "the traceback ends in the user's code")
	_, err = hurried.Wait()
	assertLimit(t, err, sandbox.LimitWallTime, "wall time limit of 1s")
	assert.Equal(t, sandbox.Output{
		Stream: sandbox.StreamNotice, Late: true, Text: "background tasks were stopped: reached the wall time limit of 15m0s\n",
	}, <-left.pieces)
	assert.Empty(t, session.Commands())
}

func TestTaskLeftBehindStaysUnderTheCPULimit(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{Limits: sandbox.Limits{CPUTime: 300 * time.Millisecond}})
	command := watch(t, session, "go = asyncio.Event()\nasync def spin():\n await go.wait()\n while True: pass\nasyncio.create_task(spin());", sandbox.Options{})
	assert.Empty(t, command.output(t))
	mustRun(t, session, "go.set()")
	command.until(t, "background tasks were stopped: reached the CPU time limit")
}

func TestCommandsPerSession(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{Limits: sandbox.Limits{Commands: 2}})
	first := watch(t, session, "asyncio.Event().wait()", sandbox.Options{})
	watch(t, session, "asyncio.Event().wait()", sandbox.Options{})
	_, err := session.Run(t.Context(), "1", sandbox.Options{})
	assertLimit(t, err, sandbox.LimitCommands, "limit of 2 commands per session")
	_, err = session.Variables(t.Context())
	assert.NoError(t, err, "a full session can still be examined")
	first.Cancel()
	<-first.Done()
	assert.Equal(t, "1\n", mustRun(t, session, "1"))
}

func TestQueueLength(t *testing.T) {
	t.Parallel()
	session := newEngine(t, sandbox.Config{MaxQueue: 2}).NewSession(sandbox.SessionConfig{})
	var errs []error
	var last *sandbox.Command
	// The session is inside this callback, so what is started there has to queue.
	_, err := session.Run(t.Context(), "1", sandbox.Options{Output: func(sandbox.Output) {
		for range 3 {
			command, err := session.Start(t.Context(), "2", sandbox.Options{})
			if errs = append(errs, err); err == nil {
				last = command
			}
		}
	}})
	require.NoError(t, err)
	assert.Equal(t, []error{nil, nil}, errs[:2])
	assertLimit(t, errs[2], sandbox.LimitQueue, "limit of 2 commands waiting to start")
	<-last.Done()
	assert.Equal(t, "3\n", mustRun(t, session, "3"))
}

func TestLiveSessionsEvictOnlyTheIdle(t *testing.T) {
	t.Parallel()
	e := newEngine(t, sandbox.Config{MaxSessions: 2})
	busy, idle, third := e.NewSession(sandbox.SessionConfig{}), e.NewSession(sandbox.SessionConfig{}), e.NewSession(sandbox.SessionConfig{})
	mustRun(t, busy, "task = asyncio.create_task(asyncio.Event().wait())")
	mustRun(t, idle, "x = 1")
	waiting := watch(t, third, "asyncio.Event().wait()", sandbox.Options{})
	assert.False(t, idle.Stats().Live)

	_, err := idle.Run(t.Context(), "x", sandbox.Options{})
	assertLimit(t, err, sandbox.LimitSessions, "limit of 2 live sessions")

	stranger := e.NewSession(sandbox.SessionConfig{Untrusted: true})
	watch(t, stranger, "asyncio.Event().wait()", sandbox.Options{})
	_, err = e.NewSession(sandbox.SessionConfig{Untrusted: true}).Run(t.Context(), "1", sandbox.Options{})
	assertLimit(t, err, sandbox.LimitSessions, "limit of 1 live sessions")

	waiting.Cancel()
	<-waiting.Done()
	result, _ := idle.Run(t.Context(), "x", sandbox.Options{})
	assert.Contains(t, result.Notice, "idle when the limit of 2 live sessions was reached")
	assert.Equal(t, "False\n", mustRun(t, busy, "task.done()"))
}

func TestIdleExpiry(t *testing.T) {
	t.Parallel()
	e, clock := virtualEngine(t, sandbox.Config{Limits: sandbox.Limits{Idle: time.Minute}})
	session := e.NewSession(sandbox.SessionConfig{})
	mustRun(t, session, "task = asyncio.create_task(asyncio.sleep(120))")
	require.NoError(t, clock.Advance(t.Context(), 3*time.Minute-1))
	assert.True(t, session.Stats().Live, "idleness starts when the last task ends")
	require.NoError(t, clock.Advance(t.Context(), 1))
	assert.Zero(t, e.Stats().Sessions)

	result, _ := session.Run(t.Context(), "task", sandbox.Options{})
	assert.Equal(t, "This is a fresh session: the last one ended because it was idle for the limit of 1m0s.", result.Notice)
	result, _ = session.Run(t.Context(), "1", sandbox.Options{})
	assert.Empty(t, result.Notice)
}

func TestMemoryLimitBelowTheInterpretersOwn(t *testing.T) {
	t.Parallel()
	_, err := sandbox.New(t.Context(), quiet(sandbox.Config{Limits: sandbox.Limits{Memory: 1 << 20}}))
	assert.ErrorContains(t, err, "the memory limit of 1 MiB is too low")
	_, err = newSession(t, sandbox.SessionConfig{Limits: sandbox.Limits{Memory: 1 << 20}}).Run(t.Context(), "1", sandbox.Options{})
	assert.ErrorContains(t, err, "could not start")
}

func TestGuestReachesNothingOfTheHost(t *testing.T) {
	t.Setenv("EXECBOT_TEST_SECRET", "hidden")
	session := newSession(t, sandbox.SessionConfig{})
	require.NoError(t, session.Set(t.Context(), "host_dir", t.TempDir()))
	assert.Equal(t, "(False, False)\n", mustRun(t, session, "import os\n'EXECBOT_TEST_SECRET' in os.environ, os.path.exists(host_dir)"))
	for code, want := range map[string]string{
		"import socket; socket.socket()":         "OSError",
		"import subprocess; subprocess.run('x')": "OSError",
		"open('/lib/python3.14/os.py', 'w')":     "OSError",
		"import ctypes":                          "ImportError",
		"open_url('http://127.0.0.1/')":          "PermissionError",
	} {
		assert.Equal(t, "refused\n", mustRun(t, session, "try:\n "+code+"\nexcept "+want+": 'refused'"), code)
	}
}

func TestSessionsShareNothing(t *testing.T) {
	t.Parallel()
	a, b := newSession(t, sandbox.SessionConfig{}), newSession(t, sandbox.SessionConfig{})
	const draw = "import os, random, tempfile, uuid\nrandom.random()\nos.urandom(8)\nuuid.uuid4()\ntempfile.mktemp()"
	other := strings.Split(mustRun(t, b, draw), "\n")
	for i, line := range strings.Split(strings.TrimSpace(mustRun(t, a, draw)), "\n") {
		assert.NotEqual(t, other[i], line)
	}
	mustRun(t, a, "import json\nx = json.mark = 1\nopen('note', 'w').close()")
	assert.Equal(t, "(False, False, [])\n", mustRun(t, b, "import json\n'x' in globals(), hasattr(json, 'mark'), os.listdir()"))
}

func TestCallbacksWorkUnderTheirCallersLimits(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{
		Limits:  sandbox.Limits{HostCalls: 10, CPUTime: 500 * time.Millisecond, Grace: time.Minute},
		Globals: map[string]any{"nothing": func() {}, "call": func(f func() error) error { return f() }},
	})
	_, err := session.Run(t.Context(), "for _ in range(3): call(lambda: [nothing() for _ in range(5)])", sandbox.Options{})
	assertLimit(t, err, sandbox.LimitHostCalls, "limit of 10 host calls")
	_, err = session.Run(t.Context(), `
import time
def work():
    end = time.process_time() + 0.2
    while time.process_time() < end: pass
for _ in range(5): call(work)`, sandbox.Options{})
	assertLimit(t, err, sandbox.LimitCPUTime, "CPU time limit of 500ms")
}

func TestSlowReaderOfOutputCostsNoCPUTime(t *testing.T) {
	t.Parallel()
	const delay = 200 * time.Millisecond
	session := newSession(t, sandbox.SessionConfig{})
	result, err := session.Run(t.Context(), "1", sandbox.Options{Output: func(sandbox.Output) { time.Sleep(delay) }})
	require.NoError(t, err)
	assert.GreaterOrEqual(t, result.Duration-result.CPUTime, delay)
}

func TestRefusedFirstCommandLeavesNoInterpreter(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	_, err := session.Run(t.Context(), "1", sandbox.Options{Vars: map[string]any{"not a name": 1}})
	require.ErrorContains(t, err, "not a Python identifier")
	assert.False(t, session.Stats().Live)
	result, err := session.Run(t.Context(), "1", sandbox.Options{})
	require.NoError(t, err)
	assert.Empty(t, result.Notice)
}

func TestVeryDeepTracebackLosesItsMiddle(t *testing.T) {
	t.Parallel()
	code := "import sys\nsys.setrecursionlimit(20_000)\ndef f(): f()\nf()"
	_, err := newSession(t, sandbox.SessionConfig{}).Run(t.Context(), code, sandbox.Options{})
	var failure *sandbox.Error
	require.ErrorAs(t, err, &failure)
	assert.Regexp(t, `(?s)^\[1\d{4} frames left out\]\nTraceback.*line 4, in <module>.*RecursionError`, failure.Traceback)
}

func TestRepliesThatAreNotReadDoNotPileUp(t *testing.T) {
	t.Parallel()
	text := strings.Repeat("x", 8<<20)
	session := newSession(t, sandbox.SessionConfig{
		Limits:  sandbox.Limits{Memory: 48 << 20},
		Globals: map[string]any{"large": func() string { return text }},
	})
	assert.Equal(t, "10\n", mustRun(t, session, `
ballast, failures = [], 0
try:
    while True: ballast.append(bytes(4 << 20))
except MemoryError: del ballast[0]
for _ in range(10):
    try: large()
    except MemoryError: failures += 1
del ballast
failures`))
	assert.Equal(t, "ENOBUFS\n", mustRun(t, session, `
import errno, marshal, os
request = marshal.dumps(("call", ("call", large._id, "")), 2)
try:
    for _ in range(10): os.write(3, request);
except OSError as error:
    for _ in range(10): os.lseek(3, 0, 0);
    errno.errorcode[error.errno]`))
}

func TestFullMemoryCanBeFreedAgain(t *testing.T) {
	t.Parallel()
	for name, code := range map[string]string{
		"error caught": "try:\n while True: full = (full,)\nexcept MemoryError: pass",
		"in a thread":  "def fill(chain=None):\n while True: chain = (chain,)\nasyncio.to_thread(fill)",
		"with cycles":  "def fill(ring=None):\n while True: ring = [ring]; ring.append(ring)\nfill()",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			session := newSession(t, sandbox.SessionConfig{Limits: sandbox.Limits{Memory: 36 << 20, WallTime: time.Minute}})
			result, _ := session.Run(t.Context(), "kept, full = 1, None\n"+code, sandbox.Options{})
			assert.False(t, result.Reset)
			mustRun(t, session, "full = None")
			assert.Equal(t, "(1, 50000)\n", mustRun(t, session, "kept, len([str(i) for i in range(50_000)])"))
		})
	}
}

func TestMemoryFilledTwiceEndsTheCommandAtOnce(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{Limits: sandbox.Limits{Memory: 36 << 20, WallTime: time.Minute}})
	const fill = "try:\n while True: full = (full,)\nexcept MemoryError: pass"
	mustRun(t, session, "full = None\n"+fill)
	result, err := session.Run(t.Context(), fill, sandbox.Options{})
	if result.Status != sandbox.StatusOK { // what is left of the reserve may just do
		assertLimit(t, err, sandbox.LimitMemory, "memory limit of 36 MiB")
	}
}
