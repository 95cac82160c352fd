package discordtest

import (
	"slices"
	"strings"
	"unicode"

	"github.com/bwmarrin/discordgo"
)

const maxReactions = 20

type reaction struct{ emoji, userID string }

// parseEmoji tells emoji from text only roughly: it has no table of them.
func parseEmoji(text string) (*discordgo.Emoji, bool) {
	if name, id, custom := strings.Cut(strings.TrimPrefix(text, "a:"), ":"); custom {
		return &discordgo.Emoji{Name: name, ID: id}, name != "" && isID(id)
	}
	symbol := strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII })
	word := strings.ContainsFunc(text, func(r rune) bool { return unicode.IsLetter(r) && r != 'ℹ' || unicode.IsSpace(r) })
	return &discordgo.Emoji{Name: text}, symbol && !word
}

func (m *message) hasReaction(emoji string) bool {
	return slices.ContainsFunc(m.reactions, func(r reaction) bool { return r.emoji == emoji })
}

func (s *Server) addReaction(m *message, userID, emoji string) *apiError {
	switch _, ok := parseEmoji(emoji); {
	case !ok:
		return refuse(unknownEmoji)
	case m.Ephemeral:
		return refuse(unknownMessage)
	case slices.Contains(m.reactions, reaction{emoji, userID}):
		return nil
	case len(m.Reactions) >= maxReactions && !m.hasReaction(emoji):
		return refuse(tooManyReactions)
	}
	s.setReactions(m, with(m.reactions, reaction{emoji, userID}))
	s.emitReaction("MESSAGE_REACTION_ADD", m, emoji, object{"user_id": userID, "member": s.memberIn(m.channel, userID)})
	return nil
}

func (s *Server) removeReaction(m *message, userID, emoji string) bool {
	if !slices.Contains(m.reactions, reaction{emoji, userID}) {
		return false
	}
	s.setReactions(m, without(m.reactions, reaction{emoji, userID}))
	s.emitReaction("MESSAGE_REACTION_REMOVE", m, emoji, object{"user_id": userID})
	return true
}

func (s *Server) setReactions(m *message, reactions []reaction) {
	m.reactions, m.Reactions = reactions, nil
	tallies := map[string]*discordgo.MessageReactions{}
	for _, r := range reactions {
		tally := tallies[r.emoji]
		if tally == nil {
			tally = &discordgo.MessageReactions{}
			tally.Emoji, _ = parseEmoji(r.emoji)
			tallies[r.emoji], m.Reactions = tally, append(m.Reactions, tally)
		}
		tally.Count++
		tally.Me = tally.Me || r.userID == s.BotID
	}
	s.versions = append(s.versions, m.Message)
}

func (s *Server) emitReaction(name string, m *message, emoji string, data object) {
	data["message_id"] = m.ID
	if emoji != "" {
		data["emoji"], _ = parseEmoji(emoji)
	}
	s.emitIn(name, m.channel, discordgo.IntentGuildMessageReactions, m.ID, data)
}

func (s *Server) putReaction(c *call) (any, *apiError) {
	emoji := c.params["emoji"]
	if !s.botCan(c.channel, discordgo.PermissionReadMessageHistory) ||
		!c.message.hasReaction(emoji) && !s.botCan(c.channel, discordgo.PermissionAddReactions) {
		return nil, refuse(missingPermissions)
	}
	if err := s.addReaction(c.message, s.BotID, emoji); err != nil {
		return nil, err
	}
	s.record(c, Action{Kind: ActionReact, Emoji: emoji, Message: c.message.Message})
	return nil, nil
}

func (s *Server) deleteReaction(c *call) (any, *apiError) {
	userID, emoji := c.user.ID, c.params["emoji"]
	if userID != s.BotID && !s.botCan(c.channel, discordgo.PermissionManageMessages) {
		return nil, refuse(missingPermissions)
	}
	if s.removeReaction(c.message, userID, emoji) {
		s.record(c, Action{Kind: ActionUnreact, Emoji: emoji, UserID: userID, Message: c.message.Message})
	}
	return nil, nil
}

// clearReactions removes those of one emoji, or all if the path names none.
func (s *Server) clearReactions(c *call) (any, *apiError) {
	m, emoji := c.message, c.params["emoji"]
	s.setReactions(m, slices.DeleteFunc(m.reactions, func(r reaction) bool { return emoji == "" || r.emoji == emoji }))
	name := "MESSAGE_REACTION_REMOVE_EMOJI"
	if emoji == "" {
		name = "MESSAGE_REACTION_REMOVE_ALL"
	}
	s.emitReaction(name, m, emoji, object{})
	s.record(c, Action{Kind: ActionClearReactions, Emoji: emoji, Message: m.Message})
	return nil, nil
}

func (s *Server) listReactions(c *call) (any, *apiError) {
	users := map[string]*discordgo.User{}
	for _, r := range c.message.reactions {
		if r.emoji == c.params["emoji"] {
			users[r.userID] = s.users[r.userID]
		}
	}
	return page(c, users, 25, 100)
}
