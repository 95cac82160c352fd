package loop

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/execbot/execbot/internal/recording"
	"github.com/execbot/execbot/internal/wire"
)

// frozen, in place of an overtaken call's number, tells the guest that the
// replay is over and its commands must stay as they are.
const frozen = -1

// lastTicks is how long a guest may go on past the end of its script without a
// word. One that does is inside C, and cannot be frozen.
const lastTicks = 25 * ticksPerSlice

// Observer is told what a replay does. line is the line of the recording.
type Observer struct {
	Started func(line int, command int64, job wire.Tagged)
	Output  func(line int, command int64, stream, text string, late bool)
	Ended   func(line int, command int64, outcome Outcome)
	Inexact func(line int, why string)
}

// Difference is the first point at which a replay left its recording.
type Difference struct {
	Line               int
	Recorded, Replayed string
}

// Player answers a guest from a recording. Only the fiber with the turn uses it.
type Player struct {
	script
	session  *Session
	observer Observer
	patience time.Duration // of computing between two entries
	halted   chan struct{}

	command    int64
	commands   map[int64]*playedCommand
	passes     map[string]int
	progressed int           // the line at which
	since      time.Duration // the session's CPU time was this
	difference *Difference
}

type playedCommand struct {
	id      int64
	parent  *playedCommand
	output  strings.Builder
	outcome Outcome
	ended   bool
	retired bool // its tasks have ended too
}

// Play feeds a new session the entries of one interpreter, and returns the last
// line played. Unless it has ended, the session then takes commands as usual.
func (s *Session) Play(ctx context.Context, entries []recording.Entry, patience time.Duration, observer Observer) (int, *Difference) {
	p := &Player{
		session: s, observer: observer, patience: patience, halted: make(chan struct{}),
		commands: map[int64]*playedCommand{}, passes: map[string]int{},
	}
	p.script = script{rest: entries, readings: map[string][]int64{}, latest: map[string]int64{}, passed: p.pass}
	p.advance()
	s.mu.Lock()
	s.player = p
	s.rouse()
	s.mu.Unlock()

	defer context.AfterFunc(ctx, func() { s.End(Cancelled(ctx)) })()
	select {
	case <-p.halted:
	case <-s.released:
		p.differ(s.Reason().Text)
	}
	return p.line, p.difference
}

// differ notes the first difference. Past the end there is none.
func (p *Player) differ(replayed string) {
	if e := p.expected(); e != nil && p.difference == nil {
		p.difference = &Difference{Line: e.Line, Recorded: describe(*e), Replayed: replayed}
	}
}

func (p *Player) over() bool { return p.difference != nil || p.expected() == nil }

// halt parks the fiber for good and hands the session back to the live loop.
func (p *Player) halt(f *fiber) (any, error) {
	s := p.session
	s.mu.Lock()
	s.player = nil
	s.mu.Unlock()
	if s.passToDriver(frozen) != nil {
		s.End(s.cfg.Limits.reached(limitMemory))
	}
	close(p.halted)
	<-s.ended
	return nil, ErrEnded
}

func (p *Player) handle(f *fiber, message wire.Tagged) (any, error) {
	var (
		reply   any
		err     error
		id      int64
		request wire.Tagged
	)
	switch message.Tag {
	case "enter":
		err = wire.Scan(message.Items, &p.command)
		p.session.guest.SetWriter(p.command)
		return noReply{}, err
	case "retire":
		err = wire.Scan(message.Items, &id)
		if c := p.commands[id]; c != nil {
			c.retired = true
		}
		if id > 0 {
			p.session.guest.TakeFiles(id)
		}
		return noReply{}, err
	case "abandon", "release", "preempted":
		return noReply{}, nil
	case "poll", "out", "call", "start", "done":
		if p.over() {
			return p.halt(f)
		}
	}
	switch message.Tag {
	case "poll":
		reply, err = p.poll(message.Items)
	case "call":
		if err = wire.Scan(message.Items, &request); err == nil {
			reply, err = p.call(f, request)
		}
	case "start":
		if err = wire.Scan(message.Items, &id, &request); err == nil {
			e := p.take(recording.Entry{Kind: recording.Start, ID: id, Request: &wire.JSON{Value: request}})
			reply, err = flag(e != nil && e.Refused, nil)
		}
	case "done":
		reply, err = noReply{}, p.done(message.Items)
	default:
		if reply, err = f.handle(message); message.Tag != "out" {
			return reply, err
		}
	}
	if err == nil && p.difference != nil {
		return p.halt(f)
	}
	return reply, err
}

