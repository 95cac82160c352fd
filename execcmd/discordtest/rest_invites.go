package discordtest

import (
	"fmt"
	"hash/crc32"
	"maps"
	"slices"
	"time"

	"github.com/bwmarrin/discordgo"
)

type invite struct {
	code     string
	channel  *channel
	created  time.Time
	settings object // max_age, max_uses and temporary
}

func (s *Server) inviteRoutes() []route {
	return []route{
		{"POST", "/channels/{channel}/invites", discordgo.PermissionCreateInstantInvite, s.createInvite},
		{"GET", "/channels/{channel}/invites", discordgo.PermissionManageChannels, s.listInvites},
		{"GET", "/guilds/{guild}/invites", discordgo.PermissionManageServer, s.listInvites},
		{"GET", "/invites/{code}", 0, s.getInvite},
		{"DELETE", "/invites/{code}", 0, s.deleteInvite},
	}
}

// expiry is nil for an invite that lasts for ever.
func (in *invite) expiry() *time.Time {
	if seconds, _ := in.settings["max_age"].(int); seconds > 0 {
		return new(in.created.Add(time.Duration(seconds) * time.Second))
	}
	return nil
}

func (s *Server) liveInvites() []*invite {
	return slices.DeleteFunc(slices.Clone(s.invites), func(in *invite) bool {
		return s.channels[in.channel.ID] == nil || in.expiry() != nil && !s.now().Before(*in.expiry())
	})
}

// renderInvite gives what anyone may know, and with details what the guild's managers may.
func (s *Server) renderInvite(in *invite, details bool) object {
	ch, g := in.channel, s.guilds[in.channel.GuildID]
	data := object{
		"type": 0, "code": in.code, "inviter": s.users[s.BotID], "expires_at": in.expiry(), "guild_id": g.id,
		"guild":   object{"id": g.id, "name": g.name, "icon": g.settings["icon"], "features": []string{}},
		"channel": object{"id": ch.ID, "name": ch.Name, "type": ch.Type},
	}
	if details {
		maps.Copy(data, in.settings)
		data["uses"], data["created_at"] = 0, in.created
	}
	return data
}

func (in *invite) state() object {
	state := object{"code": in.code, "channel_id": in.channel.ID, "uses": 0}
	maps.Copy(state, in.settings)
	return state
}

func (s *Server) createInvite(c *call) (any, *apiError) {
	ch := c.channel
	if ch.IsThread() || ch.Type == discordgo.ChannelTypeGuildCategory {
		return nil, refuse(unknownChannel)
	}
	settings, err := c.change(object{"max_age": secondsPerDay, "max_uses": 0, "temporary": false}, rules{
		"max_age": numberRule(0, 7*secondsPerDay), "max_uses": numberRule(0, 100), "temporary": boolRule(), "unique": boolRule(),
	})
	if err != nil {
		return nil, err
	}
	unique := settings["unique"] == true
	delete(settings, "unique")
	for _, in := range s.liveInvites() {
		if !unique && in.channel == ch && maps.Equal(in.settings, settings) {
			return s.renderInvite(in, true), nil
		}
	}
	in := &invite{fmt.Sprintf("%08x", crc32.ChecksumIEEE([]byte(s.worldID()))), ch, s.now(), settings}
	s.invites = append(s.invites, in)
	event := in.state()
	event["guild_id"], event["created_at"], event["inviter"] = ch.GuildID, in.created, s.users[s.BotID]
	s.emit("INVITE_CREATE", ch.GuildID, discordgo.IntentGuildInvites, event)
	s.audit(c, s.guilds[ch.GuildID], discordgo.AuditLogActionInviteCreate, "", nil, in.state())
	s.recordChange(c, "created the invite "+in.code)
	return s.renderInvite(in, true), nil
}

func (s *Server) listInvites(c *call) (any, *apiError) {
	list := []object{}
	for _, in := range s.liveInvites() {
		if in.channel == c.channel || c.guild != nil && in.channel.GuildID == c.guild.id {
			list = append(list, s.renderInvite(in, true))
		}
	}
	return list, nil
}

func (s *Server) findInvite(code string) (*invite, *apiError) {
	for _, in := range s.liveInvites() {
		if in.code == code {
			return in, nil
		}
	}
	return nil, refuse(unknownInvite)
}

func (s *Server) getInvite(c *call) (any, *apiError) {
	in, err := s.findInvite(c.params["code"])
	if err != nil {
		return nil, err
	}
	data := s.renderInvite(in, false)
	if c.Query.Get("with_counts") == "true" {
		s.guilds[in.channel.GuildID].addCounts(data)
	}
	return data, nil
}

func (s *Server) deleteInvite(c *call) (any, *apiError) {
	in, err := s.findInvite(c.params["code"])
	if err != nil {
		return nil, err
	}
	g := s.guilds[in.channel.GuildID]
	if !s.botCan(in.channel, discordgo.PermissionManageChannels) && !s.botCanInGuild(g, discordgo.PermissionManageServer) {
		return nil, refuse(missingPermissions)
	}
	s.invites, c.channel = without(s.invites, in), in.channel
	s.emit("INVITE_DELETE", g.id, discordgo.IntentGuildInvites, object{"code": in.code, "channel_id": in.channel.ID, "guild_id": g.id})
	s.audit(c, g, discordgo.AuditLogActionInviteDelete, "", in.state(), nil)
	s.recordChange(c, "deleted the invite "+in.code)
	return s.renderInvite(in, false), nil
}
