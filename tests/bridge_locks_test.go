package tests

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/loopbridge"
	"github.com/execbot/execbot/sandbox"
)

// Under the race detector this fails for any access that misses the lock.
func TestBridgeLocked(t *testing.T) {
	l := newLeague()
	ctx, stop := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	wg.Go(func() {
		for ticks := time.Tick(100 * time.Microsecond); ctx.Err() == nil; <-ticks {
			l.Lock()
			l.Scores["go"]++
			l.Players[0].Rank++
			l.Origin.X++
			l.Tags = append(l.Tags[:0], "go")
			l.Unlock()
		}
	})
	var sessions sync.WaitGroup
	for i := range 2 {
		session := exposing(t, goValues{
			"l": loopbridge.Locked(loopbridge.Writable(l), l), "me": fmt.Sprint("py", i),
			"snapshot": func() any { return loopbridge.Copy(loopbridge.Locked(l, l)) }, "take": func(spot) {},
		})
		sessions.Go(func() {
			_, err := session.Run(t.Context(), `for i in range(50):
    l.scores[me] = i; l.total(); l.top_player().rank; repr(l); dict(l.scores); list(l.tags); len(l.tags);
    l.origin == l.path[0]; hash(l.origin); take(l.origin); execbot.copy(l); snapshot(); l.tags.append(me);`,
				sandbox.Options{Echo: sandbox.EchoNone})
			assert.NoError(t, err)
		})
	}
	sessions.Wait()
	stop()
	wg.Wait()
	assert.Equal(t, 49, l.Scores["py0"])
	assert.Equal(t, 49, l.Scores["py1"])
}

func (l *league) Each(yield func(*player) bool) {
	l.Lock()
	defer l.Unlock()
	slices.Values(l.Players)(yield)
}

func (l *league) All() iter.Seq[*player] { return l.Each }

func TestBridgeReportsADeadlock(t *testing.T) {
	t.Parallel()
	l := newLeague()
	answers(t, exposing(t, goValues{"l": loopbridge.Locked(l, l)}), `
		for p in l.all(): p.name  ->  RuntimeError: this Go *tests.player is locked, probably by…
		[p.name for p in list(l.all())]  ->  ['Ann', 'Bo']
		l.each(lambda p: print(p.name))  ->  Ann
	`)
}

// busyBot has a lock for each group of fields, as real bots do.
type (
	busyBot struct {
		karmaMu sync.Mutex
		Karma   map[int]int
		Writes  int

		usersMu *sync.RWMutex
		Users   map[string]*busyUser
		Nested  struct{ Seen []map[int]int }

		Tagged map[int]int `py:",lock=karmaMu"`
		Cache  *busyCache
	}
	busyUser  struct{ Items map[int]int }
	busyCache struct {
		Entries map[int]int
		sync.RWMutex
	}
)

func newBusyBot() *busyBot {
	b := &busyBot{
		Karma: map[int]int{1: 1}, usersMu: new(sync.RWMutex), Users: map[string]*busyUser{"ann": {map[int]int{}}},
		Tagged: map[int]int{}, Cache: &busyCache{Entries: map[int]int{}},
	}
	b.Nested.Seen = []map[int]int{{}}
	return b
}

func (c *busyCache) All() map[int]int { return c.Entries }

func (b *busyBot) EachKarma(f func(int) error) (err error) {
	b.karmaMu.Lock()
	defer b.karmaMu.Unlock()
	for range 200 {
		if err = f(1); err != nil {
			break
		}
	}
	return err
}

func (b *busyBot) Names(yield func(string) bool) {
	b.usersMu.Lock()
	defer b.usersMu.Unlock()
	yield("ann")
}

func (b *busyBot) AllNames() iter.Seq[string] { return b.Names }

// churn writes to every map until the test ends.
func (b *busyBot) churn(t *testing.T) {
	var wg sync.WaitGroup
	t.Cleanup(wg.Wait)
	wg.Go(func() {
		write := func(i int, maps ...map[int]int) {
			for _, m := range maps {
				m[i%20] = i
				delete(m, (i+10)%20)
			}
		}
		for i := 0; t.Context().Err() == nil; i++ {
			b.usersMu.Lock()
			write(i, b.Users["ann"].Items, b.Nested.Seen[0])
			b.karmaMu.Lock() // the opposite of the order of the fields
			write(i, b.Karma, b.Tagged)
			b.Writes++
			b.karmaMu.Unlock()
			b.usersMu.Unlock()
			b.Cache.Lock()
			write(i, b.Cache.Entries)
			b.Cache.Unlock()
			runtime.Gosched()
		}
	})
}

