package sandbox

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"os"
	"regexp"
	"runtime"
	"runtime/debug"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

var stressCommands = flag.Int("stress", 400, "commands in TestStress")

// stressKinds says, for each kind of command, how it ends when nothing else
// takes its session away.
var stressKinds = []struct {
	weight int
	code   string
	cancel bool
	want   Status
}{
	{30, "x = [n] * 100\nsum(x)", false, StatusOK},
	{15, "def f(): return asyncio.sleep(0.001, n)\nsorted([1, 2], key=lambda _: f())", false, StatusOK},
	{10, "asyncio.gather(*[twice(i) for i in range(5)]), apply(lambda v: v + n)", false, StatusOK},
	{5, "sum(i for i in range(100_000))", false, StatusOK},
	{5, "asyncio.create_task(asyncio.sleep(0.01));", false, StatusOK},
	{4, "import concurrent.futures as cf, time\npool = globals().get('pool') or cf.ThreadPoolExecutor(2)\nlist(pool.map(time.sleep, [0.001] * 4))", false, StatusOK},
	{4, "import threading\ndef work(go): go.wait(); apply(lambda v: v)\n" +
		"threading.Thread(target=work, args=[new := threading.Event()], daemon=True).start()\nglobals().get('old', new).set(); old = new", false, StatusOK},
	{3, "import threading\ndef spin():\n while True: pass\nthreading.Thread(target=spin).start()\n'go'\nspin()", true, StatusCancelled},
	{5, "1 / 0", false, StatusError},
	{5, "bytearray(1 << 30)", false, StatusError},
	{8, "'go'\nwhile True: pass", true, StatusCancelled},
	{8, "'go'\nasyncio.sleep(1000)", true, StatusCancelled},
	{1, "print('go') or sum(range(10 ** 15))", true, StatusCancelled},
	{1, "import os; os.abort()", false, StatusError},
	{1, "import os; os.write(3, b'?')", false, StatusError},
}

func TestStress(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	e, err := New(t.Context(), Config{
		Progress: io.Discard, Logger: slog.New(slog.DiscardHandler),
		Limits: Limits{Memory: 64 << 20, Grace: 100 * time.Millisecond},
	})
	require.NoError(t, err)
	sessions := make([]*Session, 8)
	for i := range sessions {
		sessions[i] = e.NewSession(SessionConfig{Globals: map[string]any{
			"twice": func(_ context.Context, n int) int { return 2 * n },
			"apply": func(f func(int) (int, error)) (int, error) { return f(1) },
		}})
	}
	var deck []int
	for kind, k := range stressKinds {
		for range k.weight {
			deck = append(deck, kind)
		}
	}

	const rounds = 10
	random := rand.New(rand.NewPCG(3, 4))
	endings := make([]atomic.Int32, *stressCommands)
	semaphore := make(chan struct{}, 12)
	var heap [rounds]uint64
	for round := range rounds {
		var running sync.WaitGroup
		for n := round * len(endings) / rounds; n < (round+1)*len(endings)/rounds; n++ {
			kind, session := deck[random.IntN(len(deck))], sessions[random.IntN(len(sessions))]
			semaphore <- struct{}{}
			running.Go(func() {
				stressOne(t, session, kind, n, &endings[n])
				<-semaphore
			})
		}
		running.Wait()
		debug.FreeOSMemory()
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		heap[round] = stats.HeapAlloc
		t.Logf("%6d commands: Go heap %5.1f MiB, %s, %d goroutines",
			(round+1)*len(endings)/rounds, float64(stats.HeapAlloc)/(1<<20), processMemory(), runtime.NumGoroutine())
	}

	require.NoError(t, e.Close())
	for n := range endings {
		require.EqualValues(t, 1, endings[n].Load(), "command %d", n)
	}
	assert.Zero(t, e.image.Mappings())
	assert.Zero(t, e.Stats().Queued)
	assert.Less(t, heap[rounds-1], heap[1]+16<<20, "the Go heap grew")
}

func stressOne(t *testing.T, session *Session, kind, n int, endings *atomic.Int32) {
	k := stressKinds[kind]
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	opts := Options{Vars: map[string]any{"n": n}, Done: func(Result) { endings.Add(1) }}
	if k.cancel {
		opts.Output = func(Output) { cancel() }
	}
	command, err := session.Start(ctx, k.code, opts)
	if !assert.NoError(t, err) {
		return
	}
	result, err := command.Wait()
	if result.Reset {
		assert.ErrorIs(t, err, ErrReset)
		return
	}
	assert.Equal(t, k.want, result.Status, "%s: %v", k.code, err)
	if kind == 0 {
		assert.Equal(t, fmt.Sprintln(100*n), result.Output)
	}
}

func processMemory() string {
	rollup, _ := os.ReadFile("/proc/self/smaps_rollup")
	match := regexp.MustCompile(`Pss:\s+(\d+)`).FindSubmatch(rollup)
	if match == nil {
		return "PSS unknown"
	}
	kib, _ := strconv.Atoi(string(match[1]))
	return fmt.Sprintf("PSS %5.1f MiB", float64(kib)/1024)
}
