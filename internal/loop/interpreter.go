package loop

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/execbot/execbot/internal/clock"
	"github.com/execbot/execbot/internal/recording"
)

// ErrEnded is returned for work given to an interpreter that has ended.
var ErrEnded = errors.New("session has ended")

// InterpreterConfig describes an interpreter.
type InterpreterConfig struct {
	// Open makes the guest. It is called on a core, when the first event is posted.
	Open        func() (Guest, error)
	Services    Services
	Limits      Limits
	LowPriority bool
	// Offline refuses every call to Go.
	Offline bool
	// Recording, if set, records the interpreter.
	Recording *recording.Writer
	// Trace, if set, gets a line for each message and each reply.
	Trace io.Writer
	// Ended is called once, before the jobs get their outcomes.
	Ended func(*Reason)
	// Released is called once the guest is closed.
	Released func()
}

// Interpreter is one running CPython, from its first event to its end. Its
// exported methods may be called from any goroutine.
type Interpreter struct {
	loop     *Loop
	cfg      InterpreterConfig
	claim    *claim
	born     time.Time
	wake     chan struct{} // wakes the fiber that waits for events
	ended    chan struct{} // closed when reason is set
	released chan struct{} // closed once nothing uses the guest

	mu          sync.Mutex
	reason      *Reason // why the interpreter ended
	endReported bool    // a command was live then, so its result names the reason
	// recorder is cfg.Recording until the end. After that it is nil, because the
	// session's next interpreter may be recording before these fibers have stopped.
	recorder *recording.Writer
	inbox    []event
	workDone func() // ends the clock's pending work; nil while the guest waits for events
	player   *player

	jobs        map[int64]*job // the live ones
	commands    map[int64]*Command
	lastRequest int64
	withdrawn   int    // how many of the jobs are withdrawn requests
	stopping    []*job // the jobs whose grace period has begun

	idleSince     time.Time
	stopIdleTimer func() bool // nil unless the interpreter is idle

	fibers
	cpuMeter
	syncCalls
	asyncCalls map[int64]context.CancelFunc
	// callbackRoom is a semaphore for the callbacks that are under way.
	callbackRoom chan struct{}
}

// NewInterpreter returns an interpreter. Its guest starts with the first event.
func (l *Loop) NewInterpreter(cfg InterpreterConfig) *Interpreter {
	in := &Interpreter{
		loop: l, cfg: cfg, claim: newClaim(cfg.LowPriority), born: l.clock.Now(), recorder: cfg.Recording,
		wake: make(chan struct{}, 1), ended: make(chan struct{}), released: make(chan struct{}),
		jobs: map[int64]*job{}, commands: map[int64]*Command{}, asyncCalls: map[int64]context.CancelFunc{},
	}
	in.parked = map[int64]*fiber{}
	in.callbackRoom = make(chan struct{}, min(max(in.limit(LimitCommands)/2, 1), maxAsyncCalls))
	return in
}

// Reason returns why the interpreter ended, or nil while it lives.
func (in *Interpreter) Reason() *Reason {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.reason
}

// EndReported reports whether a command's result says that the interpreter ended.
func (in *Interpreter) EndReported() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.endReported
}

// errIfEndedLocked returns the error that unwinds a fiber once the interpreter has ended.
func (in *Interpreter) errIfEndedLocked() error {
	if in.reason != nil {
		return ErrEnded
	}
	return nil
}

// hasWorkLocked reports whether a job is live. A withdrawn request does not
// count, since nobody waits for it.
func (in *Interpreter) hasWorkLocked() bool { return len(in.jobs) > in.withdrawn }

// IdleSince returns when the last job ended, and false if there is work.
func (in *Interpreter) IdleSince() (time.Time, bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.idleSince, in.stopIdleTimer != nil
}

// EndIfIdle ends the interpreter unless it has work, and reports whether it did.
func (in *Interpreter) EndIfIdle(reason *Reason) bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.hasWorkLocked() || in.reason != nil {
		return false
	}
	in.endLocked(reason, nil)
	return true
}

// updateIdleTimerLocked keeps the idle timer running for as long as the
// interpreter lives and has no work.
func (in *Interpreter) updateIdleTimerLocked() {
	idle := in.reason == nil && !in.hasWorkLocked()
	switch {
	case idle && in.stopIdleTimer == nil:
		limit := in.timeLimit(LimitIdle)
		in.idleSince = in.loop.clock.Now()
		in.stopIdleTimer = in.loop.clock.AfterFunc(limit, func() {
			in.EndIfIdle(&Reason{Text: fmt.Sprintf("it was idle for the limit of %s", limit)})
		})
	case !idle && in.stopIdleTimer != nil:
		in.stopIdleTimer()
		in.stopIdleTimer = nil
	}
}

// End stops the interpreter and gives its jobs the reason. It does not wait.
func (in *Interpreter) End(reason *Reason) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.endLocked(reason, nil)
}

// crash ends the interpreter through the fault of the job that is running. It
// returns the error that unwinds a fiber.
func (in *Interpreter) crash(reason *Reason) error {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.crashLocked(reason)
}

func (in *Interpreter) crashLocked(reason *Reason) error {
	reason.Forced = true
	in.endLocked(reason, in.current)
	return ErrEnded
}

// endLocked ends the interpreter. The culprit, if there is one, fails with the
// reason itself, and the other jobs are cancelled.
func (in *Interpreter) endLocked(reason *Reason, culprit *job) {
	if in.reason != nil {
		return
	}
	in.reason, in.endReported = reason, len(in.commands) > 0
	close(in.ended)
	in.loop.cores.close(in.claim)
	in.updateIdleTimerLocked()
	in.inbox, in.stopping = nil, nil

	var callbacks []func()
	for _, id := range slices.Sorted(maps.Keys(in.jobs)) {
		j := in.jobs[id]
		switch {
		case j.stop != nil:
		case j == culprit:
			j.stop = reason
		default:
			j.stop = &Reason{Status: StatusCancelled, Text: "the session ended because " + reason.Text, Cause: context.Canceled}
		}
		j.outcome.Reset = true
		callbacks = append(callbacks, j.retireLocked())
	}
	in.recorder.Write(recording.Entry{Kind: recording.End, Text: reason.Text})
	in.recorder = nil
	in.guestUsers++
	clock.Go(in.loop.clock, func() {
		in.cfg.Ended(reason)
		in.commitRecording()
		for _, callback := range callbacks {
			callback()
		}
		in.releaseGuest()
	})
	in.finishWorkLocked()
}

// releaseGuest is called by each goroutine that guestUsers counts, as it
// finishes. After the interpreter's end, the last of them closes the guest.
func (in *Interpreter) releaseGuest() {
	in.mu.Lock()
	in.guestUsers--
	last, guest := in.guestUsers == 0 && in.reason != nil, in.guest
	in.mu.Unlock()
	if !last {
		return
	}
	if guest != nil {
		guest.Close()
	}
	close(in.released)
	in.cfg.Released()
}

// commitRecording writes out what has been recorded so far. That runs the
// author's code, so the caller holds no lock.
func (in *Interpreter) commitRecording() { in.cfg.Recording.Commit() }
