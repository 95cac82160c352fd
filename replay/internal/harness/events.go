package harness

import (
	"slices"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/replay/internal/transcript"
)

// Event is something that the bot did in a step, written as a transcript's statement. Target and
// Place are empty when they have their default values.
type Event struct {
	transcript.Statement
	// Subject is the message that it answers or acts on, if any.
	Subject *Message
	// Where is the place of a new message, even if Place leaves it out.
	Where transcript.Place
	// Files holds the contents of the file parts, in order.
	Files [][]byte

	sent *Message
}

// newEvents reports the net effect of the bot's latest actions: a message that was sent or edited
// counts once, as it stands now.
func (r *Run) newEvents() []Event {
	actions := r.newActions()
	final := map[string]discordtest.Message{}
	for _, a := range actions {
		r.rememberNames(a)
		if a.Kind == discordtest.ActionSend || a.Kind == discordtest.ActionEdit {
			final[a.Message.ID] = a.Message
		}
	}
	var events []Event
	for _, a := range actions {
		var event Event
		switch a.Kind {
		case discordtest.ActionSend, discordtest.ActionEdit:
			if m, first := final[a.Message.ID]; first {
				event = r.describeMessageEvent(m, a.InteractionID)
				delete(final, m.ID)
			}
		default:
			event = r.describeAction(a)
		}
		if event.Verb != "" {
			event.Who = transcript.Bot
			events = append(events, event)
		}
	}
	return events
}

// newActions returns the bot's actions since the last call, without waiting for more.
func (r *Run) newActions() []discordtest.Action {
	actions := slices.Collect(r.server.Feed(cancelledContext(), r.seen))
	r.seen += len(actions)
	return actions
}

// rememberNames stores the channel, role or form that an action made, so that later steps can refer
// to it.
func (r *Run) rememberNames(a discordtest.Action) {
	switch a.Kind {
	case discordtest.ActionCreateChannel, discordtest.ActionEditChannel:
		r.channels.add(a.Detail, a.ChannelID)
	case discordtest.ActionCreateRole, discordtest.ActionEditRole:
		r.roles.add(a.Detail, a.RoleID)
	case discordtest.ActionModal:
		r.forms[a.UserID] = a.Modal
	}
}

// describeMessageEvent describes a message that was sent or edited. The first edit of a deferred
// response counts as sending it.
func (r *Run) describeMessageEvent(m discordtest.Message, interactionID string) Event {
	event := r.describe(m)
	text := event.Text.String()
	if known := r.byID[m.ID]; known != nil {
		event.Verb, event.Subject = transcript.Edits, known
		if known != r.latest(0, func(m *Message) bool { return m.author == transcript.Bot && !m.deleted }) {
			event.Target = r.refTo(known)
		}
		known.texts = append(known.texts, text)
		return event
	}

	origin := r.byID[interactionID]
	if m.MessageReference != nil {
		origin = r.byID[m.MessageReference.MessageID]
	}
	event.sent = &Message{id: m.ID, channelID: m.ChannelID, author: transcript.Bot, texts: []string{text}, origin: origin}
	r.byID[m.ID] = event.sent
	event.Verb, event.Subject, event.Private, event.Where = transcript.Says, origin, m.Ephemeral, r.nameOf(m.ChannelID)
	if m.ChannelID != r.activeChannel {
		event.Place = event.Where
	}
	if origin != nil && origin != r.latest(0, func(m *Message) bool { return m.author != transcript.Bot }) {
		event.Verb, event.Target = transcript.Replies, r.refTo(origin)
	}
	return event
}

func (r *Run) nameOf(channelID string) transcript.Place {
	if r.channels.names[channelID] == "" {
		if channel, err := r.session.Channel(channelID); err == nil && len(channel.Recipients) > 0 {
			return transcript.Place{DM: true, Name: r.users.name(channel.Recipients[0].ID)}
		}
	}
	return transcript.Place{Name: r.channels.name(channelID)}
}

