package discordtest_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/bwmarrin/discordgo"
	"github.com/gorilla/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/discordtest"
)

func TestConnectFillsState(t *testing.T) {
	f := parallel(t)
	thread := f.AddThread(f.ChannelID, "topic")
	plain, full := f.listen(0), f.listen(discordgo.IntentGuildPresences)

	assert.Equal(t, f.BotID, plain.State.User.ID)
	assert.Equal(t, "general", must(plain.State.Channel(f.ChannelID)).Name)
	assert.True(t, must(plain.State.Channel(thread)).IsThread())
	assert.Len(t, must(plain.State.Guild(f.GuildID)).Members, 1)
	assert.Len(t, must(full.State.Guild(f.GuildID)).Members, 3)
	assert.Equal(t, 1, must(f.bot.GatewayBot()).Shards)
	assert.NoError(t, f.WaitConnected(f.ctx, 2))
}

func TestIdentifyIsRefused(t *testing.T) {
	t.Parallel()
	f := start(t, discordtest.Config{DisallowedIntents: discordgo.IntentMessageContent})
	for code, spoil := range map[int]func(*discordgo.Identify){
		4004: func(i *discordgo.Identify) { i.Token = "Bot wrong" },
		4010: func(i *discordgo.Identify) { i.Shard = &[2]int{2, 2} },
		4013: func(i *discordgo.Identify) { i.Intents = 1 << 30 },
		4014: func(i *discordgo.Identify) { i.Intents |= discordgo.IntentMessageContent },
	} {
		session := f.Session()
		spoil(&session.Identify)
		err := session.Open()
		assert.True(t, websocket.IsCloseError(err, code), "want %d, got %v", code, err)
	}
	f.RevokeToken()
	assert.True(t, websocket.IsCloseError(f.Session().Open(), 4004))
	refused(t, 401, 0, errOf(f.bot.User("@me")))
}

func TestBadFramesCloseTheSocket(t *testing.T) {
	f := parallel(t)
	for text, code := range map[string]int{
		`{"op":99}`: 4001,
		`{`:         4002,
		`{"op":1,"d":"` + strings.Repeat("x", 4096) + `"}`: 4002,
		`{"op":3}`: 4003,
	} {
		ws, _, err := new(websocket.Dialer).Dial(must(f.bot.Gateway())+"?v=9", nil)
		require.NoError(t, err)
		require.NoError(t, ws.WriteMessage(websocket.TextMessage, []byte(text)))
		for err == nil {
			_, _, err = ws.ReadMessage()
		}
		assert.True(t, websocket.IsCloseError(err, code), "want %d, got %v", code, err)
		ws.Close()
	}
}

func TestContentNeedsItsIntent(t *testing.T) {
	f := parallel(t)
	without, with := f.listen(0), f.listen(discordgo.IntentMessageContent)
	deaf := f.listen(0, func(s *discordgo.Session) { s.Identify.Intents = discordgo.IntentDirectMessages })
	mention := "hi <@" + f.BotID + ">"
	f.say("plain")
	f.say(mention)
	must(f.Say(f.DM(f.MemberID), f.MemberID, "direct"))
	must(f.send(discordgo.MessageSend{Content: "own"}))

	assert.Equal(t, []string{"", mention, "direct", "own"}, without.texts())
	assert.Equal(t, []string{"plain", mention, "direct", "own"}, with.texts())
	assert.Equal(t, []string{"direct"}, deaf.texts())
}

func TestShardsSplitGuilds(t *testing.T) {
	f := parallel(t)
	var shards []*listener
	for id := range 3 {
		shards = append(shards, f.listen(discordgo.IntentMessageContent, func(s *discordgo.Session) { s.ShardID, s.ShardCount = id, 3 }))
	}
	for id := range shards {
		must(f.Say(f.AddChannel(f.AddGuildOnShard("g", id, 3), "c"), f.OwnerID, fmt.Sprint(id)))
	}
	must(f.Say(f.DM(f.OwnerID), f.OwnerID, "direct"))
	for id, want := range [][]string{{"0", "direct"}, {"1"}, {"2"}} {
		assert.Equal(t, want, shards[id].texts())
	}
}

