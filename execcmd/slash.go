package execcmd

import (
	"context"
	"fmt"
	"net/http"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/outbox"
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

// registerSlash creates the one command, which leaves the bot's others as they
// are. After a failure it is tried again on the next connection.
func (c *Command) registerSlash(dg *discordgo.Session) {
	_, appID := identity(dg)
	if !c.config.Slash || appID == "" {
		return
	}
	registered := &c.application(dg).slashRegistered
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
			request := outbox.Request{Method: http.MethodPost, URL: url, Bucket: url, JSON: c.ApplicationCommand()}
			if err := outbox.Retry(t, func() error { return request.Do(t.Context(), dg, nil) }); err != nil {
				registered.Store(false)
				c.logger.Error("exec: could not register the slash command", "url", url, "error", err)
			}
		})
	}
}

// onInteraction picks out the command's own interactions, and takes each once.
func (c *Command) onInteraction(dg *discordgo.Session, i *discordgo.Interaction) {
	if i == nil {
		return
	}
	user := i.User
	if i.Member != nil {
		user = i.Member.User
	}
	var handle func(*request)
	switch data := i.Data.(type) {
	case discordgo.ApplicationCommandInteractionData:
		if c.config.Slash && i.Type == discordgo.InteractionApplicationCommand && data.TargetID == "" && data.Name == strings.ToLower(c.config.Name) {
			handle = func(req *request) { c.onSlash(req, user, data) }
		}
	case discordgo.ModalSubmitInteractionData:
		if kind, ours := strings.CutPrefix(data.CustomID, c.customID("modal:")); ours && c.config.Slash {
			handle = func(req *request) { c.onCode(req, user, modalText(data), kind == "private") }
		}
	case discordgo.MessageComponentInteractionData:
		if button, ours := strings.CutPrefix(data.CustomID, c.customID("reply:")); ours {
			handle = func(req *request) { c.onButton(req, button, i.Message) }
		}
	}
	if handle == nil || user == nil {
		return
	}
	if fresh, _ := c.interactions.Put(i.ID, struct{}{}, 1); fresh {
		req := newRequest(dg, i.ID, i.GuildID, i.ChannelID, user, i.Member)
		req.to.Interaction, req.via, req.action = c.outbox.Interaction(dg, i), viaSlash, actionRun
		handle(req)
	}
}

func (c *Command) onSlash(req *request, user *discordgo.User, data discordgo.ApplicationCommandInteractionData) {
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
				req.attachments = []*discordgo.MessageAttachment{data.Resolved.Attachments[text]}
			}
		}
	}
	if code != "" || len(req.attachments) > 0 {
		c.onCode(req, user, code, private)
		return
	}

	customID, title := c.customID("modal:public"), "Run Python"
	if private {
		customID, title = c.customID("modal:private"), "Run Python privately"
	}
	input := discordgo.TextInput{
		CustomID: "code", Label: "Code", Style: discordgo.TextInputParagraph, Required: true, MaxLength: maxModalLen,
	}
	c.tasks.Go(func(t *task.Task) {
		// An empty form gives nothing away, and what is submitted is checked again.
		blank := func(ctx context.Context) error { return req.to.Interaction.Modal(ctx, customID, title, input) }
		if !c.authorizeInTime(t, req, blank) {
			return
		}
		filled := input
		if s := c.sessions.get(req.seat()); s != nil && !req.public {
			filled.Value = s.codeForModal(c.secrets.Mask)
		}
		c.warnIf(req.to.Interaction.Modal(t.Context(), customID, title, filled))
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
func (c *Command) onCode(req *request, user *discordgo.User, text string, private bool) {
	req.to.Private = private
	req.setText(text)
	c.begin(req, user)
	c.tasks.Go(func(t *task.Task) {
		promise := func(ctx context.Context) error { return req.to.Interaction.Defer(ctx, private) }
		if !c.authorizeInTime(t, req, promise) {
			req.scope.End()
			return
		}
		if err := promise(t.Context()); err != nil {
			// Discord has told the user that it failed, and they will try again.
			req.scope.End()
			c.auditRefusal(req, "the interaction could not be answered: "+err.Error())
			return
		}
		c.enqueue(req, func(t *task.Task) { c.serve(t, req) })
	})
}

// authorizeInTime checks the caller of an interaction and turns them away if need
// be. If that takes long, stall gives Discord its first response meanwhile.
func (c *Command) authorizeInTime(t *task.Task, req *request, stall func(context.Context) error) bool {
	stop := c.tasks.After(c.patience, func() { c.warnIf(stall(t.Context())) })
	refusal := c.authorize(t, req)
	stop()
	if refusal != nil {
		c.turnAway(req, refusal)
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
