package bridge

import (
	"context"
	"fmt"
	"iter"
	"log/slog"
	"math/big"
	"reflect"
	"sync"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/execbot/execbot/internal/wire"
	"github.com/execbot/execbot/loopbridge"
)

// These tests play a guest that need not behave. The tests of a real one are in
// the tests folder.

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// deafLink is a guest that answers no request.
type deafLink struct{}

func (deafLink) Request(context.Context, string, ...any) (any, error) {
	return nil, loopbridge.ErrClosed
}
func (deafLink) Notify(string, ...any) {}
func (deafLink) BeginWork() func()     { return func() {} }

func newBridge(t testing.TB, config Config) *Bridge {
	config.Logger = slog.New(slog.DiscardHandler)
	b := New(deafLink{}, config)
	t.Cleanup(b.Close)
	return b
}

func idOf(t testing.TB, w any) int64 {
	t.Helper()
	tagged, _ := w.(wire.Tagged)
	require.Equal(t, "ref", tagged.Tag, "%v", w)
	return tagged.Items[0].(int64)
}

func expose(t testing.TB, b *Bridge, v any) int64 {
	t.Helper()
	w, err := b.Encode(v)
	require.NoError(t, err)
	return idOf(t, w)
}

func serve(t testing.TB, b *Bridge, op string, args ...any) any {
	t.Helper()
	reply, err := b.Serve(1, op, args)
	require.NoError(t, err)
	return reply
}

func TestSnakeCase(t *testing.T) {
	for name, want := range map[string]string{
		"ID": "id", "UserID": "user_id", "HTTPServer": "http_server", "RoleIDs": "role_ids",
		"IDsOf": "ids_of", "SHA256Sum": "sha256_sum", "X": "x", "Get_Thing": "get_thing",
		"IsBot": "is_bot", "URLs": "urls", "ÉtatCivil": "état_civil", "DBUser": "db_user",
	} {
		assert.Equal(t, want, snakeCase(name))
	}
}

func TestHandleSurvivesAReplyInFlight(t *testing.T) {
	b, v := newBridge(t, Config{}), &struct{ N int }{7}
	id := expose(t, b, v)
	require.Equal(t, id, expose(t, b, v))

	require.NoError(t, b.Release([]any{[]any{id, int64(1)}}))
	assert.Equal(t, int64(7), serve(t, b, "get", id, "N"))

	require.NoError(t, b.Release([]any{[]any{id, int64(1)}}))
	assert.Zero(t, b.Handles())
	assert.Empty(t, b.identities)
	assert.Contains(t, fmt.Sprint(serve(t, b, "get", id, "N")), "ReferenceError")
	assert.Greater(t, expose(t, b, v), id)
}

func TestTablesAreBounded(t *testing.T) {
	t.Run("handles", func(t *testing.T) {
		b := newBridge(t, Config{MaxHandles: 10})
		id := expose(t, b, make([]struct{ N int }, 100))
		assert.Contains(t, fmt.Sprint(serve(t, b, "items", id, int64(0), int64(100), int64(1))), "MemoryError")
		assert.Equal(t, 1, b.Handles(), "a failed reply gives its handles back")
	})
	t.Run("objects", func(t *testing.T) {
		b := newBridge(t, Config{MaxHandles: 2})
		kept := make([]*loopbridge.Object, 3)
		for i := range kept {
			err := b.Decode(wire.Tag("object", int64(i+1), "object", false), &kept[i])
			assert.Equal(t, i == 2, err != nil)
		}
		kept[0].Release()
		kept[1].Release()
		assert.Zero(t, b.Handles())
	})
	t.Run("cursors", func(t *testing.T) {
		b := newBridge(t, Config{})
		id := expose(t, b, iter.Seq[int](func(yield func(int) bool) { yield(1) }))
		for range maxCursors {
			serve(t, b, "next", idOf(t, serve(t, b, "iter", id, "items")))
		}
		assert.Contains(t, fmt.Sprint(serve(t, b, "iter", id, "items")), "too many iterations")
	})
	t.Run("writes", func(t *testing.T) {
		b, m := newBridge(t, Config{}), map[int]string{}
		id, megabyte := expose(t, b, loopbridge.Writable(m)), string(make([]byte, 1<<20))
		for i := range int64(300) {
			serve(t, b, "setitem", id, i, megabyte)
		}
		assert.Len(t, m, maxWritten>>20-1)
	})
	t.Run("writes that are undone count no more", func(t *testing.T) {
		var data struct {
			Text  string
			Index map[string]string
			Queue []string
		}
		b := newBridge(t, Config{})
		id := expose(t, b, loopbridge.Writable(&data))
		index, queue := idOf(t, serve(t, b, "get", id, "Index")), idOf(t, serve(t, b, "get", id, "Queue"))
		large := func() string { return string(make([]byte, 8<<20)) }
		for range 40 {
			require.Nil(t, serve(t, b, "set", id, "Text", large()))
			require.Nil(t, serve(t, b, "setitem", index, "key", large()))
			require.Nil(t, serve(t, b, "splice", queue, int64(0), nil, []any{large()}))
		}
		b.quota = quota{}
		for range 100 {
			serve(t, b, "setitem", index, "small", "x")
			serve(t, b, "setitem", index, "small", "y")
			serve(t, b, "delitem", index, "small")
			serve(t, b, "splice", queue, int64(0), nil, []any{"x"})
		}
		assert.Less(t, b.quota.total, 200)
	})
	t.Run("amplification", func(t *testing.T) {
		items := make([]any, 1000)
		for i := range items {
			items[i] = wire.Tag("dict", int64(i+1), []any{})
		}
		var into []struct{ Big [1 << 20]byte }
		assert.ErrorContains(t, newBridge(t, Config{}).Decode(wire.Tag("list", int64(0), items), &into), "too large")
	})
}

