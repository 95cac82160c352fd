package execcmd

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/execbot/execbot/execcmd/internal/task"
	"github.com/execbot/execbot/execcmd/internal/trigger"
	"github.com/execbot/execbot/sandbox"
)

// chatCommands carries out .tasks, .vars and the other chat commands.
type chatCommands struct{ *Command }

// chatCommand is one entry of the list that .help shows.
type chatCommand struct {
	name, argument, summary string
	// public lets the public tier use it.
	public bool
	do     func(*task.Task, *invocation)
}

func (cc chatCommands) all() []chatCommand {
	return []chatCommand{
		{name: "tasks", summary: "list what is running", do: cc.listTasks},
		{name: "cancel", argument: "[ID|all]", summary: "cancel the latest command, one task, or all", do: cc.cancelTasks},
		{name: "vars", summary: "list your variables", do: cc.listVariables},
		{name: "reset", summary: "cancel everything and drop your variables", do: cc.reset},
		{name: "inspect", argument: "CODE", summary: "describe a value", public: true, do: cc.runAs(sandbox.ModeInspect)},
		{name: "time", argument: "CODE", summary: "time a snippet", public: true, do: cc.runAs(sandbox.ModeTime)},
		{name: "debug", summary: "examine the last failure in the debugger", do: cc.runAs(sandbox.ModeDebug)},
		{name: "source", argument: "CODE", summary: "show the code as rewritten, without running it", do: cc.showSource},
		{name: "repl", argument: "[on|off]", summary: "run your messages in backticks without a prefix", do: cc.switchREPL},
		{name: "record", argument: "[start|stop|download]", summary: "record the session for replay", do: cc.record},
		{name: "status", summary: "show the session, its limits and the engine", do: cc.status},
		{name: "help", summary: "show this", public: true, do: func(_ *task.Task, inv *invocation) { cc.help(inv) }},
	}
}

// perform carries out the chat command that inv names, or says why it cannot.
func (cc chatCommands) perform(t *task.Task, inv *invocation) {
	var names []string
	for _, command := range cc.all() {
		switch {
		case command.name != inv.action:
			names = append(names, command.name)
			continue
		case inv.public && !command.public:
			cc.replies.reject(inv, cc.format.quote("."+command.name)+" is for the bot's admins.")
		case command.argument == "" && command.name != "help" && trigger.Word(inv.text) != "":
			cc.replies.reject(inv, cc.format.quote("."+command.name)+" takes no argument.")
		default:
			command.do(t, inv)
		}
		return
	}
	hint := "See " + cc.format.usage(".help") + "."
	if nearest := trigger.Nearest(inv.action, names); nearest != "" {
		hint = "Did you mean " + cc.format.quote("."+nearest) + "?"
	}
	cc.replies.reject(inv, "There is no command "+cc.format.quote("."+inv.action)+". "+hint)
}

// runAs returns a chat command that runs as a command, in the given mode.
func (cc chatCommands) runAs(mode sandbox.Mode) func(*task.Task, *invocation) {
	return func(t *task.Task, inv *invocation) { cc.execute(t, inv, mode) }
}

// report answers a chat command that has worked.
func (cc chatCommands) report(inv *invocation, status, output string) {
	cc.audit.log(inv, AuditEvent{Outcome: string(sandbox.StatusOK)})
	cc.replies.answer(inv, cc.format.displayText(status, cc.secrets.Mask(output)), nil)
}

// query answers a chat command with what question learns from the interpreter.
// It waits outside the user's queue, so that a later ".cancel" is not stuck behind it.
func (cc chatCommands) query(inv *invocation, timeout time.Duration, question func(context.Context) (status, output string, err error)) {
	inv.session.references.Add(1)
	cc.tasks.Go(func(t *task.Task) {
		defer inv.session.references.Add(-1)
		ctx, cancel := t.WithTimeout(timeout)
		defer cancel()
		status, output, err := question(ctx)
		if err == nil {
			cc.report(inv, status, output)
			return
		}
		status, output = "❌ Failed", err.Error()
		if failure, ok := errors.AsType[*sandbox.Error](err); ok {
			output = failure.Report()
		}
		if ctx.Err() != nil {
			status, output = "⌛ The session is too busy to answer. Try "+cc.format.usage(".cancel all")+".", ""
			if cc.preparing.Load() {
				status = "⌛ Python is still being prepared after the bot's start. Try again in a moment."
			}
		}
		cc.audit.log(inv, AuditEvent{Outcome: string(sandbox.StatusError), Reason: err.Error()})
		cc.replies.answer(inv, cc.format.displayText(status, cc.secrets.Mask(output)), nil)
	})
}

