package execcmd

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/task"
	"github.com/execbot/execbot/internal/conversation"
	"github.com/execbot/execbot/sandbox"
)

// componentIDs makes the IDs of buttons and modals. Their start keeps the command's
// components apart from the bot's own, and from another Command's.
type componentIDs struct{ commandName string }

func (ids componentIDs) custom(rest string) string {
	return fmt.Sprintf("execbot:%.32s:%s", ids.commandName, rest)
}

// button returns the start of the IDs of a reply's buttons. Each button adds
// ":cancel", or its label and a page, as in ":next:3".
func (ids componentIDs) button(r *reply) string { return ids.custom("reply:" + r.id) }

func (h interactionHandler) onButton(inv *invocation, button string, message *discordgo.Message) {
	c := h.command
	id, button, _ := strings.Cut(button, ":")
	label, number, _ := strings.Cut(button, ":")
	inv.via, inv.action = viaButton, "page"
	if label == "cancel" {
		inv.action = label
	}
	r := c.replies.get(id)
	switch {
	case r == nil || label == "" || message == nil:
		c.replies.tellPrivately(inv.to.Interaction, "This reply is too old for its buttons to work.")
		return
	case r.caller.UserID != inv.caller.UserID:
		c.replies.refuseLater(inv, explainedRefusal("Only the person who ran this command can use its buttons."))
		return
	case r.caller.GuildID != inv.caller.GuildID:
		inv.member = nil // the reply was moved to a DM, but rights are those of the guild
	}
	inv.caller.GuildID, inv.caller.ChannelID = r.caller.GuildID, r.caller.ChannelID

	c.tasks.Go(func(t *task.Task) {
		if !h.authorizeInTime(t, inv, inv.to.Interaction.Acknowledge) {
			return
		}
		r.mu.Lock()
		public, running, pages := r.public, r.run, r.layout
		r.mu.Unlock()
		if inv.public && !public {
			c.replies.refuse(inv, errStranger)
			return
		}
		inv.session = c.sessions.get(inv.sessionKey())
		inv.recorded = inv.session.annotate(conversation.Event{
			At: c.tasks.Now(), Kind: conversation.Click, User: inv.user(), ID: message.ID,
			Text: strings.ToUpper(label[:1]) + label[1:],
		})
		switch n, _ := strconv.Atoi(number); {
		case label == "cancel":
			h.cancelByButton(t, inv, r, running)
		case pages == nil: // an edit has replaced the pages
			c.replies.warnIf(inv.to.Interaction.Acknowledge(t.Context()))
		default:
			body := pages.body(n, c.ids.button(r))
			c.replies.warnIf(inv.to.Interaction.Update(t.Context(), body))
			inv.to.Origin, _, _ = strings.Cut(r.id, "-")
			c.recorder.addReply(inv, message.ID, body)
		}
	})
}

func (h interactionHandler) cancelByButton(t *task.Task, inv *invocation, r *reply, running *run) {
	c := h.command
	err := inv.to.Interaction.Acknowledge(t.Context())
	if c.replies.warnIf(err); err == nil {
		r.message.Renew(inv.to.Interaction)
	}
	c.audit.log(inv, AuditEvent{Outcome: string(sandbox.StatusOK)})
	if running != nil {
		running.cancel("")
	}
}
