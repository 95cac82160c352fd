package discordtest

import (
	"cmp"
	"strconv"

	"github.com/bwmarrin/discordgo"
)

func (s *Server) getGateway(*call) (any, *apiError) { return object{"url": s.gatewayURL()}, nil }

func (s *Server) getGatewayBot(*call) (any, *apiError) {
	return object{
		"url": s.gatewayURL(), "shards": s.config.Shards,
		"session_start_limit": object{
			"total": 1000, "remaining": max(cmp.Or(s.config.IdentifyLimit, 1000)-s.identifies, 0), "reset_after": 24 * 60 * 60 * 1000, "max_concurrency": 1,
		},
	}, nil
}

// applicationFlags shows the portal's switches, as for a bot that needs no review.
func (s *Server) applicationFlags() int {
	flags := 0
	for intent, flag := range map[discordgo.Intent]int{
		discordgo.IntentGuildPresences: 1 << 13,
		discordgo.IntentGuildMembers:   1 << 15,
		discordgo.IntentMessageContent: 1 << 19,
	} {
		if s.config.DisallowedIntents&intent == 0 {
			flags |= flag
		}
	}
	return flags
}

func (s *Server) getApplication(*call) (any, *apiError) {
	bot := s.users[s.BotID]
	app := object{
		"id": bot.ID, "name": bot.Username, "description": "", "bot": bot, "flags": s.applicationFlags(),
		"owner": s.users[s.OwnerID], "team": nil, "approximate_guild_count": len(s.botGuilds()),
	}
	if len(s.team) == 0 {
		return app, nil
	}
	var members []object
	for _, member := range s.team {
		state := discordgo.MembershipStateAccepted
		if member.Invited {
			state = discordgo.MembershipStateInvited
		}
		members = append(members, object{
			"user": s.users[member.UserID], "team_id": s.teamID, "membership_state": state,
			"role": cmp.Or(member.Role, "admin"), "permissions": []string{"*"},
		})
	}
	app["owner"] = discordgo.User{ID: s.teamID, Username: "team" + s.teamID, Discriminator: "0000"}
	app["team"] = object{"id": s.teamID, "name": "Test Team", "owner_user_id": s.team[0].UserID, "members": members}
	return app, nil
}

func (s *Server) listGuilds(c *call) (any, *apiError) {
	guilds := map[string]object{}
	for id, g := range s.botGuilds() {
		guilds[id] = object{"id": id, "name": g.name, "permissions": strconv.FormatInt(s.guildPermissions(g, s.BotID), 10)}
		if c.Query.Get("with_counts") == "true" {
			g.addCounts(guilds[id])
		}
	}
	return page(c, guilds, 200, 200)
}

func (s *Server) createDM(c *call) (any, *apiError) {
	var in struct {
		RecipientID string `json:"recipient_id"`
	}
	if err := c.decode(&in); err != nil {
		return nil, err
	}
	user := s.users[in.RecipientID]
	if user == nil {
		return nil, refuse(unknownUser)
	}
	if user.Bot {
		return nil, refuse(cannotDM)
	}
	return s.dm(user).Channel, nil
}
