package loop

import (
	"fmt"
	"slices"
	"time"

	"github.com/execbot/execbot/internal/clock"
	"github.com/execbot/execbot/internal/wire"
)

// gracePeriod is the time that a stopped job has to end by itself.
type gracePeriod struct {
	cpu       time.Duration // used since it began, by the job or outside any job
	elapsed   bool          // that much time has passed on the clock
	postponed bool          // it begins again when the guest next polls
}

// stopLocked interrupts the job and begins its grace period.
func (j *job) stopLocked(reason *Reason) {
	if j.retired || j.grace != nil {
		return
	}
	if j.interruptLocked(reason); j.retired {
		return
	}
	j.in.stopping = append(j.in.stopping, j)
	j.beginGraceLocked()
	for _, callee := range slices.Clone(j.callees) {
		callee.stopLocked(reason)
	}
}

func (j *job) beginGraceLocked() {
	in, grace := j.in, &gracePeriod{}
	j.grace = grace
	j.afterLocked(in.timeLimit(LimitGrace), func() {
		grace.elapsed = true
		in.wakeLocked()
	})
}

// interruptLocked asks the guest to cancel the job, and cancels the job's calls
// to Go. A job that the guest has not received yet simply retires.
func (j *job) interruptLocked(reason *Reason) {
	if j.stop != nil {
		return
	}
	in := j.in
	j.stop = reason
	if !j.received {
		in.inbox = slices.DeleteFunc(in.inbox, func(e event) bool { return e.job == j })
		clock.Go(in.loop.clock, j.retireLocked())
		return
	}
	// The event goes first, so that the guest sees the cancellation and not the
	// errors of the cancelled calls.
	in.postLocked(event{message: wire.Tag("stop", j.id), job: j})
	j.cancelCallsLocked()
	in.cfg.Services.Stopped(j.id)
}

// enforceGraceLocked ends the interpreter if a job has outlasted its grace
// period. While the guest computes, the period is measured in CPU time, so that
// neither waiting for a core nor another job's computing counts. While the guest
// is waiting for events, it is measured on the clock.
//
// The period is postponed while another job's computing keeps the stop from
// reaching the guest, or ignores interrupts and so keeps the stopped job from
// tidying up. That other job is bounded by its own limits.
func (in *Interpreter) enforceGraceLocked(waiting bool) error {
	for _, j := range in.stopping {
		cannotRun := !j.stopReceived || in.ticks > busyTicks
		if !waiting && cannotRun && j.anotherRunsLocked() {
			j.grace.postponed = true
			continue
		}
		if limit := in.timeLimit(LimitGrace); waiting && j.grace.elapsed || j.grace.cpu > limit {
			text := fmt.Sprintf("a command (%s) did not stop within %s", j.stop.Text, limit)
			in.endLocked(&Reason{Text: text, Forced: true}, nil)
			return ErrEnded
		}
	}
	return nil
}

// anotherRunsLocked reports whether the guest is running a job that is unrelated to j.
func (j *job) anotherRunsLocked() bool {
	current := j.in.current
	return current != nil && current.rootLocked() != j.rootLocked()
}
