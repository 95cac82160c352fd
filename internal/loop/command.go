package loop

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/execbot/execbot/internal/recording"
	"github.com/execbot/execbot/internal/wire"
)

// Spec describes a command.
type Spec struct {
	// ID is positive for a user's command and negative for a request that Go
	// makes of the guest. It is unique in the session. A request made from Go
	// code that the guest has called belongs to the calling command.
	ID int64
	// Job names the guest's handler and holds its arguments.
	Job      wire.Tagged
	WallTime time.Duration
	// Owner is the caller's own handle on the command.
	Owner  any
	Output func(stream, text string, late bool)
	Done   func(Outcome)
}

// Outcome is how a command ended.
type Outcome struct {
	// Status to Cause are the guest's report, if it made one.
	Status, Type, Message, Traceback, Limit string
	Value, Cause                            any
	// Stop is set when the host ended the command, and then overrules Status.
	Stop  *Reason
	Reset bool

	Output            string
	Files             []File
	Tasks             int
	Duration, CPUTime time.Duration
}

// Command is a command and the tasks that it starts. It is live until they
// have all ended, when it retires.
type Command struct {
	spec    Spec
	session *Session
	parent  *Command
	values  context.Context // for Go calls: the caller's values, without its cancellation
	started time.Time

	// Guarded by the session's lock.
	timers            []func() bool
	unwatch           func() bool
	queued            bool
	stop              *Reason
	told, overdue     bool
	stoppedAt         time.Duration // the session's CPU time when the stop was asked for
	reported, retired bool
	concluded         bool
	cpu               time.Duration
	written           int64
	hostCalls         int
	output            strings.Builder
	outcome           Outcome

	deliver sync.Mutex // orders the callbacks
}

type commandKey struct{}

// Start queues a command. It returns ErrEnded, or a *Reason for a refusal.
func (s *Session) Start(ctx context.Context, spec Spec) (*Command, error) {
	c := &Command{spec: spec, session: s, started: s.loop.clock.Now()}
	c.values = context.WithValue(context.WithoutCancel(ctx), commandKey{}, c)

	s.mu.Lock()
	if err := s.admit(c); err != nil {
		s.mu.Unlock()
		return nil, err
	}
	var parent int64
	if spec.ID < 0 {
		if c.parent = s.caller(ctx); c.parent != nil {
			parent = c.parent.spec.ID
		}
	}
	c.unwatch = context.AfterFunc(ctx, func() { c.stopIfRunning(Cancelled(ctx)) })
	c.timers = append(c.timers, s.loop.clock.AfterFunc(spec.WallTime, func() {
		c.Stop(&Reason{
			Status: StatusTimeout, Limit: limitWallTime, Cause: context.DeadlineExceeded,
			Text: fmt.Sprintf("reached the wall time limit of %s", spec.WallTime),
		})
	}))
	s.arriving = append(s.arriving, c)
	s.post(wire.Tag("run", spec.ID, parent, spec.Job))
	handOver := func() {}
	if spec.ID < 0 && s.calling != nil {
		handOver = s.overtake()
	}
	s.mu.Unlock()
	handOver()
	return c, nil
}

func (s *Session) admit(c *Command) error {
	if s.reason != nil {
		return ErrEnded
	}
	// Requests are counted apart, so that a full session can still be asked
	// what it is doing.
	peers := len(s.commands) - s.visible
	if c.spec.ID > 0 {
		peers = s.visible
	}
	if peers >= s.cfg.Limits.Commands {
		return s.cfg.Limits.reached(limitCommands)
	}
	if c.spec.ID > 0 && !s.cfg.LowPriority {
		if s.loop.queued.Add(1) > s.loop.maxQueue {
			s.loop.queued.Add(-1)
			text := fmt.Sprintf("reached the limit of %d commands waiting to start", s.loop.maxQueue)
			return &Reason{Status: StatusLimit, Limit: limitQueue, Text: text}
		}
		c.queued = true
	}
	if c.spec.ID > 0 {
		s.visible++
	}
	s.commands[c.spec.ID] = c
	s.becomeBusy()
	return nil
}

// payer is the command whose limits c works under: for a callback, its caller.
func (c *Command) payer() *Command {
	for c.parent != nil && !c.parent.retired {
		c = c.parent
	}
	return c
}

func (c *Command) dequeue() {
	if c.queued {
		c.queued = false
		c.session.loop.queued.Add(-1)
	}
}

// Owners returns the Owner of each live command that has a positive ID, oldest first.
func (s *Session) Owners() []any {
	s.mu.Lock()
	var live []*Command
	for id, c := range s.commands {
		if id > 0 {
			live = append(live, c)
		}
	}
	s.mu.Unlock()
	slices.SortFunc(live, func(a, b *Command) int { return cmp.Compare(a.spec.ID, b.spec.ID) })
	owners := make([]any, len(live))
	for i, c := range live {
		owners[i] = c.spec.Owner
	}
	return owners
}

