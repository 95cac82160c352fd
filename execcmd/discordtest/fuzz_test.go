package discordtest

import (
	"encoding/json"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/require"
)

// FuzzREST sends one body to every route. None may panic or answer with broken JSON.
func FuzzREST(f *testing.F) {
	for _, body := range []string{
		``, `null`, `[null]`, `{`, `{"content":"x","nonce":[1]}`, `{"name":"a","description":"b","options":[null]}`,
		`{"embeds":[null],"components":[null],"attachments":[null],"roles":["1"],"permission_overwrites":[null]}`,
		`{"type":9,"data":{"components":[{"type":1,"components":[null]}]}}`, `{"type":7}`, `{"name":"a","type":11}`,
		`{"components":[{"type":1,"components":[null]}]}`, `{"name":"a","options":[{"choices":[null]}]}`,
		`[{"id":"1","position":1}]`, `{"name":"ab","entity_metadata":{},"scheduled_start_time":1,"image":"data:image/;base64,"}`,
		`{"poll":{"answers":[null]},"applied_tags":["1"],"available_tags":[null],"message":{},"user_ids":[""],"roles":[1]}`,
	} {
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body string) {
		s, err := New(Config{})
		require.NoError(t, err)
		defer s.Close()
		for _, r := range s.routes {
			s.GuildID = s.AddGuild("g") // the last route may have left the guild
			channelID := s.AddChannel(s.GuildID, "c")
			m, err := s.Say(channelID, s.BotID, "x")
			require.NoError(t, err)
			userID := s.AddUser("u")
			require.NoError(t, s.Join(s.GuildID, userID))
			in := &interaction{
				kind: discordgo.InteractionMessageComponent, channel: s.channels[channelID], user: s.users[userID],
				sourceID: m.ID, originalID: m.ID, answered: strings.HasPrefix(r.pattern, "/webhooks"),
			}
			s.interact(in, nil)
			s.commands["1"] = &discordgo.ApplicationCommand{ID: "1", Name: "c", Description: "d"}
			g := s.guilds[s.GuildID]
			g.events["1"], g.emojis["a1:1"] = object{"status": eventScheduled}, object{"name": "a1"}
			s.webhooks["1"] = object{"id": "1", "guild_id": g.id, "channel_id": channelID, "token": in.token}
			path := strings.NewReplacer(
				"{event}", "1", "{webhook}", "1",
				"{channel}", channelID, "{guild}", s.GuildID, "{message}", m.ID, "{answer}", m.ID, "{application}", s.BotID,
				"{user}", userID, "{member}", userID, "{target}", userID, "{role}", s.AddRole(s.GuildID, discordgo.Role{}),
				"{interaction}", in.id, "{token}", in.token, "{emoji}", "a1:1", "{command}", "1",
			).Replace(r.pattern)
			request := httptest.NewRequest(r.method, "/api/v9"+path, strings.NewReader(body))
			request.Header.Set("Authorization", "Bot "+s.Token)
			a := s.perform(readCall(request))
			require.True(t, a.status == 204 || json.Valid(a.body), "%s %s", r.method, r.pattern)
		}
	})
}
