package tests

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"
	oldrand "math/rand"
	"math/rand/v2"
	"reflect"
	"runtime"
	"sync"
	"testing"
	"testing/quick"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/loopbridge"
	"github.com/execbot/execbot/sandbox"
)

func evalAs[T any](t *testing.T, session *sandbox.Session, code string) (v T) {
	t.Helper()
	require.NoError(t, session.Eval(t.Context(), code, &v), code)
	return v
}

// collected waits until Go's garbage collector has made the Python code true.
func collected(t *testing.T, session *sandbox.Session, code string) {
	t.Helper()
	require.Eventually(t, func() bool {
		runtime.GC()
		var done bool
		return session.Eval(t.Context(), code, &done) == nil && done
	}, time.Minute, time.Millisecond, code)
}

func TestBridgeDecodesIntoGoTypes(t *testing.T) {
	session := exposing(t, nil)
	mustRun(t, session, `
import collections, dataclasses, types
@dataclasses.dataclass
class Player:
    name: str
    user_id: int = 7
    friend: object = None
    extra: str = "ignored"`)
	want := player{Name: "Ann", UserID: 7}
	assert.Equal(t, want, evalAs[player](t, session, `{"Name": "Ann", "user_id": 7}`))
	assert.Equal(t, want, evalAs[player](t, session, `Player("Ann")`))
	assert.Equal(t, &want, evalAs[*player](t, session, `types.SimpleNamespace(Name="Ann", UserID=7)`))
	assert.Equal(t, []spot{{1, 2}}, evalAs[[]spot](t, session, `[collections.namedtuple("P", "x y")(1, 2)]`))
	assert.Equal(t, map[int][]string{1: {"a", "b"}}, evalAs[map[int][]string](t, session, `{1: {"b", "a"}}`))
	assert.Equal(t, "ignored", evalAs[map[string]any](t, session, `Player("Ann")`)["extra"])
	assert.Equal(t, any(goValues{"a": []any{int64(1), nil}}), evalAs[any](t, session, `{"a": (1, None)}`))

	ring := evalAs[*player](t, session, `p = Player("ring"); p.friend = p; p`)
	assert.Same(t, ring, ring.Friend)
	loop := evalAs[[]any](t, session, "x = []; x.append(x); x")
	assert.True(t, &loop[0] == &loop[0].([]any)[0], "a cycle stays a cycle")
	mustRun(t, session, "x = [1]\nfor _ in range(60): x = [x, x]")
	var doubling []any
	require.NoError(t, session.Get(t.Context(), "x", &doubling))
	assert.True(t, &doubling[0].([]any)[0] == &doubling[1].([]any)[0], "shared parts stay shared")

	kept := spot{1, 2}
	assert.ErrorContains(t, session.Eval(t.Context(), `{"x": 5, "z": 1}`, &kept), "unexpected field 'z'")
	assert.Equal(t, spot{1, 2}, kept)
	assert.ErrorContains(t, session.Eval(t.Context(), "1", kept), "pointer")
	assert.ErrorContains(t, session.Eval(t.Context(), "x = []\nfor _ in range(200): x = [x]\nx", new(any)), "100 levels")
}

