package execcmd

import (
	"errors"

	"github.com/execbot/execbot/execcmd/internal/outbox"
	"github.com/execbot/execbot/execcmd/internal/task"
)

const refused = "🚫 "

// explainedRefusal is a reason for a refusal that the caller may read. Other reasons
// are only logged, so that strangers cannot make the bot talk.
type explainedRefusal string

func (r explainedRefusal) Error() string { return string(r) }

// refuse turns an invocation down, and leaves any earlier reply to its message as it is.
func (c *Command) refuse(inv *invocation, reason error) {
	c.auditRefusal(inv, reason.Error())
	text, explained := errors.AsType[explainedRefusal](reason)
	switch {
	case inv.to.Interaction != nil:
		if !explained {
			text = "You may not use this command."
		}
		c.tellPrivately(inv.to.Interaction, refused+string(text))
	case explained && (!inv.public || c.public.mayExplain(inv.caller.UserID, c.tasks.Now())):
		c.outbox.Extra(inv.to).Show(outbox.Update{
			Paced:  inv.public,
			Render: func(outbox.Fallback) outbox.Body { return outbox.Body{Content: refused + string(text)} },
		})
	}
}

// refuseLater is refuse for event handlers. They must not wait for Config.Audit or
// the logger, which may want a lock that one of the bot's own handlers holds.
func (c *Command) refuseLater(inv *invocation, reason error) {
	c.tasks.Go(func(*task.Task) { c.refuse(inv, reason) })
}

// reject uses the invocation's reply to say why it cannot be carried out as written.
// The caller may edit the message to put it right.
func (c *Command) reject(inv *invocation, reason string) {
	c.auditRefusal(inv, reason)
	c.answer(inv, display{status: refused + reason}, nil)
}

func (c *Command) tellPrivately(interaction *outbox.Interaction, text string) {
	c.tasks.Go(func(t *task.Task) { c.warnIf(interaction.TellPrivately(t.Context(), text)) })
}

func (c *Command) warnIf(err error) {
	if err != nil {
		c.logger.Warn("exec: could not answer an interaction", "error", err)
	}
}
