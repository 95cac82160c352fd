package execcmd

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/execbot/execbot/execcmd/internal/task"
	"github.com/execbot/execbot/sandbox"
)

// run is one execution of an invocation's code, from its start to its reply.
type run struct {
	c       *Command
	inv     *invocation
	session *sandbox.Session
	late    *lateOutput
	// finished fires when the code has ended. From then on carriedRemarks says what
	// became of the session, for an edit that replaces this run's reply to repeat.
	finished       task.Signal
	carriedRemarks []string

	mu        sync.Mutex
	command   *sandbox.Command // from its start until it is forgotten
	forgotten bool
	cancelled bool
	why       string // of the cancellation
	ended     bool
	progress  progress
}

// execute runs the invocation's code in the given mode.
func (c *Command) execute(t *task.Task, inv *invocation, mode sandbox.Mode) {
	r := &run{c: c, inv: inv}
	if inv.public {
		if refusal := c.public.enter(inv.caller.UserID); refusal != nil {
			if inv.revision > 1 { // the reply may still say that the earlier run is running
				c.replies.reject(inv, refusal.Error())
			} else {
				c.replies.refuse(inv, refusal)
			}
			return
		}
		r.session = c.engine.NewSession(sandbox.SessionConfig{
			Name: "public user " + inv.caller.UserID, Limits: c.config.Public.Limits, Untrusted: true, Mask: c.secrets.Mask,
			PlainErrors: c.config.PlainDisplay,
		})
	} else {
		r.session = inv.session.Session
	}
	var (
		files []sandbox.File
		err   error
	)
	if mode != sandbox.ModeDebug {
		files, err = c.code.find(t, inv, r.session.Stats().Limits)
	}
	if err == nil && !c.admit(r) {
		err = errors.New("the bot is shutting down")
	}
	if err != nil {
		if inv.public {
			r.session.Close()
			c.public.leave(inv.caller.UserID)
			c.public.delivered()
		}
		c.explainMissingCode(inv, err)
		return
	}
	r.start(sandbox.Options{
		Mode: mode, Files: files, Echo: c.config.Echo, IgnoreSemicolon: c.config.IgnoreSemicolon, MaxRepr: c.config.MaxRepr,
		Display: !c.config.PlainDisplay,
	})
}

// explainMissingCode answers an invocation whose code could not be found or read.
func (c *Command) explainMissingCode(inv *invocation, err error) {
	switch {
	case !errors.Is(err, errNoCode):
		c.replies.reject(inv, "Nothing was run: "+c.secrets.Mask(err.Error())+".")
	case inv.action == actionRun:
		inv.action = "help"
		c.chatCommands.help(inv)
	default:
		c.replies.reject(inv, "Give it some code, as in "+c.format.usage("."+inv.action+" sum(range(100))")+".")
	}
}

// admit adds r to the runs that a shutdown waits for. It reports false if a shutdown has begun.
func (c *Command) admit(r *run) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.closing {
		c.running[r] = struct{}{}
		c.unfinished.Add(1)
	}
	return !c.closing
}

func (r *run) start(options sandbox.Options) {
	c, inv := r.c, r.inv
	inv.run, r.late = r, c.newLateOutput(inv, "Output from a background task")
	inv.reply.mu.Lock()
	inv.reply.run = r
	inv.reply.mu.Unlock()
	c.replies.running.Store(inv.reply.id, inv.reply)
	if !inv.public {
		options.Vars, options.LateNote = inv.scope.Vars(), r.late.addNote
		inv.session.references.Add(1)
		inv.session.track(r)
	}
	options.Output = r.output
	options.Done = func(result sandbox.Result) { c.tasks.Go(func(*task.Task) { r.finish(result) }) }

	c.audit.log(inv, AuditEvent{Outcome: OutcomeStarted})
	r.beginProgress()
	code := inv.text
	if options.Mode == sandbox.ModeDebug {
		code = ".debug" // for .tasks to list
	}
	command, err := r.session.Start(context.Background(), code, options)
	if err != nil {
		failure, ok := errors.AsType[*sandbox.Error](err)
		if !ok {
			failure = &sandbox.Error{Status: sandbox.StatusError, Message: err.Error()}
		}
		r.finish(sandbox.Result{Status: failure.Status, Err: failure})
		return
	}
	r.mu.Lock()
	if !r.forgotten {
		r.command = command
	}
	cancelled := r.cancelled
	r.mu.Unlock()
	if cancelled {
		command.Cancel()
	}
}

// cancel stops the code and its tasks. why, if given, goes in the reply.
func (r *run) cancel(why string) {
	r.mu.Lock()
	command := r.command
	r.cancelled, r.why = true, cmp.Or(r.why, why)
	r.mu.Unlock()
	if command != nil {
		command.Cancel()
	}
}

// over reports whether nothing is left of the run, given its session's live commands.
func (r *run) over(live []*sandbox.Command) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.ended && !slices.Contains(live, r.command)
}

func (r *run) output(out sandbox.Output) {
	defer r.c.tasks.Recover()
	switch {
	case !out.Late:
		r.stream(cmp.Or(out.Display, out.Text))
	case !r.inv.public:
		r.late.write(out.Text)
	}
}

// finish audits the result and shows it in the reply.
func (r *run) finish(result sandbox.Result) {
	c, inv := r.c, r.inv
	defer func() { r.retire(result) }()
	r.mu.Lock()
	r.ended = true
	r.stopProgressTimersLocked()
	why := r.why
	r.mu.Unlock()

	var reason string
	if result.Err != nil {
		reason = result.Err.Error()
	}
	delivered := r.late.open
	if inv.public {
		r.session.Close()
		c.public.leave(inv.caller.UserID)
		result.Tasks, result.Reset, delivered = 0, false, c.public.delivered
	} else if inv.via == viaSlash {
		inv.session.keepForModal(inv.typed, result.Status == sandbox.StatusError)
	}
	r.carriedRemarks = c.format.sessionRemarks(result)
	c.audit.log(inv, AuditEvent{Outcome: string(result.Status), Reason: reason, Duration: result.Duration, CPUTime: result.CPUTime})

	d := c.format.displayResult(result)
	if why != "" && result.Status == sandbox.StatusCancelled {
		d.remarks = append(d.remarks, why)
	}
	c.replies.answer(inv, d, delivered)
}

// forget drops the references that served to cancel the run.
func (r *run) forget() {
	r.mu.Lock()
	r.command, r.forgotten = nil, true
	r.mu.Unlock()
	if r.inv.session != nil {
		r.inv.session.untrack(r)
	}
	reply := r.inv.reply
	reply.mu.Lock()
	defer reply.mu.Unlock()
	if reply.run == r {
		reply.run = nil
	}
}

// retire releases what the run needed while its code was running.
func (r *run) retire(result sandbox.Result) {
	c, inv := r.c, r.inv
	inv.scope.End()
	if inv.session != nil {
		inv.session.references.Add(-1)
	}
	kept := 0
	if result.Tasks > 0 { // the sandbox keeps the command, and so its result, until those tasks end
		kept = len(result.Output)
		for _, file := range result.Files {
			kept += len(file.Data)
		}
	}
	c.replies.put(inv.reply, kept+len(result.Output))
	c.replies.running.Delete(inv.reply.id)
	if result.Tasks == 0 {
		r.forget()
	}
	c.mu.Lock()
	delete(c.running, r)
	c.mu.Unlock()
	c.unfinished.Add(-1)
	r.finished.Fire()
}
