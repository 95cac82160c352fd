package tests

import (
	"context"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/sandbox"
)

// busyCode stays inside C, where no interrupt reaches it, until a random byte is not zero.
const busyCode = "import functools, os\nany(map(ord, iter(functools.partial(os.urandom, 1), None)));"

// busySwitch is the source of randomness that busyCode waits for.
type busySwitch struct {
	released atomic.Bool
	reads    atomic.Int64
}

func (s *busySwitch) Read(p []byte) (int, error) {
	s.reads.Add(1)
	clear(p)
	if s.released.Load() {
		p[0] = 1
	}
	return len(p), nil
}

// computeFor lets busyCode go on for 50,000 rounds, and for at least the given time.
func (s *busySwitch) computeFor(t *testing.T, session *sandbox.Session, least time.Duration) {
	enough, start := s.reads.Load()+50_000, time.Now()
	require.Eventually(t, func() bool {
		return s.reads.Load() > enough && time.Since(start) >= least || !session.Stats().Live
	}, time.Minute, time.Millisecond)
}

// outlastGrace lets busyCode compute for much longer than busySession's grace period, and then ends it.
func (s *busySwitch) outlastGrace(t *testing.T, session *sandbox.Session) {
	s.computeFor(t, session, 0)
	s.released.Store(true)
}

func busySession(t *testing.T) (*sandbox.Session, *busySwitch) {
	busy := new(busySwitch)
	e := newEngine(t, sandbox.Config{Rand: busy, Limits: sandbox.Limits{Grace: time.Microsecond}})
	return e.NewSession(sandbox.SessionConfig{}), busy
}

func briefly(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Millisecond)
	t.Cleanup(cancel)
	return ctx
}

func TestQuestionsLeaveABusySessionAlone(t *testing.T) {
	t.Parallel()
	session, busy := busySession(t)
	var callback func(context.Context) error
	require.NoError(t, session.Eval(t.Context(), "kept = 1\nlambda: globals().update(kept=2)", &callback))
	assert.False(t, session.Stats().Busy)
	handles := session.Stats().Handles
	command := watch(t, session, busyCode, sandbox.Options{})
	require.Eventually(t, func() bool { return session.Stats().Busy }, time.Minute, time.Millisecond)

	second := func(_ any, err error) error { return err }
	for name, ask := range map[string]func(context.Context) error{
		"Variables": func(ctx context.Context) error { return second(session.Variables(ctx)) },
		"Tasks":     func(ctx context.Context) error { return second(session.Tasks(ctx)) },
		"Complete":  func(ctx context.Context) error { return second(session.Complete(ctx, "ke")) },
		"Check":     func(ctx context.Context) error { return second(session.Check(ctx, "1")) },
		"Imports":   func(ctx context.Context) error { return second(session.Imports(ctx, "import os")) },
		"Rewritten": func(ctx context.Context) error { return second(session.Rewritten(ctx, "f()", sandbox.Options{})) },
		"Get":       func(ctx context.Context) error { return session.Get(ctx, "kept", new(int)) },
		"Set":       func(ctx context.Context) error { return session.Set(ctx, "kept", &till{}) },
		"callback":  callback,
		"command": func(ctx context.Context) error {
			return second(session.Run(ctx, "kept = 3", sandbox.Options{Vars: map[string]any{"till": &till{}}}))
		},
	} {
		err := ask(briefly(t))
		assert.ErrorIs(t, err, context.DeadlineExceeded, name)
		assert.NotErrorIs(t, err, sandbox.ErrReset, name)
	}
	assert.Equal(t, []*sandbox.Command{command.Command}, session.Commands())

	busy.outlastGrace(t, session)
	assert.Empty(t, command.output(t))
	assert.Equal(t, "1\n", mustRun(t, session, "kept"), "what was withdrawn does not run later")
	assert.False(t, session.Stats().Busy)
	assert.Eventually(t, func() bool {
		runtime.GC() // the callback's error has a handle too
		return session.Stats().Handles == handles
	}, time.Minute, time.Millisecond, "the Go values in it are released")
	runtime.KeepAlive(callback)
}

