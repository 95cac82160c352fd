package loop

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/execbot/execbot/internal/recording"
)

// Command is a job that runs a user's code.
type Command struct {
	job
	owner  any
	queued bool // it counts against the loop's maxQueue
}

// StartCommand queues a command. id is positive, and unique in the interpreter.
// owner is the caller's own value for the command, which Owners returns. The
// error is ErrEnded, or a *Reason for a refusal.
func (in *Interpreter) StartCommand(ctx context.Context, id int64, owner any, spec JobSpec) (*Command, error) {
	c := &Command{owner: owner}
	c.init(ctx, in, c, spec)
	c.id = id

	in.mu.Lock()
	defer in.mu.Unlock()
	if in.reason != nil {
		return nil, ErrEnded
	}
	if int64(len(in.commands)) >= in.limit(LimitCommands) {
		return nil, in.reached(LimitCommands)
	}
	if c.queued = !in.cfg.LowPriority; c.queued && in.loop.queued.Add(1) > in.loop.maxQueue {
		c.dequeueLocked()
		text := fmt.Sprintf("reached the limit of %d commands waiting to start", in.loop.maxQueue)
		return nil, &Reason{Status: StatusLimit, Limit: LimitQueue, Text: text}
	}
	in.commands[id] = c
	c.startLocked(ctx)
	return c, nil
}

// Owners returns the owner of each live command, oldest first.
func (in *Interpreter) Owners() []any {
	in.mu.Lock()
	defer in.mu.Unlock()
	owners := make([]any, 0, len(in.commands))
	for _, id := range slices.Sorted(maps.Keys(in.commands)) {
		owners = append(owners, in.commands[id].owner)
	}
	return owners
}

// Stop raises CancelledError in the command and its tasks. If they are still
// there after the grace period, it ends the interpreter.
func (c *Command) Stop(reason *Reason) {
	c.in.mu.Lock()
	defer c.in.mu.Unlock()
	c.stopLocked(reason)
}

func (c *Command) giveUpLocked(reason *Reason) { c.stopLocked(reason) }

func (c *Command) receivedLocked() { c.dequeueLocked() }

func (c *Command) reportedLocked() { c.outcome.Files = c.in.guest.TakeFiles(c.id) }

func (c *Command) deliveringLocked(outcome Outcome) {
	entry := recording.Entry{Kind: recording.Result, Command: c.id, Status: outcome.Status, Reset: outcome.Reset}
	if stop := outcome.Stop; stop != nil {
		entry.Status, entry.Text, entry.Limit = stop.Status, stop.Text, stop.Limit
	}
	c.in.recorder.Write(entry)
}

func (c *Command) retiredLocked() {
	c.dequeueLocked()
	delete(c.in.commands, c.id)
}

func (c *Command) dequeueLocked() {
	if c.queued {
		c.queued = false
		c.in.loop.queued.Add(-1)
	}
}
