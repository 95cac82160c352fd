package tests

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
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

var errNoSuchPlayer = errors.New("no such player")

type searchOptions struct {
	MaxResults int
	Within     time.Duration
	Near       *spot
}

func TestBridgeArguments(t *testing.T) {
	answers(t, exposing(t, goValues{
		"l": newLeague(), "cut": strings.Cut, "nothing": func() error { return nil },
		"join": func(separator string, parts ...string) string { return strings.Join(parts, separator) },
		"search": func(text string, o searchOptions) string {
			return fmt.Sprint(text, " ", o.MaxResults, o.Within, o.Near)
		},
		"tune":    func(o *searchOptions) int { return o.MaxResults },
		"loose":   func(k loopbridge.Kwargs) string { return fmt.Sprint(k) },
		"length":  func(path []spot) int { return len(path) },
		"show":    func(v any) int { return len(fmt.Sprint(v)) },
		"shift":   func(s *spot, by int) { s.X += by },
		"pattern": func(grid [2]int) int { return grid[1] },
	}), `
		cut("a=b", "="), nothing(), join("-"), join("-", "a", "b")  ->  (('a', 'b', True), None, '', 'a-b')
		search("x"), search("x", max_results=2, Within=60, near={"x": 1})  ->  ('x 0 0s <nil>', 'x 2 1m0s &{1 0}')
		tune(), tune(max_results=3), tune({"MaxResults": 4}), loose(), loose(b=[1], a=None)  ->  (0, 3, 4, 'map[]', 'map[a:<nil> b:[1]]')
		length(l.path), length([l.origin, {"y": 1}]), length({"x": i} for i in range(3)), length(None)  ->  (2, 2, 3, 0)
		shift(l.origin, 5); l.origin.x  ->  6
		cut("a")  ->  TypeError: cut(): expected 2 positional arguments, got 1; the signature is (string, string) (string, string, bool)
		join()  ->  TypeError: join(): expected at least 1 positional argument, got 0; the signature is (string, ...string) string
		join("-", "a", 2)  ->  TypeError: join(): argument 3: expected str, got int 2
		cut("a", sep="=")  ->  TypeError: cut(): takes no keyword arguments…
		l.total(1)  ->  TypeError: league.Total(): expected 0 positional arguments, got 1…
		search("x", max_result=2)  ->  TypeError: search(): unexpected keyword argument 'max_result'. Did you mean: 'max_results'?
		search("x", within="1m")  ->  TypeError: search(): argument 'within': expected timedelta or seconds, got str '1m'
		search("x", max_results=1, MaxResults=2)  ->  TypeError: search(): more than one value for keyword argument 'MaxResults'
		search("x", {}, within=1)  ->  TypeError: search(): expected 1 positional argument, got 2…
		length([{}, {"x": None}])  ->  TypeError: length(): argument 1[1].x: expected int, got None
		length(l.players)  ->  TypeError: length(): argument 1: expected list or []tests.spot, got Go []*tests.player
		length([object()])  ->  TypeError: length(): argument 1[0]: expected dict or tests.spot, got object
		pattern([1])  ->  ValueError: pattern(): argument 1: expected 2 items, got 1
		ring = []; ring.append(ring); show(ring)  ->  ValueError: show(): argument 1[0]: the value contains itself
		x = [1]⏎for _ in range(60): x = [x, x]⏎show(x)  ->  ValueError: show(): argument 1…
		import itertools; length(itertools.repeat(None))  ->  ValueError: the value is too large to convert (over 2,000,000 items)
		search.__doc__  ->  search(string, tests.searchOptions) string⏎⏎Keyword arguments:⏎    MaxResults, max_results int⏎    Within, within time.Duration⏎    Near, near *tests.spot
	`)
}

