package discordtest

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/bwmarrin/discordgo"
)

// maxPersonContent is what a Nitro subscriber may type.
const maxPersonContent = 4000

// Post is a message from someone other than the bot.
type Post struct {
	ChannelID string // empty means the default channel
	AuthorID  string // a person or another bot; empty means the owner
	Webhook   string // if set, a webhook of this name is the author instead
	Content   string // at most 4000 characters
	Files     []File
	ReplyTo   string // the ID of a message in the same channel
	// Forward is the ID of a message to forward. The post then has nothing of its own.
	Forward string
	// Components is a JSON list, which is passed on unchecked. It can hold the
	// components of another bot that discordgo does not know.
	Components json.RawMessage
}

// Say sends text as a user, who must be able to see the channel.
func (s *Server) Say(channelID, userID, content string) (Message, error) {
	return s.Post(Post{ChannelID: channelID, AuthorID: userID, Content: content})
}

// Post is like Say, with attachments, as a reply or from a webhook.
func (s *Server) Post(post Post) (Message, error) {
	s.mu.Lock()
	defer s.unlock()
	if post.ChannelID == "" {
		post.ChannelID = s.ChannelID
	}
	if post.AuthorID == "" {
		post.AuthorID = s.OwnerID
	}
	ch, author, err := s.present(post.ChannelID, post.AuthorID)
	if err != nil {
		return Message{}, err
	}
	m := s.newMessage(ch, author)
	switch {
	case post.Forward != "":
		err = s.forward(m, post)
	case post.Components != nil:
		err = m.setRawComponents(post.Components)
	default:
		err = checkTyped(post.Content, len(post.Files))
	}
	if err != nil {
		return Message{}, err
	}
	if post.Webhook != "" {
		m.WebhookID = s.worldID()
		m.Author = &discordgo.User{ID: m.WebhookID, Username: post.Webhook, Discriminator: "0000", Bot: true}
	}
	if post.ReplyTo != "" {
		target := s.messages[post.ReplyTo]
		if target == nil || target.channel != ch {
			return Message{}, unknown("message", post.ReplyTo)
		}
		m.replyTo(target)
	}
	m.Content = post.Content
	s.attach(m, post.Files)
	s.parseMentions(m, defaultMentions(m.WebhookID != ""))
	s.publish(m)
	return m.Message, nil
}

func (s *Server) forward(m *message, post Post) error {
	source := s.messages[post.Forward]
	if source == nil {
		return unknown("message", post.Forward)
	}
	if post.Content != "" || post.ReplyTo != "" || len(post.Files)+len(post.Components) > 0 {
		return errors.New("discordtest: a forward has nothing of its own")
	}
	m.forwarded = new(*source)
	return nil
}

// rawComponent is a component that discordgo may not know.
type rawComponent struct{ json.RawMessage }

func (c rawComponent) Type() discordgo.ComponentType {
	var fields struct{ Type discordgo.ComponentType }
	_ = json.Unmarshal(c.RawMessage, &fields) // it has no type then
	return fields.Type
}

func (m *message) setRawComponents(list json.RawMessage) error {
	var items []json.RawMessage
	if err := json.Unmarshal(list, &items); err != nil {
		return fmt.Errorf("discordtest: Post.Components: %w", err)
	}
	for _, item := range items {
		m.Components = append(m.Components, rawComponent{item})
	}
	return nil
}

func checkTyped(content string, files int) error {
	switch n := utf8.RuneCountInString(content); {
	case n > maxPersonContent:
		return fmt.Errorf("discordtest: message has %d characters, and the limit is %d", n, maxPersonContent)
	case files > maxFiles:
		return fmt.Errorf("discordtest: message has %d files, and the limit is %d", files, maxFiles)
	case strings.TrimSpace(content) == "" && files == 0:
		return errors.New("discordtest: message is empty")
	}
	return nil
}

// present finds a channel and a user who is in it.
func (s *Server) present(channelID, userID string) (*channel, *discordgo.User, error) {
	ch, user := s.channels[channelID], s.users[userID]
	switch {
	case ch == nil:
		return nil, nil, unknown("channel", channelID)
	case user == nil:
		return nil, nil, unknown("user", userID)
	case ch.GuildID == "" && !slices.Contains(ch.Recipients, user):
		return nil, nil, fmt.Errorf("discordtest: %s is not in that direct message", user.Username)
	case ch.GuildID != "" && s.guilds[ch.GuildID].members[userID] == nil:
		return nil, nil, fmt.Errorf("discordtest: %s has not joined %s", user.Username, s.guilds[ch.GuildID].name)
	}
	return ch, user, nil
}

func (s *Server) withMessage(id string, act func(*message) error) error {
	s.mu.Lock()
	defer s.unlock()
	m := s.messages[id]
	if m == nil {
		return unknown("message", id)
	}
	return act(m)
}

// Edit changes a message's text, as its author.
func (s *Server) Edit(messageID, content string) error {
	return s.withMessage(messageID, func(m *message) error {
		if err := checkTyped(content, len(m.Files)); err != nil {
			return err
		}
		m.Content = content
		m.EditedTimestamp = new(s.now())
		s.parseMentions(m, defaultMentions(m.WebhookID != ""))
		s.republish(m)
		return nil
	})
}

// Unfurl adds the preview of a link to a message: an update that is not an edit.
func (s *Server) Unfurl(messageID, url string) error {
	return s.withMessage(messageID, func(m *message) error {
		m.Embeds = with(m.Embeds, &discordgo.MessageEmbed{Type: discordgo.EmbedTypeLink, URL: url, Title: url})
		s.republish(m)
		return nil
	})
}

// Delete deletes anyone's message, as a moderator would.
func (s *Server) Delete(messageID string) error {
	return s.withMessage(messageID, func(m *message) error {
		s.removeMessage(m)
		return nil
	})
}

// React adds a user's reaction: a Unicode emoji, or a custom one as "name:id".
func (s *Server) React(messageID, userID, emoji string) error {
	return s.withMessage(messageID, func(m *message) error {
		if _, _, err := s.present(m.ChannelID, userID); err != nil {
			return err
		}
		if err := s.addReaction(m, userID, emoji); err != nil {
			return fmt.Errorf("discordtest: reacting with %q: %s", emoji, err.Message)
		}
		return nil
	})
}

// Unreact takes back a user's reaction.
func (s *Server) Unreact(messageID, userID, emoji string) error {
	return s.withMessage(messageID, func(m *message) error {
		if !s.removeReaction(m, userID, emoji) {
			return unknown("reaction", emoji)
		}
		return nil
	})
}
