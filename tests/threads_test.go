package tests

import (
	"context"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/sandbox"
)

// What threads print is tested in testdata/language/threads.txt.

const threadImports = `
import concurrent.futures, queue, threading, time
def thread(f, *args, **options):
    t = threading.Thread(target=f, args=args, **options)
    t.start()
    return t
def spin():
    while True: pass
`

func threadSession(t *testing.T, cfg sandbox.SessionConfig) *sandbox.Session {
	session := newSession(t, cfg)
	mustRun(t, session, threadImports)
	return session
}

func TestCancellingACommandStopsItsThreads(t *testing.T) {
	t.Parallel()
	for name, code := range map[string]string{
		"busy":        "t = thread(tidily, spin); 'begun'\nt.join()",
		"sleeping":    "t = thread(tidily, time.sleep, 1000); 'begun'\nspin()",
		"idle daemon": "t = thread(tidily, queue.Queue().get, daemon=True); 'begun'\nt.join()",
		"at a lock":   "lock = threading.Lock()\nwith lock:\n t = thread(tidily, lock.acquire); 'begun'\n try: spin()\n finally: t.join()",
		"timer":       "t = threading.Timer(1000, print); t.start(); 'begun'\ntidily(t.join)",
		"pool with a queue": "with concurrent.futures.ThreadPoolExecutor(1) as pool:\n" +
			" futures = [pool.submit(tidily, spin) for _ in range(50)]; 'begun'",
		"asyncio.run in a thread": "t = thread(tidily, lambda: asyncio.run(asyncio.sleep(1000))); 'begun'\nt.join()",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			session := threadSession(t, sandbox.SessionConfig{Limits: sandbox.Limits{Grace: time.Minute}})
			mustRun(t, session, "def tidily(f, *args):\n try: f(*args)\n finally: print('tidy')")
			command := watch(t, session, code, sandbox.Options{})
			command.until(t, "begun")
			mustRun(t, session, "for _ in range(3): asyncio.sleep(0)")
			command.Cancel()
			result, err := command.Wait()
			assert.ErrorIs(t, err, context.Canceled)
			assert.Equal(t, "begun\ntidy\n", result.Output)
			assert.False(t, result.Reset)
			assert.Empty(t, session.Commands())
			assert.Equal(t, "1\n", mustRun(t, session, "threading.active_count()"))
		})
	}
}

func TestThreadsShareTheirCommandsLimits(t *testing.T) {
	t.Parallel()
	for limit, body := range map[sandbox.Limit]string{
		sandbox.LimitCPUTime:   "spin()",
		sandbox.LimitOutput:    "while True: print('x' * 100)",
		sandbox.LimitHostCalls: "while True: nothing()",
	} {
		session := threadSession(t, sandbox.SessionConfig{
			Limits:  sandbox.Limits{CPUTime: 300 * time.Millisecond, Output: 1000, HostCalls: 10, Grace: time.Minute},
			Globals: map[string]any{"nothing": func() {}},
		})
		result, err := session.Run(t.Context(), "def work():\n "+body+"\nfor t in [thread(work), thread(work)]: t.join()", sandbox.Options{})
		assertLimit(t, err, limit, "reached")
		assert.False(t, result.Reset)
	}
}

func TestThreadsUnderTheMemoryLimit(t *testing.T) {
	t.Parallel()
	session := threadSession(t, sandbox.SessionConfig{Limits: sandbox.Limits{Memory: 64 << 20}})
	assert.Equal(t, "can't start new thread\nTrue\n", mustRun(t, session, `
go, threads = threading.Event(), []
try:
    while True: threads.append(thread(go.wait))
except RuntimeError as error: str(error).partition(":")[0]
go.set()
for t in threads: t.join()
len(threads) > 20`))
	// With the shorter waits, workers change calls while the pool still grows.
	assert.Equal(t, strings.Repeat("300\n", 12), mustRun(t, session, `
for seconds in (0.002, 0.005, 0.01, 0.02, 0.03, 0.05) * 2:
    with concurrent.futures.ThreadPoolExecutor(300) as pool:
        len(list(pool.map(time.sleep, [seconds] * 300)))`), "a pool makes do with fewer workers")
}

