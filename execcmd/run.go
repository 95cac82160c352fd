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

// run is one execution of a request's code, from its start to its reply.
type run struct {
	c       *Command
	req     *request
	session *sandbox.Session
	late    *lateOutput
	// finished fires when the code has ended. From then on unsaid holds the
	// remarks that a run which takes over the reply must make in its place.
	finished task.Signal
	unsaid   []string

	mu        sync.Mutex
	command   *sandbox.Command // from its start until it is forgotten
	forgotten bool
	cancelled bool
	why       string // of the cancellation
	ended     bool
	progress  progress
}

// execute runs the request's code in the given mode.
func (c *Command) execute(t *task.Task, req *request, mode sandbox.Mode) {
	r := &run{c: c, req: req}
	if req.public {
		if refusal := c.public.enter(req.caller.UserID); refusal != nil {
			if req.turn > 1 { // the reply may still say that the earlier run is running
				c.reject(req, refusal.Error())
			} else {
				c.turnAway(req, refusal)
			}
			return
		}
		r.session = c.engine.NewSession(sandbox.SessionConfig{
			Name: "public user " + req.caller.UserID, Limits: c.config.Public.Limits, Untrusted: true,
		})
	} else {
		r.session = req.session.Session
	}
	files, err := c.gather(t, req, r.session.Stats().Limits)
	if err == nil && !c.admit(r) {
		err = errors.New("the bot is shutting down")
	}
	if err != nil {
		if req.public {
			r.session.Close()
			c.public.leave(req.caller.UserID)
			c.public.delivered()
		}
		c.explain(req, err)
		return
	}
	r.start(sandbox.Options{
		Mode: mode, Files: files, Echo: c.config.Echo, IgnoreSemicolon: c.config.IgnoreSemicolon, MaxRepr: c.config.MaxRepr,
	})
}

// explain says why a request's code could not be had.
func (c *Command) explain(req *request, err error) {
	switch {
	case !errors.Is(err, errNoCode):
		c.reject(req, "Nothing was run: "+c.secrets.Mask(err.Error())+".")
	case req.action == actionRun:
		req.action = "help"
		c.help(req)
	default:
		c.reject(req, "Give it some code, as in "+c.usage("."+req.action+" sum(range(100))")+".")
	}
}

// admit makes a shutdown wait for r, unless one has begun.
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
	c, req := r.c, r.req
	req.run, r.late = r, c.newLateOutput(req, "Output from a background task")
	req.reply.mu.Lock()
	req.reply.run = r
	req.reply.mu.Unlock()
	c.replies.running.Store(req.reply.id, req.reply)
	if !req.public {
		options.Vars = req.scope.Vars()
		req.session.users.Add(1)
		req.session.track(r)
	}
	options.Output = r.output
	options.Done = func(result sandbox.Result) { c.tasks.Go(func(*task.Task) { r.finish(result) }) }

	c.audit(req, AuditEvent{Outcome: OutcomeStarted})
	r.beginProgress()
	command, err := r.session.Start(context.Background(), req.text, options)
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
		r.stream(out.Text)
	case !r.req.public:
		r.late.write(out.Text)
	}
}

func (r *run) finish(result sandbox.Result) {
	c, req := r.c, r.req
	defer func() { r.retire(result) }()
	r.mu.Lock()
	r.ended = true
	r.endProgress()
	why := r.why
	r.mu.Unlock()

	var reason string
	if result.Err != nil {
		reason = result.Err.Error()
	}
	delivered := r.late.open
	if req.public {
		r.session.Close()
		c.public.leave(req.caller.UserID)
		result.Tasks, result.Reset, delivered = 0, false, c.public.delivered
	} else if req.via == viaSlash {
		req.session.keepForModal(req.typed, result.Status == sandbox.StatusError)
	}
	r.unsaid = c.sessionRemarks(result)
	c.audit(req, AuditEvent{Outcome: string(result.Status), Reason: reason, Duration: result.Duration, CPUTime: result.CPUTime})

	d := c.displayResult(result)
	if why != "" && result.Status == sandbox.StatusCancelled {
		d.remarks = append(d.remarks, why)
	}
	c.answer(req, d, delivered)
}

// forget drops the references that served to cancel the run.
func (r *run) forget() {
	r.mu.Lock()
	r.command, r.forgotten = nil, true
	r.mu.Unlock()
	if r.req.session != nil {
		r.req.session.untrack(r)
	}
	reply := r.req.reply
	reply.mu.Lock()
	defer reply.mu.Unlock()
	if reply.run == r {
		reply.run = nil
	}
}

func (r *run) retire(result sandbox.Result) {
	c, req := r.c, r.req
	req.scope.End()
	if req.session != nil {
		req.session.users.Add(-1)
	}
	held := 0
	if result.Tasks > 0 { // the command is kept for its tasks, and holds on to its result
		held = len(result.Output)
		for _, file := range result.Files {
			held += len(file.Data)
		}
	}
	c.replies.put(req.reply, held+len(result.Output))
	c.replies.running.Delete(req.reply.id)
	if result.Tasks == 0 {
		r.forget()
	}
	c.mu.Lock()
	delete(c.running, r)
	c.mu.Unlock()
	c.unfinished.Add(-1)
	r.finished.Fire()
}
