package execcmd

import (
	"context"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/bounded"
	"github.com/execbot/execbot/execcmd/internal/task"
)

// interactionHandler turns interactions into invocations, as listener does with messages.
// slash.go has its part for the slash command and its modal, and buttons.go that for buttons.
type interactionHandler struct {
	command *Command
	handled *bounded.Map[struct{}] // by the interaction's ID
}

// owns reports whether an interaction is with the command's slash command, form or buttons.
// Code must not see those: they hold other people's code, which may be private.
func (h interactionHandler) owns(i *discordgo.Interaction) bool {
	c := h.command
	if i == nil {
		return false
	}
	switch data := i.Data.(type) {
	case discordgo.ApplicationCommandInteractionData:
		return c.config.Slash && data.Name == strings.ToLower(c.config.Name)
	case discordgo.ModalSubmitInteractionData:
		return strings.HasPrefix(data.CustomID, c.ids.custom(""))
	case discordgo.MessageComponentInteractionData:
		return strings.HasPrefix(data.CustomID, c.ids.custom(""))
	}
	return false
}

// onInteraction handles the interactions that belong to the command, each only once.
func (h interactionHandler) onInteraction(dg *discordgo.Session, i *discordgo.Interaction) {
	c := h.command
	if i == nil {
		return
	}
	user := i.User
	if i.Member != nil {
		user = i.Member.User
	}
	var handle func(*invocation)
	switch data := i.Data.(type) {
	case discordgo.ApplicationCommandInteractionData:
		if c.config.Slash && i.Type == discordgo.InteractionApplicationCommand && data.TargetID == "" && data.Name == strings.ToLower(c.config.Name) {
			handle = func(inv *invocation) { h.onSlash(inv, user, data) }
		}
	case discordgo.ModalSubmitInteractionData:
		if kind, ours := strings.CutPrefix(data.CustomID, c.ids.custom("modal:")); ours && c.config.Slash {
			handle = func(inv *invocation) { h.onCode(inv, user, modalText(data), kind == "private") }
		}
	case discordgo.MessageComponentInteractionData:
		if button, ours := strings.CutPrefix(data.CustomID, c.ids.custom("reply:")); ours {
			handle = func(inv *invocation) { h.onButton(inv, button, i.Message) }
		}
	}
	if handle == nil || user == nil {
		return
	}
	if fresh, _ := h.handled.Put(i.ID, struct{}{}, 1); fresh {
		inv := newInvocation(dg, i.ID, i.GuildID, i.ChannelID, user, i.Member)
		inv.to.Interaction, inv.via, inv.action = c.outbox.Interaction(dg, i), viaSlash, actionRun
		handle(inv)
	}
}

// authorizeInTime checks the caller of an interaction, and refuses one who may not
// run code. If the check is slow, it calls respond to give Discord a first response.
func (h interactionHandler) authorizeInTime(t *task.Task, inv *invocation, respond func(context.Context) error) bool {
	c := h.command
	stop := c.tasks.After(c.firstResponseWait, func() { c.replies.warnIf(respond(t.Context())) })
	refusal := c.access.authorize(t, inv)
	stop()
	if refusal != nil {
		c.replies.refuse(inv, refusal)
	}
	return refusal == nil
}
