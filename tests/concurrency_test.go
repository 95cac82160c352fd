package tests

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/loopbridge"
	"github.com/execbot/execbot/sandbox"
)

// watched is a command whose output can be waited for.
type watched struct {
	*sandbox.Command
	pieces chan sandbox.Output
}

func watch(t testing.TB, session *sandbox.Session, code string, opts sandbox.Options) watched {
	t.Helper()
	w := watched{pieces: make(chan sandbox.Output, 1000)}
	opts.Output = func(piece sandbox.Output) { w.pieces <- piece }
	var err error
	w.Command, err = session.Start(t.Context(), code, opts)
	require.NoError(t, err)
	return w
}

// until returns the output up to the piece that contains text.
func (w watched) until(t testing.TB, text string) string {
	t.Helper()
	var seen strings.Builder
	failed := w.Done()
	for !strings.Contains(seen.String(), text) {
		select {
		case piece := <-w.pieces:
			seen.WriteString(piece.Text)
		case <-failed:
			if _, err := w.Wait(); len(w.pieces) == 0 {
				require.NoError(t, err, "want %q, got %q", text, seen.String())
				failed = nil // its tasks may yet write it
			}
		case <-time.After(2 * time.Minute):
			require.FailNow(t, "output never came", "want %q, got %q", text, seen.String())
		}
	}
	return seen.String()
}

func (w watched) output(t testing.TB) string {
	t.Helper()
	result, err := w.Wait()
	require.NoError(t, err, result.Output)
	return result.Output
}

func virtualEngine(t testing.TB, cfg sandbox.Config) (*sandbox.Engine, *loopbridge.VirtualClock) {
	clock := loopbridge.NewVirtualClock(time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC))
	cfg.Clock = clock
	return newEngine(t, cfg), clock
}

func TestCommandsWaitTogetherAndFinishInAnyOrder(t *testing.T) {
	t.Parallel()
	const n = 200
	session := newSession(t, sandbox.SessionConfig{})
	mustRun(t, session, `
gates = {}
def wait(i):
    gates[i] = asyncio.Event()
    print("waiting", mine)
    sorted([0], key=lambda _: gates[i].wait())
`)
	commands := make([]watched, n)
	for i := range commands {
		commands[i] = watch(t, session, "wait(mine)\nmine", sandbox.Options{Vars: map[string]any{"mine": i}})
	}
	commands[n-1].until(t, "waiting")
	for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(n) {
		mustRun(t, session, fmt.Sprintf("gates[%d].set()", i))
		require.Equal(t, fmt.Sprintf("waiting %d\n%d\n", i, i), commands[i].output(t))
	}
	assert.Empty(t, session.Commands())
}