func TestReconnections(t *testing.T) {
	resumed, afresh := []string{"MESSAGE_CREATE", "RESUMED"}, []string{"READY", "GUILD_CREATE"}
	for name, c := range map[string]struct {
		disturb func(*discordtest.Server)
		want    []string
	}{
		"op 7":      {(*discordtest.Server).Reconnect, resumed},
		"dropped":   {func(s *discordtest.Server) { s.Disconnect(0) }, resumed},
		"timed out": {func(s *discordtest.Server) { s.Disconnect(4009) }, afresh},
		"op 9":      {(*discordtest.Server).InvalidateSessions, afresh},
	} {
		t.Run(name, func(t *testing.T) {
			f := parallel(t)
			l := f.listen(discordgo.IntentMessageContent)
			c.disturb(f.Server)
			if c.want[0] == "MESSAGE_CREATE" {
				f.say("missed")
			}
			assert.ElementsMatch(t, c.want, l.names())
			f.say("after")
			assert.Equal(t, []string{"after"}, l.texts())
		})
	}
}

func TestCloseDuringReconnection(t *testing.T) {
	f := parallel(t)
	l := f.listen(0)
	f.Reconnect()
	f.Close()
	assert.ErrorIs(t, l.UpdateGameStatus(0, "x"), discordgo.ErrWSNotFound)
	assert.ErrorIs(t, errOf(f.WaitAction(f.ctx, func(discordtest.Action) bool { return true })), discordtest.ErrClosed)
}

func TestPeopleCauseEvents(t *testing.T) {
	f := parallel(t)
	l := f.listen(discordgo.IntentGuildMembers)
	m, user := f.say("https://example.com"), f.AddUser("new")
	require.NoError(t, f.Redeliver(m.ID))
	require.NoError(t, f.Unfurl(m.ID, m.Content))
	assert.Nil(t, f.current(m.ID).EditedTimestamp)
	require.NoError(t, f.Edit(m.ID, "changed"))
	assert.NotNil(t, f.current(m.ID).EditedTimestamp)
	assert.ErrorContains(t, f.React(m.ID, user, "👍"), "new has not joined")
	require.NoError(t, f.Join(f.GuildID, user))
	require.NoError(t, f.React(m.ID, user, "👍"))
	require.NoError(t, f.Unreact(m.ID, user, "👍"))
	require.NoError(t, f.Leave(f.GuildID, user))
	require.NoError(t, f.Delete(m.ID))
	require.NoError(t, f.DeleteChannel(f.ChannelID))

	assert.Equal(t, []string{
		"MESSAGE_CREATE", "MESSAGE_CREATE", "MESSAGE_UPDATE", "MESSAGE_UPDATE", "GUILD_MEMBER_ADD", "MESSAGE_REACTION_ADD",
		"MESSAGE_REACTION_REMOVE", "GUILD_MEMBER_REMOVE", "MESSAGE_DELETE", "CHANNEL_DELETE",
	}, l.names())
	refused(t, 404, 10003, errOf(f.send(discordgo.MessageSend{Content: "x"})))
	assert.Empty(t, f.Actions())
}

func TestRepliesWebhooksAndRawEvents(t *testing.T) {
	f := parallel(t)
	quoted := f.say("quoted")
	l := f.listen(discordgo.IntentMessageContent)
	must(f.Post(discordtest.Post{Content: "reply", ReplyTo: quoted.ID}))
	must(f.Post(discordtest.Post{Content: "hook", Webhook: "ci"}))
	require.NoError(t, f.Dispatch("MESSAGE_CREATE", json.RawMessage(`{"id":"1","components":[{"type":17}]}`)))

	events := l.drain()
	require.Len(t, events, 3)
	message := func(i int) *discordgo.MessageCreate { return events[i].Struct.(*discordgo.MessageCreate) }
	assert.Equal(t, "quoted", message(0).ReferencedMessage.Content)
	assert.Equal(t, f.GuildID, message(0).GuildID)
	assert.NotNil(t, message(0).Member)
	assert.Equal(t, message(1).Author.ID, message(1).WebhookID)
	assert.Nil(t, message(2).Author)
}

func TestMemberChunks(t *testing.T) {
	f := parallel(t)
	l := f.listen(discordgo.IntentGuildMembers)
	chunks := make(chan *discordgo.GuildMembersChunk, 1)
	l.AddHandler(func(_ *discordgo.Session, chunk *discordgo.GuildMembersChunk) { chunks <- chunk })
	require.NoError(t, l.RequestGuildMembers(f.GuildID, "", 0, "n", false))
	assert.Len(t, (<-chunks).Members, 3)
}

func TestWorldIsDeterministic(t *testing.T) {
	a, b := parallel(t), start(t, discordtest.Config{})
	assert.Equal(t, a.say("x"), b.say("x"))
	assert.True(t, a.clock.Now().Equal(must(discordgo.SnowflakeTimestamp(a.say("y").ID))))
	assert.Equal(t, a.AddUser("u"), b.AddUser("u"))
}
