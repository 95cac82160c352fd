package loop

import (
	"context"
	"math"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/internal/clock"
	"github.com/execbot/execbot/internal/wire"
)

// hostileGuest sends the host whatever it is given, from whichever fiber has the turn.
type hostileGuest struct {
	messages chan []byte
	closed   atomic.Int32
}

func (g *hostileGuest) NewFiber() (func(Host) error, error) {
	return func(host Host) error {
		for message := range g.messages {
			if _, err := host.Message(message); err != nil {
				return err
			}
			if _, err := host.Tick(); err != nil {
				return err
			}
		}
		return nil
	}, nil
}

func (*hostileGuest) SetWriter(int64)        {}
func (*hostileGuest) TakeFiles(int64) []File { return nil }
func (g *hostileGuest) Close()               { g.closed.Add(1) }

type echoServices struct{}

func (echoServices) Serve(_ int64, _ string, args []any) (any, error) { return args, nil }
func (echoServices) Release([]any) error                              { return nil }
func (echoServices) Counted(string) bool                              { return true }

func (echoServices) Stopped(int64) {}
func (echoServices) Failed(int64)  {}

func (echoServices) Begin(_ context.Context, _ int64, _ string, args []any, done func(any)) error {
	done(args)
	return nil
}

// fixedLimits are the limits of a test, by name.
type fixedLimits map[string]int64

func (l fixedLimits) Value(limit string) int64   { return l[limit] }
func (fixedLimits) Describe(limit string) string { return limit }

// FuzzGuestMessages checks that whatever a guest says, its commands end exactly
// once and its interpreter is closed. The input is a list of messages.
func FuzzGuestMessages(f *testing.F) {
	vocabulary := []any{
		wire.Tag("hello"), wire.Tag("poll", "between", 0.0), wire.Tag("poll", "waiting", math.Inf(1)),
		wire.Tag("poll", "busy", math.NaN()), wire.Tag("enter", 1), wire.Tag("enter", 2), wire.Tag("time"),
		wire.Tag("out", "stdout", "é text"), wire.Tag("call", wire.Tag("get", 1)), wire.Tag("start", 1, wire.Tag("get")),
		wire.Tag("abandon", 1), wire.Tag("park"), wire.Tag("resume", 1), wire.Tag("resume", 2), wire.Tag("preempted", 1),
		wire.Tag("done", 1, 1, "ok", "", "", "", "", nil, nil), wire.Tag("done", 2, 0, "error", "E", "m", "t", "memory", nil, nil),
		wire.Tag("retire", 1), wire.Tag("release", 1), wire.Tag("fatal", "memory"),
	}
	r := rand.New(rand.NewPCG(5, 5))
	for range 100 {
		messages := []any{vocabulary[0]}
		for range 12 {
			messages = append(messages, vocabulary[1+r.IntN(len(vocabulary)-1)])
		}
		f.Add(wire.Append(nil, messages))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		decoded, _ := wire.Decode(data)
		messages, _ := decoded.([]any)
		guest := &hostileGuest{messages: make(chan []byte, len(messages)+1)}
		for _, message := range messages {
			guest.messages <- wire.Append(nil, message)
		}
		guest.messages <- data
		close(guest.messages)

		virtual := clock.NewVirtual(time.Unix(0, 0))
		release := clock.BeginWork(virtual)
		released, begin := make(chan struct{}), make(chan struct{})
		in := New(virtual, rand.NewChaCha8([32]byte{}), 1, 10).NewInterpreter(InterpreterConfig{
			Open:     func() (Guest, error) { <-begin; return guest, nil },
			Services: echoServices{},
			Limits: fixedLimits{
				LimitCPUTime: int64(time.Minute), LimitGrace: int64(time.Second), LimitIdle: int64(time.Second),
				LimitOutput: 8, LimitHostCalls: 2, LimitCommands: 2,
			},
			Ended: func(*Reason) {}, Released: func() { close(released) },
		})
		var endings [2]atomic.Int32
		for i := range endings {
			_, err := in.StartCommand(t.Context(), int64(i+1), nil, JobSpec{WallTime: time.Second, Done: func(Outcome) { endings[i].Add(1) }})
			require.NoError(t, err)
		}
		close(begin)
		release()
		require.NoError(t, virtual.Advance(t.Context(), time.Hour))
		<-released
		require.EqualValues(t, [3]int32{1, 1, 1}, [3]int32{endings[0].Load(), endings[1].Load(), guest.closed.Load()})
	})
}
