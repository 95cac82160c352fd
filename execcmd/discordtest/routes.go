package discordtest

import (
	"slices"
	"strings"

	"github.com/bwmarrin/discordgo"
)

// route is a REST endpoint. The first route that fits a request serves it. Its handler runs under the server's lock, and returns
// a body (nil for 204) or a refusal.
type route struct {
	method  string
	pattern string
	needs   int64 // the bot's permissions in the channel, or else the guild
	handle  func(*call) (any, *apiError)
}

func (s *Server) restRoutes() []route {
	const (
		history  = discordgo.PermissionReadMessageHistory
		moderate = discordgo.PermissionManageMessages
		channels = discordgo.PermissionManageChannels
		roles    = discordgo.PermissionManageRoles
		ban      = discordgo.PermissionBanMembers

		message = "/channels/{channel}/messages/{message}"
		member  = "/guilds/{guild}/members/{member}"
		webhook = "/webhooks/{application}/{token}"
	)
	routes := []route{
		{"GET", "/gateway", 0, s.getGateway},
		{"GET", "/gateway/bot", 0, s.getGatewayBot},
		{"GET", "/applications/@me", 0, s.getApplication},
		{"GET", "/oauth2/applications/@me", 0, s.getApplication},
		{"GET", "/users/{user}", 0, s.getUser},
		{"GET", "/users/@me/guilds", 0, s.listGuilds},
		{"POST", "/users/@me/channels", 0, s.createDM},

		{"GET", "/channels/{channel}", 0, func(c *call) (any, *apiError) { return c.channel.Channel, nil }},
		{"PATCH", "/channels/{channel}", 0, s.editChannel},
		{"DELETE", "/channels/{channel}", 0, s.deleteChannel},
		{"PUT", "/channels/{channel}/permissions/{target}", roles, s.setOverwrite},
		{"DELETE", "/channels/{channel}/permissions/{target}", roles, s.setOverwrite},
		{"POST", "/channels/{channel}/threads", 0, s.startThread},
		{"POST", message + "/threads", 0, s.startThread},

		{"GET", "/channels/{channel}/messages", 0, s.listMessages},
		{"POST", "/channels/{channel}/messages", 0, s.createMessage},
		{"POST", "/channels/{channel}/messages/bulk-delete", moderate, s.bulkDelete},
		{"GET", "/channels/{channel}/messages/pins", 0, s.listPins},
		{"PUT", "/channels/{channel}/messages/pins/{message}", 0, s.setPinned},
		{"DELETE", "/channels/{channel}/messages/pins/{message}", 0, s.setPinned},
		{"GET", message, history, s.getMessage},
		{"PATCH", message, 0, s.editMessage},
		{"DELETE", message, 0, s.deleteMessage},
		{"POST", message + "/crosspost", 0, s.crosspost},
		{"GET", "/channels/{channel}/pins", 0, s.listFirstPins},
		{"PUT", "/channels/{channel}/pins/{message}", 0, s.setPinned},
		{"DELETE", "/channels/{channel}/pins/{message}", 0, s.setPinned},
		{"POST", "/channels/{channel}/typing", 0, s.startTyping},

		{"GET", message + "/reactions/{emoji}", 0, s.listReactions},
		{"PUT", message + "/reactions/{emoji}/@me", 0, s.putReaction},
		{"DELETE", message + "/reactions/{emoji}/{user}", 0, s.deleteReaction},
		{"DELETE", message + "/reactions/{emoji}", moderate, s.clearReactions},
		{"DELETE", message + "/reactions", moderate, s.clearReactions},

		{"GET", "/guilds/{guild}", 0, s.getGuild},
		{"GET", "/guilds/{guild}/channels", 0, s.listChannels},
		{"POST", "/guilds/{guild}/channels", channels, s.createChannel},
		{"GET", "/guilds/{guild}/threads/active", 0, s.listThreads},
		{"GET", "/guilds/{guild}/roles", 0, s.listRoles},
		{"POST", "/guilds/{guild}/roles", roles, s.createRole},
		{"GET", "/guilds/{guild}/roles/{role}", 0, func(c *call) (any, *apiError) { return s.renderRole(c.guild, c.role), nil }},
		{"PATCH", "/guilds/{guild}/roles/{role}", roles, s.editRole},
		{"DELETE", "/guilds/{guild}/roles/{role}", roles, s.deleteRole},

		{"GET", "/guilds/{guild}/members", 0, s.listMembers},
		{"GET", "/guilds/{guild}/members/search", 0, s.searchMembers},
		{"GET", member, 0, func(c *call) (any, *apiError) { return c.member, nil }},
		{"PATCH", member, 0, s.editMember},
		{"PATCH", member + "/nick", 0, s.editMember},
		{"DELETE", member, discordgo.PermissionKickMembers, s.kick},
		{"PUT", member + "/roles/{role}", roles, s.setMemberRole},
		{"DELETE", member + "/roles/{role}", roles, s.setMemberRole},
		{"GET", "/guilds/{guild}/bans", ban, func(c *call) (any, *apiError) { return page(c, c.guild.bans, 1000, 1000) }},
		{"GET", "/guilds/{guild}/bans/{user}", ban, s.getBan},
		{"PUT", "/guilds/{guild}/bans/{user}", ban, s.ban},
		{"DELETE", "/guilds/{guild}/bans/{user}", ban, s.unban},

		{"POST", "/interactions/{interaction}/{token}/callback", 0, s.respondToInteraction},
		{"POST", webhook, 0, s.followUp},
		{"GET", webhook + "/messages/{answer}", 0, s.getMessage},
		{"PATCH", webhook + "/messages/{answer}", 0, s.editMessage},
		{"DELETE", webhook + "/messages/{answer}", 0, s.deleteMessage},
	}
	for _, commands := range []string{"/applications/{application}/commands", "/applications/{application}/guilds/{guild}/commands"} {
		routes = append(routes,
			route{"GET", commands, 0, s.listCommands},
			route{"POST", commands, 0, s.createCommand},
			route{"PUT", commands, 0, s.overwriteCommands},
			route{"GET", commands + "/{command}", 0, s.getCommand},
			route{"PATCH", commands + "/{command}", 0, s.editCommand},
			route{"DELETE", commands + "/{command}", 0, s.deleteCommand},
		)
	}
	return slices.Concat(routes, s.guildRoutes(), s.threadRoutes(), s.inviteRoutes(), s.webhookRoutes(),
		s.emojiRoutes(), s.scheduledEventRoutes(), s.pollRoutes())
}

