package bridge

import (
	"context"
	"encoding/json"
	"errors"
	"iter"
	"maps"
	"math"
	"math/big"
	"math/rand/v2"
	"net/url"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/internal/wire"
	"github.com/execbot/execbot/loopbridge"
)

const secret = "s3cret"

type inner struct {
	N    int8
	Next *inner
	Keys map[[2]int]string
}

// specimen has one of everything, and no method that panics.
type specimen struct {
	sync.Mutex
	inner
	*discordgo.Webhook
	Session *discordgo.Session
	Hidden  string `py:"-"`
	Any     any
	Loose   map[any]any
	List    []inner
	Array   [2]uint8
	Time    time.Time
	Wait    time.Duration
	Big     *big.Int
	Raw     json.RawMessage
	Err     error
	Chan    chan any
	Func    func(inner, ...any) (int, error)
	Object  *loopbridge.Object
	Future  *loopbridge.Future
}

func (s *specimen) Echo(v any) any { return v }
func (s *specimen) Later(_ context.Context, options inner) (any, error) {
	return loopbridge.Copy(options), nil
}
func (s *specimen) Seq() iter.Seq2[string, int] { return maps.All(map[string]int{"a": 1}) }
func (s *specimen) Promise() *loopbridge.Future { return new(loopbridge.Future) }

func newSpecimen() *specimen {
	session := &discordgo.Session{Token: secret}
	return &specimen{
		Webhook: &discordgo.Webhook{Token: secret}, Session: session, Hidden: secret,
		Any: session, Loose: map[any]any{1: session, "a": []any{session.Identify}}, List: make([]inner, 3),
		Err:  &url.Error{URL: "/webhooks/1/" + secret, Err: errors.New("EOF")},
		Chan: make(chan any, 1), Func: func(inner, ...any) (int, error) { return 1, nil }, Future: new(loopbridge.Future),
	}
}

// generator turns fuzz input into messages that are nearly right.
type generator struct{ rest []byte }

func (s *generator) pick(n int) int {
	if len(s.rest) == 0 {
		return 0
	}
	choice := int(s.rest[0]) % n
	s.rest = s.rest[1:]
	return choice
}

func choose[T any](s *generator, from ...T) T { return from[s.pick(len(from))] }

func (s *generator) number() int64 { return int64(s.pick(20)) }

func (s *generator) name() string {
	return choose(s, "", "N", "next", "Keys", "Token", "Session", "Hidden", "Any", "Loose", "List", "Array",
		"Time", "Wait", "Big", "Raw", "Err", "Chan", "Func", "Object", "Future", "Echo", "Later", "Seq", "Promise",
		"Unlock", "Webhook", "URL", "Error", "keys", "items", "call", "field", "item", "2020-01-02T03:04:05Z")
}

func (s *generator) values(depth, most int) []any {
	items := make([]any, s.pick(most+1))
	for i := range items {
		items[i] = s.value(depth + 1)
	}
	return items
}

func (s *generator) value(depth int) any {
	switch kind := s.pick(12); {
	case kind < 2 || depth > 4:
		return s.number()
	case kind < 4:
		return s.name()
	case kind < 6:
		return choose[any](s, nil, true, int64(-1), int64(math.MinInt64), int64(math.MaxInt64), math.NaN(), 1e300,
			[]byte("ab"), new(big.Int).Lsh(big.NewInt(1), 70))
	case kind == 6:
		return wire.Tag(choose(s, "ref", "same", "duration"), s.number())
	case kind == 7:
		return wire.Tag("object", s.number(), s.name(), true)
	case kind < 10:
		return wire.Tag(choose(s, "list", "dict", "keywords"), int64(s.pick(3)), s.values(depth, 4))
	case kind == 10:
		return s.values(depth, 2)
	}
	return wire.Tag(choose(s, "time", "ref", "object", "list", "dict", "same", "pinned", "exception", "complex",
		"name", "slice", "pointer", "struct", "json"), s.values(depth, 3)...)
}

