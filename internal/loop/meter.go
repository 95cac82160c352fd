package loop

import (
	"runtime"
	"time"
)

// ticksPerSlice is how much fuel a step may burn before it is interrupted to
// look at its inbox. Counting fuel and not time keeps a replay in step.
const ticksPerSlice = 8

// meter is the part of a session that accounts for its time on a core.
type meter struct {
	current *Command
	mark    time.Time     // up to when the time has been charged
	cpu     time.Duration // in all
	owed    time.Duration // not yet charged to the cores
	stray   time.Duration // since a command last ran
	ticks   int           // since the last poll
}

func (s *Session) resetMeter() { s.mark = time.Now() }

// charge puts the time since the last charge on the running command.
func (s *Session) charge() {
	spent := s.lap()
	s.cpu += spent
	if s.current == nil {
		s.stray += spent
	} else {
		s.current.payer().cpu += spent
	}
}

// lap accounts for the core alone: time inside Go functions is not the command's.
func (s *Session) lap() time.Duration {
	spent := time.Since(s.mark)
	s.mark = s.mark.Add(spent)
	s.owed += spent
	return spent
}

// excuse takes the lock, and laps after one of the caller's callbacks.
func (s *Session) excuse() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lap()
}

func (s *Session) takeOwed() time.Duration {
	owed := s.owed
	s.owed = 0
	return owed
}

// enter switches the running command.
func (s *Session) enter(id int64) {
	s.movedOn = true
	s.charge()
	if s.current = s.commands[id]; s.current != nil {
		s.stray = 0
	}
	s.guest.SetWriter(id)
}

// Tick implements Host.
func (f *fiber) Tick() (interrupt bool, err error) {
	s := f.session
	s.mu.Lock()
	s.charge()
	s.ticks++
	interrupt = s.ticks >= ticksPerSlice
	if s.player != nil {
		err = s.player.tick()
	} else {
		err = s.enforceCPU()
	}
	s.mu.Unlock()
	if err != nil {
		return false, err
	}
	return interrupt, s.giveWay()
}

func (s *Session) enforceCPU() error {
	limits := &s.cfg.Limits
	if s.stray > max(limits.CPUTime, limits.Grace) {
		return s.crash(&Reason{Text: "code outside any command " + limits.reached(limitCPUTime).Text})
	}
	if c := s.current; c != nil && c.payer().cpu > limits.CPUTime {
		s.stop(c.payer(), limits.reached(limitCPUTime))
	}
	if err := s.enforceGrace(false); err != nil {
		return err
	}
	return s.alive()
}

// giveWay lets the rest of the program, and more deserving sessions, run.
func (s *Session) giveWay() error {
	s.mu.Lock()
	owed := s.takeOwed()
	s.mu.Unlock()
	// Go cannot preempt compiled wasm, so the bot's goroutines get in here.
	runtime.Gosched()
	s.loop.cores.share(s.claim, owed)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.resetMeter()
	return s.alive()
}
