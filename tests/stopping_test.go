package tests

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/sandbox"
)

func TestCancellationRaisesInTheGuest(t *testing.T) {
	t.Parallel()
	for name, body := range map[string]string{
		"sleep":                "asyncio.sleep(1000)",
		"time.sleep":           "time.sleep(1000)",
		"loop":                 "while True: pass",
		"loop of waits":        "while True: asyncio.sleep(0)",
		"loop of Go calls":     "while True: nothing()",
		"loop of empty prints": "while True: print(end='')",
		"regular expression":   "re.match('(a+)+$', 'a' * 60 + 'b')",
		"big power":            "10 ** 10 ** 8",
		"busy task":            "asyncio.gather(run(spin))",
		"time.sleep in a task": "asyncio.gather(run(time.sleep, 1000))",
		"thread":               "asyncio.to_thread(spin)",
		"busy callback":        "h = asyncio.get_running_loop().call_soon(spin); asyncio.sleep(1000)",
		"endless callbacks":    "again(); asyncio.sleep(1000)",
		"repr":                 "Endless()",
		"lock":                 "threading.Event().wait()",
		"async Go function":    "hang()",
		"callback from Go":     "call(spin)",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			session := newSession(t, sandbox.SessionConfig{
				Limits: sandbox.Limits{Grace: time.Minute, HostCalls: -1},
				Globals: map[string]any{
					"nothing": func() {},
					"hang":    func(ctx context.Context) { <-ctx.Done() },
					"call":    func(f func() error) error { return f() },
				},
			})
			mustRun(t, session, `
import re, threading, time
def spin():
    while True: pass
async def run(f, *args): f(*args)
def again(): asyncio.get_running_loop().call_soon(again)
class Endless:
    def __repr__(self): spin()
`)
			command := watch(t, session, "try:\n 'begun'\n "+body+"\nfinally:\n asyncio.sleep(0)\n print('tidy')", sandbox.Options{})
			command.until(t, "begun")
			if name != "big power" { // long enough to be inside the body, by the guest's own pace
				mustRun(t, session, "for _ in range(3): asyncio.sleep(0)")
			}
			command.Cancel()
			result, err := command.Wait()
			assert.ErrorIs(t, err, context.Canceled)
			assert.Equal(t, sandbox.StatusCancelled, result.Status)
			assert.Equal(t, "begun\ntidy\n", result.Output)
			assert.False(t, result.Reset)
			assert.Equal(t, "spin\n", mustRun(t, session, "spin.__name__"))
			assert.Empty(t, session.Commands())
		})
	}
}

func TestContextStopsACommandAndItsGoCalls(t *testing.T) {
	t.Parallel()
	type key struct{}
	seen, ended := make(chan any), make(chan error)
	session := newSession(t, sandbox.SessionConfig{Globals: map[string]any{
		"hang": func(ctx context.Context) { seen <- ctx.Value(key{}); <-ctx.Done(); ended <- ctx.Err() },
	}})
	why := errors.New("the bot is shutting down")
	ctx, cancel := context.WithCancelCause(context.WithValue(t.Context(), key{}, "value"))
	command, err := session.Start(ctx, "x = 1\nhang()", sandbox.Options{})
	require.NoError(t, err)
	assert.Equal(t, "value", <-seen)
	cancel(why)
	assert.ErrorIs(t, <-ended, context.Canceled)

	_, err = command.Wait()
	assert.ErrorIs(t, err, why)
	var failure *sandbox.Error
	require.ErrorAs(t, err, &failure)
	assert.Contains(t, failure.Report(), "line 2")
	assert.Contains(t, failure.Report(), "cancelled: the bot is shutting down\n")

	result, _ := session.Run(ctx, "x = 2", sandbox.Options{})
	assert.Equal(t, sandbox.StatusCancelled, result.Status)
	assert.Equal(t, "1\n", mustRun(t, session, "x"))
}

func TestContextDoesNotStopTasksLeftBehind(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	ctx, cancel := context.WithCancel(t.Context())
	_, err := session.Run(ctx, "go = asyncio.Event()\ntask = asyncio.create_task(go.wait())", sandbox.Options{})
	require.NoError(t, err)
	cancel()
	assert.Equal(t, "True\n", mustRun(t, session, "go.set()\nawait task"))
}

func TestCancelBeforeTheCommandStarts(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	var second *sandbox.Command
	// The session is inside this callback, so the second command cannot start.
	_, err := session.Run(t.Context(), "1", sandbox.Options{Output: func(sandbox.Output) {
		second, _ = session.Start(t.Context(), "ran = True", sandbox.Options{})
		second.Cancel()
	}})
	require.NoError(t, err)
	_, err = second.Wait()
	assert.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, "False\n", mustRun(t, session, "'ran' in globals()"))
}