// describeAction describes an action other than a send or an edit. It returns the zero Event for
// actions that transcripts leave out, such as typing.
func (r *Run) describeAction(a discordtest.Action) Event {
	user := r.users.name(a.UserID)
	words := map[discordtest.ActionKind][]string{
		discordtest.ActionDelete:         {transcript.Deletes},
		discordtest.ActionPin:            {transcript.Pins},
		discordtest.ActionUnpin:          {transcript.Unpins},
		discordtest.ActionReact:          {transcript.Reacts, a.Emoji},
		discordtest.ActionUnreact:        {transcript.Unreacts, a.Emoji, "for", user},
		discordtest.ActionClearReactions: {transcript.Clears, a.Emoji},
		discordtest.ActionModal:          {transcript.Shows, "form", a.Modal.Title},
		discordtest.ActionKick:           {"kicks", user},
		discordtest.ActionBan:            {"bans", user},
		discordtest.ActionUnban:          {"unbans", user},
		discordtest.ActionTimeout:        {"times", "out", user, "until", a.Detail},
		discordtest.ActionNick:           {"nicknames", user, a.Detail},
		discordtest.ActionAddRole:        {"gives", "role", a.Detail, "to", user},
		discordtest.ActionRemoveRole:     {"takes", "role", a.Detail, "from", user},
		discordtest.ActionCreateRole:     {"creates", "role", a.Detail},
		discordtest.ActionEditRole:       {"changes", "role", a.Detail},
		discordtest.ActionDeleteRole:     {"removes", "role", a.Detail},
		discordtest.ActionCreateChannel:  {"creates", "channel", a.Detail},
		discordtest.ActionEditChannel:    {"changes", "channel", a.Detail},
		discordtest.ActionDeleteChannel:  {"removes", "channel", a.Detail},
		discordtest.ActionChange:         append([]string{"has"}, strings.Fields(a.Detail)...),
	}[a.Kind]
	var event Event
	switch {
	case words == nil, a.Kind == discordtest.ActionChange && r.source.Version == 1:
		return event
	case a.Kind == discordtest.ActionUnreact && user == transcript.Bot:
		words = words[:2]
	case a.Kind == discordtest.ActionClearReactions && a.Emoji == "":
		words[1] = "reactions"
	case a.Kind == discordtest.ActionTimeout && a.Detail == "":
		words = []string{"lifts", "the", "timeout", "of", user}
	case a.Kind == discordtest.ActionModal:
		event.Text = transcript.TextOf(r.withNames(a.Modal.Inputs[0].Value))
	}
	event.Verb, event.Args = words[0], words[1:]
	if a.Reason != "" && a.Emoji == "" && a.Kind != discordtest.ActionClearReactions {
		event.Parts = []transcript.Part{{Kind: transcript.Reason, Text: transcript.TextOf(a.Reason)}}
	}
	if event.Subject = r.byID[a.Message.ID]; event.Subject != nil {
		event.Target = r.refTo(event.Subject)
		event.Subject.deleted = event.Subject.deleted || a.Kind == discordtest.ActionDelete
	}
	return event
}

// describe fills in the text and parts of a message.
func (r *Run) describe(m discordtest.Message) Event {
	var event Event
	event.Text = transcript.TextOf(r.withNames(m.Content))
	add := func(kind, text string) {
		if text != "" {
			event.Parts = append(event.Parts, transcript.Part{Kind: kind, Text: transcript.TextOf(text)})
		}
	}
	for _, embed := range m.Embeds {
		event.Parts = append(event.Parts, transcript.Part{Kind: transcript.Embed, Text: transcript.TextOf(r.withNames(embedText(embed)))})
	}
	for _, file := range m.Files {
		event.Parts, event.Files = append(event.Parts, filePart(file)), append(event.Files, file.Data)
	}
	add(transcript.Buttons, buttonsText(m.Buttons()))
	add(transcript.Pings, r.pingsText(m.Pings))
	return event
}

// buttonsText lists the buttons' labels, with those of disabled buttons in parentheses.
func buttonsText(buttons []discordgo.Button) string {
	labels := make([]string, len(buttons))
	for i, button := range buttons {
		if labels[i] = button.Label; button.Disabled {
			labels[i] = "(" + button.Label + ")"
		}
	}
	return strings.Join(labels, ", ")
}

func (r *Run) pingsText(pings discordtest.Pings) string {
	var names []string
	if pings.Everyone {
		names = append(names, "@everyone")
	}
	for _, id := range pings.Roles {
		names = append(names, "@"+r.roles.name(id))
	}
	for _, id := range pings.Users {
		names = append(names, r.users.name(id))
	}
	slices.Sort(names)
	return strings.Join(names, ", ")
}