func TestBridgeObjects(t *testing.T) {
	ctx, session := t.Context(), exposing(t, nil)
	mustRun(t, session, `
import weakref
class Counter:
    x = 1
    async def __call__(self, a, b=0, *, c=0):
        await asyncio.sleep(0)
        return a + b + c + self.x`)
	o := evalAs[*loopbridge.Object](t, session, "c = Counter(); alive = weakref.ref(c); c")
	assert.Equal(t, "Counter", o.Type())

	var n int
	require.NoError(t, o.SetAttr(ctx, "x", 1000))
	require.NoError(t, o.Call(ctx, &n, 1, 10, loopbridge.Kwargs{"c": 100}))
	assert.Equal(t, 1111, n)
	require.NoError(t, o.Attr(ctx, "x", &n))
	assert.Equal(t, 1000, n)
	var s spot
	require.NoError(t, o.Decode(ctx, &s))
	assert.Equal(t, spot{X: 1000}, s)

	var failure *sandbox.Error
	require.ErrorAs(t, o.Attr(ctx, "missing", &n), &failure)
	assert.Equal(t, "AttributeError", failure.Type)
	assert.ErrorContains(t, exposing(t, nil).Set(ctx, "stray", o), "belongs to another session")

	require.NoError(t, session.Set(ctx, "back", o))
	answers(t, session, `back is c; del back, c⏎_ = None; import builtins; builtins._ = None; alive() is None  ->  True⏎False`)
	require.NoError(t, o.CallOnce(ctx, nil, 1))
	assert.ErrorIs(t, o.CallOnce(ctx, nil, 1), loopbridge.ErrReleased)
	assert.ErrorIs(t, o.Attr(ctx, "x", &n), loopbridge.ErrReleased)
	collected(t, session, "alive() is None")

	text := evalAs[*loopbridge.Object](t, session, `"abc"`)
	upper := new(*loopbridge.Object)
	require.NoError(t, text.Attr(ctx, "upper", upper))
	var shouted string
	require.NoError(t, (*upper).Call(ctx, &shouted))
	assert.Equal(t, "ABC", shouted)

	session.Reset()
	assert.Eventually(t, func() bool { return errors.Is((*upper).Call(ctx, nil), loopbridge.ErrClosed) }, time.Minute, time.Millisecond)
}

func TestBridgeCallbacks(t *testing.T) {
	var lasting func(int) int
	var checked func(context.Context, ...string) (string, int, error)
	session := exposing(t, goValues{
		"l":     newLeague(),
		"apply": func(f func(int) (int, error), n int) (int, error) { return f(n) },
		"wrap":  func(f func() error) error { return fmt.Errorf("in Go: %w", f()) },
		"keep":  func(f func(int) int) { lasting = f },
		"kept":  func() func(int) int { return lasting },
		"check": func(f func(context.Context, ...string) (string, int, error)) { checked = f },
		"pick":  func(f func() *player) string { return f().Name },
		"test":  func(_ context.Context, f func(spot) bool) bool { return f(spot{X: 2}) },
	})
	answers(t, session, `
		def fact(n): return n * apply(fact, n - 1) if n else 1
		fact(6)  ->  720
		async def slow(n): await asyncio.sleep(0); return n + 1
		apply(slow, 1), pick(lambda: l.players[1]), test(lambda s: s.x), test(lambda s: s.y)  ->  (2, 'Bo', True, False)
		apply(lambda n: 1 / 0, 1)  ->  ZeroDivisionError: division by zero
		try: wrap(lambda: {}[1])⏎except execbot.GoError as e: str(e), e.__cause__  ->  ('in Go: KeyError: 1', KeyError(1))
		apply(str, 1)  ->  GoError: the callback's result: expected int, got str '1'
		apply(5, 1)  ->  TypeError: apply(): argument 1: expected a callable for func(int) (int, error), got int 5
		def twelve(n): return 12 // n
		keep(twelve); kept() is twelve  ->  True
		check(lambda *words: ("".join(words), len(words)))
	`)

	var wg sync.WaitGroup
	for n := 1; n <= 12; n++ {
		wg.Go(func() { assert.Equal(t, 12/n, lasting(n)) })
	}
	wg.Wait()
	assert.Zero(t, lasting(0), "a failure gives zero values")
	joined, count, err := checked(t.Context(), "a", "b")
	require.NoError(t, err)
	assert.Equal(t, "ab 2", fmt.Sprint(joined, " ", count))

	mustRun(t, session, "keep(execbot.once(twelve))")
	assert.Equal(t, []int{6, 0}, []int{lasting(2), lasting(2)})

	mustRun(t, session, "keep(twelve)")
	require.NoError(t, session.Close())
	assert.Zero(t, lasting(1))
	_, _, err = checked(t.Context())
	assert.ErrorIs(t, err, loopbridge.ErrClosed)
}

