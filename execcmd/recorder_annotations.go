package execcmd

import (
	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/outbox"
	"github.com/execbot/execbot/execcmd/internal/task"
	"github.com/execbot/execbot/internal/conversation"
)

// annotate adds an event of the conversation to the session's recording, and
// reports whether the session is being recorded. s may be nil.
func (s *session) annotate(event conversation.Event) bool {
	if s == nil || !s.recording.active.Load() {
		return false
	}
	s.Annotate(conversation.EventAnnotation, event)
	return true
}

// addSetup records where the conversation takes place and how the command is set up.
func (r *recorder) addSetup(inv *invocation) {
	dg := inv.to.Session
	setup := conversation.Setup{
		At: r.tasks.Now(), Owner: inv.user(),
		Guild: conversation.Named{ID: inv.caller.GuildID}, Channel: conversation.Named{ID: inv.caller.ChannelID},
		Prefix: r.config.Prefix, Name: r.config.Name, Aliases: r.config.Aliases,
		Echo: string(r.config.Echo), IgnoreSemicolon: r.config.IgnoreSemicolon, PlainDisplay: r.config.PlainDisplay,
		ReadOnly: r.config.ReadOnly, REPL: inv.session.repl.Load(),
	}
	// Message content need not be named: the recording has only the text that the bot was given.
	if dg.Identify.Intents&discordgo.IntentGuildMembers == 0 {
		setup.WithoutIntents = append(setup.WithoutIntents, "members")
	}
	if dg.Identify.Intents&discordgo.IntentGuildPresences == 0 {
		setup.WithoutIntents = append(setup.WithoutIntents, "presences")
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
	inv.session.Annotate(conversation.SetupAnnotation, setup)
}

// addInvocation records an invocation, after starting the recording if the settings
// ask for one. It leaves out ".record", which would mean nothing in a transcript.
func (r *recorder) addInvocation(inv *invocation) {
	if inv.action != "record" {
		r.startIfConfigured(inv)
		inv.recorded = inv.session.annotate(r.eventOf(inv))
	}
}

func (r *recorder) eventOf(inv *invocation) conversation.Event {
	switch {
	case inv.message == nil:
		return conversation.Event{
			At: r.tasks.Now(), Kind: conversation.Slash, User: inv.user(), ID: inv.to.Origin,
			Text: inv.typed, Files: attachmentNames(inv.attachments), Private: inv.to.Private,
		}
	case inv.message.EditedTimestamp != nil:
		return r.messageEvent(conversation.Edit, inv.message)
	}
	return r.messageEvent(conversation.Say, inv.message)
}

func (r *recorder) messageEvent(kind conversation.Kind, m *discordgo.Message) conversation.Event {
	event := conversation.Event{At: r.tasks.Now(), Kind: kind, User: named(m.Author), ID: m.ID, Text: m.Content}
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

// addReply records the final state of a reply, if its invocation was recorded.
func (r *recorder) addReply(inv *invocation, messageID string, body outbox.Body) {
	if !inv.recorded {
		return
	}
	event := conversation.Event{
		At: r.tasks.Now(), Kind: conversation.Reply, ID: messageID, To: inv.to.Origin, Text: body.Content, Private: inv.to.Private,
	}
	for _, file := range body.Files {
		event.Files = append(event.Files, file.Name)
	}
	// The message that the code was waiting for may still be in the queue, and must come first.
	s := inv.session
	if !r.queues.Busy(s.key) || !r.queues.Add(s.key, func(*task.Task) { s.annotate(event) }) {
		s.annotate(event)
	}
}

// addChannelMessage offers a message to the recordings of its channel. If it is an
// invocation, its author's own recording gets it from addInvocation instead.
func (r *recorder) addChannelMessage(dg *discordgo.Session, kind conversation.Kind, m *discordgo.Message, isInvocation bool) {
	if m != nil {
		r.addChannelEvent(dg, m.ChannelID, r.messageEvent(kind, m), isInvocation)
	}
}

func (r *recorder) addReaction(dg *discordgo.Session, kind conversation.Kind, reaction *discordgo.MessageReaction) {
	if reaction != nil {
		r.addChannelEvent(dg, reaction.ChannelID, conversation.Event{
			At: r.tasks.Now(), Kind: kind, User: conversation.Named{ID: reaction.UserID}, ID: reaction.MessageID, Text: reaction.Emoji.APIName(),
		}, false)
	}
}

// addChannelEvent adds an event to those recordings of the channel that it could
// matter to. What other people do is recorded only while code is running that
// could be waiting for it. What the session's own admin does is also recorded
// while the session has an interpreter, and always after ".record start".
func (r *recorder) addChannelEvent(dg *discordgo.Session, channelID string, event conversation.Event, isInvocation bool) {
	for _, s := range r.sessions.recordedIn(channelID) {
		bot, _ := identity(dg)
		own, stats := event.User.ID == s.key.userID, s.Stats()
		if event.User.ID == bot.ID || own && isInvocation {
			continue
		}
		if stats.Commands > 0 || s.references.Load() > 0 || own && (stats.Live || r.config.RecordDir == "") {
			// The queue keeps the event behind invocations that came first, and
			// keeps the write to disk off the gateway's goroutine.
			r.queues.Add(s.key, func(*task.Task) { s.annotate(event) })
		}
	}
}