// tokenless routes need no bot token, and are exempt from the global rate limit.
func (r *route) tokenless() bool {
	return r.pattern == "/gateway" || strings.Contains(r.pattern, "{token}")
}

func (r *route) match(c *call) map[string]string {
	if r.method != c.Method || strings.Count(r.pattern, "/") != len(c.segments) {
		return nil
	}
	params := map[string]string{}
	for i, part := range strings.Split(r.pattern[1:], "/") {
		if name, ok := strings.CutPrefix(part, "{"); ok && c.segments[i] != "" {
			params[strings.TrimSuffix(name, "}")] = c.segments[i]
		} else if part != c.segments[i] {
			return nil
		}
	}
	return params
}

func (s *Server) findRoute(c *call) *route {
	for i := range s.routes {
		if c.params = s.routes[i].match(c); c.params != nil {
			return &s.routes[i]
		}
	}
	return nil
}

// resolve looks up what the path names, from left to right, and checks permissions.
func (s *Server) resolve(c *call, r *route) *apiError {
	for _, name := range []string{"application", "webhook", "guild", "channel", "message", "member", "user", "role", "token", "answer"} {
		id, ok := c.params[name]
		if !ok {
			continue
		}
		if id == "@me" && (name == "user" || name == "member") {
			id = s.BotID
		}
		if name != "token" && id != "@original" && !isID(id) {
			return notSnowflake(name+"_id", id)
		}
		if missing := s.lookUp(c, name, id); missing != 0 {
			return refuse(missing)
		}
	}
	switch {
	case r.needs == 0:
	case c.channel != nil && c.channel.GuildID == "" && !s.botCan(c.channel, r.needs):
		return refuse(notInDM)
	case c.channel != nil && !s.botCan(c.channel, r.needs), c.guild != nil && !s.botCanInGuild(c.guild, r.needs):
		return refuse(missingPermissions)
	}
	return nil
}

func (s *Server) lookUp(c *call, name, id string) refusal {
	unless := func(found bool, missing refusal) refusal {
		if found {
			return 0
		}
		return missing
	}
	switch name {
	case "application":
		if c.params["token"] != "" && id != s.BotID {
			return s.lookUpWebhook(c, id)
		}
		return unless(id == s.BotID, unknownApplication)
	case "webhook":
		return s.lookUpWebhook(c, id)
	case "guild":
		c.guild = s.guilds[id]
		return unless(c.guild != nil && c.guild.members[s.BotID] != nil, unknownGuild)
	case "channel":
		if c.channel = s.channels[id]; c.channel == nil {
			return unknownChannel
		}
		return unless(s.botCan(c.channel, discordgo.PermissionViewChannel), missingAccess)
	case "message":
		c.message = s.messages[id]
		return unless(c.message != nil && c.message.channel == c.channel && !c.message.Ephemeral, unknownMessage)
	case "member":
		c.member = c.guild.members[id]
		return unless(c.member != nil, unknownMember)
	case "user":
		c.user = s.users[id]
		return unless(c.user != nil, unknownUser)
	case "role":
		c.role = c.guild.roles[id]
		return unless(c.role != nil, unknownRole)
	case "token":
		if c.webhook != nil {
			return unless(c.webhook["token"] == id, badWebhookToken)
		}
		return s.lookUpInteraction(c, id)
	default:
		if c.webhook != nil {
			c.message = s.messages[id]
			return unless(c.message != nil && c.message.token == c.webhook["token"] && c.message.channel == c.channel, unknownMessage)
		}
		c.message = s.answerOf(c.interaction, id)
		return unless(c.message != nil, unknownMessage)
	}
}
