package execcmd

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/execbot/execbot/execcmd/internal/page"
	"github.com/execbot/execbot/execcmd/internal/task"
	"github.com/execbot/execbot/execcmd/internal/trigger"
	"github.com/execbot/execbot/sandbox"
)

// askTimeout is how long a debugging command waits for a session that may be stuck.
const askTimeout = 5 * time.Second

// action is a debugging command.
type action struct {
	name, argument, summary string
	public                  bool
	// Either mode says how its code runs, or do carries it out.
	mode sandbox.Mode
	do   func(*Command, *task.Task, *request)
}

func actions() []action {
	return []action{
		{name: "tasks", summary: "list what is running", do: (*Command).listTasks},
		{name: "cancel", argument: "[ID|all]", summary: "cancel the latest command, one task, or all", do: (*Command).cancelTasks},
		{name: "vars", summary: "list your variables", do: (*Command).listVariables},
		{name: "reset", summary: "cancel everything and drop your variables", do: (*Command).reset},
		{name: "inspect", argument: "CODE", summary: "describe a value", public: true, mode: sandbox.ModeInspect},
		{name: "time", argument: "CODE", summary: "time a snippet", public: true, mode: sandbox.ModeTime},
		{name: "source", argument: "CODE", summary: "show the code as rewritten, without running it", do: (*Command).showSource},
		{name: "repl", argument: "[on|off]", summary: "run your messages in backticks without a prefix", do: (*Command).switchREPL},
		{name: "record", argument: "[start|stop|download]", summary: "record the session for replay", do: (*Command).record},
		{name: "status", summary: "show the session, its limits and the engine", do: (*Command).status},
		{name: "help", summary: "show this", public: true, do: func(c *Command, _ *task.Task, req *request) { c.help(req) }},
	}
}

// perform runs the request's code or debugging command.
func (c *Command) perform(t *task.Task, req *request) {
	if req.action == actionRun {
		c.execute(t, req, "")
		return
	}
	var names []string
	for _, a := range actions() {
		switch {
		case a.name != req.action:
			names = append(names, a.name)
			continue
		case req.public && !a.public:
			c.reject(req, c.quote("."+a.name)+" is for the bot's admins.")
		case a.argument == "" && a.name != "help" && trigger.Word(req.text) != "":
			c.reject(req, c.quote("."+a.name)+" takes no argument.")
		case a.do == nil:
			c.execute(t, req, a.mode)
		default:
			a.do(c, t, req)
		}
		return
	}
	hint := "See " + c.usage(".help") + "."
	if nearest := trigger.Nearest(req.action, names); nearest != "" {
		hint = "Did you mean " + c.quote("."+nearest) + "?"
	}
	c.reject(req, "There is no command "+c.quote("."+req.action)+". "+hint)
}

func (c *Command) usage(rest string) string {
	return c.quote(c.config.Prefix + c.config.Name + " " + rest)
}

// report answers a debugging command that has worked.
func (c *Command) report(req *request, status, output string) {
	c.audit(req, AuditEvent{Outcome: string(sandbox.StatusOK)})
	c.answer(req, display{status: status, output: c.secrets.Mask(output)}, nil)
}

// ask carries out a debugging command that waits for the interpreter. It leaves
// the lane, so that ".cancel" can pass it.
func (c *Command) ask(req *request, question func(context.Context) (status, output string, err error)) {
	req.session.users.Add(1)
	c.tasks.Go(func(t *task.Task) {
		defer req.session.users.Add(-1)
		ctx, cancel := c.within(t, askTimeout)
		defer cancel()
		status, output, err := question(ctx)
		if err == nil {
			c.report(req, status, output)
			return
		}
		status, output = "❌ Failed", err.Error()
		if failure, ok := errors.AsType[*sandbox.Error](err); ok {
			output = failure.Report()
		}
		if ctx.Err() != nil {
			status, output = "⌛ The session is too busy to answer. Try "+c.usage(".cancel all")+".", ""
		}
		c.audit(req, AuditEvent{Outcome: string(sandbox.StatusError), Reason: err.Error()})
		c.answer(req, display{status: status, output: c.secrets.Mask(output)}, nil)
	})
}

