package sandbox

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/execbot/execbot/internal/bridge"
	"github.com/execbot/execbot/internal/loop"
	"github.com/execbot/execbot/internal/wire"
)

// Command is code that a session has accepted.
type Command struct {
	id      int64
	code    string
	started time.Time
	running *loop.Command
	session *Session
	done    chan struct{}
	result  Result
}

// Start queues code and returns without waiting for it. Commands start in the
// order of the calls, and may finish in any order.
//
// ctx cancels the command, but not the tasks that it leaves behind when it
// ends. Async Go functions see its values. A command refused for a limit gives
// an *Error.
func (s *Session) Start(ctx context.Context, code string, opts Options) (*Command, error) {
	c := &Command{code: code, session: s, started: s.engine.cfg.Clock.Now(), done: make(chan struct{})}
	err := s.check(ctx, code, opts)
	if err == nil {
		err = s.withInterpreter(ctx, func(in *interpreter) error { return c.start(ctx, in, opts) })
	}
	if err != nil {
		result, _ := failed(err)
		s.engine.count(result.Status)
		return nil, err
	}
	return c, nil
}

func (s *Session) checkSource(code string) error {
	if int64(len(code)) > s.limits.Source {
		return refusal(LimitSource, fmt.Sprintf("the code has %d bytes, past %s", len(code), s.limits.describe(LimitSource)))
	}
	return nil
}

func (s *Session) check(ctx context.Context, code string, opts Options) error {
	if ctx.Err() != nil {
		return stopped(loop.Cancelled(ctx))
	}
	if !slices.Contains([]Echo{"", EchoAll, EchoLastExpr, EchoLastExprOrAssign, EchoNone}, opts.Echo) {
		return fmt.Errorf("unknown echo mode %q: want all, last_expr, last_expr_or_assign or none", opts.Echo)
	}
	if !slices.Contains([]Mode{"", ModeRun, ModeInspect, ModeTime, ModeDebug}, opts.Mode) {
		return fmt.Errorf("unknown mode %q: want run, inspect, time or debug", opts.Mode)
	}
	if into := reflect.ValueOf(opts.Into); opts.Into != nil && (into.Kind() != reflect.Pointer || into.IsNil()) {
		return fmt.Errorf("a value can be read only into a non-nil pointer, not %T", opts.Into)
	}
	var total int64
	for _, file := range opts.Files {
		if name := file.Name; name != path.Base(name) || name == "/" || name == "." || name == ".." || strings.ContainsRune(name, 0) {
			return fmt.Errorf("%q is not a plain file name", name)
		}
		total += int64(len(file.Data))
	}
	if total > s.limits.Scratch {
		return refusal(LimitScratch, fmt.Sprintf("the files have %d bytes, past %s", total, s.limits.describe(LimitScratch)))
	}
	return s.checkSource(code)
}

func (c *Command) start(ctx context.Context, in *interpreter, opts Options) error {
	vars, err := encodeNamed(in.bridge, opts.Vars) // before locking: it can wait for the author's locks
	if err != nil && in.loop.Reason() != nil {
		return loop.ErrEnded
	}
	if err != nil {
		return fmt.Errorf("command variables: %w", err)
	}
	s := c.session
	s.mu.Lock()
	defer s.mu.Unlock()
	c.id = s.lastID + 1
	notice := s.notice
	var shown *displayer
	spec := loop.JobSpec{
		Handler:  wire.Tag("exec", c.code, opts.settings(c.id, vars)),
		WallTime: setting(opts.Timeout, s.limits.WallTime, forever),
		Output:   outputTo(opts.Output),
		LateNote: opts.LateNote,
		Done: func(outcome loop.Outcome) {
			if outcome.Unsent {
				in.discard(valuesOf(vars))
			}
			c.result = in.result(outcome, opts.Into)
			c.result.Notice = notice
			if shown != nil {
				shown.finish(&c.result)
			}
			s.engine.count(c.result.Status)
			defer close(c.done)
			if opts.Done != nil {
				opts.Done(c.result)
			}
		},
	}
	if opts.Display {
		shown = &displayer{receive: opts.Output, mask: s.mask}
		spec.Output, spec.Echo = shown.output, shown.echo
	}
	if c.running, err = in.loop.StartCommand(s.countingCharts(ctx), c.id, c, spec); err != nil {
		return err
	}
	s.lastID, s.notice = c.id, ""
	return nil
}

// settings lists the options that differ from the guest's defaults.
func (o Options) settings(id int64, vars []any) []any {
	var settings []any
	add := func(needed bool, name string, value any) {
		if needed {
			settings = append(settings, wire.Tag(name, value))
		}
	}
	var files []any
	for _, file := range o.Files {
		files = append(files, wire.Tag(file.Name, slices.Clone(file.Data)))
	}
	add(true, "filename", cmp.Or(o.Filename, fmt.Sprintf("<exec %d>", id)))
	add(o.Mode != "", "mode", string(o.Mode))
	add(o.Echo != "", "echo", string(o.Echo))
	add(o.IgnoreSemicolon, "semicolon", false)
	add(o.JoinThreads, "join_threads", true)
	add(o.Plain, "rewrite", false)
	add(o.MaxRepr > 0, "max_repr", int64(o.MaxRepr))
	add(o.Display, "display", true)
	add(len(vars) > 0, "vars", vars)
	add(len(files) > 0, "files", files)
	if o.Into != nil {
		add(true, "into", bridge.Mode(o.Into))
	}
	return settings
}

func outputTo(receive func(Output)) func(stream, text string, late bool) {
	if receive == nil {
		return nil
	}
	return func(stream, text string, late bool) { receive(Output{Stream: Stream(stream), Text: text, Late: late}) }
}

// Run runs code and waits for it. The error is the result's Err; the result is
// filled in for a refused command too.
func (s *Session) Run(ctx context.Context, code string, opts Options) (Result, error) {
	command, err := s.Start(ctx, code, opts)
	if err != nil {
		return failed(err)
	}
	return command.Wait()
}

// Commands lists, oldest first, the commands that are running or have left
// tasks running. It works even while the interpreter is stuck.
func (s *Session) Commands() []*Command {
	var commands []*Command
	if in := s.live(); in != nil {
		for _, owner := range in.loop.Owners() {
			commands = append(commands, owner.(*Command))
		}
	}
	return commands
}

// ID numbers the command within its session, from 1.
func (c *Command) ID() int64 { return c.id }

// Code returns the code as it was given.
func (c *Command) Code() string { return c.code }

// Started returns when the command was accepted.
func (c *Command) Started() time.Time { return c.started }

// Cancel raises asyncio.CancelledError in the command and its tasks, also in
// those that it has left behind. If they outlast Limits.Grace, the session is
// reset. A command that has not begun is simply dropped. Cancel does not wait.
func (c *Command) Cancel() {
	c.session.mu.Lock() // the command may be listed before Start has returned
	running := c.running
	c.session.mu.Unlock()
	running.Stop(&loop.Reason{Status: loop.StatusCancelled, Text: "cancelled", Cause: context.Canceled})
}

// Done is closed when the command has ended.
func (c *Command) Done() <-chan struct{} { return c.done }

// Wait waits for the command to end. The error is the result's Err.
func (c *Command) Wait() (Result, error) {
	<-c.done
	return c.result, c.result.Err
}
