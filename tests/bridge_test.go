package tests

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"maps"
	"math"
	"math/big"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/loopbridge"
	"github.com/execbot/execbot/sandbox"
)

type goValues = map[string]any

func exposing(t testing.TB, globals goValues) *sandbox.Session {
	session := newSession(t, sandbox.SessionConfig{Globals: globals})
	mustRun(t, session, "import execbot, gc; from datetime import *")
	return session
}

// answers runs each line of script, which is "code  ->  output or error". The
// arrow is left out when nothing is shown, and "…" stands for any ending.
func answers(t *testing.T, session *sandbox.Session, script string) {
	t.Helper()
	for line := range strings.Lines(strings.TrimSpace(script)) {
		code, want, _ := strings.Cut(strings.TrimSpace(line), "  ->  ")
		result, err := session.Run(t.Context(), strings.ReplaceAll(code, "⏎", "\n"), sandbox.Options{})
		got := strings.ReplaceAll(strings.TrimSpace(result.Output), "\n", "⏎")
		if err != nil {
			got = strings.TrimPrefix(got+"⏎"+err.Error(), "⏎")
		}
		if start, open := strings.CutSuffix(want, "…"); open && strings.HasPrefix(got, start) {
			continue
		}
		assert.Equal(t, want, got, code)
	}
}

type (
	rank     int
	spot     struct{ X, Y int }
	Tracking struct{ CreatedBy string }
	player   struct {
		UserID uint64
		Name   string
		Rank   rank
		Friend *player
	}
	league struct {
		sync.RWMutex
		*Tracking
		Title    string `py:"heading"`
		Password string `py:"-"`
		Players  []*player
		Scores   map[string]int
		Spots    map[string]spot
		Path     []spot
		Origin   spot
		Grid     [3]int
		Tags     []string
		Motto    *string
		internal int
	}
)

func (l *league) TopPlayer() *player { return l.Players[0] }
func (l *league) Self() *league      { return l }
func (l *league) Total() (sum int) {
	l.Lock()
	defer l.Unlock()
	for _, score := range l.Scores {
		sum += score
	}
	return sum
}
func (p *player) String() string { return "player " + p.Name }

func newLeague() *league {
	ann := &player{UserID: math.MaxUint64, Name: "Ann", Rank: 1}
	return &league{
		Tracking: &Tracking{"root"}, Title: "Spring", Password: "hunter2", internal: 1,
		Players: []*player{ann, {UserID: 2, Name: "Bo", Rank: 2, Friend: ann}},
		Scores:  map[string]int{"b": 2, "a": 1, "c": 3}, Spots: map[string]spot{"home": {1, 2}},
		Path: []spot{{1, 2}, {3, 4}}, Origin: spot{1, 2}, Grid: [3]int{7, 8, 9},
	}
}