func TestAsyncioWorksAsDocumented(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ code, want string }{
		"queue and lock": {`
q, lock = asyncio.Queue(1), asyncio.Lock()
async def put():
    for i in range(3):
        async with lock: await q.put(i)
asyncio.create_task(put());
[q.get() for _ in range(3)]`, "[0, 1, 2]\n"},
		"call_later order": {`
loop, log, end = asyncio.get_running_loop(), [], asyncio.Event()
at = loop.time()
for i in range(5): loop.call_at(at, log.append, i);
loop.call_later(0.001, log.append, "dropped").cancel()
loop.call_later(0.002, end.set);
end.wait();
log`, "[0, 1, 2, 3, 4]\n"},
		"task group cancels a sibling in synchronous code": {`
def stuck():
    try: asyncio.Event().wait()
    finally: print("unwound")
async def a(): stuck()
async def b(): raise KeyError(1)
try:
    async with asyncio.TaskGroup() as g:
        tasks = g.create_task(a()), g.create_task(b())
except* KeyError: print("caught")
asyncio.current_task().cancelling()`, "unwound\ncaught\n0\n"},
		"self-cancel reaches a synchronous wait": {`
me = asyncio.current_task()
me.cancel("why");
try: asyncio.sleep(100)
except asyncio.CancelledError as e: e.args, me.uncancel()
asyncio.sleep(0, "on")`, "(('why',), 0)\non\n"},
		"nested timeouts": {`
try:
    with asyncio.timeout(0.001):
        with asyncio.timeout(100): asyncio.sleep(100)
except TimeoutError: "outer"`, "outer\n"},
		"threads overlap": {`
import threading, time
barrier = threading.Barrier(3)
def work(i):
    barrier.wait()
    time.sleep(0)
    return i
asyncio.gather(*[asyncio.to_thread(work, i) for i in range(3)])`, "[0, 1, 2]\n"},
		"a busy thread lets its command on": {`
flag = []
def spin():
    while not flag: pass
    return "freed"
future = asyncio.get_running_loop().run_in_executor(None, spin)
asyncio.sleep(0)
flag.append(1)
await future`, "freed\n"},
		"threads take turns at a reentrant lock": {`
import threading, time
lock, log = threading.RLock(), []
def work(i):
    with lock, lock:
        log.append(i)
        time.sleep(0.001)
        log.append(i)
asyncio.gather(asyncio.to_thread(work, 1), asyncio.to_thread(work, 2));
log`, "[1, 1, 2, 2]\n"},
		"threads queue for a worker": {`
import concurrent.futures, time
now = most = 0
def work():
    global now, most
    now += 1
    most = max(most, now)
    for _ in range(3): time.sleep(0)
    now -= 1
asyncio.gather(*[asyncio.to_thread(work) for _ in range(1000)]);
most
most = 0
with concurrent.futures.ThreadPoolExecutor(2) as pool:
    asyncio.gather(*[asyncio.get_running_loop().run_in_executor(pool, work) for _ in range(5)]);
most`, "32\n2\n"},
		"a simple queue waits for a thread": {`
import queue
q = queue.SimpleQueue()
future = asyncio.get_running_loop().run_in_executor(None, q.put, 7)
q.get()`, "7\n"},
		"a task shares the context of code that is waiting": {`
async def job(): return await asyncio.sleep(0, "ran")
await asyncio.create_task(job(), context=asyncio.current_task().get_context())`, "ran\n"},
		"a handler is told of the failed callback": {`
loop = asyncio.get_running_loop()
loop.set_exception_handler(lambda _, context: print(sorted(context)))
loop.call_soon(int, "x");`, "['exception', 'handle', 'message']\n"},
		"breakpoint goes on": {"breakpoint()\n1", "breakpoint() does nothing here: there is no debugger\n1\n"},
		"event times out":    {"import threading\nthreading.Event().wait(0.001)", "False\n"},
		"time.sleep blocks sibling tasks": {`
import time
async def job(name, delay):
    time.sleep(delay)
    print(name)
asyncio.gather(job("slow", 0.02), job("fast", 0));`, "slow\nfast\n"},
		"tasks that each block keep their order": {`
import time
log = []
async def job(n):
    time.sleep(0)
    log.append(n)
    await asyncio.sleep(0)
    log.append(n)
asyncio.gather(*[job(n) for n in range(2000)]);
log == [*range(2000)] * 2`, "True\n"},
		"promises": {`
async def double(n): return 2 * n
async def fail(n): raise ValueError(n)
t = asyncio.create_task(double(1))
await t.then(double).then(fail).then(print).catch(lambda e: repr(e)).finally_(lambda: print("end"))
f = asyncio.Future()
f.set_result(1)
await f.catch(print).then(lambda n: asyncio.create_task(double(n)))`, "end\nValueError(4)\n2\n"},
		"run cancels what is left": {`
async def left():
    try: await asyncio.sleep(100)
    finally: print("cancelled")
async def main():
    asyncio.create_task(left())
    await asyncio.sleep(0)
    return len(asyncio.all_tasks())
asyncio.run(main())`, "cancelled\n2\n"},
		"run_forever": {`
loop = asyncio.new_event_loop()
loop.call_soon(print, "ran");
loop.call_later(0.001, loop.stop);
loop.run_forever()
loop.close()`, "ran\n"},
		"eager task": {`
async def now(): print("eager")
asyncio.create_task(now(), eager_start=True).done()`, "eager\nTrue\n"},
		"own SIGINT handler is never called": {`
import signal
signal.signal(signal.SIGINT, lambda *_: print("no"));
for i in range(300000): pass`, ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			session := newSession(t, sandbox.SessionConfig{})
			assert.Equal(t, c.want, mustRun(t, session, c.code))
			assert.Empty(t, session.Commands())
		})
	}
}

func TestSleepingTasksNeedNoFibers(t *testing.T) {
	t.Parallel()
	// Ten thousand fibers would need 6 GiB.
	session := newSession(t, sandbox.SessionConfig{Limits: sandbox.Limits{Memory: 96 << 20}})
	assert.Equal(t, "49995000\n", mustRun(t, session, "sum(asyncio.gather(*[asyncio.sleep(0.01, i) for i in range(10_000)]))"))
}

