package discordtest

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/bwmarrin/discordgo"
)

// guildRoutes change a guild as a whole, or the bot's own user.
func (s *Server) guildRoutes() []route {
	const (
		manage                   = discordgo.PermissionManageServer
		permissionSetVoiceStatus = 1 << 48
		prune                    = manage | discordgo.PermissionKickMembers
	)
	return []route{
		{"PATCH", "/users/@me", 0, s.editBotUser},
		{"DELETE", "/users/@me/guilds/{guild}", 0, s.leaveGuild},
		{"PATCH", "/guilds/{guild}", manage, s.editGuild},
		{"GET", "/guilds/{guild}/audit-logs", discordgo.PermissionViewAuditLogs, s.listAuditLog},
		{"PATCH", "/guilds/{guild}/roles", discordgo.PermissionManageRoles, s.moveRoles},
		{"PATCH", "/guilds/{guild}/channels", discordgo.PermissionManageChannels, s.moveChannels},
		{"POST", "/guilds/{guild}/bulk-ban", manage | discordgo.PermissionBanMembers, s.bulkBan},
		{"GET", "/guilds/{guild}/prune", prune, s.prune},
		{"POST", "/guilds/{guild}/prune", prune, s.prune},
		{"GET", "/guilds/{guild}/integrations", manage, s.listIntegrations},
		{"PUT", "/channels/{channel}/voice-status", permissionSetVoiceStatus | discordgo.PermissionManageChannels, s.setVoiceStatus},
		{"GET", "/guilds/{guild}/stickers", 0, func(*call) (any, *apiError) { return []object{}, nil }},
	}
}

// listIntegrations gives the bot's own, which has the ID of its role here.
func (s *Server) listIntegrations(c *call) (any, *apiError) {
	name := s.users[s.BotID].Username
	return []object{{
		"id": c.guild.botRole.ID, "type": "discord", "name": name, "enabled": true, "account": object{"id": s.BotID, "name": name},
	}}, nil
}

func (s *Server) setVoiceStatus(c *call) (any, *apiError) {
	if c.channel.Type != discordgo.ChannelTypeGuildVoice {
		return nil, refuse(wrongChannelType)
	}
	in, err := c.change(object{}, rules{"status": textRule(0, 500)})
	if err == nil {
		s.recordChange(c, fmt.Sprintf("set the status of %s to %q", c.channel.Name, textOf(in, "status")))
	}
	return nil, err
}

// getUser has null, and not discordgo's zero values, for the parts of a profile that are not set.
func (s *Server) getUser(c *call) (any, *apiError) {
	user := asObject(c.user)
	user["accent_color"] = nil
	if c.user.Banner == "" {
		user["banner"] = nil
	}
	return user, nil
}

func (s *Server) editBotUser(c *call) (any, *apiError) {
	user := *s.users[s.BotID] // a copy, since the snapshots of messages share the old one
	fields, err := c.change(asObject(user), rules{
		"username": textRule(2, 32), "avatar": s.pictureRule(maxFileBytes), "banner": s.pictureRule(maxFileBytes),
	}, "username")
	if err != nil {
		return nil, err
	}
	user.Username, user.Avatar, user.Banner = textOf(fields, "username"), textOf(fields, "avatar"), textOf(fields, "banner")
	s.users[s.BotID], c.user = &user, &user
	s.emit("USER_UPDATE", "", 0, user)
	for _, g := range byID(s.guilds) {
		if member := g.members[s.BotID]; member != nil {
			member.User = &user
			s.emitMember("GUILD_MEMBER_UPDATE", member)
		}
	}
	s.recordChange(c, "changed its own profile")
	return s.getUser(c)
}

// leaveGuild keeps the guild for its people. The bot hears no more of it.
func (s *Server) leaveGuild(c *call) (any, *apiError) {
	s.emit("GUILD_DELETE", c.guild.id, discordgo.IntentGuilds, object{"id": c.guild.id})
	delete(c.guild.members, s.BotID)
	s.recordChange(c, "left the guild "+c.guild.name)
	return nil, nil
}