func TestBridgeScalars(t *testing.T) {
	type stamp time.Time
	moment := time.Date(2024, 2, 29, 12, 30, 1, 123456789, time.FixedZone("", 5*3600+1800))
	answers(t, exposing(t, goValues{
		"values": []any{nil, true, int8(-3), uint64(math.MaxUint64), int64(math.MinInt64), 1.5, 2i, "é", []byte("a\x00"),
			rank(4), new(big.Int).Lsh(big.NewInt(1), 100), new("pointed"), (*player)(nil)},
		"moment": moment, "stamp": stamp(moment), "zero": time.Time{}, "wait": -1500 * time.Millisecond,
		"far":  func() time.Time { return moment.AddDate(9000, 0, 0) },
		"i8":   func(n int8) int8 { return n },
		"u64":  func(n uint64) uint64 { return n },
		"f32":  func(f float32) float32 { return f },
		"big":  func(n *big.Int) *big.Int { return n.Add(n, n) },
		"when": func(t time.Time) string { return t.Format(time.RFC3339Nano) },
		"span": func(d time.Duration) string { return d.String() },
		"kind": func(v any) string { return fmt.Sprintf("%T", v) },
	}), `
		list(values)  ->  [None, True, -3, 18446744073709551615, -9223372036854775808, 1.5, 2j, 'é', b'a\x00', 4, 1267650600228229401496703205376, 'pointed', None]
		moment.isoformat(), stamp == moment, zero.year  ->  ('2024-02-29T12:30:01.123456+05:30', True, 1)
		wait.total_seconds()  ->  -1.5
		far()  ->  OverflowError: the year 11024 does not fit a datetime
		i8(-128), u64(2**64 - 1), f32(2), big(2**70) == 2**71  ->  (-128, 18446744073709551615, 2.0, True)
		i8(128)  ->  OverflowError: i8(): argument 1: 128 does not fit a Go int8
		u64(-1)  ->  OverflowError: u64(): argument 1: -1 does not fit a Go uint64
		u64(2**64)  ->  OverflowError: u64(): argument 1: 18446744073709551616 does not fit a Go uint64
		f32(1e300)  ->  OverflowError: f32(): argument 1: 1e+300 does not fit a Go float32
		i8(1.0)  ->  TypeError: i8(): argument 1: expected int, got float 1.0
		import enum; i8(enum.IntEnum("E", "A B").B)  ->  2
		when(moment), when(datetime(2020, 1, 2))  ->  ('2024-02-29T12:30:01.123456+05:30', '2020-01-02T00:00:00Z')
		span(timedelta(days=1, microseconds=1)), span(90), span(0.1)  ->  ('24h0m0.000001s', '1m30s', '100ms')
		span(timedelta.max)  ->  OverflowError: span(): argument 1: the value does not fit a Go time.Duration
		span(float("nan"))  ->  OverflowError: span(): argument 1: nan does not fit…
		" ".join(kind(v) for v in [None, 1, 2**64, 1.0, "", bytearray(), moment, wait])  ->  <nil> int64 *big.Int float64 string []uint8 time.Time time.Duration
		", ".join(kind(v) for v in [(1,), {1}, {"a": 1}, {1: 1}, kind])  ->  []interface {}, []interface {}, map[string]interface {}, map[interface {}]interface {}, func(interface {}) string
	`)
}

func TestBridgeStructs(t *testing.T) {
	answers(t, exposing(t, goValues{
		"teams": []struct{ Names []string }{{[]string{"a"}}, {[]string{"a"}}, {[]string{"b"}}},
		"l":     newLeague(), "bare": &league{}, "addr": netip.MustParseAddr("10.0.0.1"),
	}), `
		l.heading, l.CreatedBy, l.created_by, l.tracking.created_by, l.motto  ->  ('Spring', 'root', 'root', 'root', None)
		l.top_player().user_id, l.TopPlayer().Name, l.total()  ->  (18446744073709551615, 'Ann', 6)
		[hasattr(l, n) for n in "Title Password password internal Lock unlock RUnlock RLocker RWMutex".split()].count(False)  ->  9
		l.playres  ->  AttributeError: Go *tests.league has no attribute 'playres'. Did you mean: 'players'?
		l.TopPlayr  ->  AttributeError: Go *tests.league has no attribute 'TopPlayr'. Did you mean: 'TopPlayer'?
		l.passwor  ->  AttributeError: Go *tests.league has no attribute 'passwor'
		bare.created_by  ->  AttributeError: CreatedBy belongs to an embedded *tests.Tracking that is nil
		l.self() is l, l.players[1].friend is l.top_player(), l.scores is l.Scores  ->  (True, True, True)
		l.origin == l.path[0] == l.spots["home"] != l.path[1], l.players[0] == l.players[1], l == 1  ->  (True, False, False)
		teams[0] == teams[1], teams[0] == teams[2]  ->  (True, False)
		len({l.origin, l.spots["home"], *l.path, *l.players, l.top_player()})  ->  4
		bool(l), bool(bare.players), bool(bare.scores), bool(l.scores)  ->  (True, False, False, True)
		l.players[1]  ->  <*tests.player UserID=2 Name='Bo' Rank=2 Friend=<tests.player UserID=18446744073709551615 Name='Ann' Rank=1 Friend=None>>
		"hunter2" in repr(l) + str(l) + l.__doc__, "heading='Spring'" in repr(l)  ->  (False, True)
		print(l.players[1], addr, execbot.copy(addr) == addr)  ->  player Bo 10.0.0.1 True
		[n for n in dir(l.players[0]) if n[0] != "_"]  ->  ['Friend', 'Name', 'Rank', 'String', 'UserID', 'friend', 'name', 'rank', 'string', 'user_id']
		l.players[0].__doc__  ->  Go *tests.player, read-only.⏎⏎Fields:⏎    UserID, user_id uint64⏎    Name, name string⏎    Rank, rank tests.rank⏎    Friend, friend *tests.player⏎⏎Methods:⏎    String() string
		l.top_player.__doc__, execbot.go_type(l), execbot.go_type(1)  ->  ('TopPlayer() *tests.player', '*tests.league', None)
		import pydoc; "TopPlayer() *tests.player" in pydoc.plain(pydoc.render_doc(l))  ->  True
		import pickle; pickle.dumps(l)  ->  TypeError: a Go *tests.league is live: take execbot.copy() of it first
	`)
}