func TestTooManySynchronousWaitsIsAMemoryError(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{Limits: sandbox.Limits{Memory: 64 << 20}})
	assert.Equal(t, "['MemoryError', 'NoneType']\n", mustRun(t, session, `
def pause(): asyncio.sleep(0)
async def job(): pause()
sorted({type(r).__name__ for r in asyncio.gather(*[job() for _ in range(300)], return_exceptions=True)})`))
}

func TestContextVariablesLast(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	mustRun(t, session, "import contextvars\nv = contextvars.ContextVar('v', default=0)\ntoken = v.set(1)\ngo = asyncio.Event()")
	assert.Equal(t, "1\n0\n", mustRun(t, session, "v.get()\nv.reset(token)\nv.get()"))

	first := watch(t, session, "v.set(2);\n'set'\ngo.wait();\nv.get()", sandbox.Options{})
	first.until(t, "set")
	mustRun(t, session, "v.set(3)\ngo.set()")
	assert.Equal(t, "set\n2\n", first.output(t))
	assert.Equal(t, "3\n", mustRun(t, session, "v.get()"))
}

func TestRedirectedOutputStaysWithItsCommand(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	first := watch(t, session, `
import contextlib, io
go = asyncio.Event()
with contextlib.redirect_stdout(io.StringIO()) as caught:
    "inside"
    go.wait();
    print("mine")
caught.getvalue().strip()`, sandbox.Options{})
	first.until(t, "inside")
	assert.Equal(t, "other\n", mustRun(t, session, "print('other')\ngo.set()"))
	assert.Equal(t, "inside\nmine\n", first.output(t))
}

func TestBusyCommandGivesWayToOthersButNotToItsTasks(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	busy := watch(t, session, `
async def own(): print("own task")
task = asyncio.create_task(own())
"spinning"
while "stop" not in globals(): pass
"released"
await task`, sandbox.Options{})
	busy.until(t, "spinning")
	mustRun(t, session, "asyncio.sleep(0.02)\nstop = True")
	assert.Equal(t, "spinning\nreleased\nown task\n", busy.output(t))
}

func TestBlockedGoFunctionDoesNotBlockItsSession(t *testing.T) {
	t.Parallel()
	entered, leave := make(chan struct{}), make(chan string)
	session := newSession(t, sandbox.SessionConfig{Globals: map[string]any{
		"blocked": func() string { close(entered); return <-leave },
	}})
	first := watch(t, session, "blocked()", sandbox.Options{})
	<-entered
	assert.Equal(t, "2\n", mustRun(t, session, "1 + 1"))
	leave <- "back"
	assert.Equal(t, "back\n", first.output(t))
}

func TestTaskOutlivesItsCommand(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	command := watch(t, session, `
go = asyncio.Event()
async def later():
    await go.wait()
    print("late", mine)
    raise KeyError("lost")
async def forever():
    try: await asyncio.Event().wait()
    finally: print("cancelled")
kept = asyncio.create_task(later())
asyncio.create_task(forever(), name="watcher");`, sandbox.Options{Vars: map[string]any{"mine": 7}})
	result, err := command.Wait()
	require.NoError(t, err)
	assert.Equal(t, 2, result.Tasks)
	assert.Equal(t, []*sandbox.Command{command.Command}, session.Commands())

	assert.Empty(t, mustRun(t, session, "go.set()"))
	late := command.until(t, "KeyError: 'lost'")
	assert.Contains(t, late, "late 7\n")
	assert.Contains(t, late, `raise KeyError("lost")`)

	tasks, err := session.Tasks(t.Context())
	require.NoError(t, err)
	require.Equal(t, []sandbox.Task{{ID: 3, Command: 1, Name: "watcher", Where: "forever at <exec 1>:8"}}, tasks)
	found, err := session.CancelTask(t.Context(), 3)
	require.NoError(t, err)
	assert.True(t, found)
	command.until(t, "cancelled")
	found, err = session.CancelTask(t.Context(), 3)
	require.NoError(t, err)
	assert.False(t, found)
	assert.Empty(t, session.Commands())
}

func TestExitInATaskEndsTheCommand(t *testing.T) {
	t.Parallel()
	result, _ := engine.Run(t.Context(), "async def leave(): exit(4)\nasyncio.create_task(leave());\nasyncio.Event().wait()", sandbox.Options{})
	assert.Equal(t, sandbox.StatusExit, result.Status)
	assert.EqualError(t, result.Err, "SystemExit: 4")
}

