package discordtest

import (
	"encoding/json"

	"github.com/bwmarrin/discordgo"
)

// setPresence answers op 3 by telling the shard's guilds about the bot's new presence. It returns a close code or zero.
func (s *Server) setPresence(session *gatewaySession, data json.RawMessage) int {
	var in struct {
		Status     discordgo.Status `json:"status"`
		Activities []object         `json:"activities"`
	}
	if json.Unmarshal(data, &in) != nil {
		return closeDecodeError
	}
	if in.Status == discordgo.StatusInvisible {
		in.Status, in.Activities = discordgo.StatusOffline, nil
	}
	for _, activity := range in.Activities {
		if activity == nil {
			return closeDecodeError
		}
		activity["created_at"] = s.now().UnixMilli()
	}
	for _, g := range byID(s.guilds) {
		if session.serves(g.id) {
			s.emit("PRESENCE_UPDATE", g.id, discordgo.IntentGuildPresences, object{
				"guild_id": g.id, "user": object{"id": s.BotID}, "status": in.Status, "activities": orEmpty(in.Activities),
			})
		}
	}
	return 0
}
