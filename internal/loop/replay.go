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
// replay is over and its jobs must stay as they are.
const frozen = -1

// lastTicks is how long a guest may go on past the end of the recording without
// a message. One that goes further is inside C, and cannot be frozen.
const lastTicks = 25 * ticksPerInterrupt

// Observer follows a replay. line is the line of the recording.
type Observer struct {
	// Started is called for commands only. Output is also called for requests.
	Started func(line int, command int64, code string)
	Output  func(line int, job int64, stream, text string, late bool)
	Ended   func(line int, command int64, outcome Outcome)
	Inexact func(line int, why string)
}

// Difference is the first point at which a replay left its recording.
type Difference struct {
	Line               int
	Recorded, Replayed string
}

// player answers a guest from a recording. Only the fiber with the turn uses it.
type player struct {
	cursor
	in       *Interpreter
	observer Observer
	maxCPU   time.Duration // between two entries
	halted   chan struct{}

	current    int64 // the job that is running
	jobs       map[int64]*playedJob
	passes     map[string]int // by mode, the polls that found no events since the last that did
	lastLine   int            // the line that had been reached at the last tick
	cpuAtLine  time.Duration  // the interpreter's CPU time when it was reached
	difference *Difference
}

type playedJob struct {
	id      int64
	caller  *playedJob
	output  strings.Builder
	outcome Outcome
	ended   bool
	retired bool // its tasks have ended too
}

// isCommandID tells the IDs of commands in a recording from those of requests.
func isCommandID(id int64) bool { return id > 0 }

// Play feeds a new interpreter the entries that one has recorded, and returns the
// last line played. The guest may compute for maxCPU between two entries. Unless
// the interpreter has ended, it then takes jobs as usual.
func (in *Interpreter) Play(ctx context.Context, entries []recording.Entry, maxCPU time.Duration, observer Observer) (int, *Difference) {
	p := &player{
		in: in, observer: observer, maxCPU: maxCPU, halted: make(chan struct{}),
		jobs: map[int64]*playedJob{}, passes: map[string]int{},
	}
	p.cursor = cursor{rest: entries, readings: map[string][]int64{}, latest: map[string]int64{}, passed: p.pass}
	p.advance()
	in.mu.Lock()
	in.player = p
	in.wakeLocked()
	in.mu.Unlock()

	defer context.AfterFunc(ctx, func() { in.End(Cancelled(ctx)) })()
	select {
	case <-p.halted:
	case <-in.released:
		p.differ(in.Reason().Text)
	}
	return p.line, p.difference
}

// differ keeps the first difference. Past the end of the recording there is none.
func (p *player) differ(replayed string) {
	if e := p.expected(); e != nil && p.difference == nil {
		p.difference = &Difference{Line: e.Line, Recorded: describe(*e), Replayed: replayed}
	}
}

func (p *player) over() bool { return p.difference != nil || p.expected() == nil }

// halt parks the fiber for good and lets the interpreter take live events.
func (p *player) halt(f *fiber) (any, error) {
	in := p.in
	in.mu.Lock()
	in.player = nil
	for id := range p.jobs { // the frozen requests keep their IDs
		in.lastRequest = min(in.lastRequest, id)
	}
	in.mu.Unlock()
	if in.passToDriver(frozen) != nil {
		in.End(in.reached(LimitMemory))
	}
	close(p.halted)
	<-in.ended
	return nil, ErrEnded
}

