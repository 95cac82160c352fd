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
		"task = asyncio.create_task(fail())",
	} {
		assert.Contains(t, mustRun(t, session, code), "ZeroDivisionError: division by zero\n", code)
	}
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

func TestGarbageIsCollectedBeforeMemoryIsRefused(t *testing.T) {
	t.Parallel()
	for name, code := range map[string]string{
		"one large block after another": "for _ in range(4): cycle(bytearray(25 << 20))",
		"zeroed":                        "for _ in range(4): cycle(bytes(25 << 20))",
		"resized":                       "cycle(bytes(25 << 20)); b = bytearray(1 << 20); b *= 25",
		"small blocks":                  "import gc; gc.set_threshold(10**9)\nfor n in range(200_000): cycle(bytes(500))",
		"inside a C library":            "import lzma\nfor _ in range(6): cycle(lzma.LZMACompressor(preset=1))",
		"without the GIL": "import lzma\npacked = lzma.compress(b'x', filters=[{'id': lzma.FILTER_LZMA2, 'dict_size': 1 << 20}])\n" +
			"for _ in range(60): reader = lzma.LZMADecompressor(); assert reader.decompress(packed[:-1]) == b'x'; cycle(reader)",
		"stacks of waiting tasks": "def pause(): asyncio.sleep(0.001)\nasync def job(): pause()\n" +
			"import gc; gc.set_threshold(10**9); cycle(bytes(30 << 20)); asyncio.gather(*[job() for _ in range(35)]);",
		"in a coroutine, between calls": "async def f(s):\n mine = []; mine.append(mine)\n" +
			" for n in range(9): x = [str(n), s + 'x']; x.append(x); assert x[0] == str(n) and mine[0] is mine\nf('a' * (8 << 20))",
		"after a refusal": "full = []\ntry:\n while True: full.append([0] * 1000)\nexcept MemoryError: del full\n" +
			"for _ in range(200): cycle(bytes(1 << 20))",
		"finalizers run": "class Big:\n def __del__(self): ended.append(1)\nended = []\n" +
			"cycle((Big(), bytes(25 << 20))); b = bytes(25 << 20); assert ended",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			session := newSession(t, sandbox.SessionConfig{})
			mustRun(t, session, "pass")
			session = newSession(t, sandbox.SessionConfig{Limits: sandbox.Limits{Memory: session.Stats().Memory + 40<<20}})
			assert.Empty(t, mustRun(t, session, "def cycle(value): garbage = [value]; garbage.append(garbage)\n"+code))
		})
	}
}
