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
func (c *Command) registerSlash(dg *discordgo.Session) {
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

// owns reports whether an interaction is with the command's slash command, form or buttons.
// Code must not see those: they hold other people's code, which may be private.
func (c *Command) owns(i *discordgo.Interaction) bool {
	if i == nil {
		return false
	}
	switch data := i.Data.(type) {
	case discordgo.ApplicationCommandInteractionData:
		return c.config.Slash && data.Name == strings.ToLower(c.config.Name)
	case discordgo.ModalSubmitInteractionData:
		return strings.HasPrefix(data.CustomID, c.customID(""))
	case discordgo.MessageComponentInteractionData:
		return strings.HasPrefix(data.CustomID, c.customID(""))
	}
	return false
}

// onInteraction handles the interactions that belong to the command, each only once.
func (c *Command) onInteraction(dg *discordgo.Session, i *discordgo.Interaction) {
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
			handle = func(inv *invocation) { c.onSlash(inv, user, data) }
		}
	case discordgo.ModalSubmitInteractionData:
		if kind, ours := strings.CutPrefix(data.CustomID, c.customID("modal:")); ours && c.config.Slash {
			handle = func(inv *invocation) { c.onCode(inv, user, modalText(data), kind == "private") }
		}
	case discordgo.MessageComponentInteractionData:
		if button, ours := strings.CutPrefix(data.CustomID, c.customID("reply:")); ours {
			handle = func(inv *invocation) { c.onButton(inv, button, i.Message) }
		}
	}
	if handle == nil || user == nil {
		return
	}
	if fresh, _ := c.interactions.Put(i.ID, struct{}{}, 1); fresh {
		inv := newInvocation(dg, i.ID, i.GuildID, i.ChannelID, user, i.Member)
		inv.to.Interaction, inv.via, inv.action = c.outbox.Interaction(dg, i), viaSlash, actionRun
		handle(inv)
	}
}

func (c *Command) onSlash(inv *invocation, user *discordgo.User, data discordgo.ApplicationCommandInteractionData) {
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
		c.onCode(inv, user, code, private)
		return
	}

	customID, title := c.customID("modal:public"), "Run Python"
	if private {
		customID, title = c.customID("modal:private"), "Run Python privately"
	}
	input := discordgo.TextInput{
		CustomID: "code", Label: "Code", Style: discordgo.TextInputParagraph, MaxLength: maxModalLen,
	}
	c.tasks.Go(func(t *task.Task) {
		// An empty form gives nothing away, and what is submitted is checked again.
		blank := func(ctx context.Context) error { return inv.to.Interaction.Modal(ctx, customID, title, input) }
		if !c.authorizeInTime(t, inv, blank) {
			return
		}
		filled := input
		if s := c.sessions.get(inv.sessionKey()); s != nil && !inv.public {
			filled.Value = s.codeForModal(c.secrets.Mask)
		}
		c.warnIf(inv.to.Interaction.Modal(t.Context(), customID, title, filled))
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
func (c *Command) onCode(inv *invocation, user *discordgo.User, text string, private bool) {
	inv.to.Private = private
	inv.setText(text)
	c.openScope(inv, user)
	c.tasks.Go(func(t *task.Task) {
		deferReply := func(ctx context.Context) error { return inv.to.Interaction.Defer(ctx, private) }
		if !c.authorizeInTime(t, inv, deferReply) {
			inv.scope.End()
			return
		}
		if err := deferReply(t.Context()); err != nil {
			// Discord has told the user that it failed, and they will try again.
			inv.scope.End()
			c.auditRefusal(inv, "the interaction could not be answered: "+err.Error())
			return
		}
		c.enqueue(inv, func(t *task.Task) { c.serve(t, inv) })
	})
}

// authorizeInTime checks the caller of an interaction, and refuses one who may not
// run code. If the check is slow, it calls respond to give Discord a first response.
func (c *Command) authorizeInTime(t *task.Task, inv *invocation, respond func(context.Context) error) bool {
	stop := c.tasks.After(c.firstResponseWait, func() { c.warnIf(respond(t.Context())) })
	refusal := c.access.authorize(t, inv)
	stop()
	if refusal != nil {
		c.refuse(inv, refusal)
	}
	return refusal == nil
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