func TestBridgeKeepsIdentity(t *testing.T) {
	l := newLeague()
	session := exposing(t, goValues{
		"l": loopbridge.Writable(l), "echo": func(v any) any { return v },
		"hold": func(o *loopbridge.Object) *loopbridge.Object { return o },
		"pass": func(_ context.Context, o *loopbridge.Object) *loopbridge.Object { return o },
	})
	answers(t, session, `
		[echo(v) is v for v in (l, l.scores, l.players, l.players[0], echo, object(), len)].count(False)  ->  0
		[hold(v) is v is globals()["pass"](v) for v in ([1], {}, l, datetime.now(), None)].count(False)  ->  0
	`)
	assert.Same(t, l, evalAs[*league](t, session, "l"))
	assert.Same(t, l.Players[1], evalAs[[]any](t, session, "[l.players[1]]")[0])
}

func TestBridgeFreesHandles(t *testing.T) {
	session := exposing(t, goValues{
		"spots": make([]spot, 100_000), "scores": map[int]spot{1: {}}, "fail": func() error { return errNoSuchPlayer },
		"ignore": func(any) {}, "count": func(int) {},
	})
	before := session.Stats().Handles
	mustRun(t, session, "kept = list(spots[:1000])")
	assert.Equal(t, before+1000, session.Stats().Handles)
	mustRun(t, session, `
del kept
assert sum(1 for _ in spots) == 100_000
for _ in range(2000):
    next(iter(scores.values()));
    try: fail()
    except execbot.GoError: pass`)
	assert.Equal(t, before, session.Stats().Handles)

	mustRun(t, session, `
import weakref
class Thing: pass
things = weakref.WeakSet()
def make():
    things.add(thing := Thing())
    return thing
for _ in range(100):
    ignore([make()])
    try: count(make())
    except TypeError: pass`)
	collected(t, session, "not things")
	assert.Equal(t, before, session.Stats().Handles)
}

type everything struct {
	Flag   bool
	Small  int8
	Wide   int64
	Huge   uint64
	Real   float64
	Single float32
	Both   complex128
	Text   string
	Data   []byte
	Rank   rank
	Fixed  [2]uint16
	Maybe  *string
	Rows   [][]int32
	Index  map[string]*spot
	ByID   map[uint64][]spot
}

// randomValue makes a value of the types that Python's data has as any.
func randomValue(r *rand.Rand, depth int) any {
	switch r.IntN(11 - 2*(depth/3)) {
	case 0:
		return nil
	case 1:
		return r.IntN(2) == 0
	case 2:
		return int64(r.Uint64()) >> r.IntN(64)
	case 3:
		return new(big.Int).Lsh(big.NewInt(r.Int64N(99)-100), uint(64+r.IntN(200)))
	case 4:
		return []float64{r.NormFloat64(), math.Inf(-1), math.MaxFloat64, math.SmallestNonzeroFloat64}[r.IntN(4)]
	case 5:
		return string([]rune{r.Int32N(0xD000), 0x10000 + r.Int32N(0xFFFF), 0})
	case 6:
		return []byte{byte(r.Uint32())}
	case 7:
		return time.UnixMicro(r.Int64N(1<<57) - 1<<55).UTC()
	case 8:
		return time.Duration(r.Int64()/1000-1<<52) * time.Microsecond
	case 9:
		list := make([]any, r.IntN(5))
		for i := range list {
			list[i] = randomValue(r, depth+1)
		}
		return list
	}
	dict := goValues{}
	for i := range r.IntN(5) {
		dict[fmt.Sprint("k", i)] = randomValue(r, depth+1)
	}
	return dict
}

func TestBridgeRoundTrips(t *testing.T) {
	session := exposing(t, nil)
	trip := func(v, into any) {
		require.NoError(t, session.Set(t.Context(), "v", v))
		require.NoError(t, session.Get(t.Context(), "v", into))
	}
	natural, typed := rand.New(rand.NewPCG(1, 2)), oldrand.New(oldrand.NewSource(3))
	for range 200 {
		var got any
		want := randomValue(natural, 0)
		trip(loopbridge.Copy(want), &got)
		require.Equal(t, want, got)
		trip(want, &got)
		require.Equal(t, want, got)
	}
	for range 20 {
		value, ok := quick.Value(reflect.TypeFor[everything](), typed)
		require.True(t, ok)
		var got everything
		trip(loopbridge.Copy(value.Interface()), &got)
		require.Equal(t, value.Interface(), got)
	}
}