func TestThreadOutlivesItsCommand(t *testing.T) {
	t.Parallel()
	session := threadSession(t, sandbox.SessionConfig{})
	command := watch(t, session, "def wait(event):\n try: event.wait()\n finally: print('late', mine)\n"+
		"go = threading.Event()\na, b = thread(wait, go), thread(wait, threading.Event(), name='stuck')",
		sandbox.Options{Vars: map[string]any{"mine": 7}})
	result, err := command.Wait()
	require.NoError(t, err)
	assert.Equal(t, 2, result.Tasks)
	assert.Empty(t, mustRun(t, session, "go.set()\na.join()"))
	command.until(t, "late 7")

	tasks, err := session.Tasks(t.Context())
	require.NoError(t, err)
	require.Equal(t, []sandbox.Task{{ID: 4, Command: 2, Name: "stuck", Where: "wait at <exec 2>:2"}}, tasks)
	_, err = session.CancelTask(t.Context(), 4)
	require.NoError(t, err)
	assert.Equal(t, "\nlate 7\n", command.until(t, "late 7\n"))
	mustRun(t, session, "b.join()")
	assert.Empty(t, session.Commands())
}

func TestJoinThreads(t *testing.T) {
	t.Parallel()
	const code = threadImports + `
def later(text, then=None):
    time.sleep(0.01)
    print(text)
    if then: concurrent.futures.ThreadPoolExecutor().submit(later, then)
thread(later, "first", "second");
thread(time.sleep, 1000, daemon=True);
`
	for _, ending := range []string{"", "exit()"} {
		result, _ := engine.Run(t.Context(), code+ending, sandbox.Options{})
		assert.Equal(t, "first\nsecond\n", result.Output)
		assert.Equal(t, 1, result.Tasks)
	}
}

func TestIdleDaemonThreads(t *testing.T) {
	t.Parallel()
	session := threadSession(t, sandbox.SessionConfig{Limits: sandbox.Limits{CPUTime: 500 * time.Millisecond, Grace: time.Minute}})
	result, err := session.Run(t.Context(), "todo = queue.Queue()\ndef work():\n for f in iter(todo.get, None): f(); todo.task_done()\n"+
		"t = thread(work, daemon=True)", sandbox.Options{})
	require.NoError(t, err)
	assert.Zero(t, result.Tasks)
	assert.Empty(t, session.Commands())

	command := watch(t, session, "todo.put(lambda: print(mine)); todo.join()\n'begun'\ntime.sleep(1000)", sandbox.Options{Vars: map[string]any{"mine": 7}})
	assert.Equal(t, "7\nbegun\n", command.until(t, "begun"))
	command.Cancel()
	<-command.Done()
	assert.Equal(t, "True\n", mustRun(t, session, "t.is_alive()"), "it was not the cancelled command's to stop")

	// The command stays live for as long as the thread works for it.
	command = watch(t, session, "todo.put(lambda: (time.sleep(0.01), print('late'), spin()))", sandbox.Options{})
	command.until(t, "late\nbackground tasks were stopped: reached the CPU time limit")
	assert.Equal(t, "False\n", mustRun(t, session, "t.is_alive()"))
	assert.Empty(t, session.Commands())

	result, err = session.Run(t.Context(), "go = threading.Event()\nall = [thread(go.wait, daemon=True) for _ in range(66)]", sandbox.Options{})
	require.NoError(t, err)
	assert.Equal(t, 2, result.Tasks, "only 64 may be idle")
	mustRun(t, session, "go.set()\nfor t in all: t.join()")
	assert.Empty(t, session.Commands())
}