// table aligns rows of cells. They are masked before they are cut.
func (c *Command) table(rows [][]string) string {
	var out strings.Builder
	w := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for i, cell := range row {
			row[i] = page.Line(c.secrets.Mask(cell), 120)
		}
		fmt.Fprintln(w, strings.Join(row, "\t"))
	}
	w.Flush()
	return out.String()
}

func (c *Command) help(req *request) {
	var rows [][]string
	for _, a := range actions() {
		if a.public || !req.public {
			rows = append(rows, []string{"." + a.name + " " + a.argument, a.summary})
		}
	}
	text := c.usage("CODE") + " runs Python. Each expression is shown, and calls are awaited for you. " +
		"Edit your message to run it again. Files written to `/out` are attached.\n"
	if !req.public {
		text += "In scope: `ctx`, `bot`, `channel`, `author`, `guild`, `message`, `me`, `reply`, `discord` and the bot's own globals.\n"
	}
	c.report(req, text+"The commands above follow the name, as in "+c.usage(".time 2**64")+".", c.table(rows))
}

func (c *Command) listVariables(_ *task.Task, req *request) {
	c.ask(req, func(ctx context.Context) (string, string, error) {
		variables, err := req.session.Variables(ctx)
		rows := make([][]string, len(variables))
		for i, v := range variables {
			rows[i] = []string{v.Name, v.Type, v.Repr}
		}
		return "📋 " + count(len(rows), "variable"), c.table(rows), err
	})
}

func (c *Command) reset(_ *task.Task, req *request) {
	req.session.Reset()
	c.report(req, "♻️ The session was reset.", "")
}

func (c *Command) showSource(t *task.Task, req *request) {
	if _, err := c.gather(t, req, req.session.Stats().Limits); err != nil {
		c.explain(req, err)
		return
	}
	c.ask(req, func(ctx context.Context) (string, string, error) {
		source, err := req.session.Rewritten(ctx, req.text, sandbox.Options{Echo: c.config.Echo, IgnoreSemicolon: c.config.IgnoreSemicolon})
		return "📝 Rewritten, not run", source, err
	})
}

func (c *Command) switchREPL(_ *task.Task, req *request) {
	word := trigger.Word(req.text)
	on := word == "on" || word == "" && !req.session.repl.Load()
	if !on && word != "off" && word != "" {
		c.reject(req, "Say `.repl`, `.repl on` or `.repl off`.")
		return
	}
	if on && req.to.Private {
		c.reject(req, "REPL mode answers in the channel, so it cannot be private. Use it in a direct message.")
		return
	}
	req.session.repl.Store(on)
	if on {
		c.report(req, "🔁 REPL mode is on: your messages in backticks run here. Say `quit` to leave.", "")
	} else {
		c.report(req, "🔁 REPL mode is off. Your variables are kept.", "")
	}
}

func (c *Command) status(_ *task.Task, req *request) {
	engine, own := c.engine.Stats(), req.session.Stats()
	state := "not started"
	if own.Live {
		state = byteSize(own.Memory) + ", " + count(own.Commands, "command") + " running"
	}
	onOff := map[bool]string{true: "on", false: "off"}
	c.report(req, "📊 Status", c.table([][]string{
		{"Python", engine.Python},
		{"Your session", state},
		{"REPL mode", onOff[req.session.repl.Load()]},
		{"Recording", onOff[own.Recording]},
		{"Time limits", fmt.Sprintf("%s in all, %s of CPU, %s idle", own.Limits.WallTime, own.Limits.CPUTime, own.Limits.Idle)},
		{"Size limits", fmt.Sprintf("%s of memory, %s of output", byteSize(own.Limits.Memory), byteSize(own.Limits.Output))},
		{"Engine", fmt.Sprintf("%s, %s running, %d queued", count(engine.Sessions, "session"), count(engine.Commands, "command"), engine.Queued)},
	}))
}
