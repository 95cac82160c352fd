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

// customID keeps the command's components apart from the host bot's, and from another Command's.
func (c *Command) customID(rest string) string {
	return fmt.Sprintf("execbot:%.32s:%s", c.config.Name, rest)
}

// buttonID is followed by ":cancel", or by a label and a page, as in ":next:3".
func (c *Command) buttonID(r *reply) string { return c.customID("reply:" + r.id) }

func (c *Command) onButton(req *request, button string, message *discordgo.Message) {
	id, button, _ := strings.Cut(button, ":")
	label, number, _ := strings.Cut(button, ":")
	req.via, req.action = viaButton, "page"
	if label == "cancel" {
		req.action = label
	}
	r := c.replies.get(id)
	switch {
	case r == nil || label == "" || message == nil:
		c.whisper(req.to.Interaction, "This reply is too old for its buttons to work.")
		return
	case r.caller.UserID != req.caller.UserID:
		c.turnAway(req, told("Only the person who ran this command can use its buttons."))
		return
	case r.caller.GuildID != req.caller.GuildID:
		req.member = nil // the reply was moved to a DM, but rights are those of the guild
	}
	req.caller.GuildID, req.caller.ChannelID = r.caller.GuildID, r.caller.ChannelID

	c.tasks.Go(func(t *task.Task) {
		if !c.authorizeInTime(t, req, req.to.Interaction.Acknowledge) {
			return
		}
		r.mu.Lock()
		public, running, pages := r.public, r.run, r.book
		r.mu.Unlock()
		if req.public && !public {
			c.turnAway(req, errStranger)
			return
		}
		req.session = c.sessions.get(req.seat())
		req.noted = req.session.note(conversation.Event{
			At: c.tasks.Now(), Kind: conversation.Click, User: req.user(), ID: message.ID,
			Text: strings.ToUpper(label[:1]) + label[1:],
		})
		switch n, _ := strconv.Atoi(number); {
		case label == "cancel":
			c.cancelByButton(t, req, r, running)
		case pages == nil: // an edit has replaced them
			c.warnIf(req.to.Interaction.Acknowledge(t.Context()))
		default:
			body := pages.body(n, c.buttonID(r))
			c.warnIf(req.to.Interaction.Update(t.Context(), body))
			req.to.Origin, _, _ = strings.Cut(r.id, "-")
			c.noteReply(req, message.ID, body)
		}
	})
}

func (c *Command) cancelByButton(t *task.Task, req *request, r *reply, running *run) {
	err := req.to.Interaction.Acknowledge(t.Context())
	if c.warnIf(err); err == nil {
		r.slot.Renew(req.to.Interaction)
	}
	c.audit(req, AuditEvent{Outcome: string(sandbox.StatusOK)})
	if running != nil {
		running.cancel("")
	}
}