func TestBridgeContainers(t *testing.T) {
	long, wide := make([]int, 5000), map[int]int{}
	for i := range long {
		long[i], wide[i] = i, -i
	}
	answers(t, exposing(t, goValues{
		"l": newLeague(), "long": long, "wide": wide, "loose": map[any]string{1: "int", "1": "str", spot{}: "spot"},
		"cells": map[[2]int]string{{1, 2}: "x"},
	}), `
		len(long), long[0], long[-1], 4999 in long, -1 in long, long.index(77), sum(long)  ->  (5000, 0, 4999, True, False, 77, 12497500)
		long[5000]  ->  IndexError: index out of range: the length is 5000
		long["a"]  ->  TypeError: 'str' object cannot be interpreted as an integer
		cuts = [slice(a, b, c) for a in (None, 3, -2, 9999) for b in (None, 0, 2100, -1) for c in (None, 7, -1, -3000, 10**30)]
		all(long[cut] == list(range(5000))[cut] for cut in cuts), list(reversed(long)) == long[::-1]  ->  (True, True)
		long  ->  <[]int [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, ... 4980 more]>
		l.grid == [7, 8, 9], l.grid + [1], hash(l.grid) == hash((7, 8, 9)), l.tags == []  ->  (True, [7, 8, 9, 1], True, True)
		l.scores  ->  <map[string]int {'a': 1, 'b': 2, 'c': 3}>
		list(l.scores), l.scores.values(), l.scores.items()  ->  (['a', 'b', 'c'], values([1, 2, 3]), items([('a', 1), ('b', 2), ('c', 3)]))
		l.scores["a"], l.scores.get("z", 0), "a" in l.scores, 1 in l.scores, [] in l.scores  ->  (1, 0, True, False, False)
		l.scores | {"a": 0}, {"a": 0} | l.scores  ->  ({'a': 0, 'b': 2, 'c': 3}, {'a': 1, 'b': 2, 'c': 3})
		l.scores["z"]  ->  KeyError: 'z'
		l.scores == dict(l.scores) == {**l.scores} == {"a": 1, "b": 2, "c": 3}, l.scores.keys() & {"a", "z"}  ->  (True, {'a'})
		list(wide.items()) == [(i, -i) for i in range(5000)], len(repr(wide)) < 700  ->  (True, True)
		loose[1], loose["1"], [loose[key] for key in loose], cells[1, 2]  ->  ('int', 'str', ['int', 'str', 'spot'], 'x')
		match l.grid, l.scores:⏎    case [first, *_], {"c": c}: first + c  ->  10
	`)
}