func TestStoppingAWaitingCommandLeavesABusyOneAlone(t *testing.T) {
	t.Parallel()
	for name, stoppedFirst := range map[string]bool{"stopped while the other is busy": false, "tidying up when the other gets busy": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			const grace = 500 * time.Millisecond // far more than the stopped command needs itself
			busy := new(busySwitch)
			e, _ := virtualEngine(t, sandbox.Config{Rand: busy, Limits: sandbox.Limits{Grace: grace}})
			session := e.NewSession(sandbox.SessionConfig{})
			waiting := watch(t, session, `
kept, other_ended = 1, asyncio.Event()
try:
    print("waiting")
    await asyncio.Event().wait()
finally:
    print("tidying")
    await other_ended.wait();
    kept += 1`, sandbox.Options{})
			waiting.until(t, "waiting")
			if stoppedFirst {
				waiting.Cancel()
				waiting.until(t, "tidying")
			}
			command := watch(t, session, "'busy'\n"+busyCode+"\nother_ended.set()", sandbox.Options{})
			command.until(t, "busy")
			busy.computeFor(t, session, 0)
			waiting.Cancel()

			busy.computeFor(t, session, 2*grace)
			busy.released.Store(true)
			assert.Equal(t, "busy\n", command.output(t))
			result, _ := waiting.Wait()
			assert.Equal(t, sandbox.StatusCancelled, result.Status)
			assert.Equal(t, "2\n", mustRun(t, session, "kept"))
		})
	}
}

func TestASlowQuestionIsWithdrawn(t *testing.T) {
	t.Parallel()
	session, busy := busySession(t)
	mustRun(t, session, "kept = 1\ndef stall():\n exec('''"+busyCode+"''', {})\nclass Slow:\n def __repr__(self): return str(stall())\nslow = Slow()")
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		assert.Eventually(t, func() bool { return session.Stats().Busy }, time.Minute, time.Millisecond)
		cancel()
	}()
	_, err := session.Variables(ctx)
	assert.ErrorIs(t, err, context.Canceled)
	busy.outlastGrace(t, session)
	assert.Equal(t, "1\n", mustRun(t, session, "kept"))
}

func TestAWithdrawnRequestThatWillNotEndDoesNotKeepItsSession(t *testing.T) {
	t.Parallel()
	e, clock := virtualEngine(t, sandbox.Config{Limits: sandbox.Limits{WallTime: time.Minute, Idle: time.Hour}})
	begun := make(chan struct{})
	session := e.NewSession(sandbox.SessionConfig{Output: func(sandbox.Output) { close(begun) }})
	mustRun(t, session, `
class Deaf:
    def __repr__(self):
        print(end="begun")
        while True:
            try: asyncio.Event().wait()
            except BaseException: pass
deaf = Deaf()`)
	answer := make(chan error)
	go func() {
		_, err := session.Variables(t.Context())
		answer <- err
	}()
	<-begun
	require.NoError(t, clock.Advance(t.Context(), 30*time.Minute))
	assert.ErrorIs(t, <-answer, context.DeadlineExceeded)
	assert.True(t, session.Stats().Live, "there is no grace period")
	require.NoError(t, clock.Advance(t.Context(), time.Hour))
	assert.False(t, session.Stats().Live, "the session counts as idle")
}

func TestAQuestionIsNotPartOfACommandThatIsInsideGo(t *testing.T) {
	t.Parallel()
	entered, leave := make(chan struct{}), make(chan struct{})
	session := newSession(t, sandbox.SessionConfig{Globals: map[string]any{"blocked": func() { close(entered); <-leave }}})
	command := watch(t, session, "class Loud:\n def __repr__(self): return str(print('noise'))\nloud = Loud()\nblocked()", sandbox.Options{})
	<-entered
	_, err := session.Variables(t.Context())
	require.NoError(t, err)
	close(leave)
	assert.Empty(t, command.output(t))
}
