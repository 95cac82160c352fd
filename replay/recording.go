package replay

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/execbot/execbot/internal/recording"
	"github.com/execbot/execbot/sandbox"
)

// PlayOptions shape Runner.Play. The zero value plays it all, silently.
type PlayOptions struct {
	// Line is the last line of the recording to play.
	Line int
	// Command stops the replay once the command with this number has ended.
	Command int64
	// Output is shown the session: each command's code, output and end. The text is the
	// recording's, so escape it for a terminal.
	Output io.Writer
}

// Playback is a recording that has been played.
type Playback struct {
	// Session has the variables as they were where the replay stopped, and takes new commands,
	// which cannot call Go. Close it when done.
	Session *sandbox.Session
	// Line is the last line that was played, and Commands how many started.
	Line, Commands int
	// Warnings say that the recording was cut short, or where it may not be exact.
	Warnings []string
}

// Play runs the code in a recording again. At the first difference it stops, and returns both the
// Playback and a *Mismatch. The error for a file that it cannot read as a recording matches
// sandbox.ErrBadRecording.
func (r *Runner) Play(ctx context.Context, path string, opts PlayOptions) (*Playback, error) {
	f, err := load(path)
	if err != nil {
		return nil, err
	}
	return r.play(ctx, f, opts)
}

func (r *Runner) play(ctx context.Context, f *file, opts PlayOptions) (*Playback, error) {
	// A bad file is refused before an engine is started for it.
	parsed, err := f.parseRecording()
	if err != nil {
		return nil, err
	}
	stopAt, err := lastLine(parsed.Entries, opts)
	if err != nil {
		return nil, inFile(f.path, err)
	}
	if r.engine == nil {
		cfg := r.cfg.Sandbox
		cfg.Limits.Idle = -1 // whoever comes back to a prompt expects the variables
		if r.engine, err = sandbox.New(ctx, cfg); err != nil {
			return nil, err
		}
	}
	options := sandbox.ReplayOptions{StopAt: stopAt}
	if opts.Output != nil {
		view := &sessionView{to: opts.Output}
		defer view.endLine()
		options.Event = view.show
	}
	replay, err := r.engine.Replay(ctx, bytes.NewReader(f.data), options)
	if replay == nil {
		return nil, inFile(f.path, err)
	}
	played := &Playback{Session: replay.Session, Line: replay.Line, Commands: replay.Commands}
	if err == nil && stopAt == 0 && played.Commands == 0 {
		err = fmt.Errorf("%s: the recording holds no command", f.path)
	}
	for _, point := range replay.Inexact {
		line, why, _ := strings.Cut(strings.TrimPrefix(point, "line "), ": ")
		played.Warnings = append(played.Warnings, fmt.Sprintf("%s:%s: not exact: %s", f.path, line, why))
	}
	if replay.Truncated {
		last := 1
		if n := len(parsed.Entries); n > 0 {
			last = parsed.Entries[n-1].Line
		}
		played.Warnings = append(played.Warnings, fmt.Sprintf(
			"%s:%d: the recording is truncated after this entry: the bot was killed or still recording, or ran out of room", f.path, last))
	}
	if d, differs := errors.AsType[*sandbox.Difference](err); differs {
		err = &Mismatch{File: f.path, Line: d.Line, Diff: marked("- ", d.Recorded) + "\n" + marked("+ ", d.Replayed), recording: true}
	}
	return played, err
}

func marked(mark, text string) string { return mark + strings.ReplaceAll(text, "\n", "\n"+mark) }

func (f *file) parseRecording() (*recording.Recording, error) {
	parsed, err := recording.Read(bytes.NewReader(f.data))
	if err != nil {
		return nil, inFile(f.path, err)
	}
	return parsed, nil
}

// lastLine returns the line at which opts stop the replay, or 0 for none.
func lastLine(entries []recording.Entry, opts PlayOptions) (int, error) {
	if opts.Line < 0 || opts.Command < 0 {
		return 0, errors.New("lines and commands are counted from 1")
	}
	if opts.Command == 0 {
		return opts.Line, nil
	}
	var ended []int64
	for _, e := range entries {
		if e.Kind != recording.Result {
			continue
		}
		if ended = append(ended, e.Command); e.Command == opts.Command && (opts.Line == 0 || e.Line < opts.Line) {
			return e.Line, nil
		}
	}
	switch {
	case slices.Contains(ended, opts.Command):
		return opts.Line, nil
	case len(ended) == 0:
		return 0, errors.New("no command ends in the recording")
	}
	return 0, fmt.Errorf("command %d does not end in the recording; those that do are numbered from %d to %d",
		opts.Command, slices.Min(ended), slices.Max(ended))
}

// sessionView prints a replay much as a terminal would have shown the session.
type sessionView struct {
	to      io.Writer
	command int64 // the command that the text above belongs to
	midLine bool
}

func (v *sessionView) show(event sandbox.ReplayEvent) {
	name := fmt.Sprintf("command %d", event.Command)
	if event.Command < 0 {
		name = "a call from Go"
	}
	switch result := event.Result; {
	case event.Output != nil:
		if v.command != event.Command {
			v.heading("%s goes on, line %d", name, event.Line)
		}
		v.write(event.Output.Text)
	case result == nil:
		v.heading("%s, line %d", name, event.Line)
		v.write(">>> " + strings.ReplaceAll(strings.Trim(event.Code, "\n"), "\n", "\n... ") + "\n")
	case v.command != event.Command || result.Status != sandbox.StatusOK:
		v.heading("%s ends, line %d: %s", name, event.Line, result.Status)
		if failure, ok := errors.AsType[*sandbox.Error](result.Err); ok {
			v.write(failure.Report())
		}
	}
	v.command = event.Command
}

func (v *sessionView) heading(format string, args ...any) {
	v.endLine()
	v.write("── " + fmt.Sprintf(format, args...) + "\n")
}

func (v *sessionView) endLine() {
	if v.midLine {
		v.write("\n")
	}
}

func (v *sessionView) write(text string) {
	if text != "" {
		v.midLine = !strings.HasSuffix(text, "\n")
		_, _ = io.WriteString(v.to, text) // the replay's verdict does not depend on it
	}
}