func TestBridgeWriting(t *testing.T) {
	l := newLeague()
	answers(t, exposing(t, goValues{
		"ro": l, "rw": loopbridge.Writable(l), "fixed": loopbridge.Writable([]int{1}),
		"empty": loopbridge.Writable(&league{}), "all": loopbridge.Writable(&struct{ First league }{}),
	}), `
		ro.heading = "x"  ->  AttributeError: this Go *tests.league is read-only: the bot has not marked it with loopbridge.Writable
		ro.scores["a"] = 5  ->  TypeError: this Go map[string]int is read-only…
		del ro.scores["a"]  ->  TypeError: this Go map[string]int is read-only…
		ro.tags.append("x")  ->  TypeError: this Go []string is read-only…
		ro.top_player().name = "x"  ->  AttributeError: this Go *tests.player is read-only…
		ro == rw, hash(ro) == hash(rw), ro is rw  ->  (True, True, False)
		rw.heading = "Autumn"; rw.top_player().name = "Anna"; rw.origin.x += 10; rw.grid[-1] = 0; rw.motto = "win"
		rw.scores["d"] = 4; del rw.scores["a"]; rw.scores.update(e=5); rw.scores.pop("b")  ->  2
		rw.tags += ["b", "c"]; rw.tags.insert(0, "a"); rw.tags.append("z"); del rw.tags[1]; rw.tags.pop()  ->  z
		rw.path[0], rw.path[1] = rw.path[1], rw.path[0]
		tags = rw.tags; rw.tags += ["y"]; tags.remove("y")
		old = rw.tags; rw.tags = []; rw.tags = old
		rw.players.append({"name": "Cy", "friend": rw.players[0]}); rw.players.sort(key=lambda p: p.name, reverse=True)
		rw.password = "x"  ->  AttributeError: Go *tests.league has no attribute 'password'
		rw.total = 1  ->  AttributeError: Total is a method, which cannot be replaced
		rw.origin = {"x": 1, "y": "2"}  ->  TypeError: origin.y: expected int, got str '2'
		rw.scores[1] = 1  ->  TypeError: the key: expected str, got int 1
		rw.spots["home"].x = 5  ->  AttributeError: this Go tests.spot is a copy, so the change would be lost…
		rw.spots["home"] = {"x": 5}
		fixed[0] = 2; fixed.append(3)  ->  TypeError: this Go []int is a copy…
		empty.scores["made"] = 1; empty.total()  ->  1
		all.first = {}  ->  TypeError: first: a tests.league holds a lock, so set its fields one by one
	`)
	assert.Equal(t, "Autumn", l.Title)
	assert.Equal(t, "win", *l.Motto)
	assert.Equal(t, spot{11, 2}, l.Origin)
	assert.Equal(t, [3]int{7, 8, 0}, l.Grid)
	assert.Equal(t, map[string]int{"c": 3, "d": 4, "e": 5}, l.Scores)
	assert.Equal(t, []string{"a", "c"}, l.Tags)
	assert.Equal(t, []spot{{3, 4}, {1, 2}}, l.Path)
	assert.Equal(t, map[string]spot{"home": {X: 5}}, l.Spots)
	require.Len(t, l.Players, 3)
	assert.Same(t, l.Players[2], l.Players[0].Friend)
	assert.Equal(t, "Anna", l.Players[2].Name)
}

func TestBridgeCopy(t *testing.T) {
	ring := &player{Name: "ring"}
	ring.Friend = ring
	doubling, deep := []any{1}, []any{}
	for range 60 {
		doubling, deep = []any{doubling, doubling}, []any{[]any{deep}}
	}
	answers(t, exposing(t, goValues{
		"l": newLeague(), "ring": loopbridge.Copy(ring), "doubling": loopbridge.Copy(doubling), "deep": deep,
		"huge": slices.Repeat([]string{strings.Repeat("x", 1<<20)}, 100),
		"mixed": loopbridge.Copy(goValues{
			"raw": json.RawMessage(`{"id": 18446744073709551615, "ok": [true]}`), "n": json.Number("1.5"),
			"live": loopbridge.Writable(&spot{}), "f": strings.ToUpper,
		}),
		"spell": func(raw json.RawMessage) string { return string(raw) },
	}), `
		c = execbot.copy(l); list(c)  ->  ['CreatedBy', 'heading', 'Players', 'Scores', 'Spots', 'Path', 'Origin', 'Grid', 'Tags', 'Motto']
		c["Spots"], c["Tags"], c["Players"][1]["Friend"] is c["Players"][0]  ->  ({'home': {'X': 1, 'Y': 2}}, [], True)
		execbot.copy({"some": l.path[:1]})  ->  {'some': [{'X': 1, 'Y': 2}]}
		ring["Friend"] is ring, doubling[0] is doubling[1]  ->  (True, True)
		execbot.copy(deep)  ->  ValueError: the value is nested more than 100 levels deep
		execbot.copy(huge)  ->  ValueError: the value is too large to convert (the limit is 64 MiB)
		mixed["raw"], mixed["n"], mixed["f"]("a")  ->  ({'id': 18446744073709551615, 'ok': [True]}, 1.5, 'A')
		mixed["live"].x = 1; mixed["live"]  ->  <*tests.spot X=1 Y=0>
		spell({"a": [1, None], "at": l.origin}), spell("x")  ->  ('{"a": [1, null], "at": {"X": 1, "Y": 2}}', '"x"')
	`)
}

