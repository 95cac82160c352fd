package machine

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/sandbox/internal/vfs"
	"github.com/execbot/execbot/sandbox/internal/wasmpatch"
)

var errStop = errors.New("stop")

// parked is a fiber that waits in its first message.
type parked struct {
	testHost
	answer chan error
	done   chan error
}

// park runs source until it sends a message or ends.
func park(in *Instance, source string, tick func() (bool, error)) (*parked, error) {
	waiting := make(chan struct{})
	p := &parked{answer: make(chan error), done: make(chan error, 1)}
	p.source, p.tick = source, tick
	p.message = func(request []byte) ([]byte, error) {
		reply := slices.Clone(request)
		close(waiting)
		return reply, <-p.answer
	}
	go func() { p.done <- p.run(in) }()
	select {
	case <-waiting:
		return p, nil
	case err := <-p.done:
		return nil, errors.Join(err, errors.New("it ended: "+p.output.String()))
	}
}

func (p *parked) finish(err error) error {
	p.answer <- err
	return <-p.done
}

func TestFibersFinishInAnyOrderUntilMemoryIsFull(t *testing.T) {
	in := testInstance(t)
	var fibers []*parked
	for {
		p, err := park(in, fmt.Sprintf("print(*map(call, [b'%d']))", len(fibers)), nil)
		if err != nil {
			break
		}
		fibers = append(fibers, p)
	}
	require.Greater(t, len(fibers), 300)
	_, err := in.NewFiber()
	require.ErrorIs(t, err, ErrMemory)
	for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(len(fibers)) {
		require.NoError(t, fibers[i].finish(nil))
		require.Equal(t, fmt.Sprintf("b'%d'\n", i), fibers[i].output.String())
	}
	for range 300 {
		_, err := in.NewFiber()
		require.NoError(t, err, "the stacks were freed")
	}
}

func TestNewFiberFromAMessage(t *testing.T) {
	in := testInstance(t)
	var nest func([]byte) ([]byte, error)
	depth := 0
	nest = func([]byte) ([]byte, error) {
		if depth++; depth == 10 {
			return []byte("1"), nil
		}
		h := &testHost{source: "print(int(call(b'?')) + 1)", message: nest}
		err := h.run(in)
		return []byte(h.output.String()), err
	}
	reply, err := nest(nil)
	require.NoError(t, err)
	assert.Equal(t, "10\n", string(reply))
}

func TestRepliesFormABoundedStack(t *testing.T) {
	h := &testHost{message: func(request []byte) ([]byte, error) { return slices.Clone(request), nil }, source: `import os
for request in [b"a", b"bb", b"", b"ccc"]: os.write(3, request)
os.lseek(3, 0, 0)
print(os.read(3, 2), os.read(3, 1), os.read(3, 1))
while True: os.write(3, b"x")`}
	require.NoError(t, h.run(testInstance(t)))
	assert.Regexp(t, `(?s)^b'bb' b'a' b''\n.*No buffer space`, h.output.String())
}

func TestHostErrorsUnwindAllFibersAtOnce(t *testing.T) {
	in := testInstance(t)
	var fibers []*parked
	for range 8 {
		p, err := park(in, "try: call(b'x')\nfinally: print('ran')", nil)
		require.NoError(t, err)
		fibers = append(fibers, p)
	}
	var group sync.WaitGroup
	for _, p := range fibers {
		group.Go(func() {
			assert.ErrorIs(t, p.finish(errStop), errStop)
			assert.Empty(t, p.output.String())
		})
	}
	group.Wait()
	_, err := in.NewFiber()
	assert.ErrorIs(t, err, errStop)
}

