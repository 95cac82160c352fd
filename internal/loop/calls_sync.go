package loop

import (
	"time"

	"github.com/execbot/execbot/internal/clock"
	"github.com/execbot/execbot/internal/recording"
	"github.com/execbot/execbot/internal/wire"
)

// overtakeAfter is how long a synchronous Go call may keep the turn.
const overtakeAfter = 5 * time.Millisecond

// syncCalls is the part of an interpreter that tracks its synchronous calls to Go.
//
// Such a call runs on its fiber's goroutine and keeps the turn, which is quick.
// If it blocks, or calls back into Python, it is overtaken: another fiber takes
// the turn, and the calling fiber gets it back as a parked fiber would.
type syncCalls struct {
	calling      *syncCall // the one that has the turn
	overtaken    []*syncCall
	lastOvertake int64
	watching     bool // the timer of watchLocked is running
	progressed   bool // since that timer started, the guest has polled or changed jobs
}

type syncCall struct {
	job     *job
	request wire.Tagged
	// These are set when the call is overtaken.
	number   int64
	workDone func() // ends the clock's pending work
}

// admitCallLocked counts a call against the running job. Past the limit, it
// stops the job and reports false.
func (in *Interpreter) admitCallLocked(op string) bool {
	if in.current == nil || in.cfg.Offline {
		return false
	}
	if in.cfg.Services.Counted(op) {
		j := in.current.rootLocked()
		if j.hostCalls++; j.hostCalls > in.limit(LimitHostCalls) {
			j.stopLocked(in.reached(LimitHostCalls))
			return false
		}
	}
	return true
}

// call makes a synchronous call. A noReply result means that it was refused.
func (f *fiber) call(request wire.Tagged) (any, error) {
	in := f.in
	in.mu.Lock()
	if !in.admitCallLocked(request.Tag) {
		in.recorder.Call(recording.Entry{Kind: recording.Call, Refused: true}, request)
		in.mu.Unlock()
		return noReply{}, nil
	}
	in.chargeLocked()
	call := &syncCall{job: in.current, request: request}
	in.calling = call
	if !in.watching {
		in.watchLocked(call)
	}
	root := call.job.rootLocked().id
	in.mu.Unlock()

	reply, err := in.cfg.Services.Serve(root, request.Tag, request.Items)

	in.mu.Lock()
	if call.number == 0 && call.job.stop != nil && !call.job.stopReceived && in.reason == nil {
		// The stop may have made the call fail, as by rolling back its transaction.
		// Overtaking lets the guest see the cancellation in place of that error.
		clock.Go(in.loop.clock, in.overtakeLocked())
	}
	if call.number != 0 {
		f.returnLocked(call, err)
		in.mu.Unlock()
		return reply, f.awaitTurnAfterCall(reply)
	}
	in.calling = nil
	in.chargeCoreOnlyLocked()
	if err == nil {
		err = in.errIfEndedLocked()
	}
	if err == nil && in.recorder != nil {
		in.recorder.Call(recording.Entry{Kind: recording.Call, Reply: &wire.JSON{Value: reply}}, request)
	}
	mustShare := in.coreTime > maxLead
	in.mu.Unlock()
	if err == nil && mustShare {
		err = in.shareCore()
	}
	return reply, err
}

// returnLocked tells the guest that an overtaken call has ended, and parks its fiber.
func (f *fiber) returnLocked(call *syncCall, err error) {
	in := f.in
	in.overtaken = without(in.overtaken, call)
	if err != nil {
		in.endLocked(malformed(err), call.job)
	}
	in.parked[f.id] = f
	in.postLocked(event{message: wire.Tag("returned", call.number)})
	call.workDone()
}

// awaitTurnAfterCall waits until the guest resumes the fiber of an overtaken
// call. The reply is recorded then, because that is when the guest learns it.
func (f *fiber) awaitTurnAfterCall(reply any) error {
	if _, err := f.awaitTurn(); err != nil {
		return err
	}
	in := f.in
	in.mu.Lock()
	defer in.mu.Unlock()
	in.recorder.Write(recording.Entry{Kind: recording.Reply, Reply: &wire.JSON{Value: reply}})
	return in.errIfEndedLocked()
}

// watchLocked starts a timer that overtakes a call if calls are keeping the
// guest from other work. One timer serves a whole run of quick calls.
func (in *Interpreter) watchLocked(call *syncCall) {
	in.watching, in.progressed = true, false
	time.AfterFunc(overtakeAfter, func() {
		in.mu.Lock()
		in.watching = false
		passTurn := func() {}
		switch {
		case in.calling == nil || in.reason != nil:
		case in.calling == call || len(in.inbox) > 0 && !in.progressed:
			passTurn = in.overtakeLocked()
		default:
			in.watchLocked(in.calling)
		}
		in.mu.Unlock()
		passTurn()
	})
}

// overtakeLocked takes the turn from the call that has it. The caller runs the
// returned function after unlocking.
func (in *Interpreter) overtakeLocked() (passTurn func()) {
	call := in.calling
	in.calling = nil
	in.lastOvertake++
	call.number, call.workDone = in.lastOvertake, clock.BeginWork(in.loop.clock)
	in.overtaken = append(in.overtaken, call)
	in.chargeCoreOnlyLocked()
	in.recorder.Call(recording.Entry{Kind: recording.Call, Overtaken: true}, call.request)
	in.guestUsers++
	return func() {
		defer in.releaseGuest()
		if in.passToDriver(call.number) != nil {
			in.crash(in.reached(LimitMemory))
		}
	}
}