// take returns the cue and moves on if it is what the guest did.
func (p *Player) take(did recording.Entry) *recording.Entry {
	e := p.expected()
	if e == nil || e.Kind != did.Kind || e.ID != did.ID || describe(*e) != describe(did) {
		p.differ(describe(did))
		return nil
	}
	p.advance()
	return e
}

func (p *Player) poll(items []any) (any, error) {
	mode, _, err := scanPoll(items)
	p.session.mu.Lock()
	p.session.ticks = 0
	p.session.mu.Unlock()
	e := p.expected()
	if mode != recording.Waiting && (e.Kind != recording.Turn || e.While != mode || p.passes[mode] < e.Passes) {
		p.passes[mode]++
		return noReply{}, err
	}
	if e.Kind != recording.Turn {
		p.differ("waits")
		return noReply{}, err
	}
	if e.While == recording.Busy {
		p.observer.Inexact(e.Line, "events arrived in the middle of a computation")
	}
	events := e.Events.Value.([]any)
	for _, event := range events {
		var (
			id, parent int64
			job        wire.Tagged
		)
		if run, _ := event.(wire.Tagged); run.Tag == "run" && wire.Scan(run.Items, &id, &parent, &job) == nil {
			p.commands[id] = &playedCommand{id: id, parent: p.commands[parent]}
			p.observer.Started(e.Line, id, job)
		}
	}
	clear(p.passes)
	p.advance()
	return events, err
}

func (p *Player) call(f *fiber, request wire.Tagged) (any, error) {
	e := p.take(recording.Entry{Kind: recording.Call, Request: &wire.JSON{Value: request}})
	if e != nil && e.Overtaken {
		s := p.session
		s.mu.Lock()
		s.lastOvertake++
		number := s.lastOvertake
		s.parked[f.id] = f
		s.mu.Unlock()
		if err := s.passToDriver(number); err != nil {
			return nil, err
		}
		if _, err := f.await(); err != nil {
			return nil, err
		}
		if p.over() {
			return p.halt(f)
		}
		e = p.take(recording.Entry{Kind: recording.Reply})
	}
	if e == nil || e.Refused {
		return noReply{}, nil
	}
	return recording.Value(e.Reply), nil
}

func (p *Player) done(items []any) error {
	id, outcome, err := scanDone(items)
	c := p.commands[id]
	if err != nil || c == nil {
		return wire.ErrMalformed
	}
	if id > 0 {
		outcome.Files = p.session.guest.TakeFiles(id)
	}
	c.outcome, c.retired = outcome, outcome.Tasks == 0
	p.take(doneEntry(id, outcome))
	return nil
}

func (p *Player) output(stream, text string) (cut bool) {
	c := p.commands[p.command]
	if c == nil || c.retired || p.over() {
		return false
	}
	for c.parent != nil && !c.parent.retired {
		c = c.parent
	}
	left, cut := p.print(p.command, stream, text, func(line int, text string) {
		if !c.ended {
			c.output.WriteString(text)
		}
		p.observer.Output(line, c.id, stream, text, c.ended)
	})
	if left != "" {
		if len(p.before) > 0 {
			left = p.before[0].Text[:p.matched] + left
		}
		p.differ(describe(recording.Entry{Kind: recording.Output, Command: p.command, Stream: stream, Text: left}))
	}
	return cut
}

// pass acts on an entry that tells what the host did.
func (p *Player) pass(e recording.Entry) {
	c := p.commands[e.Command]
	switch {
	case e.Kind == recording.Preempted:
		p.observer.Inexact(e.Line, fmt.Sprintf("command %d was busy and gave way to another", e.Command))
	case e.Kind == recording.Result:
		if c == nil { // it ended before the guest had heard of it
			c = &playedCommand{}
		}
		outcome := c.outcome
		outcome.Output, outcome.Reset = c.output.String(), e.Reset
		if e.Text != "" {
			outcome.Stop = &Reason{Status: e.Status, Limit: e.Limit, Text: e.Text}
		}
		if e.Reset {
			p.observer.Inexact(e.Line, fmt.Sprintf("command %d was cut off with its session", e.Command))
		}
		c.output, c.outcome, c.ended = strings.Builder{}, Outcome{}, true
		p.observer.Ended(e.Line, e.Command, outcome)
	}
}

func (p *Player) random(into []byte) {
	if e := p.take(recording.Entry{Kind: recording.Random, Bytes: into}); e != nil {
		copy(into, e.Bytes)
	}
}

// tick ends a guest that computes for much longer than the recorded one can have.
func (p *Player) tick() error {
	s := p.session
	if p.progressed != p.line {
		p.progressed, p.since = p.line, s.cpu
	}
	if p.over() && s.ticks > lastTicks || s.cpu-p.since > p.patience {
		return s.crash(&Reason{Text: "it computed without end"})
	}
	return s.alive()
}