func TestBridgeErrors(t *testing.T) {
	session := exposing(t, goValues{
		"find":  func() (*player, error) { return nil, fmt.Errorf("finding: %w", errNoSuchPlayer) },
		"open":  func() error { return &fs.PathError{Op: "open", Path: "a.txt", Err: fs.ErrNotExist} },
		"crash": func() { panic(errNoSuchPlayer) },
		"index": func(i int) int { return []int{}[i] },
		"quit":  runtime.Goexit,
		"later": func(_ context.Context, f func() error) error { return f() },
		"fall":  func(context.Context) { panic(spot{1, 2}) },
		"leave": func(context.Context) { runtime.Goexit() },
		"state": &struct{ Last error }{errNoSuchPlayer},
		"same":  func(err error) bool { return errors.Is(err, errNoSuchPlayer) },
		"fail": func(class string) error {
			chosen := &loopbridge.Exception{Class: class, Err: errNoSuchPlayer, Attrs: goValues{"status": 404}}
			return fmt.Errorf("wrapped: %w", chosen)
		},
	})
	answers(t, session, `
		find()  ->  GoError: finding: no such player
		try: open()⏎except execbot.GoError as e: e.op, e.Path, execbot.go_type(e), e.err  ->  ('open', 'a.txt', '*fs.PathError', GoError('file does not exist'))
		index(1)  ->  GoPanic: runtime error: index out of range [1] with length 0
		fall()  ->  GoPanic: <tests.spot X=1 Y=2>
		quit()  ->  GoPanic: the Go code called runtime.Goexit
		leave()  ->  GoPanic: the Go code called runtime.Goexit
		state.last, same(state.last), same(ValueError()), same(None)  ->  (GoError('no such player'), True, False, False)
		try: fail("TimeoutError")⏎except TimeoutError as e: e, e.status  ->  (TimeoutError('wrapped: no such player'), 404)
		fail("json.JSONDecodeError")  ->  JSONDecodeError: wrapped: no such player
		fail("no.Such")  ->  GoError: wrapped: no such player
		fail("os.getcwd")  ->  GoError: wrapped: no such player
	`)
	for _, code := range []string{
		"find()", "crash()", `fail("KeyError")`, "raise state.last", "later(lambda: find())",
		"try: find()\nexcept Exception as e: raise ValueError from e",
		"async def f(): find()\nasync with asyncio.TaskGroup() as g: g.create_task(f())",
	} {
		_, err := session.Run(t.Context(), code, sandbox.Options{})
		assert.ErrorIs(t, err, errNoSuchPlayer, code)
	}
	_, err := session.Run(t.Context(), "open()", sandbox.Options{})
	var path *fs.PathError
	require.ErrorAs(t, err, &path)
	assert.Equal(t, "a.txt", path.Path)

	_, err = session.Run(t.Context(), "try: find()\nexcept Exception: 1/0", sandbox.Options{})
	assert.NotErrorIs(t, err, errNoSuchPlayer, "a caught error is no cause")
}

func TestBridgeAsyncCalls(t *testing.T) {
	var calls int
	var arrived sync.WaitGroup
	arrived.Add(20)
	started, cancelled := make(chan struct{}, 1), make(chan struct{}, 1)
	session := exposing(t, goValues{
		"bump":  func(context.Context) int { calls++; return calls },
		"calls": func() int { return calls },
		"meet":  func(_ context.Context, n int) int { arrived.Done(); arrived.Wait(); return n },
		"hang": func(ctx context.Context) error {
			started <- struct{}{}
			<-ctx.Done()
			cancelled <- struct{}{}
			return ctx.Err()
		},
	})
	answers(t, session, `
		bump()  ->  1
		c = noawait(bump()); asyncio.sleep(0); (asyncio.iscoroutine(c), calls())  ->  (True, 1)
		await c  ->  2
		asyncio.gather(*[meet(i) for i in range(20)]) == list(range(20))  ->  True
		meet("x")  ->  TypeError: meet(): argument 1: expected int, got str 'x'
	`)

	command, err := session.Start(t.Context(), "hang()", sandbox.Options{})
	require.NoError(t, err)
	<-started
	command.Cancel()
	<-cancelled
	result, _ := command.Wait()
	assert.Equal(t, sandbox.StatusCancelled, result.Status)
}

func TestBridgeStreamKeepsItsContext(t *testing.T) {
	ended := make(chan struct{})
	session := exposing(t, goValues{"watch": func(ctx context.Context) <-chan int {
		ch := make(chan int)
		go func() {
			defer close(ended)
			defer close(ch)
			for i := 0; ctx.Err() == nil; i++ {
				select {
				case ch <- i:
				case <-ctx.Done():
				}
			}
		}()
		return ch
	}})
	answers(t, session, `
		ch = watch(); [ch.receive() for _ in range(3)]  ->  [0, 1, 2]
		del ch
	`)
	<-ended
}