func TestCommandsShareAPool(t *testing.T) {
	t.Parallel()
	session := threadSession(t, sandbox.SessionConfig{})
	mustRun(t, session, "pool, go = concurrent.futures.ThreadPoolExecutor(1), threading.Event()\ndef work(n): go.wait(); print(mine, n)")
	var commands []watched
	for _, name := range []string{"a", "b", "c"} {
		command := watch(t, session, "results = pool.map(work, (1, 2))\n'queued'\nlist(results);", sandbox.Options{Vars: map[string]any{"mine": name}})
		command.until(t, "queued")
		commands = append(commands, command)
	}
	commands[0].Cancel()
	<-commands[0].Done()
	mustRun(t, session, "go.set()")
	assert.Equal(t, "queued\nb 1\nb 2\n", commands[1].output(t))
	assert.Equal(t, "queued\nc 1\nc 2\n", commands[2].output(t))
}

func TestThreadsAndGo(t *testing.T) {
	t.Parallel()
	var together sync.WaitGroup
	together.Add(3)
	session := threadSession(t, sandbox.SessionConfig{Globals: map[string]any{
		"meet":  func() { together.Done(); together.Wait() },
		"call":  func(f func() error) error { return f() },
		"twice": func(_ context.Context, n int) int { return 2 * n },
	}})
	assert.Equal(t, "[2, 4]\n", mustRun(t, session, "list(concurrent.futures.ThreadPoolExecutor().map(twice, (1, 2)))"))
	mustRun(t, session, "for t in [thread(meet) for _ in range(3)]: t.join()") // blocking Go calls overlap
	assert.Equal(t, "caller\n", mustRun(t, session, `
lock = threading.RLock()
def inner():
    with lock: print(threading.current_thread().name)
def outer():
    with lock: call(inner)
thread(outer, name="caller").join()`))
}

func TestUnseenFailureInAPoolGetsANote(t *testing.T) {
	t.Parallel()
	session := threadSession(t, sandbox.SessionConfig{})
	for body, want := range map[string][]string{
		"pool.submit(int, 'x');":             {"A call in a thread pool failed unseen: `ValueError(\"invalid literal for int() with base 10: 'x'\")`. A future's `result()` raises it."},
		"pool.map({}.pop, 'ab');":            {"2 calls in a thread pool failed unseen: `KeyError('a')`. A future's `result()` raises it."},
		"pool.submit(int, 'x').exception();": nil,
	} {
		result, err := session.Run(t.Context(), "with concurrent.futures.ThreadPoolExecutor() as pool: "+body, sandbox.Options{})
		require.NoError(t, err)
		assert.Empty(t, result.Output)
		assert.Equal(t, want, result.Notes, body)
	}
}

func TestThreadsReplay(t *testing.T) {
	t.Parallel()
	recording := record(t, threadImports+"import random", `
log = []
def work(name):
    for _ in range(2):
        for _ in range(random.randrange(300_000, 400_000)): pass
        log.append((name, till.next(), till.later(1) < 2))
        time.sleep(random.random() / 1000)
with concurrent.futures.ThreadPoolExecutor(2) as pool:
    threads = [thread(work, name) for name in "ab"]
    list(pool.map(work, "cde"));
for t in threads: t.join()
log`, "todo = queue.Queue()\nt = thread(lambda: print(todo.get(), threading.get_ident()), daemon=True)", "todo.put(1); t.join()")
	assert.Contains(t, recording, `"preempted"`)
	assert.Contains(t, recording, ", True)]")
	replay, _, err := replayOf(t, recording, 0)
	require.NoError(t, err)
	assert.Equal(t, 4, replay.Commands)
}

func TestCancellingEndsAWaitForSQLite(t *testing.T) {
	t.Parallel()
	session := threadSession(t, sandbox.SessionConfig{Limits: sandbox.Limits{Grace: time.Minute}})
	command := watch(t, session, `
import sqlite3
held, other = sqlite3.connect("a.db"), sqlite3.connect("a.db", timeout=600)
held.execute("begin exclusive");
thread(lambda: (time.sleep(0.02), print("waiting")));
try: other.execute("begin exclusive")
except Exception: print("caught")
finally: print("tidy", "up")`, sandbox.Options{})
	command.until(t, "waiting")
	command.Cancel()
	result, _ := command.Wait()
	assert.Equal(t, "waiting\ntidy up\n", result.Output)
	assert.Equal(t, sandbox.StatusCancelled, result.Status)
	assert.Equal(t, "True\n", mustRun(t, session, "held.in_transaction"))
}
