package execcmd

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/execbot/execbot/execcmd/internal/page"
	"github.com/execbot/execbot/execcmd/internal/task"
	"github.com/execbot/execbot/execcmd/internal/trigger"
	"github.com/execbot/execbot/sandbox"
)

const nothingRunning = "💤 Nothing is running."

// listTasks lists the commands, which the host knows. Their tasks are known only to
// the interpreter, and are left out if it is too busy to answer within a second.
func (cc chatCommands) listTasks(_ *task.Task, inv *invocation) {
	cc.query(inv, min(cc.queryTimeout, time.Second), func(ctx context.Context) (string, string, error) {
		var (
			tasks []sandbox.Task
			err   error
		)
		stats := inv.session.Stats()
		if stats.Commands > 0 && !stats.Busy {
			tasks, err = inv.session.Tasks(ctx)
		}
		commands := inv.session.Commands()
		if len(commands) == 0 {
			return nothingRunning, "", nil
		}
		byCommand := map[int64][]sandbox.Task{}
		for _, t := range tasks {
			byCommand[t.Command] = append(byCommand[t.Command], t)
		}
		var rows [][]string
		for _, command := range commands {
			state := "running for " + formatDuration(cc.tasks.Now().Sub(command.Started()))
			select {
			case <-command.Done():
				state = "ended, with tasks left"
			default:
			}
			rows = append(rows, []string{fmt.Sprint(command.ID()), state, page.Line(cc.secrets.Mask(command.Code()), 50)})
			for _, t := range byCommand[command.ID()] {
				rows = append(rows, []string{fmt.Sprint(t.ID), "└ " + t.Name, t.Where})
			}
		}
		status := "📋 " + count(len(commands), "command") + ", " + count(len(tasks), "task")
		if err != nil && cc.preparing.Load() {
			status = "📋 " + count(len(commands), "command") + ", waiting for Python to be prepared."
		} else if err != nil || stats.Busy {
			status = "📋 " + count(len(commands), "command") + ". The session is too busy to list its tasks."
		}
		return status, cc.format.table(rows), nil
	})
}

func (cc chatCommands) cancelTasks(_ *task.Task, inv *invocation) {
	word, commands := strings.TrimPrefix(trigger.Word(inv.text), "#"), inv.session.Commands()
	id, err := strconv.ParseInt(word, 10, 64)
	switch {
	case word == "all" || word == "~":
	case word == "" || word == "-1":
		commands = commands[max(len(commands)-1, 0):]
	case err != nil:
		cc.replies.reject(inv, "Say `.cancel`, `.cancel all`, or `.cancel` and an ID from `.tasks`.")
		return
	default:
		commands = slices.DeleteFunc(commands, func(command *sandbox.Command) bool { return command.ID() != id })
		if len(commands) == 0 {
			cc.cancelTask(inv, id)
			return
		}
	}
	for _, command := range commands {
		command.Cancel()
	}
	switch len(commands) {
	case 0:
		cc.report(inv, nothingRunning, "")
	case 1:
		cc.report(inv, fmt.Sprintf("🛑 Cancelled command %d.", commands[0].ID()), "")
	default:
		cc.report(inv, "🛑 Cancelled "+count(len(commands), "command")+".", "")
	}
}

func (cc chatCommands) cancelTask(inv *invocation, id int64) {
	cc.query(inv, cc.queryTimeout, func(ctx context.Context) (string, string, error) {
		found, err := inv.session.CancelTask(ctx, id)
		if !found {
			return fmt.Sprintf("💤 Nothing with the ID %d is running. See %s.", id, cc.format.usage(".tasks")), "", err
		}
		return fmt.Sprintf("🛑 Cancelled task %d.", id), "", err
	})
}