func TestInjectedClockAndRandomness(t *testing.T) {
	t.Parallel()
	outputs := make([]string, 2)
	for i := range outputs {
		e, clock := virtualEngine(t, sandbox.Config{Rand: rand.NewChaCha8([32]byte{1}), Limits: sandbox.Limits{WallTime: -1}})
		command := watch(t, e.NewSession(sandbox.SessionConfig{}), `
import datetime, os, random, time
time.sleep(3600)
datetime.datetime.now().isoformat()
random.random(), os.urandom(4)`, sandbox.Options{})
		require.NoError(t, clock.Advance(t.Context(), time.Hour-1))
		assert.Empty(t, command.pieces)
		require.NoError(t, clock.Advance(t.Context(), 1))
		outputs[i] = command.output(t)
	}
	assert.True(t, strings.HasPrefix(outputs[0], "2030-01-02T04:04:05\n"), outputs[0])
	assert.Equal(t, outputs[0], outputs[1])
}

func spinners(t *testing.T, e *sandbox.Engine, n int, cfg sandbox.SessionConfig, code string) {
	cfg.Limits.CPUTime = -1
	var spinning sync.WaitGroup
	for range n {
		session := e.NewSession(cfg)
		t.Cleanup(func() { session.Close() })
		spinning.Add(1)
		_, err := session.Start(context.Background(), "'go'\n"+code, sandbox.Options{Output: func(sandbox.Output) { spinning.Done() }})
		require.NoError(t, err)
	}
	spinning.Wait()
}

func TestBusySessionsStarveNobody(t *testing.T) {
	e := newEngine(t, sandbox.Config{Cores: 1})
	spinners(t, e, 3, sandbox.SessionConfig{}, "while True: pass")
	spinners(t, e, 1, sandbox.SessionConfig{Untrusted: true}, "sum(range(10**15))")
	result, err := e.Run(t.Context(), "sum(i for i in range(100_000))", sandbox.Options{})
	require.NoError(t, err)
	assert.Equal(t, "4999950000\n", result.Output)
}

func TestGarbageCollectionCompletesWithEveryCoreSpinning(t *testing.T) {
	e := newEngine(t, sandbox.Config{})
	spinners(t, e, runtime.GOMAXPROCS(0), sandbox.SessionConfig{}, "sum(range(10**15))")
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	runtime.GC()
	runtime.ReadMemStats(&after)
	assert.Greater(t, after.NumGC, before.NumGC)
	assert.Equal(t, runtime.GOMAXPROCS(0), e.Stats().Commands, "the guests are still spinning")
}

func TestCommandsStartInOrderHoweverLongTheFirstTakesToCompile(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	first := watch(t, session, "x = 1\ndef long():\n"+strings.Repeat(" f(g(1))\n", 3000), sandbox.Options{})
	assert.Equal(t, "1\n", mustRun(t, session, "x"))
	assert.Empty(t, first.output(t))
}

func TestLastingCallbackSeesTheLatestVariables(t *testing.T) {
	t.Parallel()
	var printed strings.Builder
	session := newSession(t, sandbox.SessionConfig{Output: func(piece sandbox.Output) { printed.WriteString(piece.Text) }})
	var callback func() error
	_, err := session.Run(t.Context(), "lambda: print(channel)", sandbox.Options{Vars: map[string]any{"channel": "general"}, Into: &callback})
	require.NoError(t, err)
	require.NoError(t, callback())
	assert.Equal(t, "general\n", printed.String())
}

func TestManyGoroutinesCallOneCallback(t *testing.T) {
	t.Parallel()
	fan := func(_ context.Context, n int, f func() error) error {
		errs := make([]error, n)
		var calls sync.WaitGroup
		for i := range n {
			calls.Go(func() { errs[i] = f() })
		}
		calls.Wait()
		return errors.Join(errs...)
	}
	session := newSession(t, sandbox.SessionConfig{Limits: sandbox.Limits{Commands: 8}, Globals: map[string]any{"fan": fan}})
	assert.Equal(t, "200\n", mustRun(t, session, `
log = []
async def inner(): log.append(await asyncio.sleep(0))
async def outer(): await fan(1, inner)
fan(200, outer)
len(log)`))
	_, err := session.Run(t.Context(), "async def endless(): await fan(1, endless)\nendless()", sandbox.Options{})
	assert.ErrorContains(t, err, "limit of 8 commands")
}
