package discordtest

import (
	"slices"
	"time"

	"github.com/bwmarrin/discordgo"
)

// Message is a message as it stood at one moment.
type Message struct {
	discordgo.Message
	// Files holds the contents of Attachments, in the same order.
	Files []File
	// Ephemeral reports that only the user of an interaction can see the message.
	Ephemeral bool
	// Pings is everyone pinged so far, by the message or by any edit of it.
	Pings Pings
	// Poll is nil unless the message has one.
	Poll *Poll
}

// Buttons lists the message's buttons, row by row.
func (m Message) Buttons() []discordgo.Button { return componentsOf[discordgo.Button](m.Components) }

func componentsOf[T any](rows []discordgo.MessageComponent) []T {
	var found []T
	for _, row := range rows {
		if row, ok := row.(*discordgo.ActionsRow); ok {
			for _, component := range row.Components {
				if component, ok := any(component).(*T); ok {
					found = append(found, *component)
				}
			}
		}
	}
	return found
}

// File is an attachment with its contents.
type File struct {
	Name        string
	ContentType string // detected from Data if empty
	Data        []byte
	// Spoiler marks the file with a flag, as Discord's clients do. Its name does not show that.
	Spoiler bool
}

// message is a live message. Snapshots share the slices of its Message, so they
// are replaced and never changed in place.
type message struct {
	Message
	channel   *channel
	nonce     any
	viewerID  string // who sees it, if it is ephemeral
	token     string // of the interaction that made it
	reactions []reaction
	forwarded *message // as it was when it was forwarded
	pinnedAt  time.Time
	poll      *livePoll
}

func (s *Server) newMessage(ch *channel, author *discordgo.User) *message {
	return &message{channel: ch, Message: Message{Message: discordgo.Message{
		ID: s.timedID(), ChannelID: ch.ID, GuildID: ch.GuildID, Author: author, Timestamp: s.now(),
	}}}
}

func (m *message) replyTo(target *message) {
	m.Type = discordgo.MessageTypeReply
	m.MessageReference = &discordgo.MessageReference{MessageID: target.ID, ChannelID: target.ChannelID, GuildID: target.GuildID}
}

func (s *Server) repliedTo(m *message) *message {
	if m.MessageReference == nil {
		return nil
	}
	return s.messages[m.MessageReference.MessageID]
}

// deletable is false for some of Discord's own notices: types 1 to 5, and the first message of a thread.
func (m *message) deletable() bool {
	return (m.Type < discordgo.MessageTypeRecipientAdd || m.Type > discordgo.MessageTypeChannelIconChange) &&
		m.Type != discordgo.MessageTypeThreadStarterMessage
}

// publishNotice posts one of Discord's own notices about something that the bot has done.
func (s *Server) publishNotice(ch *channel, kind discordgo.MessageType, content string) {
	isThreads := kind == discordgo.MessageTypeThreadStarterMessage || kind == discordgo.MessageTypeChannelNameChange
	if isThreads && s.config.Version1 {
		return
	}
	last := s.lastTimedID
	m := s.newMessage(ch, s.users[s.BotID])
	m.Type, m.Content = kind, content
	if kind == discordgo.MessageTypeThreadStarterMessage {
		// Tests may hold the IDs of later messages, so this notice takes none from their sequence.
		m.ID, s.lastTimedID = idJustBefore(ch.ID), last
	}
	s.publish(m)
}

// publish makes a new message visible.
func (s *Server) publish(m *message) {
	s.messages[m.ID] = m
	m.channel.history = append(m.channel.history, m)
	if !m.Ephemeral {
		m.channel.LastMessageID = m.ID
	}
	if m.channel.IsThread() && m.ID != m.ChannelID {
		m.channel.MessageCount++
	}
	s.versions = append(s.versions, m.Message)
	s.emitMessage("MESSAGE_CREATE", m)
}

// republish makes a change to a message visible.
func (s *Server) republish(m *message) {
	s.versions = append(s.versions, m.Message)
	s.emitMessage("MESSAGE_UPDATE", m)
}

func (s *Server) forget(m *message) {
	delete(s.messages, m.ID)
	m.channel.history = slices.DeleteFunc(m.channel.history, func(other *message) bool { return other == m })
}

func (s *Server) removeMessage(m *message) {
	s.forget(m)
	s.emitIn("MESSAGE_DELETE", m.channel, discordgo.IntentGuildMessages, m.ID, object{"id": m.ID})
}

// messageJSON adds the fields that discordgo does not write.
type messageJSON struct {
	discordgo.Message
	Components        []discordgo.MessageComponent `json:"components"`
	ReferencedMessage *messageJSON                 `json:"referenced_message,omitempty"`
	Nonce             any                          `json:"nonce,omitempty"`
	Attachments       []attachmentJSON             `json:"attachments"`
	Reference         any                          `json:"message_reference,omitempty"`
	Snapshots         []object                     `json:"message_snapshots,omitempty"`
	Poll              object                       `json:"poll,omitempty"`
}

type attachmentJSON struct {
	*discordgo.MessageAttachment
	Flags       int    `json:"flags,omitempty"`
	Description string `json:"description,omitempty"`
}

const (
	attachmentSpoiler = 1 << 3
	referenceForward  = 1
)

// render gives m as the bot sees it, with or without the message content intent.
func (s *Server) render(m *message, content bool) *messageJSON {
	out := s.renderAlone(m, content)
	if target := s.repliedTo(m); target != nil {
		out.ReferencedMessage = s.renderAlone(target, content)
	}
	return out
}

func (s *Server) renderAlone(m *message, content bool) *messageJSON {
	out := &messageJSON{Message: m.Message.Message, Nonce: m.nonce}
	out.GuildID = ""
	out.Mentions, out.MentionRoles = orEmpty(m.Mentions), orEmpty(m.MentionRoles)
	out.Embeds, out.Components, out.Attachments = orEmpty(m.Embeds), orEmpty(m.Components), []attachmentJSON{}
	if source := m.forwarded; source != nil {
		out.Reference = object{"type": referenceForward, "message_id": source.ID, "channel_id": source.ChannelID}
		shown := s.renderAlone(source, content)
		out.Snapshots = []object{{"message": object{
			"content": shown.Content, "embeds": shown.Embeds, "attachments": shown.Attachments, "components": shown.Components,
		}}}
	} else if m.MessageReference != nil {
		out.Reference = m.MessageReference
	}
	exempt := m.GuildID == "" || m.Author.ID == s.BotID || slices.Contains(m.Mentions, s.users[s.BotID])
	if !content && !exempt {
		out.Content, out.Embeds, out.Components = "", out.Embeds[:0], out.Components[:0]
		return out
	}
	if m.poll != nil {
		out.Poll = s.renderPoll(m.poll)
	}
	for i, attachment := range m.Attachments {
		shown := attachmentJSON{MessageAttachment: s.signed(*attachment, m.ChannelID, s.now().Add(linkLifetime))}
		shown.Description = s.descriptions[attachment.ID]
		if m.Files[i].Spoiler {
			shown.Flags = attachmentSpoiler
		}
		out.Attachments = append(out.Attachments, shown)
	}
	return out
}

// renderREST gives m as REST does, where only the portal's switch counts.
func (s *Server) renderREST(m *message) *messageJSON {
	return s.render(m, s.config.DisallowedIntents&discordgo.IntentMessageContent == 0)
}

const linkLifetime = 24 * time.Hour

func orEmpty[T any](list []T) []T {
	if list == nil {
		return []T{}
	}
	return list
}
