package sandbox

import (
	"context"
	"fmt"
	"io"
	"slices"
	"testing/fstest"
	"time"

	"github.com/execbot/execbot/internal/loop"
	"github.com/execbot/execbot/internal/recording"
	"github.com/execbot/execbot/sandbox/internal/machine"
)

// ErrBadRecording matches the error for a file that is not a recording, is
// damaged, or has a newer format.
var ErrBadRecording = recording.ErrFormat

// ReplayOptions shape a replay. The zero value plays it all, silently.
type ReplayOptions struct {
	// StopAt is the last line of the recording to play. Default: its end.
	StopAt int
	// Event gets what happens, in order. The replay waits for it.
	Event func(ReplayEvent)
}

// ReplayEvent is the start of a command, a piece of its output, or its end.
type ReplayEvent struct {
	// Line is the line of the recording.
	Line int
	// Command is the command's ID, or negative for a call from Go into Python.
	Command int64
	// Code is set when the command starts, which is when the other two are nil.
	Code   string
	Output *Output
	Result *Result
}

// Replay is a recording that has been played.
type Replay struct {
	// Session has the variables as they were where the replay stopped, and
	// takes new commands. The recorded ones stay frozen, and Go cannot be
	// called. Close it when done.
	Session *Session
	// Line is the last line that was played, and Commands how many started.
	Line, Commands int
	// Truncated says that the recording has no proper end: the program died,
	// was still recording, or ran out of room.
	Truncated bool
	// Inexact lists the points that depend on how fast code ran. A replay by
	// another release may go differently from there.
	Inexact []string
}

// Difference is the error of a replay that left its recording.
type Difference struct {
	// Line is the entry that was due.
	Line int
	// Recorded is what the code did then, and Replayed what it does now.
	Recorded, Replayed string
}

func (d *Difference) Error() string {
	return fmt.Sprintf("line %d: the replay differs\n  recorded: %s\n  replayed: %s", d.Line, d.Recorded, d.Replayed)
}

// Replay runs the code in a recording again, and answers it from the recording:
// no Go value is touched and no time passes. Code that imported from
// Config.Packages needs the same packages.
//
// If the code prints or asks for anything else than it did, Replay stops there
// and returns both the Replay and a *Difference.
func (e *Engine) Replay(ctx context.Context, from io.Reader, opts ReplayOptions) (*Replay, error) {
	file, err := recording.Read(from)
	if err != nil {
		return nil, err
	}
	entries := file.Entries
	if opts.StopAt > 0 {
		entries = slices.DeleteFunc(entries, func(entry recording.Entry) bool { return entry.Line > opts.StopAt })
	}
	if opts.Event == nil {
		opts.Event = func(ReplayEvent) {}
	}
	r := &replayer{Replay: Replay{Session: e.NewSession(SessionConfig{Name: "replay"}), Line: 1, Truncated: file.Truncated}, opts: opts}
	isStart := func(entry recording.Entry) bool { return entry.Kind == recording.Session }
	for err == nil {
		start := slices.IndexFunc(entries, isStart)
		if start < 0 {
			break
		}
		head, rest := entries[start], entries[start+1:]
		end := slices.IndexFunc(rest, isStart)
		if end < 0 {
			end = len(rest)
		}
		err, entries = r.play(ctx, head, rest[:end]), rest[end:]
	}
	if _, differs := err.(*Difference); err != nil && !differs {
		r.Session.Close()
		return nil, err
	}
	return &r.Replay, err
}

type replayer struct {
	Replay
	opts      ReplayOptions
	extension mountedExtension
}

// play replays the life of one interpreter.
func (r *replayer) play(ctx context.Context, head recording.Entry, entries []recording.Entry) error {
	s, e := r.Session, r.Session.engine
	if head.Files != nil {
		files := fstest.MapFS{}
		for name, text := range head.Files {
			files[name] = &fstest.MapFile{Data: []byte(text)}
		}
		p, err := e.preloadedForReplay(ctx, head.Files)
		if err != nil {
			return err
		}
		r.extension = mountedExtension{machine.NewMount(files), func() *preloaded { return p }}
	}
	s.Reset()
	s.limits = Limits{Memory: head.Limits.Memory, Scratch: head.Limits.Scratch, OpenFiles: head.Limits.OpenFiles}.over(e.cfg.Limits)
	in := newInterpreter(s, interpreterConfig{limits: s.limits, extension: r.extension, offline: true})
	e.mu.Lock()
	err := e.admitLocked(in)
	e.mu.Unlock()
	if err != nil {
		return err
	}
	s.current = in
	close(in.ready)

	// This machine may be much slower than the one that recorded.
	maxCPU := time.Duration(min(4*head.Limits.CPUSeconds+10, forever.Seconds()) * float64(time.Second))
	line, difference := in.loop.Play(ctx, entries, maxCPU, r.observer(in))
	r.Line = max(line, head.Line)
	if ctx.Err() != nil {
		return stopped(loop.Cancelled(ctx))
	}
	if difference != nil {
		return (*Difference)(difference)
	}
	return nil
}

func (r *replayer) observer(in *interpreter) loop.Observer {
	return loop.Observer{
		Started: func(line int, id int64, code string) {
			r.Session.lastID = max(r.Session.lastID, id)
			r.Commands++
			r.opts.Event(ReplayEvent{Line: line, Command: id, Code: code})
		},
		Output: func(line int, id int64, stream, text string, late bool) {
			r.opts.Event(ReplayEvent{Line: line, Command: id, Output: &Output{Stream: Stream(stream), Text: text, Late: late}})
		},
		Ended: func(line int, id int64, outcome loop.Outcome) {
			outcome.Cause = nil // the Go error is not in the recording
			result := in.result(outcome, nil)
			r.opts.Event(ReplayEvent{Line: line, Command: id, Result: &result})
		},
		Inexact: func(line int, why string) { r.Inexact = append(r.Inexact, fmt.Sprintf("line %d: %s", line, why)) },
	}
}
