package loop

import (
	"context"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/internal/clock"
	"github.com/execbot/execbot/internal/wire"
)

// endlessServices keeps the context of each asynchronous call, and never ends one.
type endlessServices struct {
	echoServices
	contexts []context.Context
}

func (s *endlessServices) Begin(ctx context.Context, _ int64, _ string, _ []any, _ func(any)) error {
	s.contexts = append(s.contexts, ctx)
	return nil
}

// withCalls returns an interpreter whose command 1 has n asynchronous calls under
// way, and a function that starts and retires another command with one call.
// The test plays the guest.
func withCalls(t testing.TB, n int) (*endlessServices, func()) {
	services := new(endlessServices)
	in := New(clock.System{}, nil, 1, 10).NewInterpreter(InterpreterConfig{
		Services: services, Limits: fixedLimits{LimitCommands: 2, LimitHostCalls: math.MaxInt64},
	})
	in.begun, in.guest = true, new(hostileGuest)
	start := func(id int64, calls int) {
		_, err := in.StartCommand(context.Background(), id, nil, JobSpec{WallTime: time.Hour, Done: func(Outcome) {}})
		require.NoError(t, err)
		in.takeEventsLocked("")
		in.enterLocked(id)
		for range calls {
			admitted, err := in.startCall(int64(len(services.contexts)), wire.Tag("call"))
			require.True(t, admitted && err == nil)
		}
	}
	start(1, n)
	return services, func() {
		start(2, 1)
		require.NoError(t, in.handleDone([]any{int64(2), int64(0), StatusOK, "", "", "", "", nil, nil}))
		delete(in.asyncCalls, int64(len(services.contexts)-1))
	}
}

func TestRetiringCancelsOnlyTheCommandsOwnCalls(t *testing.T) {
	services, retireAnother := withCalls(t, 1)
	retireAnother()
	assert.NoError(t, services.contexts[0].Err())
	assert.ErrorIs(t, services.contexts[1].Err(), context.Canceled)
}

// The two times are alike, because retiring does not look at other commands' calls.
func BenchmarkRetire(b *testing.B) {
	for name, calls := range map[string]int{"alone": 0, "beside 10000 calls": 10_000} {
		b.Run(name, func(b *testing.B) {
			_, retireAnother := withCalls(b, calls)
			for b.Loop() {
				retireAnother()
			}
		})
	}
}