// Stop raises CancelledError in the command and its tasks. If they are still
// there after the grace period, it ends the session.
func (c *Command) Stop(reason *Reason) {
	c.session.mu.Lock()
	defer c.session.mu.Unlock()
	c.session.stop(c, reason)
}

func (c *Command) stopIfRunning(reason *Reason) {
	c.session.mu.Lock()
	defer c.session.mu.Unlock()
	if !c.reported {
		c.session.stop(c, reason)
	}
}

func (s *Session) stop(c *Command, reason *Reason) {
	if c.stop != nil || c.retired {
		return
	}
	c.stop, c.stoppedAt = reason, s.cpu
	s.stopping = append(s.stopping, c)
	s.arriving = append(s.arriving, c)
	// The event goes first, so that the guest sees the cancellation and not
	// the errors of the calls that it cuts short.
	s.post(wire.Tag("stop", c.spec.ID))
	s.cancelCalls(c)
	c.timers = append(c.timers, s.loop.clock.AfterFunc(s.cfg.Limits.Grace, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		c.overdue = true
		s.rouse()
	}))
	if len(s.commands) > s.visible {
		for _, other := range s.commands {
			if other.parent == c {
				s.stop(other, reason)
			}
		}
	}
}

// enforceGrace ends the session if a stopped command has had its chance. Time
// on the clock counts only when the guest is waiting, so that a session which
// is kept from the cores is not blamed for it.
func (s *Session) enforceGrace(waiting bool) error {
	for _, c := range s.stopping {
		if waiting && c.overdue || s.cpu-c.stoppedAt > s.cfg.Limits.Grace {
			text := fmt.Sprintf("a command (%s) did not stop within %s", c.stop.Text, s.cfg.Limits.Grace)
			s.end(&Reason{Text: text, Forced: true}, nil)
			return ErrEnded
		}
	}
	return nil
}

// report takes the guest's word that a command's own code has ended.
func (s *Session) report(c *Command, outcome Outcome) (deliver func()) {
	c.reported, c.outcome = true, outcome
	c.unwatch()
	if c.spec.ID > 0 {
		c.outcome.Files = s.guest.TakeFiles(c.spec.ID)
	}
	switch {
	case outcome.Tasks == 0:
		if !c.told {
			c.stop = nil // it finished before the stop could reach it
		}
		return s.retire(c)
	case c.stop == nil:
		return s.conclude(c)
	}
	// A stopped command's outcome waits for its tasks: they may yet cost the session.
	return func() {}
}

// retire forgets a command. The returned function makes its last callbacks,
// and is to be called without the lock.
func (s *Session) retire(c *Command) (deliver func()) {
	c.retired = true
	c.unwatch()
	c.dequeue()
	for _, stop := range c.timers {
		stop()
	}
	s.cancelCalls(c)
	delete(s.commands, c.spec.ID)
	if c.spec.ID > 0 {
		s.visible--
	}
	s.stopping = slices.DeleteFunc(s.stopping, func(other *Command) bool { return other == c })
	if s.current == c {
		s.current = nil
	}
	if len(s.commands) == 0 && s.reason == nil {
		s.becomeIdle()
	}
	switch {
	case !c.concluded:
		c.outcome.Tasks = 0
		return s.conclude(c)
	case c.stop != nil && (c.stop.Status != StatusCancelled || c.outcome.Reset):
		text := "background tasks were stopped: " + c.stop.Text + "\n"
		if c.outcome.Reset {
			text += "the session was reset\n"
		}
		return func() { c.show("notice", text, true) }
	}
	return func() {}
}

func (s *Session) conclude(c *Command) (deliver func()) {
	c.concluded = true
	outcome := c.outcome
	outcome.Stop, outcome.Output, outcome.CPUTime = c.stop, c.output.String(), c.cpu
	outcome.Duration = s.loop.clock.Now().Sub(c.started)
	c.outcome, c.output = Outcome{}, strings.Builder{}

	if s.cfg.Journal != nil && c.spec.ID > 0 {
		entry := recording.Entry{Kind: recording.Result, Command: c.spec.ID, Status: outcome.Status, Reset: outcome.Reset}
		if c.stop != nil {
			entry.Status, entry.Text, entry.Limit = c.stop.Status, c.stop.Text, c.stop.Limit
		}
		s.cfg.Journal.Write(entry)
	}
	return func() {
		c.deliver.Lock()
		defer c.deliver.Unlock()
		c.spec.Done(outcome)
	}
}

func (c *Command) show(stream, text string, late bool) {
	if c.spec.Output != nil {
		c.deliver.Lock()
		defer c.deliver.Unlock()
		c.spec.Output(stream, text, late)
	}
}