func TestEverySpinTicks(t *testing.T) {
	for name, source := range map[string]string{
		"bytecode":       "while True: pass",
		"loop in C":      "sum(range(10**15))",
		"regexp":         "import re; re.match('(a+)+$', 'a' * 60 + 'b')",
		"recursion in C": "t = int\nfor _ in range(80): t = (t, t)\nisinstance(None, t)",
		"one big fill":   "b'x' * (200 << 20)",
		"one big copy":   "a = bytes(1 << 20); [a[1:] for _ in [0] * 200]",
		"big writes":     "f = open('a', 'wb', 0)\nfor _ in [0] * 200: f.truncate(1 << 20); f.truncate(0)",
	} {
		t.Run(name, func(t *testing.T) {
			in := testInstance(t)
			output(t, in, "import re")
			h := &testHost{source: source}
			h.tick = func() (bool, error) {
				if h.ticks == 40 {
					return false, errStop
				}
				return false, nil
			}
			assert.ErrorIs(t, h.run(in), errStop, h.output.String())
		})
	}
}

func TestGarbageCollectionFinishesBesideSpinningGuests(t *testing.T) {
	collected := make(chan struct{})
	var started, stopped sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		in := testInstance(t)
		started.Add(1)
		begin := sync.OnceFunc(started.Done)
		h := &testHost{source: "while True: pass", tick: func() (bool, error) {
			begin()
			select {
			case <-collected:
				return false, errStop
			default:
				return false, nil
			}
		}}
		stopped.Go(func() { assert.ErrorIs(t, h.run(in), errStop) })
	}
	started.Wait()
	runtime.GC()
	close(collected)
	stopped.Wait()
}

func TestTicksAndAddressesRepeat(t *testing.T) {
	run := func(prefault bool) string {
		in := testInstance(t)
		if prefault {
			in.Prefault()
		}
		h := &testHost{source: "import fractions\nprint(sum(map(hash, map(str, range(10**5)))), id([]), {*'abcdef'})"}
		require.NoError(t, h.run(in))
		require.Positive(t, h.ticks)
		return fmt.Sprint(h.ticks, h.output.String(), in.fuel.Get())
	}
	assert.Equal(t, run(false), run(true))
}

func TestInterrupt(t *testing.T) {
	for _, spin := range []string{"while True: pass", "re.match('(a+)+$', 'a' * 60 + 'b')", "10 ** 10 ** 8"} {
		in := testInstance(t)
		output(t, in, "import re")
		h := &testHost{source: "try:\n " + spin + "\nexcept KeyboardInterrupt: print('stopped')"}
		h.tick = func() (bool, error) { return h.ticks == 10, nil }
		require.NoError(t, h.run(in))
		assert.Equal(t, "stopped\n", h.output.String())
	}
}

func TestInterruptStaysWithItsFiber(t *testing.T) {
	in := testInstance(t)
	ticks := 0
	// The sum and the write are both called from C, so Python cannot handle the signal between them.
	p, err := park(in, `import functools, os, operator, itertools
try: list(map(operator.call, [sum, functools.partial(os.write, 3)], [itertools.repeat(1, 10**7), b"x"]))
except KeyboardInterrupt: print("mine")`, func() (bool, error) { ticks++; return ticks == 50, nil })
	require.NoError(t, err)
	assert.Equal(t, "ok\n", output(t, in, "repr(list(range(100))); print('ok')"))
	require.NoError(t, p.finish(nil))
	assert.Equal(t, "mine\n", p.output.String())
}

func TestCrashesEndOneInstance(t *testing.T) {
	bystander := testInstance(t)
	for source, want := range map[string]string{
		"import os; os._exit(3)":                                        "exited with status 3",
		"import os; os.abort()":                                         "aborted",
		"raise SystemExit('bye')":                                       "SystemExit: bye",
		"t = ()\nfor _ in range(10**6): t = t,\nhash(t)":                "overflowed its stack",
		"i = iter([])\nfor _ in range(10**6): i = map(abs, i)\nnext(i)": "overflowed its stack",
		"import faulthandler; faulthandler._sigsegv()":                  "the interpreter",
	} {
		in := testInstance(t)
		assert.ErrorContains(t, (&testHost{source: source}).run(in), want, source)
		assert.ErrorContains(t, (&testHost{}).run(in), want, "the instance stays dead")
	}
	assert.Equal(t, "2\n", output(t, bystander, "print(1 + 1)"))
}

