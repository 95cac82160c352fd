package loop

import (
	"context"

	"github.com/execbot/execbot/internal/clock"
)

// request is a job that Go asks for, and that is not a user's command.
type request struct{ job }

// StartRequest queues a request. If ctx is that of a call from the guest to Go,
// the request shares the limits and the output of the job that made the call.
// The error is ErrEnded, or a *Reason for a refusal.
func (in *Interpreter) StartRequest(ctx context.Context, spec JobSpec) error {
	return in.startRequest(ctx, spec, func() *job { return in.jobOfLocked(ctx) })
}

// RunCallback is StartRequest for Go code that uses a Python object, which it
// often does from inside a call that has no context. It waits for room first,
// and returns when spec.Done has returned.
func (in *Interpreter) RunCallback(ctx context.Context, spec JobSpec) error {
	defer in.awaitCallbackRoom(ctx)()
	if ctx.Err() != nil {
		return Cancelled(ctx)
	}
	finished, done := make(chan struct{}), spec.Done
	spec.Done = func(outcome Outcome) {
		defer close(finished)
		done(outcome)
	}
	err := in.startRequest(ctx, spec, func() *job { return in.likelyCallerLocked(ctx) })
	if err == nil {
		<-finished
	}
	return err
}

func (in *Interpreter) startRequest(ctx context.Context, spec JobSpec, callerLocked func() *job) error {
	r := new(request)
	r.init(ctx, in, r, spec)

	passTurn := func() {}
	defer func() { passTurn() }()
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.reason != nil {
		return ErrEnded
	}
	// Requests are counted apart from commands, so that a session that is full
	// of commands can still be asked what it is doing.
	if int64(len(in.jobs)-len(in.commands)) >= in.limit(LimitCommands) {
		return in.reached(LimitCommands)
	}
	in.lastRequest--
	r.id, r.caller = in.lastRequest, callerLocked()
	r.startLocked(ctx)
	if in.calling != nil { // that call may be waiting for this request
		passTurn = in.overtakeLocked()
	}
	return nil
}

// jobOfLocked returns the live job whose call to Go has the context ctx, or nil.
func (in *Interpreter) jobOfLocked(ctx context.Context) *job {
	if j, _ := ctx.Value(jobKey{}).(*job); j != nil && j.in == in && !j.retired {
		return j
	}
	return nil
}

// likelyCallerLocked returns the live job for which Go is calling back, or nil.
// An asynchronous call is known by its context. A synchronous call has none, so
// the latest one that is under way is taken.
func (in *Interpreter) likelyCallerLocked(ctx context.Context) *job {
	j, _ := ctx.Value(jobKey{}).(*job)
	switch {
	case j != nil && j.in == in:
	case in.calling != nil:
		j = in.calling.job
	case len(in.overtaken) > 0:
		j = in.overtaken[len(in.overtaken)-1].job
	default:
		return nil
	}
	if j.retired {
		return nil
	}
	return j
}

// awaitCallbackRoom delays a callback while half of the allowed requests are
// taken by others. The second half is kept for callbacks that are made from
// inside another request. They must not wait, because that request is waiting
// for them. The caller calls done when its callback has ended.
func (in *Interpreter) awaitCallbackRoom(ctx context.Context) (done func()) {
	nested := false
	in.mu.Lock()
	if caller := in.likelyCallerLocked(ctx); caller != nil {
		_, nested = caller.kind.(*request)
	}
	in.mu.Unlock()
	if !nested {
		select {
		case in.callbackRoom <- struct{}{}:
			return func() { <-in.callbackRoom }
		case <-ctx.Done():
		case <-in.ended:
		}
	}
	return func() {}
}

// giveUpLocked withdraws the request: it gets its outcome at once, and the
// guest is asked to cancel it. No grace period begins, because a request may be
// slow only because a command keeps the guest busy. If the request itself goes
// on computing, the CPU time limit stops it.
//
// Tasks that a request has left behind are stopped as a command's are.
func (r *request) giveUpLocked(reason *Reason) {
	if r.reported {
		r.stopLocked(reason)
		return
	}
	if r.stop != nil || r.retired {
		return
	}
	if r.interruptLocked(reason); !r.retired {
		r.withdrawn = true
		r.in.withdrawn++
		r.in.updateIdleTimerLocked()
		clock.Go(r.in.loop.clock, r.deliverLocked())
	}
}

func (r *request) retiredLocked() {
	if r.withdrawn {
		r.in.withdrawn--
	}
}

func (*request) receivedLocked()          {}
func (*request) reportedLocked()          {}
func (*request) deliveringLocked(Outcome) {}