// Under the race detector this fails for any access that misses its mutex.
// Without it, such an access soon ends the process.
func TestBridgeFindsTheMutexOfAMap(t *testing.T) {
	b := newBusyBot()
	b.churn(t)
	answers(t, exposing(t, goValues{
		"plain": b, "locked": loopbridge.Locked(b, &b.karmaMu), "writable": loopbridge.Writable(b),
		"cache": loopbridge.Locked(b.Cache, b.Cache),
	}), `
		sum(len(dict(plain.karma)) <= 12 for _ in range(1000))  ->  1000
		def read(b): return [(list(m.items()), {**m}) for m in (b.karma, b.tagged, b.users["ann"].items, b.nested.seen[0], b.cache.entries, b.cache.all())]
		def whole(b): return repr(b), execbot.copy(b), b.writes, b.nested == plain.nested, len(b.karma), 3 in b.karma, b.karma.get(3)
		sum(bool(read(b) and whole(b) and repr(cache)) for b in (plain, locked, writable) for _ in range(40))  ->  120
		for i in range(100): writable.karma[100] = i; old = writable.users["ann"].items.pop(3, None); writable.writes = 0
		plain.karma[100]  ->  99
	`)
}

func TestBridgeReadsAMapWhoseMutexTheCallerHolds(t *testing.T) {
	t.Parallel()
	b := newBusyBot()
	answers(t, exposing(t, goValues{"b": loopbridge.Writable(b)}), `
		def bump(key): b.karma[key] += 1; b.writes += 1
		b.each_karma(bump); b.each_karma(bump); (b.karma[1], b.writes)  ->  (401, 400)
		[len(b.users[name].items) for name in b.all_names()]  ->  [0]
	`)
}

func TestBridgeTellsAnotherHolderOfAMutexFromTheCaller(t *testing.T) {
	t.Parallel()
	const refused = "RuntimeError: the bot has held the mutex…"
	for name, script := range map[string]string{
		"before the call":     `lock(); twice(lambda: len(b.cache.entries))  ->  ` + refused,
		"in a callback":       `steps = iter([lock, lambda: len(b.cache.entries)]); twice(lambda: next(steps)())  ->  ` + refused,
		"before an iterator":  `lock(); [len(b.cache.entries) for _ in count]  ->  ` + refused,
		"during an iteration": `[lock() if i == 1 else len(b.cache.entries) for i in count]  ->  ` + refused,
		"and released since":  `lock(); twice(lambda: 0); unlock(); locking(lambda: print(len(b.cache.entries)))  ->  0⏎0`,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := newBusyBot()
			unlock := sync.OnceFunc(b.Cache.Unlock)
			t.Cleanup(unlock)
			twice := func(f func() error) error { return cmp.Or(f(), f()) }
			answers(t, exposing(t, goValues{
				"b": b, "lock": b.Cache.Lock, "unlock": unlock, "count": slices.Values([]int{1, 2}), "twice": twice,
				"locking": func(f func() error) error {
					b.Cache.Lock()
					defer b.Cache.Unlock()
					return twice(f)
				},
			}), script)
		})
	}
}

// rebuiltIndex has a worker that lives in one method, and a slow job that holds the mutex in another.
type rebuiltIndex struct {
	mu    sync.Mutex
	Words map[string]int
}

func (x *rebuiltIndex) work(ctx context.Context, begun chan<- struct{}) { close(begun); <-ctx.Done() }

func (x *rebuiltIndex) rebuild(ctx context.Context, begun chan<- struct{}) {
	x.mu.Lock()
	defer x.mu.Unlock()
	for close(begun); ctx.Err() == nil; time.Sleep(time.Millisecond) {
		x.Words["a"]++
	}
}

func (x *rebuiltIndex) Visit(f func() error) error {
	x.mu.Lock()
	defer x.mu.Unlock()
	return f()
}

func TestBridgeFindsAGoroutineThatTookAMutexOnTheWayToACallback(t *testing.T) {
	t.Parallel()
	x := &rebuiltIndex{Words: map[string]int{"a": 1}}
	working := make(chan struct{})
	go x.work(t.Context(), working)
	<-working
	answers(t, exposing(t, goValues{"x": x, "later": func(f func() error) error {
		begun := make(chan struct{})
		go x.rebuild(t.Context(), begun)
		<-begun
		return f()
	}}), `
		x.visit(lambda: print(x.words["a"]))  ->  1
		later(lambda: print(x.words["a"]))  ->  RuntimeError: the bot has held the mutex…
	`)
}

