package discordtest

import (
	"regexp"
	"slices"

	"github.com/bwmarrin/discordgo"
)

// Pings says who was notified. Its zero value means nobody.
type Pings struct {
	Users    []string
	Roles    []string
	Everyone bool // by @everyone or @here
}

var mentionPattern = regexp.MustCompile(`<@([!&]?)(\d+)>|@everyone|@here`)

// defaultMentions is what applies when a request has no allowed_mentions.
func defaultMentions(webhook bool) *discordgo.MessageAllowedMentions {
	allowed := &discordgo.MessageAllowedMentions{
		Parse:       []discordgo.AllowedMentionType{discordgo.AllowedMentionTypeUsers},
		RepliedUser: true,
	}
	if !webhook {
		allowed.Parse = append(allowed.Parse, discordgo.AllowedMentionTypeRoles, discordgo.AllowedMentionTypeEveryone)
	}
	return allowed
}

// parseMentions sets m's mentions from its content, and adds them to its pings.
func (s *Server) parseMentions(m *message, allowed *discordgo.MessageAllowedMentions) {
	parses := func(kind discordgo.AllowedMentionType) bool { return slices.Contains(allowed.Parse, kind) }
	g := s.guilds[m.GuildID]
	mayPingAll := g != nil && (m.Author.ID != s.BotID || s.botCan(m.channel, discordgo.PermissionMentionEveryone))
	m.Mentions, m.MentionRoles, m.MentionEveryone = nil, nil, false
	for _, match := range mentionPattern.FindAllStringSubmatch(m.Content, -1) {
		switch sigil, id := match[1], match[2]; {
		case id == "":
			m.MentionEveryone = mayPingAll && parses(discordgo.AllowedMentionTypeEveryone)
		case sigil == "&":
			if g != nil && g.roles[id] != nil && (mayPingAll || g.roles[id].Mentionable) &&
				(parses(discordgo.AllowedMentionTypeRoles) || slices.Contains(allowed.Roles, id)) {
				m.MentionRoles = with(m.MentionRoles, id)
			}
		case s.users[id] != nil && (parses(discordgo.AllowedMentionTypeUsers) || slices.Contains(allowed.Users, id)):
			m.Mentions = with(m.Mentions, s.users[id])
		}
	}
	if target := s.repliedTo(m); target != nil && allowed.RepliedUser && s.users[target.Author.ID] != nil {
		m.Mentions = with(m.Mentions, target.Author)
	}

	for _, user := range m.Mentions {
		m.Pings.Users = with(m.Pings.Users, user.ID)
	}
	for _, id := range m.MentionRoles {
		m.Pings.Roles = with(m.Pings.Roles, id)
	}
	m.Pings.Everyone = m.Pings.Everyone || m.MentionEveryone
}

// with adds item to a set, leaving the original as it was.
func with[T comparable](set []T, item T) []T {
	if slices.Contains(set, item) {
		return set
	}
	return append(slices.Clip(set), item)
}

// without removes item from a set, leaving the original as it was.
func without[T comparable](set []T, item T) []T {
	return slices.DeleteFunc(slices.Clone(set), func(other T) bool { return other == item })
}
