package loop

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/execbot/execbot/internal/wire"
)

// JobSpec describes a command or a request.
type JobSpec struct {
	// Handler names the guest's handler and holds its arguments.
	Handler  wire.Tagged
	WallTime time.Duration
	// Output, if set, gets each piece of output. A late piece is one that comes after Done.
	Output func(stream, text string, late bool)
	// Echo, if set, gets each echo that has a Display in place of Output, unless the echo is cut or late.
	Echo func(text string, display Display)
	// LateNote, if set, gets each note that comes after Done.
	LateNote func(text string)
	// Done is called once, unless the job is refused.
	Done func(Outcome)
}

// Outcome is how a job ended.
type Outcome struct {
	// These are the guest's report, if it made one.
	Status, Type, Message, Traceback, Limit string
	Value, Cause                            any

	// Stop is set when the host ended the job. It overrules Status.
	Stop *Reason
	// Unsent says that the job was stopped before the guest had received it.
	Unsent bool
	// Reset says that the interpreter ended with the job.
	Reset bool

	Output            string
	Notes             []string
	Files             []File
	Tasks             int
	Duration, CPUTime time.Duration
}

// job is what a Command and a request have in common: code that runs in the
// guest under limits, with the tasks that it starts.
//
// A job goes through these steps. The guest receives it. The guest reports that
// its own code has ended. The host delivers its outcome. When its tasks have
// ended too it retires, and until then it is live.
type job struct {
	in      *Interpreter
	kind    jobKind
	id      int64 // as in messages
	spec    JobSpec
	caller  *job            // for a request, the job whose call to Go is making it
	values  context.Context // for calls to Go: the starter's values, without its cancellation
	started time.Time

	// The interpreter's lock guards the rest.
	received, reported, delivered, retired bool

	stop         *Reason
	stopReceived bool // the stop has had an effect, so the outcome must show it
	withdrawn    bool // see request.giveUpLocked
	grace        *gracePeriod

	stopTimers   []func() bool
	stopWatching func() bool // the starter's context
	callees      []*job      // the live requests whose caller is this job
	asyncCalls   map[int64]context.CancelFunc

	cpu       time.Duration
	written   int64
	hostCalls int64
	output    strings.Builder
	outcome   Outcome

	notes, lateNotes []string

	callbackMu sync.Mutex // keeps the calls of the spec's callbacks in order
}

// jobKind is what a Command and a request do differently.
type jobKind interface {
	// giveUpLocked is called when the job's context ends, or its wall time is up.
	giveUpLocked(reason *Reason)
	receivedLocked()
	reportedLocked()
	deliveringLocked(Outcome)
	retiredLocked()
}

// jobKey finds the job in the context of an asynchronous call to Go.
type jobKey struct{}

func (j *job) init(ctx context.Context, in *Interpreter, kind jobKind, spec JobSpec) {
	j.in, j.kind, j.spec, j.started = in, kind, spec, in.loop.clock.Now()
	j.values = context.WithValue(context.WithoutCancel(ctx), jobKey{}, j)
}

// startLocked makes the job live and sends it to the guest.
func (j *job) startLocked(ctx context.Context) {
	in := j.in
	in.jobs[j.id] = j
	in.updateIdleTimerLocked()
	j.stopWatching = context.AfterFunc(ctx, func() {
		reason := Cancelled(ctx)
		in.mu.Lock()
		defer in.mu.Unlock()
		if !j.reported { // a context does not stop the tasks that a job leaves behind
			j.kind.giveUpLocked(reason)
		}
	})
	j.afterLocked(j.spec.WallTime, func() {
		j.kind.giveUpLocked(&Reason{
			Status: StatusTimeout, Limit: LimitWallTime, Cause: context.DeadlineExceeded,
			Text: fmt.Sprintf("reached the wall time limit of %s", j.spec.WallTime),
		})
	})
	var callerID int64
	if j.caller != nil {
		callerID = j.caller.id
		j.caller.callees = append(j.caller.callees, j)
	}
	in.postLocked(event{message: wire.Tag("run", j.id, callerID, j.spec.Handler), job: j})
}

// afterLocked calls f with the lock held once d has passed, unless the job has retired.
func (j *job) afterLocked(d time.Duration, f func()) {
	j.stopTimers = append(j.stopTimers, j.in.loop.clock.AfterFunc(d, func() {
		j.in.mu.Lock()
		defer j.in.mu.Unlock()
		if !j.retired {
			f()
		}
	}))
}

// rootLocked returns the job whose limits and output j shares. That is j
// itself, except that a request shares those of its caller while that is live.
func (j *job) rootLocked() *job {
	for j.caller != nil && !j.caller.retired {
		j = j.caller
	}
	return j
}

// reportLocked takes the guest's report that the job's own code has ended. The
// caller runs the returned function after unlocking.
func (j *job) reportLocked(outcome Outcome) (callback func()) {
	j.reported, j.outcome = true, outcome
	j.stopWatching()
	j.kind.reportedLocked()
	if outcome.Status != StatusOK {
		j.in.cfg.Services.Failed(j.id)
	}
	switch {
	case outcome.Tasks == 0:
		if !j.stopReceived {
			j.stop = nil // the job finished before the stop could reach it
		}
		return j.retireLocked()
	case j.stop == nil:
		return j.deliverLocked()
	}
	// A stopped job's outcome waits for its tasks. If they do not end, the
	// interpreter is reset, and the outcome has to say so.
	return func() {}
}

// retireLocked forgets the job. The caller runs the returned function after unlocking.
func (j *job) retireLocked() (callback func()) {
	in := j.in
	j.retired = true
	j.kind.retiredLocked()
	j.stopWatching()
	for _, stop := range j.stopTimers {
		stop()
	}
	j.cancelCallsLocked()
	delete(in.jobs, j.id)
	if j.caller != nil {
		j.caller.callees = without(j.caller.callees, j)
	}
	if j.grace != nil {
		in.stopping = without(in.stopping, j)
	}
	if in.current == j {
		in.current = nil
	}
	in.updateIdleTimerLocked()

	switch {
	case !j.delivered:
		j.outcome.Tasks = 0
		return j.deliverLocked()
	case j.stop != nil && !j.withdrawn && (j.stop.Status != StatusCancelled || j.outcome.Reset):
		text := "background tasks were stopped: " + j.stop.Text + "\n"
		if j.outcome.Reset {
			text += "the session was reset\n"
		}
		return func() { j.sendNotice(text) }
	}
	return func() {}
}

// deliverLocked completes the outcome. The caller runs the returned function,
// which hands it over, after unlocking.
func (j *job) deliverLocked() (callback func()) {
	j.delivered = true
	outcome := j.outcome
	outcome.Stop, outcome.Unsent = j.stop, !j.received
	outcome.Output, outcome.CPUTime = j.output.String(), j.cpu
	outcome.Notes = slices.Clone(j.notes)
	outcome.Duration = j.in.loop.clock.Now().Sub(j.started)
	j.outcome, j.output = Outcome{}, strings.Builder{}
	j.kind.deliveringLocked(outcome)
	return func() {
		j.in.commitRecording()
		j.callbackMu.Lock()
		defer j.callbackMu.Unlock()
		j.spec.Done(outcome)
	}
}

func (j *job) sendNotice(text string) {
	if j.spec.Output != nil {
		j.callbackMu.Lock()
		defer j.callbackMu.Unlock()
		j.spec.Output("notice", text, true)
	}
}

func without[T comparable](list []T, item T) []T {
	return slices.DeleteFunc(list, func(other T) bool { return other == item })
}
