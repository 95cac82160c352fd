package discordtest

import (
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/bwmarrin/discordgo"
)

const membersPerChunk = 1000

// idList is one ID or a list of them.
type idList []string

func (l *idList) UnmarshalJSON(data []byte) error {
	if data[0] == '"' {
		data = slices.Concat([]byte("["), data, []byte("]"))
	}
	return json.Unmarshal(data, (*[]string)(l))
}

// sendMemberChunks answers op 8, and returns a close code or zero.
func (s *Server) sendMemberChunks(session *gatewaySession, data json.RawMessage) int {
	var in struct {
		GuildIDs idList `json:"guild_id"`
		UserIDs  idList `json:"user_ids"`
		Query    string `json:"query"`
		Limit    int    `json:"limit"`
		Nonce    string `json:"nonce"`
	}
	if json.Unmarshal(data, &in) != nil {
		return closeDecodeError
	}
	everyone := in.Query == "" && in.UserIDs == nil
	if everyone && session.intents&discordgo.IntentGuildMembers == 0 {
		return closeDisallowedIntent
	}
	for _, guildID := range in.GuildIDs {
		g := s.guilds[guildID]
		if g == nil || !session.serves(guildID) {
			continue
		}
		if b := s.bucket("chunks" + guildID); everyone && s.config.RateLimits && !b.take(s.now(), 1, 30*time.Second) {
			session.dispatch("RATE_LIMITED", encode(object{
				"opcode": opRequestMembers, "retry_after": seconds(b.reset.Sub(s.now())), "meta": object{"guild_id": guildID, "nonce": in.Nonce},
			}))
			continue
		}
		members := slices.DeleteFunc(g.search(in.Query), func(m *discordgo.Member) bool {
			return in.UserIDs != nil && !slices.Contains(in.UserIDs, m.User.ID)
		})
		if in.Limit > 0 {
			members = head(members, in.Limit)
		}
		missing := slices.DeleteFunc(slices.Clone(in.UserIDs), func(id string) bool { return g.members[id] != nil })
		count := max((len(members)+membersPerChunk-1)/membersPerChunk, 1)
		for i := range count {
			session.dispatch("GUILD_MEMBERS_CHUNK", encode(discordgo.GuildMembersChunk{
				GuildID: guildID, Members: head(members[i*membersPerChunk:], membersPerChunk),
				ChunkIndex: i, ChunkCount: count, NotFound: missing, Nonce: in.Nonce,
			}))
		}
	}
	return 0
}

// search lists the members whose name or nickname starts with prefix, in any case.
func (g *guild) search(prefix string) []*discordgo.Member {
	prefix = strings.ToLower(prefix)
	return slices.DeleteFunc(byID(g.members), func(m *discordgo.Member) bool {
		return !strings.HasPrefix(strings.ToLower(m.User.Username), prefix) && !strings.HasPrefix(strings.ToLower(m.Nick), prefix)
	})
}