func (s *generator) message() (op string, args []any) {
	op = choose(s, "get", "get", "set", "call", "call", "len", "item", "items", "contains", "setitem", "delitem", "clear",
		"splice", "iter", "next", "close", "shape", "copy", "repr", "str", "dir", "doc", "hash", "equal",
		"await", "receive", "send", "display", "fields", "columns", "row", "cell", "value", "assign", "bind")
	args = []any{choose(s, 1, s.number())}
	if s.pick(8) == 0 {
		return op, append(args, s.values(0, 4)...)
	}
	switch op {
	case "get", "iter":
		return op, append(args, s.name())
	case "set", "bind":
		return op, append(args, s.name(), s.value(0))
	case "call":
		return op, append(append(args, s.name()), s.values(0, 2)...)
	case "item", "contains", "delitem", "equal", "send", "display", "row", "cell", "assign":
		return op, append(args, s.value(0))
	case "setitem":
		return op, append(args, s.value(0), s.value(0))
	case "items":
		return op, append(args, s.number(), s.number(), choose[int64](s, 1, 0, -1, math.MaxInt64, math.MinInt64))
	case "splice":
		return op, append(args, s.value(0), s.value(0), s.values(0, 2))
	case "shape":
		return op, append(args, s.name(), s.name())
	}
	return op, args
}

func playGuest(t *testing.T, shared *Shared, data []byte) {
	b := newBridge(t, Config{Shared: shared})
	id := expose(t, b, loopbridge.Writable(newSpecimen()))
	for _, name := range []string{"Loose", "List", "Array", "Err", "Chan", "Func", "Future", "Keys"} {
		serve(t, b, "get", id, name)
	}
	var mu sync.Mutex
	var replies []any
	var pending sync.WaitGroup
	collect := func(reply any) {
		mu.Lock()
		defer mu.Unlock()
		replies = append(replies, reply)
	}
	act := func(route int, op string, args []any) {
		switch {
		case route == 0:
			_ = b.Release([]any{args})
		case route == 1:
			for _, into := range []any{new(any), new(specimen), new([]*inner), new(map[string]time.Duration), new(func()), nil} {
				_ = b.Decode(args[len(args)-1], into)
			}
			_ = b.Cause(args[len(args)-1])
		case route == 2, slices.Contains([]string{"await", "receive", "send"}, op):
			pending.Add(1)
			if b.Begin(t.Context(), 1, op, args, func(reply any) { collect(reply); pending.Done() }) != nil {
				pending.Done()
			}
		default:
			reply, _ := b.Serve(1, op, args)
			collect(reply)
		}
	}
	if raw, _ := wire.Decode(data); raw != nil {
		if message, ok := raw.(wire.Tagged); ok && len(message.Items) > 0 {
			for route := range 4 {
				act(route, message.Tag, message.Items)
			}
		}
	}
	for s := (&generator{data}); len(s.rest) > 0; {
		op, args := s.message()
		act(s.pick(16), op, args)
	}
	b.Close()
	pending.Wait()
	require.Zero(t, b.Handles())
	for _, reply := range replies {
		encoded := string(wire.Append(nil, reply))
		require.NotContains(t, encoded, secret)
		require.NotContains(t, encoded, "GoPanic")
	}
}

func FuzzHostileGuest(f *testing.F) {
	f.Add(wire.Append(nil, wire.Tag("call", 1, "Echo", wire.Tag("list", 0, []any{wire.Tag("same", 0)}))))
	f.Add(wire.Append(nil, wire.Tag("set", 1, "next", wire.Tag("dict", 0, []any{"n", 1}))))
	f.Add(wire.Append(nil, wire.Tag("copy", 1)))
	shared := new(Shared)
	f.Fuzz(func(t *testing.T, data []byte) { playGuest(t, shared, data) })
}

func TestRandomHostileGuests(t *testing.T) {
	shared, random := new(Shared), rand.NewChaCha8([32]byte{1})
	for range 300 {
		data := make([]byte, 2000)
		_, _ = random.Read(data)
		playGuest(t, shared, data)
	}
}