func TestCodeThatWillNotStopCostsTheSession(t *testing.T) {
	t.Parallel()
	for name, code := range map[string]string{
		"swallows while busy":    "'begun'\nwhile True:\n try:\n  while True: pass\n except BaseException: pass",
		"swallows while waiting": "'begun'\nwhile True:\n try: asyncio.sleep(1000)\n except BaseException: pass",
		"loops inside C":         "print('begun') or sum(range(10 ** 15))",
		"task swallows":          "async def stay():\n print('begun')\n while True:\n  try: await asyncio.sleep(1000)\n  except BaseException: pass\nasyncio.create_task(stay());\nasyncio.sleep(1000)",
		"Go ignores it":          "deaf()",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			inside := make(chan struct{})
			session := newSession(t, sandbox.SessionConfig{
				Limits:  sandbox.Limits{Grace: 50 * time.Millisecond},
				Globals: map[string]any{"deaf": func() { close(inside); <-t.Context().Done() }},
			})
			bystander := watch(t, session, "lost = 1\n'waiting'\nasyncio.Event().wait()", sandbox.Options{})
			bystander.until(t, "waiting")
			command := watch(t, session, code, sandbox.Options{})
			if code == "deaf()" {
				<-inside
			} else {
				command.until(t, "begun")
			}
			command.Cancel()

			result, err := command.Wait()
			assert.Equal(t, sandbox.StatusCancelled, result.Status)
			assert.True(t, result.Reset)
			assert.ErrorIs(t, err, sandbox.ErrReset)
			assert.EqualError(t, err, "cancelled; the session was reset")

			result, err = bystander.Wait()
			assert.True(t, result.Reset)
			assert.ErrorContains(t, err, "did not stop within 50ms")

			result, err = session.Run(t.Context(), "'lost' in globals(), callable(deaf)", sandbox.Options{})
			require.NoError(t, err)
			assert.Equal(t, "(False, True)\n", result.Output)
			assert.Empty(t, result.Notice, "the results have reported it")
		})
	}
}

func TestCrashEndsOnlyItsSession(t *testing.T) {
	t.Parallel()
	neighbour := newSession(t, sandbox.SessionConfig{})
	mustRun(t, neighbour, "kept = 1")
	const send = "import marshal, os\ndef send(*m): os.write(3, marshal.dumps(m, 2))\n"
	for name, code := range map[string]string{
		"_exit":           "import os; os._exit(3)",
		"abort":           "import os; os.abort()",
		"garbage":         "import os; os.write(3, b'\\xff')",
		"unknown message": send + "send('nonsense')",
		"wrong types":     send + "send('out', 1, 2)",
		"false report":    send + "send('done', 99, 0, 'ok', '', '', '', '', None, None)",
		"false resume":    send + "send('resume', 99)",
		"second hello":    send + "send('hello')",
		"unknown call":    send + "send('call', ('nonsense',))",
		"broken loop":     "asyncio.get_running_loop().deadline = None\nasyncio.sleep(0)",
	} {
		t.Run(name, func(t *testing.T) {
			session := newSession(t, sandbox.SessionConfig{})
			result, err := session.Run(t.Context(), "'before'\n"+code, sandbox.Options{})
			assert.ErrorIs(t, err, sandbox.ErrReset)
			assert.Equal(t, sandbox.StatusError, result.Status)
			assert.Equal(t, "before\n", result.Output)
			assert.Equal(t, "2\n", mustRun(t, session, "1 + 1"))
			assert.Equal(t, "1\n", mustRun(t, neighbour, "kept"))
		})
	}
}

func TestResetAndClose(t *testing.T) {
	t.Parallel()
	e := newEngine(t, sandbox.Config{})
	session := e.NewSession(sandbox.SessionConfig{})
	command := watch(t, session, "x = 1\n'begun'\nasyncio.Event().wait()", sandbox.Options{})
	command.until(t, "begun")
	session.Reset()
	_, err := command.Wait()
	assert.ErrorIs(t, err, sandbox.ErrReset)
	assert.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, "False\n", mustRun(t, session, "'x' in globals()"))

	require.NoError(t, session.Close())
	require.NoError(t, session.Close())
	_, err = session.Run(t.Context(), "1", sandbox.Options{})
	assert.ErrorIs(t, err, sandbox.ErrClosed)

	command = watch(t, e.NewSession(sandbox.SessionConfig{}), "'begun'\nwhile True: pass", sandbox.Options{})
	command.until(t, "begun")
	require.NoError(t, e.Close())
	_, err = command.Wait()
	assert.ErrorContains(t, err, "the engine was closed")
	_, err = e.Run(t.Context(), "1", sandbox.Options{})
	assert.ErrorIs(t, err, sandbox.ErrClosed)
}

func TestStopLetsTheTasksOfAsyncioRunTidyUp(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{Limits: sandbox.Limits{Grace: time.Minute}})
	command := watch(t, session, `
async def helper():
    try:
        print("begun")
        await asyncio.sleep(1000)
    finally:
        await asyncio.sleep(0.01)
        print("tidy")
async def main():
    asyncio.create_task(helper())
    await asyncio.sleep(1000)
asyncio.run(main())`, sandbox.Options{})
	command.until(t, "begun")
	command.Cancel()
	result, _ := command.Wait()
	assert.Equal(t, "begun\ntidy\n", result.Output)
}