// Under the race detector this fails if the bridge looks into the map.
func TestBridgeLeavesAnArgumentToTheGoroutineThatHasIt(t *testing.T) {
	t.Parallel()
	session := exposing(t, goValues{
		"start": func(m map[string]int) {
			go func() {
				for ; t.Context().Err() == nil; time.Sleep(time.Millisecond) {
					m["n"]++
				}
			}()
		},
		"fill": func(m map[string]int) {
			var workers sync.WaitGroup
			workers.Go(func() { m["n"] = 7 })
			workers.Wait()
		},
	})
	result, err := session.Run(t.Context(), "d = {}; start(d); d", sandbox.Options{})
	require.NoError(t, err)
	assert.Equal(t, "{}\n", result.Output)
	assert.Contains(t, result.Notes[0], "has left a goroutine running")
	answers(t, session, `d = {}; fill(d); d  ->  {'n': 7}`)
}

func TestBridgeReadsAMapWhileAWriterWaitsForTheCaller(t *testing.T) {
	t.Parallel()
	b := newBusyBot()
	var writer sync.WaitGroup
	defer writer.Wait()
	answers(t, exposing(t, goValues{
		"b": b,
		"reading": func(f func() error) error {
			b.usersMu.RLock()
			defer b.usersMu.RUnlock()
			return cmp.Or(f(), f())
		},
		"queue_writer": sync.OnceFunc(func() {
			writer.Go(func() {
				b.usersMu.Lock()
				defer b.usersMu.Unlock()
				clear(b.Users)
			})
			for b.usersMu.TryRLock() {
				b.usersMu.RUnlock()
				runtime.Gosched()
			}
		}),
	}), `reading(lambda: print(len(b.users), queue_writer(), len(b.users)))  ->  1 None 1⏎1 None 1`)
}

// A sharded map calls one callback under each of its mutexes in turn.
func TestBridgeReadsAMapWhoseMutexOnlySomeCallbacksHave(t *testing.T) {
	t.Parallel()
	b := newBusyBot()
	shards := func(f func() error) (err error) {
		for _, shard := range []sync.Locker{b.usersMu, &b.karmaMu, b.Cache} {
			shard.Lock()
			err = errors.Join(err, f())
			shard.Unlock()
		}
		return err
	}
	answers(t, exposing(t, goValues{"b": b, "shards": shards}), `shards(lambda: print(b.karma[1]))  ->  1⏎1⏎1`)
}

func TestBridgeReportsAStuckMutex(t *testing.T) {
	t.Parallel()
	b := newBusyBot()
	session := exposing(t, goValues{"b": loopbridge.Writable(b), "count": slices.Values([]int{1, 2})})
	mustRun(t, session, "it = iter(count); next(it)")
	b.karmaMu.Lock()
	answers(t, session, `
		b.karma[1]  ->  RuntimeError: the bot has held the mutex that guards this Go value for over 1s…
		b.writes = 5  ->  RuntimeError: the bot has held the mutex…
		b.writes, len(b.users)  ->  (0, 1)
		b  ->  <*tests.busyBot Karma=<locked> Writes=0 Users={'ann': …
	`)
	b.karmaMu.Unlock()
	answers(t, session, `b.karma[1]  ->  1`)
}

// waitedLock reports that someone waits for it, as opposed to trying it.
type waitedLock struct {
	mutex  sync.Mutex
	waited chan struct{}
}

func (l *waitedLock) Lock()         { l.waited <- struct{}{}; l.mutex.Lock() }
func (l *waitedLock) TryLock() bool { return l.mutex.TryLock() }
func (l *waitedLock) Unlock()       { l.mutex.Unlock() }

func TestBridgeWaitsForALockThatNoIteratorHolds(t *testing.T) {
	t.Parallel()
	lock := &waitedLock{waited: make(chan struct{}, 1)}
	session := exposing(t, goValues{"s": loopbridge.Locked(&spot{X: 7}, lock), "count": slices.Values([]int{1, 2})})
	mustRun(t, session, "it = iter(count); next(it)")
	lock.mutex.Lock()
	command, err := session.Start(t.Context(), "s.x", sandbox.Options{})
	require.NoError(t, err)
	<-lock.waited
	time.AfterFunc(1500*time.Millisecond, lock.Unlock) // longer than the bridge waits when it suspects a deadlock
	result, err := command.Wait()
	require.NoError(t, err)
	assert.Equal(t, "7\n", result.Output)
}
