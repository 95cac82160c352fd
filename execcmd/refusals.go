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
func (rp *replier) refuse(inv *invocation, reason error) {
	rp.audit.logRefusal(inv, reason.Error())
	text, explained := errors.AsType[explainedRefusal](reason)
	switch {
	case inv.to.Interaction != nil:
		if !explained {
			text = "You may not use this command."
		}
		rp.tellPrivately(inv.to.Interaction, refused+string(text))
	case explained && (!inv.public || rp.public.mayExplain(inv.caller.UserID, rp.tasks.Now())):
		rp.outbox.Extra(inv.to).Show(outbox.Update{
			Paced:  inv.public,
			Render: func(outbox.Fallback) outbox.Body { return outbox.Body{Content: refused + string(text)} },
		})
	}
}

// refuseLater is refuse for event handlers. They must not wait for Config.Audit or
// the logger, which may want a lock that one of the bot's own handlers holds.
func (rp *replier) refuseLater(inv *invocation, reason error) {
	rp.tasks.Go(func(*task.Task) { rp.refuse(inv, reason) })
}

// reject uses the invocation's reply to say why it cannot be carried out as written.
// The caller may edit the message to put it right.
func (rp *replier) reject(inv *invocation, reason string) {
	rp.audit.logRefusal(inv, reason)
	rp.answer(inv, display{status: refused + reason}, nil)
}

func (rp *replier) tellPrivately(interaction *outbox.Interaction, text string) {
	rp.tasks.Go(func(t *task.Task) { rp.warnIf(interaction.TellPrivately(t.Context(), text)) })
}

func (rp *replier) warnIf(err error) {
	if err != nil {
		rp.logger.Warn("exec: could not answer an interaction", "error", err)
	}
}