func TestBridgesDoNotRaceOnWritableData(t *testing.T) {
	run := func(t *testing.T, config Config, exposed func(map[int]int) any) {
		m := map[int]int{}
		var wg sync.WaitGroup
		for range 4 {
			b := newBridge(t, config)
			id := expose(t, b, exposed(m))
			wg.Go(func() {
				for i := range int64(300) {
					serve(t, b, "setitem", id, i, i)
					serve(t, b, "repr", id)
					serve(t, b, "copy", id)
				}
			})
		}
		wg.Wait()
		assert.Len(t, m, 300)
	}
	t.Run("one mark, separate engines", func(t *testing.T) {
		var marked any
		run(t, Config{}, func(m map[int]int) any {
			if marked == nil {
				marked = loopbridge.Writable(m)
			}
			return marked
		})
	})
	t.Run("separate marks, one engine", func(t *testing.T) {
		run(t, Config{Shared: new(Shared)}, func(m map[int]int) any { return loopbridge.Writable(m) })
	})
}

func TestEndlessValuesAreRefused(t *testing.T) {
	type pointer *pointer
	var p pointer
	p = &p
	var self any
	self = &self
	loop := map[string]any{}
	loop["again"] = loopbridge.Copy(loopbridge.Locked([]any{loopbridge.Copy(loopbridge.Locked(loop, new(sync.Mutex)))}, new(sync.Mutex)))
	for _, v := range []any{p, self, loopbridge.Copy(loop), loopbridge.Copy(self)} {
		_, err := newBridge(t, Config{}).Encode(v)
		assert.ErrorContains(t, err, "levels deep")
	}
	assert.ErrorContains(t, newBridge(t, Config{}).Decode(int64(1), &p), "levels deep")
}

func TestTypesOfOneNameGetDifferentLabels(t *testing.T) {
	type twin struct{ A int }
	first := reflect.TypeFor[twin]()
	{
		type twin struct{ B int }
		var s Shared
		assert.NotEqual(t, s.info(first).label, s.info(reflect.TypeFor[twin]()).label)
	}
}

func BenchmarkServe(b *testing.B) {
	bridge := newBridge(b, Config{})
	point := expose(b, bridge, &struct{ X int }{1})
	add := expose(b, bridge, func(a, b int) int { return a + b })
	for op, args := range map[string][]any{"get": {point, "x"}, "call": {add, "", int64(1), int64(2)}} {
		b.Run(op, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				_, _ = bridge.Serve(1, op, args)
			}
		})
	}
}

func BenchmarkMode(b *testing.B) {
	for b.Loop() {
		Mode(new(discordgo.Message))
	}
}

func BenchmarkEncodeGlobals(b *testing.B) {
	config := Config{Shared: new(Shared)}
	globals := []any{&struct{ X int }{1}, loopbridge.Writable(map[string]int{}), time.Now, big.NewInt(1), "text"}
	b.ReportAllocs()
	for b.Loop() {
		bridge := New(deafLink{}, config)
		for _, v := range globals {
			_, _ = bridge.Encode(v)
		}
		bridge.Close()
	}
}

func TestCloseCancelsPendingCalls(t *testing.T) {
	b := newBridge(t, Config{})
	id, replies := expose(t, b, make(chan int)), make(chan any, 1)
	require.NoError(t, b.Begin(t.Context(), 1, "receive", []any{id}, func(reply any) { replies <- reply }))
	b.Close()
	assert.Contains(t, fmt.Sprint(<-replies), "CancelledError")
}