func (p *player) handle(f *fiber, message wire.Tagged) (any, error) {
	var (
		reply   any
		err     error
		id      int64
		request wire.Tagged
	)
	switch message.Tag {
	case "enter":
		err = wire.Scan(message.Items, &p.current)
		p.in.guest.SetWriter(p.current)
		return noReply{}, err
	case "retire":
		err = wire.Scan(message.Items, &id)
		if j := p.jobs[id]; j != nil {
			j.retired = true
		}
		if isCommandID(id) {
			p.in.guest.TakeFiles(id)
		}
		return noReply{}, err
	case "abandon", "release", "preempted", "note":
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
			reply, err = replyIf(e != nil && e.Refused, nil)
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

// take returns the expected entry and moves on, if that is what the guest did.
func (p *player) take(did recording.Entry) *recording.Entry {
	e := p.expected()
	if e == nil || e.Kind != did.Kind || e.ID != did.ID || describe(*e) != describe(did) {
		p.differ(describe(did))
		return nil
	}
	p.advance()
	return e
}

func (p *player) poll(items []any) (any, error) {
	mode, _, err := scanPoll(items)
	p.in.mu.Lock()
	p.in.ticks = 0
	p.in.mu.Unlock()
	e := p.expected()
	if mode != recording.Waiting && (e.Kind != recording.Poll || e.While != mode || p.passes[mode] < e.Passes) {
		p.passes[mode]++
		return noReply{}, err
	}
	if e.Kind != recording.Poll {
		p.differ("waits")
		return noReply{}, err
	}
	if e.While == recording.Busy {
		p.observer.Inexact(e.Line, "events arrived in the middle of a computation")
	}
	events := e.Events.Value.([]any)
	for _, event := range events {
		var (
			id, caller int64
			handler    wire.Tagged
		)
		if run, _ := event.(wire.Tagged); run.Tag == "run" && wire.Scan(run.Items, &id, &caller, &handler) == nil {
			p.jobs[id] = &playedJob{id: id, caller: p.jobs[caller]}
			if isCommandID(id) && len(handler.Items) > 0 {
				code, _ := handler.Items[0].(string)
				p.observer.Started(e.Line, id, code)
			}
		}
	}
	clear(p.passes)
	p.advance()
	return events, err
}

func (p *player) call(f *fiber, request wire.Tagged) (any, error) {
	e := p.take(recording.Entry{Kind: recording.Call, Request: &wire.JSON{Value: request}})
	if e != nil && e.Overtaken {
		in := p.in
		in.mu.Lock()
		in.lastOvertake++
		number := in.lastOvertake
		in.parked[f.id] = f
		in.mu.Unlock()
		if err := in.passToDriver(number); err != nil {
			return nil, err
		}
		if _, err := f.awaitTurn(); err != nil {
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

func (p *player) done(items []any) error {
	id, outcome, err := scanDone(items)
	j := p.jobs[id]
	if err != nil || j == nil {
		return wire.ErrMalformed
	}
	if isCommandID(id) {
		outcome.Files = p.in.guest.TakeFiles(id)
	}
	j.outcome, j.retired = outcome, outcome.Tasks == 0
	p.take(doneEntry(id, outcome))
	return nil
}

func (p *player) output(stream, text string) (cut bool) {
	j := p.jobs[p.current]
	if j == nil || j.retired || p.over() {
		return false
	}
	for j.caller != nil && !j.caller.retired {
		j = j.caller
	}
	left, cut := p.matchOutput(p.current, stream, text, func(line int, text string) {
		if !j.ended {
			j.output.WriteString(text)
		}
		p.observer.Output(line, j.id, stream, text, j.ended)
	})
	if left != "" {
		if len(p.before) > 0 {
			left = p.before[0].Text[:p.matched] + left
		}
		p.differ(describe(recording.Entry{Kind: recording.Output, Command: p.current, Stream: stream, Text: left}))
	}
	return cut
}

// pass acts on an entry that tells what the host did.
func (p *player) pass(e recording.Entry) {
	j := p.jobs[e.Command]
	switch {
	case e.Kind == recording.Preempted:
		p.observer.Inexact(e.Line, fmt.Sprintf("command %d was busy and gave way to another", e.Command))
	case e.Kind == recording.Result:
		if j == nil { // it ended before the guest had heard of it
			j = &playedJob{}
		}
		outcome := j.outcome
		outcome.Output, outcome.Reset = j.output.String(), e.Reset
		if e.Text != "" {
			outcome.Stop = &Reason{Status: e.Status, Limit: e.Limit, Text: e.Text}
		}
		if e.Reset {
			p.observer.Inexact(e.Line, fmt.Sprintf("command %d was cut off with its session", e.Command))
		}
		j.output, j.outcome, j.ended = strings.Builder{}, Outcome{}, true
		p.observer.Ended(e.Line, e.Command, outcome)
	}
}

func (p *player) random(into []byte) {
	if e := p.take(recording.Entry{Kind: recording.Random, Bytes: into}); e != nil {
		copy(into, e.Bytes)
	}
}

// tickLocked ends a guest that computes for much longer than the recorded one can have.
func (p *player) tickLocked() error {
	in := p.in
	if p.lastLine != p.line {
		p.lastLine, p.cpuAtLine = p.line, in.cpu
	}
	if p.over() && in.ticks > lastTicks || in.cpu-p.cpuAtLine > p.maxCPU {
		return in.crashLocked(&Reason{Text: "it computed without end"})
	}
	return in.errIfEndedLocked()
}
