package discordtest

import (
	"slices"

	"github.com/bwmarrin/discordgo"
)

const (
	permissionPinMessages int64 = 1 << 51 // discordgo v0.28.1 has no name for it

	allPermissions      int64 = 1<<53 - 1
	botPermissions            = allPermissions &^ discordgo.PermissionAdministrator
	everyonePermissions int64 = discordgo.PermissionViewChannel | discordgo.PermissionSendMessages |
		discordgo.PermissionSendMessagesInThreads | discordgo.PermissionEmbedLinks |
		discordgo.PermissionAttachFiles | discordgo.PermissionAddReactions |
		discordgo.PermissionReadMessageHistory | discordgo.PermissionUseSlashCommands |
		discordgo.PermissionChangeNickname | discordgo.PermissionMentionEveryone
)

// Deny takes permissions (discordgo.PermissionAttachFiles and so on) from the bot
// in a channel and its threads, or, given a guild's ID, in the whole guild. Kicks,
// bans and other acts on members and roles heed only the guild's permissions.
func (s *Server) Deny(id string, permissions int64) error { return s.permit(id, 0, permissions) }

// Allow undoes [Server.Deny].
func (s *Server) Allow(id string, permissions int64) error { return s.permit(id, permissions, 0) }

func (s *Server) permit(id string, allow, deny int64) error {
	s.mu.Lock()
	defer s.unlock()
	if g := s.guilds[id]; g != nil {
		g.botRole.Permissions = g.botRole.Permissions&^deny | allow
		g.roles[id].Permissions &^= deny
		s.emitRole("GUILD_ROLE_UPDATE", g, g.botRole)
		s.emitRole("GUILD_ROLE_UPDATE", g, g.roles[id])
		return nil
	}
	ch := s.channels[id]
	if ch == nil || ch.GuildID == "" {
		return unknown("guild or guild channel", id)
	}
	ch = s.permissionSource(ch)
	i := ch.overwriteIndex(s.BotID)
	if i < 0 {
		i = len(ch.PermissionOverwrites)
		ch.PermissionOverwrites = append(ch.PermissionOverwrites,
			&discordgo.PermissionOverwrite{ID: s.BotID, Type: discordgo.PermissionOverwriteTypeMember})
	}
	overwrite := ch.PermissionOverwrites[i]
	overwrite.Allow, overwrite.Deny = overwrite.Allow&^deny|allow, overwrite.Deny&^allow|deny
	s.emitChannel("UPDATE", ch)
	return nil
}

func (ch *channel) overwriteIndex(id string) int {
	return slices.IndexFunc(ch.PermissionOverwrites, func(o *discordgo.PermissionOverwrite) bool { return o.ID == id })
}

func (s *Server) permissionSource(ch *channel) *channel {
	if ch.IsThread() {
		return s.channels[ch.ParentID]
	}
	return ch
}

func (s *Server) guildPermissions(g *guild, userID string) int64 {
	if userID == s.BotID && g.members[userID] == nil { // it has left
		return 0
	}
	permissions := g.roles[g.id].Permissions
	if member := g.members[userID]; member != nil {
		for _, id := range member.Roles {
			permissions |= g.roles[id].Permissions
		}
	}
	if userID == s.OwnerID || permissions&discordgo.PermissionAdministrator != 0 {
		return allPermissions
	}
	return permissions
}

// permissions applies a channel's overwrites: everyone's, the roles', then the user's.
func (s *Server) permissions(ch *channel, userID string) int64 {
	g := s.guilds[ch.GuildID]
	if g == nil {
		return everyonePermissions
	}
	permissions := s.guildPermissions(g, userID)
	if permissions == allPermissions || g.members[userID] == nil {
		return permissions
	}
	for _, layer := range [][]string{{g.id}, g.members[userID].Roles, {userID}} {
		var allow, deny int64
		for _, overwrite := range s.permissionSource(ch).PermissionOverwrites {
			if slices.Contains(layer, overwrite.ID) {
				allow, deny = allow|overwrite.Allow, deny|overwrite.Deny
			}
		}
		permissions = permissions&^deny | allow
	}
	return permissions
}

// laterPermissions returns the permissions that Config.Version1 leaves out.
func (s *Server) laterPermissions() int64 {
	if !s.config.Version1 {
		return 0
	}
	return allPermissions &^ (discordgo.PermissionModerateMembers<<1 - 1)
}

// covers reports whether granted has all of needed.
func (s *Server) covers(granted, needed int64) bool {
	later := s.laterPermissions()
	if needed&later&permissionPinMessages != 0 {
		needed |= discordgo.PermissionManageMessages
	}
	return needed&^later&^granted == 0
}

func (s *Server) botCanInGuild(g *guild, permissions int64) bool {
	return s.covers(s.guildPermissions(g, s.BotID), permissions)
}

// rank is the position of a member's highest role.
func (g *guild) rank(userID string) int {
	rank := 0
	for _, id := range g.members[userID].Roles {
		rank = max(rank, g.roles[id].Position)
	}
	return rank
}

func (s *Server) botOutranks(g *guild, userID string) bool {
	return userID != s.OwnerID && (g.members[userID] == nil || g.rank(userID) < g.rank(s.BotID))
}

func (s *Server) botManages(g *guild, role *discordgo.Role) bool {
	return !role.Managed && role.Position < g.rank(s.BotID)
}

func (s *Server) botCan(ch *channel, permissions int64) bool {
	return s.covers(s.permissions(ch, s.BotID), permissions)
}
