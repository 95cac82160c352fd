package execcmd

import (
	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/outbox"
	"github.com/execbot/execbot/execcmd/internal/task"
	"github.com/execbot/execbot/internal/conversation"
)

// note adds to the conversation in the session's recording, and reports whether
// there is one. s may be nil.
func (s *session) note(event conversation.Event) bool {
	if s == nil || !s.recording.Load() {
		return false
	}
	s.Annotate(conversation.EventNote, event)
	return true
}

func (req *request) user() conversation.Named {
	return conversation.Named{ID: req.caller.UserID, Name: req.caller.Username}
}

func (c *Command) noteSetup(req *request) {
	dg := req.to.Session
	setup := conversation.Setup{
		At: c.tasks.Now(), Owner: req.user(),
		Guild: conversation.Named{ID: req.caller.GuildID}, Channel: conversation.Named{ID: req.caller.ChannelID},
		Prefix: c.config.Prefix, Name: c.config.Name, Aliases: c.config.Aliases,
		Echo: string(c.config.Echo), IgnoreSemicolon: c.config.IgnoreSemicolon, REPL: req.session.repl.Load(),
	}
	setup.Bot, _ = identity(dg)
	guild, _ := dg.State.Guild(setup.Guild.ID)
	channel, _ := dg.State.Channel(setup.Channel.ID)
	readState(dg, func() {
		if guild != nil {
			setup.Guild.Name = guild.Name
		}
		if channel != nil {
			setup.Channel.Name = channel.Name
		}
	})
	req.session.Annotate(conversation.SetupNote, setup)
}

// noteRequest leaves out the commands that control the recording, which mean nothing in a transcript.
func (c *Command) noteRequest(req *request) {
	if req.action != "record" {
		c.recordBySetting(req)
		req.noted = req.session.note(c.eventOf(req))
	}
}

func (c *Command) eventOf(req *request) conversation.Event {
	switch {
	case req.message == nil:
		return conversation.Event{
			At: c.tasks.Now(), Kind: conversation.Slash, User: req.user(), ID: req.to.Origin,
			Text: req.typed, Files: attachmentNames(req.attachments), Private: req.to.Private,
		}
	case req.message.EditedTimestamp != nil:
		return c.messageEvent(conversation.Edit, req.message)
	}
	return c.messageEvent(conversation.Say, req.message)
}

func (c *Command) messageEvent(kind conversation.Kind, m *discordgo.Message) conversation.Event {
	event := conversation.Event{At: c.tasks.Now(), Kind: kind, User: named(m.Author), ID: m.ID, Text: m.Content}
	if kind == conversation.Say {
		if event.Files = attachmentNames(m.Attachments); m.MessageReference != nil {
			event.To = m.MessageReference.MessageID
		}
	}
	return event
}

func attachmentNames(attachments []*discordgo.MessageAttachment) (names []string) {
	for _, a := range attachments {
		names = append(names, a.Filename)
	}
	return names
}

func (c *Command) noteReply(req *request, messageID string, body outbox.Body) {
	if !req.noted {
		return
	}
	event := conversation.Event{
		At: c.tasks.Now(), Kind: conversation.Reply, ID: messageID, To: req.to.Origin, Text: body.Content, Private: req.to.Private,
	}
	for _, file := range body.Files {
		event.Files = append(event.Files, file.Name)
	}
	req.session.note(event)
}

// overhearMessage notes a message in the channel's recordings. A command is
// left to its request, in its author's own session.
func (c *Command) overhearMessage(dg *discordgo.Session, kind conversation.Kind, m *discordgo.Message, command bool) {
	if m != nil {
		c.overhear(dg, m.ChannelID, c.messageEvent(kind, m), command)
	}
}

func (c *Command) overhearReaction(kind conversation.Kind, r *discordgo.MessageReaction, dg *discordgo.Session) {
	if r != nil {
		c.overhear(dg, r.ChannelID, conversation.Event{
			At: c.tasks.Now(), Kind: kind, User: conversation.Named{ID: r.UserID}, ID: r.MessageID, Text: r.Emoji.APIName(),
		}, false)
	}
}

// overhear notes what others do only while code is running that could wait for
// it, and the admin's own talk only while the session is in use or was recorded on request.
func (c *Command) overhear(dg *discordgo.Session, channelID string, event conversation.Event, command bool) {
	for _, s := range c.sessions.recordedIn(channelID) {
		bot, _ := identity(dg)
		own, stats := event.User.ID == s.seat.userID, s.Stats()
		if event.User.ID == bot.ID || own && command {
			continue
		}
		if stats.Commands > 0 || s.users.Load() > 0 || own && (stats.Live || c.config.RecordDir == "") {
			// The lane keeps it behind commands that came first, and the disk off the gateway's goroutine.
			c.lanes.Add(s.seat, func(*task.Task) { s.note(event) })
		}
	}
}