func TestBridgeIterators(t *testing.T) {
	var made, stopped int
	answers(t, exposing(t, goValues{
		"count": iter.Seq[int](func(yield func(int) bool) {
			defer func() { stopped++ }()
			for made = 1; yield(made); made++ {
			}
		}),
		"tally": func() (int, int) { return made, stopped },
		"pairs": maps.All(map[string]int{"a": 1}),
		"rows": iter.Seq2[int, error](func(yield func(int, error) bool) {
			_ = yield(1, nil) && yield(0, errNoSuchPlayer)
		}),
		"broken": iter.Seq[int](func(func(int) bool) { panic("boom") }),
	}), `
		for n in count:⏎    if n == 3: break
		tally()  ->  (3, 1)
		it = iter(count); (next(it), tally(), it.close(), tally(), list(it))  ->  (1, (1, 1), None, (1, 2), [])
		dict(pairs), list(pairs)  ->  ({'a': 1}, [('a', 1)])
		for row in rows: row  ->  1⏎GoError: no such player
		list(broken)  ->  GoPanic: boom
	`)
}

func TestBridgeLoopsCanBeStopped(t *testing.T) {
	running := make(chan struct{}, 1)
	session := exposing(t, goValues{"ones": iter.Seq[int](func(yield func(int) bool) {
		select {
		case running <- struct{}{}:
		default:
		}
		for yield(1) {
		}
	})})
	for _, code := range []string{"sum(ones)", "while True: n = next(iter(ones))"} {
		command, err := session.Start(t.Context(), code, sandbox.Options{})
		require.NoError(t, err)
		<-running
		command.Cancel()
		result, _ := command.Wait()
		assert.Equal(t, sandbox.StatusCancelled, result.Status, code)
		assert.False(t, result.Reset, code)
		assert.Empty(t, result.Output, code)
	}
}

func TestBridgeChannels(t *testing.T) {
	filled := func() chan int {
		ch := make(chan int, 3)
		ch <- 1
		ch <- 2
		close(ch)
		return ch
	}
	pipe := make(chan spot)
	answers(t, exposing(t, goValues{
		"filled": filled, "pipe": loopbridge.Writable(pipe), "ro": pipe, "out": loopbridge.Writable((chan<- spot)(pipe)),
		"closed": loopbridge.Writable(filled()),
	}), `
		ch = filled(); (len(ch), ch.receive(), [n async for n in ch], list(filled()), [n for n in filled()])  ->  (2, 1, [2], [1, 2], [1, 2])
		ch.receive()  ->  EOFError: the Go channel is closed
		asyncio.gather(pipe.send({"x": 4}), ro.receive())  ->  [None, <tests.spot X=4 Y=0>]
		ro.send({})  ->  TypeError: this Go chan tests.spot is read-only…
		out.receive()  ->  TypeError: a Go chan<- tests.spot does not support 'receive'
		closed.send(1)  ->  GoPanic: send on closed channel
		asyncio.wait_for(ro.receive(), 0.01)  ->  TimeoutError
		ch, got = filled(), []; task = asyncio.create_task(ch.receive()); asyncio.sleep(0); task.cancel();
		while len(got) < 2:⏎    try: got.append(ch.receive())⏎    except EOFError: asyncio.sleep(0.001)
		sorted(got), task.cancelled()  ->  ([1, 2], True)
	`)
}