func (cc chatCommands) help(inv *invocation) {
	var rows [][]string
	for _, command := range cc.all() {
		// Version 1 transcripts see the plain display, and expect the help without .debug.
		if command.name == "debug" && cc.config.PlainDisplay {
			continue
		}
		if command.public || !inv.public {
			rows = append(rows, []string{"." + command.name + " " + command.argument, command.summary})
		}
	}
	text := cc.format.usage("CODE") + " runs Python. Each expression is shown, and calls are awaited for you. " +
		"Edit your message to run it again. Files written to `/out` are attached.\n"
	if !inv.public {
		text += "In scope: `ctx`, `bot`, `channel`, `author`, `guild`, `message`, `me`, `reply`, `discord` and the bot's own globals.\n"
	}
	cc.report(inv, text+"The commands above follow the name, as in "+cc.format.usage(".time 2**64")+".", cc.format.table(rows))
}

func (cc chatCommands) listVariables(_ *task.Task, inv *invocation) {
	cc.query(inv, cc.queryTimeout, func(ctx context.Context) (string, string, error) {
		variables, err := inv.session.Variables(ctx)
		rows := make([][]string, len(variables))
		for i, v := range variables {
			rows[i] = []string{v.Name, v.Type, v.Repr}
		}
		return "📋 " + count(len(rows), "variable"), cc.format.table(rows), err
	})
}

func (cc chatCommands) reset(_ *task.Task, inv *invocation) {
	inv.session.Reset()
	cc.report(inv, "♻️ The session was reset.", "")
}

func (cc chatCommands) showSource(t *task.Task, inv *invocation) {
	if _, err := cc.code.find(t, inv, inv.session.Stats().Limits); err != nil {
		cc.explainMissingCode(inv, err)
		return
	}
	cc.query(inv, cc.queryTimeout, func(ctx context.Context) (string, string, error) {
		source, err := inv.session.Rewritten(ctx, inv.text, sandbox.Options{Echo: cc.config.Echo, IgnoreSemicolon: cc.config.IgnoreSemicolon})
		return "📝 Rewritten, not run", source, err
	})
}

func (cc chatCommands) switchREPL(_ *task.Task, inv *invocation) {
	word := trigger.Word(inv.text)
	on := word == "on" || word == "" && !inv.session.repl.Load()
	if !on && word != "off" && word != "" {
		cc.replies.reject(inv, "Say `.repl`, `.repl on` or `.repl off`.")
		return
	}
	if on && inv.to.Private {
		cc.replies.reject(inv, "REPL mode answers in the channel, so it cannot be private. Use it in a direct message.")
		return
	}
	inv.session.repl.Store(on)
	if on {
		cc.report(inv, "🔁 REPL mode is on: your messages in backticks run here. Say `quit` to leave.", "")
	} else {
		cc.report(inv, "🔁 REPL mode is off. Your variables are kept.", "")
	}
}

func (cc chatCommands) status(_ *task.Task, inv *invocation) {
	engine, own := cc.engine.Stats(), inv.session.Stats()
	state := "not started"
	if own.Live {
		state = byteSize(own.Memory) + ", " + count(own.Commands, "command") + " running"
	}
	onOff := map[bool]string{true: "on", false: "off"}
	cc.report(inv, "📊 Status", cc.format.table([][]string{
		{"Python", engine.Python},
		{"Your session", state},
		{"REPL mode", onOff[inv.session.repl.Load()]},
		{"Recording", onOff[own.Recording]},
		{"Time limits", fmt.Sprintf("%s in all, %s of CPU, %s idle", own.Limits.WallTime, own.Limits.CPUTime, own.Limits.Idle)},
		{"Size limits", fmt.Sprintf("%s of memory, %s of output", byteSize(own.Limits.Memory), byteSize(own.Limits.Output))},
		{"Engine", fmt.Sprintf("%s, %s running, %d queued", count(engine.Sessions, "session"), count(engine.Commands, "command"), engine.Queued)},
	}))
}
