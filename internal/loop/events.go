package loop

import (
	"math"
	"time"

	"github.com/execbot/execbot/internal/clock"
	"github.com/execbot/execbot/internal/recording"
	"github.com/execbot/execbot/internal/wire"
)

// longestSleep keeps a deadline such as infinity within a Duration.
const longestSleep = 200 * 365 * 24 * time.Hour

// event waits in an interpreter's inbox until the guest polls.
type event struct {
	message wire.Tagged
	job     *job // the one that it starts or stops, or nil
}

// Notify has the guest call a handler, outside any job. It does not wait, and
// does nothing once the interpreter has ended.
func (in *Interpreter) Notify(handler wire.Tagged) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.postLocked(event{message: wire.Tag("notify", handler)})
}

func (in *Interpreter) postLocked(e event) {
	if in.reason == nil {
		in.inbox = append(in.inbox, e)
		in.wakeLocked()
	}
}

// wakeLocked makes the guest look at its inbox and its timers. The first call starts it.
func (in *Interpreter) wakeLocked() {
	if in.reason != nil {
		return
	}
	if in.workDone == nil {
		in.workDone = clock.BeginWork(in.loop.clock)
	}
	if !in.begun {
		in.begun = true
		in.guestUsers++
		go in.openGuest()
	}
	select {
	case in.wake <- struct{}{}:
	default:
	}
}

// finishWorkLocked ends the pending work that wakeLocked began, so that a
// virtual clock can move on.
func (in *Interpreter) finishWorkLocked() {
	if in.workDone != nil {
		in.workDone()
		in.workDone = nil
	}
}

// poll returns the events that have arrived. In recording.Waiting mode it waits
// for one, or for deadline: the guest's next timer in seconds, or infinity.
func (in *Interpreter) poll(mode string, deadline float64) ([]any, error) {
	due := longestSleep
	if deadline < longestSleep.Seconds() {
		due = time.Duration(math.Round(max(deadline, 0) * float64(time.Second)))
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	in.ticks, in.progressed = 0, true
	for _, j := range in.stopping {
		if j.grace.postponed {
			j.beginGraceLocked()
		}
	}
	for {
		if err := in.errIfEndedLocked(); err != nil {
			return nil, err
		}
		wait := due - in.monotonic()
		if wait <= 0 {
			in.inbox = append(in.inbox, event{message: wire.Tag("time", max(deadline, (due-wait).Seconds()))})
		}
		if len(in.inbox) > 0 || mode != recording.Waiting {
			return in.takeEventsLocked(mode), nil
		}
		if err := in.enforceGraceLocked(true); err != nil {
			return nil, err
		}
		in.sleepLocked(wait, due < longestSleep)
	}
}

func (in *Interpreter) takeEventsLocked(mode string) []any {
	messages := make([]any, len(in.inbox))
	for i, e := range in.inbox {
		messages[i] = e.message
		if j := e.job; j != nil {
			j.received, j.stopReceived = true, j.stop != nil
			j.kind.receivedLocked()
		}
	}
	in.inbox = nil
	in.recorder.Poll(mode, messages)
	return messages
}

// sleepLocked gives up the core and the lock until wakeLocked is called. If
// timed is set, it sleeps for at most wait.
func (in *Interpreter) sleepLocked(wait time.Duration, timed bool) {
	in.recorder.Flush()
	in.chargeLocked()
	in.cpuOutsideJobs = 0
	in.loop.cores.release(in.claim, in.takeCoreTimeLocked())
	if timed {
		stop := in.loop.clock.AfterFunc(wait, func() {
			in.mu.Lock()
			defer in.mu.Unlock()
			in.wakeLocked()
		})
		defer stop()
	}
	select {
	case <-in.wake: // a stale signal: the inbox has been seen empty since it was sent
	default:
	}
	workDone := in.workDone
	in.workDone = nil
	in.mu.Unlock()
	in.commitRecording()
	if workDone != nil {
		workDone()
	}
	select {
	case <-in.wake:
		in.loop.cores.acquire(in.claim)
	case <-in.ended:
	}
	in.mu.Lock()
	in.restartMeterLocked()
}