func TestBridgeUseReplaysWithoutGo(t *testing.T) {
	var recording bytes.Buffer
	session := newSession(t, sandbox.SessionConfig{Globals: goValues{
		"l": loopbridge.Writable(newLeague()), "count": slices.Values([]int{1, 2, 3}), "now": time.Now,
		"apply": func(_ context.Context, f func(spot) ([]spot, error)) ([]spot, error) { return f(spot{1, 2}) },
		"fail":  func() error { return errNoSuchPlayer },
	}})
	require.NoError(t, session.Record(sandbox.Recording{To: &recording}))
	want := mustRun(t, session, `
import execbot
l, {*l.players}, l.scores.items(), next(iter(count)), now(), execbot.copy(l)
l.tags += ["a"]
apply(lambda s: [s, {"x": l.total()}])
try: apply(lambda s: fail())
except execbot.GoError as e: e`)
	session.StopRecording()

	var got strings.Builder
	replay, err := engine.Replay(t.Context(), &recording, sandbox.ReplayOptions{Event: func(e sandbox.ReplayEvent) {
		if e.Output != nil {
			got.WriteString(e.Output.Text)
		}
	}})
	require.NoError(t, err)
	defer replay.Session.Close()
	assert.Equal(t, want, got.String())
}

func TestBridgeModules(t *testing.T) {
	e := newEngine(t, sandbox.Config{})
	require.NoError(t, e.Register("game", goValues{"league": newLeague(), "double": func(n int) int { return 2 * n }}))
	session := e.NewSession(sandbox.SessionConfig{})
	answers(t, session, `
		import game; from game import league; (game.double(2), league.heading)  ->  (4, 'Spring')
		game.double("2")  ->  TypeError: double(): argument 1: expected int, got str '2'
	`)
}

// A package-level variable lies outside the heap, where the write quota tracks memory.
var staticWords []string

func TestBridgeWritesToAPackageLevelVariable(t *testing.T) {
	answers(t, exposing(t, goValues{"words": loopbridge.Writable(&staticWords)}), `
		words.append("x" * 300); words.append("y"); del words[0]; words.pop()  ->  y
	`)
}

type clicker struct{ N int }

func (c *clicker) Add(n int) int { c.N += n; return c.N }

func TestBridgeReportsAChangeToAnItemThatGoHasMoved(t *testing.T) {
	clickers := []clicker{{N: 1}}
	answers(t, exposing(t, goValues{
		"clickers": &clickers, "regrow": func() { clickers = slices.Clone(clickers) },
		"zero": func(_ context.Context, c *clicker) { c.N = 0 },
	}), `
		c = clickers[0]; c.add(1)  ->  2
		regrow(); c.add(0)  ->  2
		c.add(1)  ->  RuntimeError: the call ran, but its change to the Go tests.clicker is lost…
		zero(c)  ->  RuntimeError: the call ran, but its change to the Go tests.clicker is lost…
		clickers[0].add(1)  ->  3
	`)
}

func TestBridgeItemsFollowTheirSlice(t *testing.T) {
	type item struct {
		N    int
		At   spot
		Tags []spot
	}
	items := []item{{N: 1, Tags: make([]spot, 1)}, {N: 2}}
	answers(t, exposing(t, goValues{
		"items": loopbridge.Writable(&items), "regrow": func() { items = slices.Clone(items) },
	}), `
		x = items[0]; at, tag = x.at, x.tags[0]; items.append({"n": 3}); x.n = 50; at.y = 6; (items[0].n, items[0].at.y, items[0] is x)  ->  (50, 6, True)
		items.insert(0, {"n": 4}); tag.x = 8; x.tags.append({}); items[1].tags  ->  <[]tests.spot [<tests.spot X=8 Y=0>, <tests.spot X=0 Y=0>]>
		items.sort(key=lambda i: i.n); x.n += 1; [i.n for i in items]  ->  [2, 3, 4, 51]
		last = items.pop(); last.n = 9; items.insert(0, last); last.n += 1; [i.n for i in items]  ->  [10, 2, 3, 4]
		regrow(); x.n = 0  ->  AttributeError: this Go tests.item is no longer in the slice that it came from…
		items[0].n = 11
	`)
	assert.Equal(t, 11, items[0].N)
}
