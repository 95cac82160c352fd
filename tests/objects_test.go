package tests

import (
	"context"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/discordtest"
)

// liveBot is the command on a loopback Discord, on the real clock and with
// handlers on their own goroutines, as discordgo runs them by default.
type liveBot struct {
	*discordtest.Server
	t   *testing.T
	ctx context.Context
}

func newLiveBot(t *testing.T, config execcmd.Config) liveBot {
	server, err := discordtest.New(discordtest.Config{})
	require.NoError(t, err)
	t.Cleanup(server.Close)
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)

	config.Logger = slog.New(slog.DiscardHandler)
	command, err := execcmd.New(engine, config)
	require.NoError(t, err)
	t.Cleanup(func() { _ = command.Shutdown(ctx) })
	dg := server.Session()
	dg.Identify.Intents |= execcmd.Intents
	command.Attach(dg)
	require.NoError(t, server.Connect(ctx, dg))
	return liveBot{server, t, ctx}
}

func (b liveBot) say(content string) {
	_, err := b.Say(b.ChannelID, b.OwnerID, content)
	require.NoError(b.t, err)
}

// answer waits for a message of the bot's that holds text.
func (b liveBot) answer(text string) discordtest.Message {
	b.t.Helper()
	message, err := b.WaitMessage(b.ctx, func(m discordtest.Message) bool {
		return m.Author.ID == b.BotID && strings.Contains(m.Content, text)
	})
	require.NoError(b.t, err, "no message holds %q", text)
	return message
}

func TestObjectsInAConversation(t *testing.T) {
	b := newLiveBot(t, execcmd.Config{})
	b.say("!exec ```py\n1 + 1\n\"Hello World\"\nbot.send_message(channel, \"hello\").content\n```")
	b.answer("\n2\nHello World\nhello\n")

	b.say("!exec reply('Say something');\nbot.send_message(channel, bot.wait_for_message(channel=channel, author=author).content)")
	b.answer("Say something")
	b.say("@everyone, echo")
	assert.Zero(t, b.answer("@everyone, echo").Pings)

	b.say("!exec input('Name? ').upper() + ' and ' + <@" + b.MemberID + ">.name")
	b.answer("Name?")
	b.say("ada")
	b.answer("ADA and member")

	b.say("!exec channel.fetch_message(1)")
	assert.NotContains(t, b.answer("discord.NotFound: 404 Not Found").Content, "/lib/")
}

func TestObjectsMaskSecretsAndKeepOtherBytes(t *testing.T) {
	b := newLiveBot(t, execcmd.Config{Secrets: []string{"open-sesame"}})
	b.say(`!exec channel.send("file " + "sesame".join(["open-", ""]), file=discord.File(bytes(range(256)) + b"open-" + b"sesame"));`)
	sent := b.answer("file ")
	assert.NotContains(t, sent.Content, "sesame")
	require.Len(t, sent.Files, 1)
	assert.NotContains(t, string(sent.Files[0].Data), "sesame")
	for i, c := range sent.Files[0].Data[:256] {
		require.Equal(t, byte(i), c)
	}
}

func TestObjectsKeepAPrivateRunPrivate(t *testing.T) {
	b := newLiveBot(t, execcmd.Config{Slash: true})
	_, err := b.WaitAction(b.ctx, func(a discordtest.Action) bool { return a.Kind == discordtest.ActionSetCommand })
	require.NoError(t, err)
	_, err = b.Slash(b.ChannelID, b.OwnerID, "exec", map[string]any{
		"private": true,
		"code":    `reply("draft").edit(content="final"); ctx.send("brief").delete(); discord.Embed(title="t"); print("finished")`,
	})
	require.NoError(t, err)
	b.answer("finished")
	var seen []string
	for _, message := range b.Messages(b.ChannelID) {
		assert.True(t, message.Ephemeral, message.Content)
		if len(message.Embeds) > 0 {
			message.Content = message.Embeds[0].Title
		}
		seen = append(seen, message.Content)
	}
	assert.Subset(t, seen, []string{"final", "t"})
	assert.NotContains(t, seen, "brief")
}