func TestOverflowStaysWithinTheStack(t *testing.T) {
	in := testInstance(t)
	h := &testHost{source: "i = iter([])\nfor _ in range(10**6): i = zip(i)\nnext(i)"}
	f, err := in.NewFiber()
	require.NoError(t, err)
	require.ErrorIs(t, f.Run(h), errStackOverflow)
	assert.Equal(t, make([]byte, 4096), in.memory.Bytes()[f.stack.low-4096:f.stack.low])
}

func TestDeepStacksShareABudget(t *testing.T) {
	in := testInstance(t)
	const source = "def down(n): return n and next(map(down, [n - 1]))\ndown(900); call(b'x')"
	for range 45 {
		p, err := park(in, source, nil)
		require.NoError(t, err)
		require.NoError(t, p.finish(nil), "a finished fiber gives its share back")
	}
	for count := 0; ; count++ {
		p, err := park(in, source, nil)
		if err != nil {
			require.ErrorIs(t, err, errDeepStacks)
			assert.InDelta(t, 35, count, 9)
			return
		}
		defer p.finish(errStop)
	}
}

func TestMemoryCap(t *testing.T) {
	im := testImage(t)
	_, err := im.New(1 << 20)
	require.ErrorIs(t, err, ErrMemory)
	require.ErrorContains(t, err, "at least")

	in, err := im.New(40 << 20)
	require.NoError(t, err)
	defer in.Close()
	in.Setup(Files{OpenFiles: 4})
	assert.Contains(t, output(t, in, "bytes(30 << 20)"), "MemoryError")
	assert.Empty(t, output(t, in, "kept = bytes(15 << 20)"))
	assert.InDelta(t, 35<<20, in.MemorySize(), 5<<20)
}

// TestSystemCallsCheckTheirArguments calls each import with nonsense, as a corrupted guest might.
func TestSystemCallsCheckTheirArguments(t *testing.T) {
	in := testInstance(t)
	output(t, in, "import os; kept = open('a', 'w+'), os.open('/tmp', 0)")
	f := in.fiberOn(hostCallStack(), 0)
	f.host = &testHost{message: func([]byte) ([]byte, error) { return []byte("reply"), nil }}
	f.enter()
	const name, buffers = wasmpatch.StacksStart, wasmpatch.StacksStart + 64
	end := uint64(in.MemorySize())
	values := []uint64{0, 1, 2, 3, 4, 5, 280, name, buffers, end - 1, end, 1<<31 - 1, 1 << 31, 1<<32 - 100, 1<<32 - 1, 1<<63 - 1, 1 << 63}
	random := rand.New(rand.NewPCG(3, 4))
	pick := func() uint64 { return values[random.IntN(len(values))] }
	// These two call the guest's allocator, so they go first, before stray writes can corrupt it.
	for range 2000 {
		result := []uint64{buffers, 1<<32 - 1}[random.IntN(2)]
		a := args{pick() % (1 << 20), pick(), pick(), pick(), pick(), result, result}
		require.NotPanics(t, func() { f.mmap(a); f.munmap(args{pick()}); f.munmap(args{uint64(f.u32(buffers))}) }, "%v", a)
	}
	for call, implementation := range systemCalls() {
		if slices.Contains([]string{"exit", "proc_exit", "_abort_js", "__assert_fail", "fd_close", "random_get", wasmpatch.DeepenImport, wasmpatch.ReclaimImport, "emscripten_resize_heap", "_mmap_js", "_munmap_js"}, call) {
			continue
		}
		for range 300 {
			f.put(name, []byte("a\x00"))
			f.putU32(buffers, uint32(pick()))
			f.putU32(buffers+4, uint32(pick())%4096|uint32(pick())&(1<<31))
			a := args{pick(), pick(), pick(), pick(), pick(), pick(), pick()}
			require.NotPanics(t, func() { implementation(f, a) }, "%s%v", call, a)
		}
	}
	assert.Equal(t, vfs.EFAULT, f.randomGet(args{uint64(in.MemorySize()) - 1, 2}))
	assert.Zero(t, f.resizeHeap(args{1<<32 - 1}))
}
