package execcmd_test

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/discordtest"
)

// postComponents has another bot post text in components that discordgo does not know.
func postComponents(b *bot, text string) discordtest.Message {
	other := b.AddBot("other")
	b.do(b.Join(b.GuildID, other))
	components, err := json.Marshal([]any{map[string]any{"type": 17, "components": []any{
		map[string]any{"type": 10, "content": "Try this:"}, map[string]any{"type": 10, "content": text},
	}}})
	require.NoError(b.t, err)
	return b.post(discordtest.Post{AuthorID: other, Components: components})
}

func TestCodeInForwardsAndComponents(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	run := func(quoted discordtest.Message) string {
		return output(b.replyTo(b.post(discordtest.Post{Content: "!exec", ReplyTo: quoted.ID})))
	}
	forward := func(m discordtest.Message) discordtest.Message { return b.post(discordtest.Post{Forward: m.ID}) }
	components := postComponents(b, "```py\n6 * 7\n```")
	assert.Equal(t, "42", run(components))
	assert.Equal(t, "42", run(forward(components)))
	assert.Equal(t, "3", run(forward(b.sayAs(b.MemberID, "`1 + 2`"))))
	assert.Equal(t, "4", run(forward(b.post(discordtest.Post{Files: []discordtest.File{{Name: "a.py", Data: []byte("2 * 2")}}}))))
	assert.Empty(t, b.repliesTo(forward(b.sayAs(b.MemberID, "!exec 5"))), "forwarding a command does not run it")
	assert.Equal(t, "True", output(b.exec(`len(bot.discordgo.channel_messages(channel, 50, "", "", "")) > 10`)))
}

func TestARoutedCommandThatRepliesToComponents(t *testing.T) {
	b := start(t, setup{routed: true, Config: execcmd.Config{Authorize: func(context.Context, execcmd.Caller) (bool, error) { return true, nil }}})
	route(b, "?run ")
	b.say("?run 1")
	quoted := postComponents(b, "hello")
	assert.Equal(t, "2", output(b.replyTo(b.post(discordtest.Post{Content: "?run 1 + 1", ReplyTo: quoted.ID}))))
	assert.Empty(t, b.repliesTo(b.post(discordtest.Post{Content: "!exec 1", ReplyTo: quoted.ID})))
	assert.Empty(t, b.repliesTo(b.post(discordtest.Post{AuthorID: b.MemberID, Content: "?run 1", ReplyTo: quoted.ID})),
		"the router has never let this user through")
}

func TestSpoilersAreAFlag(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	command := b.post(discordtest.Post{
		Content: "!exec [[a.is_spoiler() for a in m.attachments] for m in (message, message.fetch())]",
		Files:   []discordtest.File{{Name: "a.txt", Spoiler: true}, {Name: "b.txt"}, {Name: "SPOILER_c.txt"}},
	})
	assert.Equal(t, "[[True, False, True], [True, False, True]]", output(b.replyTo(command)))
}

func TestAPrivateMessageStaysEditableAfterItsEvents(t *testing.T) {
	b := newBot(t, execcmd.Config{Slash: true})
	listening := b.say("!exec bot.wait_for('message', check=lambda m: m.content in ('one', 'public')).content")
	b.slash(b.OwnerID, map[string]any{"private": true, "code": "m = reply('one'); time = __import__('time')\n" +
		"for text in 'two', 'three': time.sleep(1); m = m.edit(content=text)\nreply(m.fetch().content + '!');"})
	for range 3 {
		b.pass(time.Second)
	}
	last := b.last(b.ChannelID)
	assert.Equal(t, "three!", last.Content)
	assert.True(t, last.Ephemeral)
	b.say("public")
	assert.Equal(t, "public", output(b.replyTo(listening)), "other commands do not see a private message")
}

func TestAllowRequestAndASessionInGlobals(t *testing.T) {
	var seen []execcmd.DiscordRequest
	b := start(t, setup{prepare: func(b *bot, config *execcmd.Config) {
		config.Globals = map[string]any{"dg": b.dg}
		config.AllowRequest = func(_ context.Context, r execcmd.DiscordRequest) error {
			if seen = append(seen, r); r.Method == "DELETE" {
				return errors.New("no deleting")
			}
			return nil
		}
	}})
	command := b.say("!exec reply(dg.user('@me').username);\nhasattr(dg, 'token')\ndg.channel_delete(channel)")
	replies := b.repliesTo(command)
	require.Len(t, replies, 2)
	assert.Equal(t, "execbot", replies[0].Content)
	assert.True(t, strings.HasPrefix(output(replies[1]), "False\n"))
	assert.Contains(t, replies[1].Content, "no deleting")

	require.Len(t, seen, 3)
	assert.Equal(t, []bool{false, true, false}, []bool{seen[0].Reply, seen[1].Reply, seen[2].Reply})
	assert.Equal(t, "/channels/"+b.ChannelID, seen[2].Path)
	assert.Equal(t, b.OwnerID, seen[2].Caller.UserID)
	assert.Equal(t, command.ID, seen[2].MessageID)
	assert.Contains(t, b.logged(), "outcome=refused method=DELETE")
}

func TestAGlobalLimitOrABanPausesAllReplies(t *testing.T) {
	for name, fault := range map[string]discordtest.Fault{
		"global":      {Status: 429, Global: true, RetryAfter: 30 * time.Second},
		"ban":         {Status: 429, RetryAfter: -1, Times: 3}, // pauses of 5, 10 and 20 seconds
		"ban as HTML": {Status: 429, RetryAfter: -1, Times: 3, HTML: true},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBot(t, execcmd.Config{})
			b.exec("0")
			other, before := b.AddChannel(b.GuildID, "other"), len(b.Requests())
			b.Inject(fault)
			first := b.say("!exec 1")
			b.pass(time.Second)
			b.post(discordtest.Post{ChannelID: other, Content: "!exec 2"})
			b.pass(3 * time.Second)
			assert.Len(t, b.Requests(), before+1)
			b.pass(time.Minute)
			assert.Equal(t, "1", output(b.replyTo(first)))
			assert.Equal(t, "2", output(b.last(other)))
		})
	}
}
