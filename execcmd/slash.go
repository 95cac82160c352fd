package execcmd

import (
	"context"
	"fmt"
	"net/http"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/rest"
	"github.com/execbot/execbot/execcmd/internal/task"
)

const maxModalLen = 4000

// ApplicationCommand returns the slash command, for a bot that overwrites its
// whole list of commands and must include this one.
func (c *Command) ApplicationCommand() *discordgo.ApplicationCommand {
	return &discordgo.ApplicationCommand{
		Type: discordgo.ChatApplicationCommand, Name: strings.ToLower(c.config.Name), Description: "Run Python",
		Options: []*discordgo.ApplicationCommandOption{
			{Type: discordgo.ApplicationCommandOptionString, Name: "code", Description: "One line of code. Leave it out to get an editor."},
			{Type: discordgo.ApplicationCommandOptionBoolean, Name: "private", Description: "Show the result to you alone."},
			{Type: discordgo.ApplicationCommandOptionAttachment, Name: "file", Description: "A .py file to run, or a file for the code to read."},
		},
	}
}

// registerSlash creates the slash command, and leaves the bot's other commands as
// they are. After a failure it is tried again on the next connection.
func (h interactionHandler) registerSlash(dg *discordgo.Session) {
	c := h.command
	_, appID := identity(dg)
	if !c.config.Slash || appID == "" {
		return
	}
	registered := &c.access.application(dg).slashRegistered
	if registered.Swap(true) {
		return
	}
	var urls []string
	for _, guildID := range c.config.SlashGuilds {
		urls = append(urls, discordgo.EndpointApplicationGuildCommands(appID, guildID))
	}
	if len(urls) == 0 {
		urls = []string{discordgo.EndpointApplicationGlobalCommands(appID)}
	}
	for _, url := range urls {
		c.tasks.Go(func(t *task.Task) {
			create := rest.Request{Method: http.MethodPost, URL: url, Bucket: url, JSON: c.ApplicationCommand()}
			if err := rest.Retry(t, func() error { return create.Do(t.Context(), dg, nil) }); err != nil {
				registered.Store(false)
				c.logger.Error("exec: could not register the slash command", "url", url, "error", err)
			}
		})
	}
}

func (h interactionHandler) onSlash(inv *invocation, user *discordgo.User, data discordgo.ApplicationCommandInteractionData) {
	c := h.command
	var code string
	var private bool
	for _, option := range data.Options {
		switch text, _ := option.Value.(string); option.Name {
		case "code":
			code = text
		case "private":
			private = option.Value == true
		case "file":
			if data.Resolved != nil && data.Resolved.Attachments[text] != nil {
				inv.attachments = []*discordgo.MessageAttachment{data.Resolved.Attachments[text]}
			}
		}
	}
	if code != "" || len(inv.attachments) > 0 {
		h.onCode(inv, user, code, private)
		return
	}

	customID, title := c.ids.custom("modal:public"), "Run Python"
	if private {
		customID, title = c.ids.custom("modal:private"), "Run Python privately"
	}
	input := discordgo.TextInput{
		CustomID: "code", Label: "Code", Style: discordgo.TextInputParagraph, MaxLength: maxModalLen,
	}
	c.tasks.Go(func(t *task.Task) {
		// An empty form gives nothing away, and what is submitted is checked again.
		blank := func(ctx context.Context) error { return inv.to.Interaction.Modal(ctx, customID, title, input) }
		if !h.authorizeInTime(t, inv, blank) {
			return
		}
		filled := input
		if s := c.sessions.get(inv.sessionKey()); s != nil && !inv.public {
			filled.Value = s.codeForModal(c.secrets.Mask)
		}
		c.replies.warnIf(inv.to.Interaction.Modal(t.Context(), customID, title, filled))
	})
}

func modalText(data discordgo.ModalSubmitInteractionData) string {
	for _, component := range data.Components {
		if row, ok := component.(*discordgo.ActionsRow); ok && len(row.Components) > 0 {
			if input, ok := row.Components[0].(*discordgo.TextInput); ok {
				return input.Value
			}
		}
	}
	return ""
}

// onCode runs what came through the slash command or its modal.
func (h interactionHandler) onCode(inv *invocation, user *discordgo.User, text string, private bool) {
	c := h.command
	inv.to.Private = private
	inv.setText(text)
	c.openScope(inv, user)
	c.tasks.Go(func(t *task.Task) {
		deferReply := func(ctx context.Context) error { return inv.to.Interaction.Defer(ctx, private) }
		if !h.authorizeInTime(t, inv, deferReply) {
			inv.scope.End()
			return
		}
		if err := deferReply(t.Context()); err != nil {
			// Discord has told the user that it failed, and they will try again.
			inv.scope.End()
			c.audit.logRefusal(inv, "the interaction could not be answered: "+err.Error())
			return
		}
		c.enqueue(inv, func(t *task.Task) { c.serve(t, inv) })
	})
}

// keepForModal remembers code that failed, since a closed modal cannot be edited as a message can.
func (s *session) keepForModal(code string, failed bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failedCode = ""; failed && len([]rune(code)) <= maxModalLen {
		s.failedCode = code
	}
}

func (s *session) codeForModal(mask func(string) string) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return fmt.Sprintf("%.*s", maxModalLen, mask(s.failedCode))
}