// botGuilds returns the guilds that the bot has not left.
func (s *Server) botGuilds() map[string]*guild {
	guilds := maps.Clone(s.guilds)
	maps.DeleteFunc(guilds, func(_ string, g *guild) bool { return g.members[s.BotID] == nil })
	return guilds
}

func (s *Server) editGuild(c *call) (any, *apiError) {
	g, picture := c.guild, s.pictureRule(maxFileBytes)
	textChannel := s.channelRule(g.id, int(discordgo.ChannelTypeGuildText))
	before := maps.Clone(g.settings)
	before["name"] = g.name
	after, err := c.change(before, rules{
		"name": textRule(2, 100), "description": textRule(0, 300), "preferred_locale": textRule(2, 6),
		"icon": picture, "banner": picture, "splash": picture, "discovery_splash": picture,
		"verification_level": numberRule(0, 4), "explicit_content_filter": numberRule(0, 2),
		"default_message_notifications": numberRule(0, 1), "system_channel_flags": numberRule(0, 63),
		"afk_timeout": choiceRule(60, 300, 900, 1800, 3600), "premium_progress_bar_enabled": boolRule(),
		"afk_channel_id":    s.channelRule(g.id, int(discordgo.ChannelTypeGuildVoice)),
		"system_channel_id": textChannel, "rules_channel_id": textChannel,
		"public_updates_channel_id": textChannel, "safety_alerts_channel_id": textChannel,
	}, "name")
	if err != nil {
		return nil, err
	}
	g.name, g.settings = textOf(after, "name"), after
	s.emit("GUILD_UPDATE", g.id, discordgo.IntentGuilds, s.renderGuild(g))
	s.audit(c, g, discordgo.AuditLogActionGuildUpdate, g.id, before, after)
	s.recordChange(c, "changed the guild "+g.name)
	return s.renderGuild(g), nil
}

// renderRole adds the tag that says why a role is managed.
func (s *Server) renderRole(g *guild, role *discordgo.Role) object {
	data := asObject(role)
	if role == g.botRole {
		data["tags"] = object{"bot_id": s.BotID}
	}
	return data
}

func (s *Server) listRoles(c *call) (any, *apiError) {
	var roles []object
	for _, role := range byID(c.guild.roles) {
		roles = append(roles, s.renderRole(c.guild, role))
	}
	return roles, nil
}

func (s *Server) moveRoles(c *call) (any, *apiError) {
	var moves []struct {
		ID       string `json:"id"`
		Position *int   `json:"position"`
	}
	if err := c.decode(&moves); err != nil {
		return nil, err
	}
	g, rank := c.guild, c.guild.rank(s.BotID)
	for i, move := range moves {
		switch role := g.roles[move.ID]; {
		case role == nil:
			return nil, refuse(unknownRole)
		case move.Position == nil || *move.Position == role.Position:
		case role.ID == g.id || *move.Position < 1:
			return nil, invalid(fmt.Sprint(i, ".position"), "NUMBER_TYPE_MIN", "Only @everyone has the position 0.")
		case role.Position >= rank || *move.Position >= rank:
			return nil, refuse(missingPermissions)
		}
	}
	for _, move := range moves {
		if role := g.roles[move.ID]; move.Position != nil && *move.Position != role.Position {
			role.Position = *move.Position
			s.emitRole("GUILD_ROLE_UPDATE", g, role)
		}
	}
	s.recordChange(c, "reordered the roles")
	return s.listRoles(c)
}

