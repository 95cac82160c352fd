package discordtest

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/bwmarrin/discordgo"
)

const (
	maxTimeout    = 28 * 24 * time.Hour
	secondsPerDay = 24 * 60 * 60
)

func (s *Server) listMembers(c *call) (any, *apiError) {
	if s.config.DisallowedIntents&discordgo.IntentGuildMembers != 0 {
		return nil, refuse(missingAccess)
	}
	return page(c, c.guild.members, 1, 1000)
}

func (s *Server) searchMembers(c *call) (any, *apiError) {
	limit, err := c.limit(1, 1000)
	if err := cmp.Or(err, checkText("query", c.Query.Get("query"), 1, 100)); err != nil {
		return nil, err
	}
	return head(c.guild.search(c.Query.Get("query")), limit), nil
}

func (s *Server) editMember(c *call) (any, *apiError) {
	var in struct {
		Nick  optional[string]     `json:"nick"`
		Roles optional[[]string]   `json:"roles"`
		Until optional[*time.Time] `json:"communication_disabled_until"`
	}
	if err := cmp.Or(c.decode(&in), checkText("nick", in.Nick.value, 0, 32)); err != nil {
		return nil, err
	}
	g, member, userID := c.guild, c.member, c.member.User.ID
	mayRename := s.botCanInGuild(g, discordgo.PermissionManageNicknames) && s.botOutranks(g, userID)
	if userID == s.BotID {
		mayRename = s.botCanInGuild(g, discordgo.PermissionChangeNickname)
	}
	mayTimeOut := s.botCanInGuild(g, discordgo.PermissionModerateMembers) && s.botOutranks(g, userID) &&
		s.guildPermissions(g, userID) != allPermissions
	switch {
	case in.Nick.set && !mayRename, in.Until.set && !mayTimeOut, in.Roles.set && !s.botCanInGuild(g, discordgo.PermissionManageRoles):
		return nil, refuse(missingPermissions)
	case in.Until.value != nil && in.Until.value.Sub(s.now()) > maxTimeout:
		return nil, invalid("communication_disabled_until", "INVALID_COMMUNICATION_DISABLED_TIMESTAMP", "Invalid communication disabled timestamp")
	}
	if in.Roles.set {
		if err := s.assignRoles(c, in.Roles.value); err != nil {
			return nil, err
		}
	}
	if in.Nick.set {
		member.Nick = in.Nick.value
		s.record(c, Action{Kind: ActionNick, UserID: userID, Detail: member.Nick})
	}
	if in.Until.set {
		member.CommunicationDisabledUntil = in.Until.value
		action := Action{Kind: ActionTimeout, UserID: userID}
		if in.Until.value != nil {
			action.Detail = in.Until.value.UTC().Format(time.RFC3339)
		}
		s.record(c, action)
	}
	s.emitMember("GUILD_MEMBER_UPDATE", member)
	return member, nil
}

// assignRoles gives the call's member exactly these roles, or refuses and changes none.
func (s *Server) assignRoles(c *call, roleIDs []string) *apiError {
	g, held := c.guild, c.member.Roles
	roleIDs = slices.Compact(slices.SortedFunc(slices.Values(without(roleIDs, g.id)), compareIDs))
	var changes []Action
	for _, id := range slices.Concat(held, roleIDs) {
		kind := ActionAddRole
		switch was, will := slices.Contains(held, id), slices.Contains(roleIDs, id); {
		case was == will:
			continue
		case g.roles[id] == nil:
			return refuse(unknownRole)
		case !s.botManages(g, g.roles[id]):
			return refuse(missingPermissions)
		case was:
			kind = ActionRemoveRole
		}
		changes = append(changes, Action{Kind: kind, UserID: c.member.User.ID, RoleID: id, Detail: g.roles[id].Name})
	}
	c.member.Roles = orEmpty(roleIDs)
	for _, change := range changes {
		s.record(c, change)
	}
	return nil
}

func (s *Server) setMemberRole(c *call) (any, *apiError) {
	roleIDs := without(c.member.Roles, c.role.ID)
	if c.Method == http.MethodPut {
		roleIDs = append(roleIDs, c.role.ID)
	}
	err := s.assignRoles(c, roleIDs)
	if err == nil {
		s.emitMember("GUILD_MEMBER_UPDATE", c.member)
	}
	return nil, err
}

func (s *Server) kick(c *call) (any, *apiError) {
	userID := c.member.User.ID
	if !s.botOutranks(c.guild, userID) {
		return nil, refuse(missingPermissions)
	}
	s.removeMember(c.guild, userID)
	s.record(c, Action{Kind: ActionKick, UserID: userID})
	return nil, nil
}

func (s *Server) getBan(c *call) (any, *apiError) {
	if ban := c.guild.bans[c.user.ID]; ban != nil {
		return ban, nil
	}
	return nil, refuse(unknownBan)
}

func (s *Server) ban(c *call) (any, *apiError) {
	var in struct {
		Days    int `json:"delete_message_days"`
		Seconds int `json:"delete_message_seconds"`
	}
	in.Days, _ = strconv.Atoi(c.Query.Get("delete_message_days"))
	if err := cmp.Or(
		c.decode(&in),
		checkRange("delete_message_days", in.Days, 0, 7),
		checkRange("delete_message_seconds", in.Seconds, 0, 7*secondsPerDay),
	); err != nil {
		return nil, err
	}
	g, user := c.guild, c.user
	if !s.botOutranks(g, user.ID) {
		return nil, refuse(missingPermissions)
	}
	g.bans[user.ID] = &discordgo.GuildBan{User: user, Reason: c.reason()}
	s.emit("GUILD_BAN_ADD", g.id, discordgo.IntentGuildModeration, object{"guild_id": g.id, "user": user})
	if g.members[user.ID] != nil {
		s.removeMember(g, user.ID)
	}
	if window := time.Duration(cmp.Or(in.Seconds, in.Days*secondsPerDay)) * time.Second; window > 0 {
		for _, m := range byID(s.messages) {
			if m.GuildID == g.id && m.Author == user && s.now().Sub(m.Timestamp) < window {
				s.removeMessage(m)
			}
		}
	}
	s.record(c, Action{Kind: ActionBan, UserID: user.ID})
	return nil, nil
}

func (s *Server) unban(c *call) (any, *apiError) {
	if _, err := s.getBan(c); err != nil {
		return nil, err
	}
	delete(c.guild.bans, c.user.ID)
	s.emit("GUILD_BAN_REMOVE", c.guild.id, discordgo.IntentGuildModeration, object{"guild_id": c.guild.id, "user": c.user})
	s.record(c, Action{Kind: ActionUnban, UserID: c.user.ID})
	return nil, nil
}
