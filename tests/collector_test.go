package tests

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/sandbox"
)

func TestCollectionsGrowRarerAsTheHeapGrows(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	var collections int
	require.NoError(t, session.Eval(t.Context(), `
import gc
rows = []
for _ in range(200_000): rows.append([])
gc.get_stats()[1]["collections"]`, &collections))
	assert.Less(t, collections, 20, "a walk of the heap for every 4,000 objects would make 50")
	assert.Equal(t, "700\n", mustRun(t, session, "gc.set_threshold(700)\ngc.collect();\ngc.get_threshold()[0]"))
}

func TestCyclicGarbageIsCollected(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{Limits: sandbox.Limits{Memory: 64 << 20}})
	mustRun(t, session, "for _ in range(200_000):\n ring = [bytes(1000)]\n ring.append(ring)")
}

func TestTaskThatFailsAtOnceIsReported(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	mustRun(t, session, "async def fail(): 1 / 0")
	for _, code := range []string{
		"asyncio.create_task(fail())",
		"asyncio.create_task(fail());",
		"task = asyncio.create_task(fail())\nasyncio.sleep(0.001)\ndel task",
	} {
		assert.Contains(t, mustRun(t, session, code), "ZeroDivisionError: division by zero\n", code)
	}
	assert.Empty(t, mustRun(t, session, "task = asyncio.create_task(fail())"), "a later command may await it")
}

func TestUnawaitedCoroutineIsPlacedInTheUsersCode(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	assert.Equal(t, "<exec 1>:1: RuntimeWarning: coroutine 'lost' was never awaited\n  async def lost(): pass\n",
		mustRun(t, session, "async def lost(): pass\nasyncio.get_running_loop().call_soon(lost);"))
	assert.Equal(t, "<exec 2>:2: RuntimeWarning: coroutine 'lost' was never awaited\n  del kept\n",
		mustRun(t, session, "kept = noawait(lost())\ndel kept"))
}

func TestStopThatLandsInAFinalizerIsNotLost(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{Limits: sandbox.Limits{Grace: time.Minute}})
	command := watch(t, session, `
class Slow:
    def __del__(self):
        print("begun")
        while True: pass
slow = Slow()
del slow
while True: pass`, sandbox.Options{})
	command.until(t, "begun")
	command.Cancel()
	result, _ := command.Wait()
	assert.Equal(t, sandbox.StatusCancelled, result.Status)
	assert.Equal(t, "begun\n", result.Output)
	assert.False(t, result.Reset)
}

func TestTraceFunctionEndsWithItsCommand(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	mustRun(t, session, "import sys\nsys.settrace(lambda *_: None)")
	assert.Equal(t, "True\n", mustRun(t, session, "sys.gettrace() is None"))
}