func (s *Server) moveChannels(c *call) (any, *apiError) {
	var moves []struct {
		ID       string           `json:"id"`
		Position optional[int]    `json:"position"`
		ParentID optional[string] `json:"parent_id"`
		Lock     bool             `json:"lock_permissions"`
	}
	if err := c.decode(&moves); err != nil {
		return nil, err
	}
	var moved []discordgo.Channel
	reparented := 0
	for _, move := range moves {
		ch := s.channels[move.ID]
		if ch == nil || ch.GuildID != c.guild.id || ch.IsThread() {
			return nil, refuse(unknownChannel)
		}
		data := ch.Channel
		move.Position.assign(&data.Position)
		move.ParentID.assign(&data.ParentID)
		if err := s.checkParent(data); err != nil {
			return nil, err
		}
		if data.ParentID != ch.ParentID {
			reparented++
		}
		if move.Lock && data.ParentID != "" {
			data.PermissionOverwrites = s.channels[data.ParentID].copyOverwrites()
		}
		if move.Lock || data.Position != ch.Position || data.ParentID != ch.ParentID {
			moved = append(moved, data)
		}
	}
	if reparented > 1 {
		return nil, refuse(oneParentAtATime)
	}
	for _, data := range moved {
		s.channels[data.ID].Channel = data
		s.emitChannel("UPDATE", s.channels[data.ID])
	}
	if len(moved) > 0 {
		s.recordChange(c, "reordered the channels")
	}
	return nil, nil
}

// checkParent refuses a channel whose parent is not a category of its guild.
func (s *Server) checkParent(data discordgo.Channel) *apiError {
	if data.ParentID == "" || data.IsThread() {
		return nil
	}
	if data.Type == discordgo.ChannelTypeGuildCategory {
		return invalid("parent_id", "CHANNEL_PARENT_INVALID_PARENT", "Categories cannot have subcategories")
	}
	_, err := s.channelRule(data.GuildID, int(discordgo.ChannelTypeGuildCategory))("parent_id", data.ParentID)
	return err
}

func (ch *channel) copyOverwrites() []*discordgo.PermissionOverwrite {
	copied := []*discordgo.PermissionOverwrite{}
	for _, overwrite := range ch.PermissionOverwrites {
		copied = append(copied, new(*overwrite))
	}
	return copied
}

func (s *Server) bulkBan(c *call) (any, *apiError) {
	var in struct {
		UserIDs []string `json:"user_ids"`
		Seconds int      `json:"delete_message_seconds"`
	}
	if err := cmp.Or(
		c.decode(&in), checkCount("user_ids", len(in.UserIDs), 1, 200),
		checkRange("delete_message_seconds", in.Seconds, 0, 7*secondsPerDay),
	); err != nil {
		return nil, err
	}
	banned, failed := []string{}, []string{}
	for _, id := range in.UserIDs {
		list := &failed
		if c.user = s.users[id]; c.user != nil && c.guild.bans[id] == nil {
			if _, err := s.ban(c); err == nil {
				list = &banned
			}
		}
		*list = append(*list, id)
	}
	if len(banned) == 0 {
		return nil, refuse(bannedNobody)
	}
	return object{"banned_users": banned, "failed_users": failed}, nil
}

// prune checks its request and finds nobody, since no one here is ever inactive.
func (s *Server) prune(c *call) (any, *apiError) {
	in := struct {
		Days    int      `json:"days"`
		Count   bool     `json:"compute_prune_count"`
		RoleIDs []string `json:"include_roles"`
	}{Count: true, RoleIDs: strings.FieldsFunc(c.Query.Get("include_roles"), func(r rune) bool { return r == ',' })}
	in.Days, _ = strconv.Atoi(cmp.Or(c.Query.Get("days"), "7"))
	if err := cmp.Or(c.decode(&in), checkRange("days", in.Days, 1, 30)); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(in.RoleIDs, func(id string) bool { return c.guild.roles[id] == nil }) {
		return nil, refuse(unknownRole)
	}
	if !in.Count {
		return object{"pruned": nil}, nil
	}
	return object{"pruned": 0}, nil
}
