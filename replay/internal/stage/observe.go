package stage

import (
	"slices"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/replay/internal/script"
)

// Event is something that the bot did in a step, as a transcript would put it. Its Target and
// Place are left out where they go without saying.
type Event struct {
	script.Statement
	// Subject is the message that it answers or acts on, if any.
	Subject *Message
	// Where is the place of a new message, even if Place leaves it out.
	Where script.Place
	// Files holds the contents of the file parts, in order.
	Files [][]byte

	sent *Message
}

// observe reports the net effect of the bot's latest actions: a message that was sent or edited
// counts once, as it stands now.
func (s *Stage) observe() []Event {
	actions := s.newActions()
	final := map[string]discordtest.Message{}
	for _, a := range actions {
		s.learn(a)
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
				event = s.written(m, a.InteractionID)
				delete(final, m.ID)
			}
		default:
			event = s.deed(a)
		}
		if event.Verb != "" {
			event.Who = script.Bot
			events = append(events, event)
		}
	}
	return events
}

// newActions reads the feed up to where it would wait.
func (s *Stage) newActions() []discordtest.Action {
	actions := slices.Collect(s.server.Feed(ended(), s.seen))
	s.seen += len(actions)
	return actions
}

// learn notes what later steps may refer to.
func (s *Stage) learn(a discordtest.Action) {
	switch a.Kind {
	case discordtest.ActionCreateChannel, discordtest.ActionEditChannel:
		s.channels.add(a.Detail, a.ChannelID)
	case discordtest.ActionCreateRole, discordtest.ActionEditRole:
		s.roles.add(a.Detail, a.RoleID)
	case discordtest.ActionModal:
		s.forms[a.UserID] = a.Modal
	}
}

// written describes a message that was sent or edited. Filling in a deferred answer is sending it.
func (s *Stage) written(m discordtest.Message, interactionID string) Event {
	event := s.describe(m)
	text := event.Text.String()
	if known := s.byID[m.ID]; known != nil {
		event.Verb, event.Subject = script.Edits, known
		if known != s.latest(0, func(m *Message) bool { return m.author == script.Bot && !m.deleted }) {
			event.Target = s.refTo(known)
		}
		known.texts = append(known.texts, text)
		return event
	}

	origin := s.byID[interactionID]
	if m.MessageReference != nil {
		origin = s.byID[m.MessageReference.MessageID]
	}
	event.sent = &Message{id: m.ID, channelID: m.ChannelID, author: script.Bot, texts: []string{text}, origin: origin}
	s.byID[m.ID] = event.sent
	event.Verb, event.Subject, event.Private, event.Where = script.Says, origin, m.Ephemeral, s.nameOf(m.ChannelID)
	if m.ChannelID != s.scene {
		event.Place = event.Where
	}
	if origin != nil && origin != s.latest(0, func(m *Message) bool { return m.author != script.Bot }) {
		event.Verb, event.Target = script.Replies, s.refTo(origin)
	}
	return event
}

func (s *Stage) nameOf(channelID string) script.Place {
	if s.channels.names[channelID] == "" {
		if channel, err := s.session.Channel(channelID); err == nil && len(channel.Recipients) > 0 {
			return script.Place{DM: true, Name: s.users.name(channel.Recipients[0].ID)}
		}
	}
	return script.Place{Name: s.channels.name(channelID)}
}

// deed describes any other action. It gives the zero Event for typing and the like.
func (s *Stage) deed(a discordtest.Action) Event {
	user := s.users.name(a.UserID)
	words := map[discordtest.ActionKind][]string{
		discordtest.ActionDelete:         {script.Deletes},
		discordtest.ActionPin:            {script.Pins},
		discordtest.ActionUnpin:          {script.Unpins},
		discordtest.ActionReact:          {script.Reacts, a.Emoji},
		discordtest.ActionUnreact:        {script.Unreacts, a.Emoji, "for", user},
		discordtest.ActionClearReactions: {script.Clears, a.Emoji},
		discordtest.ActionModal:          {script.Shows, "form", a.Modal.Title},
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
	}[a.Kind]
	var event Event
	switch {
	case words == nil:
		return event
	case a.Kind == discordtest.ActionUnreact && user == script.Bot:
		words = words[:2]
	case a.Kind == discordtest.ActionClearReactions && a.Emoji == "":
		words[1] = "reactions"
	case a.Kind == discordtest.ActionTimeout && a.Detail == "":
		words = []string{"lifts", "the", "timeout", "of", user}
	case a.Kind == discordtest.ActionModal:
		event.Text = script.TextOf(s.withNames(a.Modal.Inputs[0].Value))
	}
	event.Verb, event.Args = words[0], words[1:]
	if a.Reason != "" && a.Emoji == "" && a.Kind != discordtest.ActionClearReactions {
		event.Parts = []script.Part{{Kind: script.Reason, Text: script.TextOf(a.Reason)}}
	}
	if event.Subject = s.byID[a.Message.ID]; event.Subject != nil {
		event.Target = s.refTo(event.Subject)
		event.Subject.deleted = event.Subject.deleted || a.Kind == discordtest.ActionDelete
	}
	return event
}

// describe fills in the text and parts of a message.
func (s *Stage) describe(m discordtest.Message) Event {
	var event Event
	event.Text = script.TextOf(s.withNames(m.Content))
	add := func(kind, text string) {
		if text != "" {
			event.Parts = append(event.Parts, script.Part{Kind: kind, Text: script.TextOf(text)})
		}
	}
	for _, embed := range m.Embeds {
		event.Parts = append(event.Parts, script.Part{Kind: script.Embed, Text: script.TextOf(s.withNames(embedText(embed)))})
	}
	for _, file := range m.Files {
		event.Parts, event.Files = append(event.Parts, filePart(file)), append(event.Files, file.Data)
	}
	add(script.Buttons, buttonsText(m.Buttons()))
	add(script.Pings, s.pingsText(m.Pings))
	return event
}

// buttonsText puts the disabled ones in parentheses.
func buttonsText(buttons []discordgo.Button) string {
	labels := make([]string, len(buttons))
	for i, button := range buttons {
		if labels[i] = button.Label; button.Disabled {
			labels[i] = "(" + button.Label + ")"
		}
	}
	return strings.Join(labels, ", ")
}

func (s *Stage) pingsText(pings discordtest.Pings) string {
	var names []string
	if pings.Everyone {
		names = append(names, "@everyone")
	}
	for _, id := range pings.Roles {
		names = append(names, "@"+s.roles.name(id))
	}
	for _, id := range pings.Users {
		names = append(names, s.users.name(id))
	}
	slices.Sort(names)
	return strings.Join(names, ", ")
}
