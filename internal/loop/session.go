package loop

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/execbot/execbot/internal/clock"
	"github.com/execbot/execbot/internal/recording"
	"github.com/execbot/execbot/internal/wire"
)

// ErrEnded is returned for work given to a session that has ended.
var ErrEnded = errors.New("session has ended")

// SessionConfig describes a session.
type SessionConfig struct {
	// Open makes the interpreter. It is called on a core, with the first event.
	Open        func() (Guest, error)
	Services    Services
	Limits      Limits
	LowPriority bool
	// Offline refuses every call to Go.
	Offline bool
	// Journal, if set, records the session.
	Journal *recording.Writer
	// Ended is called once, before the commands get their outcomes.
	Ended func(*Reason)
	// Released is called once the interpreter is closed.
	Released func()
}

// Session is the life of one interpreter.
type Session struct {
	loop  *Loop
	cfg   SessionConfig
	claim *claim
	born  time.Time
	wake  chan struct{}
	ended chan struct{}
	// released is closed once nothing uses the interpreter.
	released chan struct{}

	mu       sync.Mutex
	reason   *Reason // why it ended
	told     bool    // whether a user's command has heard of that
	inbox    []any
	arriving []*Command // those with a run or stop event in the inbox
	release  func()     // of the clock, held unless the guest is waiting
	commands map[int64]*Command
	visible  int // commands with a positive ID
	stopping []*Command
	idleFrom time.Time
	stopIdle func() bool
	player   *Player

	fibers
	meter
	calls
}

// NewSession returns a session whose interpreter starts with its first event.
func (l *Loop) NewSession(cfg SessionConfig) *Session {
	s := &Session{
		loop: l, cfg: cfg, claim: newClaim(cfg.LowPriority), born: l.clock.Now(),
		wake: make(chan struct{}, 1), ended: make(chan struct{}), released: make(chan struct{}),
		commands: map[int64]*Command{},
	}
	s.parked = map[int64]*fiber{}
	s.pending = map[int64]*pendingCall{}
	s.callers = make(chan struct{}, min(max(cfg.Limits.Commands/2, 1), maxPendingCalls))
	return s
}

// Post queues an event for the guest. It does nothing once the session has ended.
func (s *Session) Post(event wire.Tagged) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.post(event)
}

func (s *Session) post(event wire.Tagged) {
	if s.reason == nil {
		s.inbox = append(s.inbox, event)
		s.rouse()
	}
}

// rouse makes the guest look at its inbox and its timers.
func (s *Session) rouse() {
	if s.reason != nil {
		return
	}
	if s.release == nil {
		s.release = clock.BeginWork(s.loop.clock)
	}
	if !s.begun {
		s.begun = true
		s.running++
		go s.begin()
	}
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// rest lets a virtual clock move on.
func (s *Session) rest() {
	if s.release != nil {
		s.release()
		s.release = nil
	}
}

// Reason returns why the session ended, or nil while it lives.
func (s *Session) Reason() *Reason {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.reason
}

// Told reports whether a user's command was there to hear of the session's end.
func (s *Session) Told() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.told
}

// alive returns the error that unwinds a fiber once the session has ended.
func (s *Session) alive() error {
	if s.reason != nil {
		return ErrEnded
	}
	return nil
}

// IdleSince returns when the last command retired, and false if any is live.
func (s *Session) IdleSince() (time.Time, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.idleFrom, len(s.commands) == 0 && s.stopIdle != nil && s.reason == nil
}

// EndIfIdle ends the session unless it has work, and reports whether it did.
func (s *Session) EndIfIdle(reason *Reason) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.commands) > 0 || s.reason != nil {
		return false
	}
	s.end(reason, nil)
	return true
}

func (s *Session) becomeIdle() {
	s.idleFrom = s.loop.clock.Now()
	s.stopIdle = s.loop.clock.AfterFunc(s.cfg.Limits.Idle, func() {
		s.EndIfIdle(&Reason{Text: fmt.Sprintf("it was idle for the limit of %s", s.cfg.Limits.Idle)})
	})
}

func (s *Session) becomeBusy() {
	if s.stopIdle != nil {
		s.stopIdle()
		s.stopIdle = nil
	}
}

// End stops the interpreter and tells its commands why. It does not wait.
func (s *Session) End(reason *Reason) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.end(reason, nil)
}

// crash ends the session through the fault of the command that is running.
func (s *Session) crash(reason *Reason) error {
	reason.Forced = true
	s.end(reason, s.current)
	return ErrEnded
}

func (s *Session) end(reason *Reason, culprit *Command) {
	if s.reason != nil {
		return
	}
	s.reason = reason
	close(s.ended)
	s.loop.cores.close(s.claim)
	s.becomeBusy()
	s.cancelCalls(nil)
	s.inbox, s.arriving, s.stopping = nil, nil, nil

	var deliveries []func()
	for _, id := range slices.Sorted(maps.Keys(s.commands)) {
		c := s.commands[id]
		s.told = s.told || id > 0
		switch {
		case c.stop != nil:
		case c == culprit:
			c.stop = reason
		default:
			c.stop = &Reason{Status: StatusCancelled, Text: "the session ended because " + reason.Text, Cause: context.Canceled}
		}
		c.outcome.Reset = true
		deliveries = append(deliveries, s.retire(c))
	}
	s.cfg.Journal.Write(recording.Entry{Kind: recording.End, Text: reason.Text})
	s.cfg.Journal = nil // the next interpreter may be writing to it before this one's fibers have stopped
	s.running++
	clock.Go(s.loop.clock, func() {
		s.cfg.Ended(reason)
		for _, deliver := range deliveries {
			deliver()
		}
		s.leave()
	})
	s.rest()
}

// leave is called by each goroutine that may touch the interpreter, as it
// finishes. The last one closes it.
func (s *Session) leave() {
	s.mu.Lock()
	s.running--
	last, guest := s.running == 0 && s.reason != nil, s.guest
	s.mu.Unlock()
	if !last {
		return
	}
	if guest != nil {
		guest.Close()
	}
	close(s.released)
	s.cfg.Released()
}