func TestBridgeFutures(t *testing.T) {
	futures, dropped := make(chan *loopbridge.Future, 1), make(chan struct{}, 1)
	promise := func() *loopbridge.Future {
		f := loopbridge.NewFuture()
		f.OnCancel(func() { dropped <- struct{}{} })
		futures <- f
		return f
	}
	ready := loopbridge.NewFuture()
	session := exposing(t, goValues{
		"promise": promise, "slow_promise": func(context.Context) *loopbridge.Future { return promise() },
		"app": &struct{ Ready *loopbridge.Future }{ready},
	})
	start := func(code string) (*sandbox.Command, *loopbridge.Future) {
		command, err := session.Start(t.Context(), code, sandbox.Options{})
		require.NoError(t, err)
		return command, <-futures
	}
	for _, call := range []string{"promise()", "slow_promise()"} {
		command, future := start(call + ".x")
		assert.True(t, future.Resolve(spot{X: 3}))
		assert.False(t, future.Reject(errNoSuchPlayer))
		result, err := command.Wait()
		require.NoError(t, err)
		assert.Equal(t, "3\n", result.Output)

		command, future = start(call)
		future.Reject(errNoSuchPlayer)
		_, err = command.Wait()
		assert.ErrorIs(t, err, errNoSuchPlayer)

		command, future = start(call)
		command.Cancel()
		<-dropped
		assert.False(t, future.Resolve(1))
	}

	start("noawait(promise()).close()")
	<-dropped

	mustRun(t, session, "app.ready;")
	assert.True(t, ready.Resolve("up"), "looking at a future does not cancel it")
	answers(t, session, `await app.ready, await app.ready  ->  ('up', 'up')`)

	start("promise()")
	require.NoError(t, session.Close())
	<-dropped
}

func TestBridgeFutureOnAVirtualClock(t *testing.T) {
	clock := loopbridge.NewVirtualClock(time.Unix(0, 0))
	e := newEngine(t, sandbox.Config{Clock: clock})
	session := e.NewSession(sandbox.SessionConfig{Globals: goValues{
		"work": func(context.Context) time.Duration { return time.Second },
		"after": func(d time.Duration) *loopbridge.Future {
			f := loopbridge.NewFuture()
			clock.AfterFunc(d, func() { f.Resolve(clock.Now().Unix()) })
			return f
		},
	}})
	command, err := session.Start(t.Context(), "after(work()), after(work() * 2)", sandbox.Options{})
	require.NoError(t, err)
	require.NoError(t, clock.Advance(t.Context(), 3*time.Second))
	result, err := command.Wait()
	require.NoError(t, err)
	assert.Equal(t, "(1, 3)\n", result.Output)
}

func BenchmarkBridge(b *testing.B) {
	session := newSession(b, sandbox.SessionConfig{
		Limits: sandbox.Limits{HostCalls: 1 << 30, CPUTime: time.Hour},
		Globals: goValues{
			"l": newLeague(), "add": func(a, b int) int { return a + b }, "later": func(context.Context) {},
			"search": func(searchOptions) {}, "apply": func(f func()) { f() },
			"numbers": func(n int) []int { return make([]int, n) },
			"spots":   func(n int) []spot { return make([]spot, n) },
		},
	})
	for _, each := range [][2]string{
		{"call", "range(N): add(1, 2)"},
		{"attribute", "range(N): l.heading"},
		{"method", "range(N): l.total()"},
		{"new_proxy", "range(N): l.origin"},
		{"keywords", "range(N): search(max_results=1)"},
		{"async_call", "range(N): later()"},
		{"callback", "range(N): apply(int)"},
		{"slice_item", "numbers(N): pass"},
		{"slice_proxy", "spots(N): pass"},
	} {
		b.Run(each[0], func(b *testing.B) {
			_, err := session.Run(b.Context(), "for _ in "+each[1], sandbox.Options{Echo: sandbox.EchoNone, Vars: goValues{"N": b.N}})
			require.NoError(b, err)
		})
	}
}
