package loop

import (
	"runtime"
	"time"
)

const (
	// ticksPerInterrupt is how many ticks the guest may compute for before it is
	// interrupted to look at its inbox. Ticks count work done and not time, so a
	// replay is interrupted at the same points.
	ticksPerInterrupt = 8
	// busyTicks is how many ticks without a poll show that the guest is in code
	// that ignores interrupts, such as a long function written in C.
	busyTicks = 8 * ticksPerInterrupt
)

// cpuMeter is the part of an interpreter that accounts for its time on a core.
type cpuMeter struct {
	current        *job          // the one that is running, or nil
	measuredTo     time.Time     // time before this has been accounted for
	cpu            time.Duration // the total of Python's computing
	cpuOutsideJobs time.Duration // its part since a job last ran or the guest last slept
	coreTime       time.Duration // time on the core that cores has yet to hear of
	ticks          int           // since the last poll
	threadClock    threadClock
}

// Busy reports whether the guest is in a long computation that cannot be
// interrupted. No request is answered before that ends.
func (in *Interpreter) Busy() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.ticks > busyTicks
}

// restartMeterLocked skips the time that was spent without a core.
func (in *Interpreter) restartMeterLocked() {
	in.threadClock.restart()
	in.measuredTo = time.Now()
}

// chargeLocked counts the computing since the last measurement as CPU time of the running job.
func (in *Interpreter) chargeLocked() {
	spent := in.threadClock.used(in.chargeCoreOnlyLocked())
	in.cpu += spent
	for _, j := range in.stopping {
		if !j.anotherRunsLocked() {
			j.grace.cpu += spent
		}
	}
	if in.current == nil {
		in.cpuOutsideJobs += spent
	} else {
		in.current.rootLocked().cpu += spent
	}
}

// chargeCoreOnlyLocked counts the time since the last measurement as use of the
// core, but not as any job's CPU time. It is called after the author's Go code
// has run, since the CPU time limit is for Python alone.
func (in *Interpreter) chargeCoreOnlyLocked() time.Duration {
	spent := time.Since(in.measuredTo)
	in.measuredTo = in.measuredTo.Add(spent)
	in.coreTime += spent
	return spent
}

func (in *Interpreter) takeCoreTimeLocked() time.Duration {
	spent := in.coreTime
	in.coreTime = 0
	return spent
}

// enterLocked switches the running job.
func (in *Interpreter) enterLocked(id int64) {
	in.progressed = true
	in.chargeLocked()
	if in.current = in.jobs[id]; in.current != nil {
		in.cpuOutsideJobs = 0
	}
	in.guest.SetWriter(id)
}

// Tick implements Host.
func (f *fiber) Tick() (interrupt bool, err error) {
	in := f.in
	in.mu.Lock()
	in.chargeLocked()
	in.ticks++
	interrupt = in.ticks >= ticksPerInterrupt
	if in.player != nil {
		err = in.player.tickLocked()
	} else {
		err = in.enforceCPULocked()
	}
	in.mu.Unlock()
	if err != nil {
		return false, err
	}
	return interrupt, in.shareCore()
}

func (in *Interpreter) enforceCPULocked() error {
	limit := in.timeLimit(LimitCPUTime)
	if in.cpuOutsideJobs > max(limit, in.timeLimit(LimitGrace)) {
		return in.crashLocked(&Reason{Text: "code outside any command " + in.reached(LimitCPUTime).Text})
	}
	if j := in.current; j != nil && j.rootLocked().cpu > limit {
		j.rootLocked().stopLocked(in.reached(LimitCPUTime))
	}
	if err := in.enforceGraceLocked(false); err != nil {
		return err
	}
	return in.errIfEndedLocked()
}

// shareCore lets the rest of the program run, and any interpreter that has used less time.
func (in *Interpreter) shareCore() error {
	in.mu.Lock()
	spent := in.takeCoreTimeLocked()
	in.mu.Unlock()
	// Go cannot preempt compiled wasm, so this is where the bot's goroutines get to run.
	runtime.Gosched()
	in.loop.cores.share(in.claim, spent)
	in.mu.Lock()
	defer in.mu.Unlock()
	in.restartMeterLocked()
	return in.errIfEndedLocked()
}
