package execcmd_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/sandbox"
)

func TestEchoesEachExpressionAndAwaitsCalls(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	reply := b.exec("```py\n1 + 1\n\"Hello World\"\nbot.send_message(channel, \"hello\").content\n```")
	assert.Equal(t, "```py\n2\nHello World\nhello\n```\n✅ Done in 0 ms", reply.Content)
	assert.Equal(t, "hello", b.sent(b.ChannelID)[0].Content)
}

func TestWaitsForAMessage(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	command := b.say("!exec bot.send_message(channel, bot.wait_for_message(channel=channel, author=author).content)")
	b.sayAs(b.MemberID, "not this")
	b.say("say this back")
	assert.Equal(t, "say this back", b.sent(b.ChannelID)[0].Content)
	assert.Contains(t, statusText(b.replyTo(command)), "✅")
}

func TestWaysToCallIt(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	for _, content := range []string{
		"!eval 6*7", "!EXEC 6*7", "! Exec 6*7", "!exec```py\n6*7```", "!exec\u2068```\n6*7\n```\u2069", "!exec\n6*7",
		"<@" + b.BotID + "> exec 6*7", "<@!" + b.BotID + "> !exec `6*7`",
	} {
		assert.Equal(t, "42", output(b.replyTo(b.say(content))), "%q", content)
	}
	for _, content := range []string{"!execute 1", "exec 1", "see !exec 1", "<@" + b.MemberID + "> exec 1", "`1`"} {
		assert.Empty(t, b.repliesTo(b.say(content)), "%q", content)
	}
}

func TestOwnPrefixNameAndEchoSettings(t *testing.T) {
	b := newBot(t, execcmd.Config{Prefix: "bot, ", Name: "py", Echo: sandbox.EchoLastExpr, IgnoreSemicolon: true, MaxRepr: 40})
	assert.Equal(t, "2", output(b.replyTo(b.say("Bot, py 1\n2;"))))
	assert.Less(t, len(output(b.replyTo(b.say("bot, py list(range(500))")))), 60)
	assert.Empty(t, b.repliesTo(b.say("bot, eval 1")))
}

func TestOneSessionPerUserAndChannel(t *testing.T) {
	b := start(t, setup{prepare: func(b *bot, c *execcmd.Config) { c.Owners = []string{b.OwnerID, b.MemberID} }})
	b.exec("x = 5")
	assert.Equal(t, "5", output(b.exec("x")))
	assert.Contains(t, output(b.replyTo(b.sayAs(b.MemberID, "!exec x"))), "NameError")
	for _, channelID := range []string{b.AddChannel(b.GuildID, "other"), b.DM(b.OwnerID)} {
		assert.Contains(t, output(b.replyTo(b.post(discordtest.Post{ChannelID: channelID, Content: "!exec x"}))), "NameError")
	}
}

func TestCommandsStartInTheOrderSent(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	b.exec("seen = []")
	for i := range 20 {
		_, err := b.Say(b.ChannelID, b.OwnerID, fmt.Sprintf("!exec seen.append(%d)", i))
		require.NoError(t, err)
	}
	assert.Equal(t, "True", output(b.exec("seen == list(range(20))")))
}

func TestHundredCommandsWaitAndAnswerInAnyOrder(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	commands := make([]discordtest.Message, 100)
	for i := range commands {
		commands[i] = b.say(fmt.Sprintf(
			"!exec print('mine is %d')\nbot.wait_for('message', check=lambda m: m.content == 'go %d').content\nmessage.id", i, i))
	}
	b.pass(10 * time.Second)
	assert.LessOrEqual(t, len(b.sent(b.ChannelID)), 6, "signs of progress must leave the channel's rate limit to results")
	for done, i := range rand.New(rand.NewPCG(3, 4)).Perm(len(commands)) {
		b.say(fmt.Sprintf("go %d", i))
		assert.Equal(t, fmt.Sprintf("mine is %d\ngo %d\n%s", i, i, commands[i].ID), output(b.replyTo(commands[i])))
		require.Len(t, b.audited(), 100+done+1, "only that one has ended")
	}
}

func TestHandlersOnTheirOwnGoroutinesKeepTheOrder(t *testing.T) {
	const commands = 80
	b := start(t, setup{prepare: func(b *bot, _ *execcmd.Config) { b.dg.SyncEvents = false }})
	// Events pile up behind a stalled reader, as they do during a reconnection.
	b.dg.State.Lock()
	for i := range commands {
		command, err := b.Say(b.ChannelID, b.OwnerID, fmt.Sprintf("!exec n = globals().get('n', 0) + 1; f'command %d is run {n}'", i+1))
		assert.NoError(t, err)
		assert.NoError(t, b.Redeliver(command.ID))
	}
	b.dg.State.Unlock()
	for i := range commands {
		reply, err := b.WaitMessage(b.ctx, func(m discordtest.Message) bool {
			return strings.HasPrefix(output(m), fmt.Sprint("command ", i+1, " "))
		})
		require.NoError(t, err)
		assert.Equal(t, fmt.Sprint("command ", i+1, " is run ", i+1), output(reply))
	}
	require.NoError(t, b.cmd.Shutdown(b.ctx))
	assert.Len(t, b.sent(b.ChannelID), commands)
}

func route(b *bot, prefix string) {
	b.dg.AddHandler(func(dg *discordgo.Session, m *discordgo.MessageCreate) {
		if text, ok := strings.CutPrefix(m.Content, prefix); ok {
			b.cmd.Handle(dg, m.Message, text)
		}
	})
}

func TestOwnRouter(t *testing.T) {
	b := start(t, setup{routed: true})
	route(b, "?run ")
	command := b.say("?run bot.wait_for_message(author=author).content")
	b.say("heard")
	assert.Equal(t, "heard", output(b.replyTo(command)))

	b.do(b.Edit(command.ID, "?run time = __import__('time'); time.sleep(60)"))
	b.pass(time.Second)
	b.press(b.replyTo(command), b.OwnerID, "Cancel")
	assert.Contains(t, statusText(b.replyTo(command)), "Cancelled")

	assert.Empty(t, b.repliesTo(b.say("!exec 1")), "the router alone decides what is a command")
	assert.Empty(t, b.repliesTo(b.sayAs(b.MemberID, "?run 1")))
}

func TestRouterAndAttachRunItOnce(t *testing.T) {
	b := newBot(t, counting())
	route(b, "!exec ")
	b.cmd.Attach(b.dg)
	command := b.say("!exec count()")
	assert.Equal(t, "1", output(b.replyTo(command)))
	b.do(b.Edit(command.ID, "!exec count() + 0"))
	assert.Equal(t, "2", output(b.replyTo(command)))
}

func TestAttachAfterOpenAndDetachInAHandler(t *testing.T) {
	b := start(t, setup{routed: true, Config: execcmd.Config{Slash: true}})
	detach := b.cmd.Attach(b.dg)
	b.dg.AddHandler(func(_ *discordgo.Session, m *discordgo.MessageCreate) {
		if m.Content == "stop" {
			detach()
		}
	})
	assert.Equal(t, "1", output(b.exec("1")))
	assert.Equal(t, 1, b.count(discordtest.ActionSetCommand))
	b.say("stop")
	assert.Empty(t, b.repliesTo(b.say("!exec 2")))
	b.cmd.Attach(b.dg)
	assert.Equal(t, "1", output(b.exec("_")))
}

func TestShardsShareOneCommand(t *testing.T) {
	b := start(t, setup{Config: counting(), prepare: func(b *bot, _ *execcmd.Config) { b.dg.ShardCount = 2 }})
	second := b.Session()
	second.SyncEvents, second.ShardID, second.ShardCount, second.Identify.Intents = true, 1, 2, execcmd.Intents
	b.cmd.Attach(second)
	b.do(b.Connect(b.ctx, second))
	for shard := range 2 {
		channelID := b.AddChannel(b.AddGuildOnShard("guild", shard, 2), "general")
		command := b.post(discordtest.Post{ChannelID: channelID, Content: "!exec count()"})
		assert.Equal(t, fmt.Sprint(shard+1), output(b.replyTo(command)))
	}
}

func TestShutdownLetsCommandsFinish(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	command := b.say("!exec bot.wait_for_message(content='now').content")
	stopped := make(chan error)
	go func() { stopped <- b.cmd.Shutdown(b.ctx) }()
	for !strings.Contains(b.exec(".help").Content, "🚫 The bot is shutting down.") {
	}
	b.say("now")
	require.NoError(t, <-stopped)
	assert.Equal(t, "now", output(b.replyTo(command)))
	assert.Empty(t, b.repliesTo(b.say("!exec 1")))
}

func TestShutdownCancelsTheRestAndTellsTheirAuthors(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	background := b.say("!exec t = asyncio.create_task(asyncio.sleep(600))")
	command := b.say("!exec try:\n  asyncio.sleep(600)\nfinally:\n  print('tidied')")
	ended, cancel := context.WithCancel(b.ctx)
	cancel()
	require.ErrorIs(t, b.cmd.Shutdown(ended), context.Canceled)

	reply := b.replyTo(command)
	assert.Contains(t, output(reply), "tidied")
	assert.Equal(t, "🛑 Cancelled after 0 ms\nThe bot is shutting down.", statusText(reply))
	require.Len(t, b.repliesTo(background), 2)
	assert.Equal(t, "background tasks were stopped: the bot is shutting down", output(b.repliesTo(background)[1]))
	assert.Zero(t, sharedEngine.Stats().Commands)
	require.NoError(t, b.cmd.Shutdown(ended))
}

func TestBadConfig(t *testing.T) {
	for want, config := range map[string]execcmd.Config{
		`the owner "@me" is not an ID`: {Owners: []string{"@me"}},
		`the role "" is not an ID`:     {Roles: []string{" "}},
		"must be one word":             {Name: "run this"},
		"cannot be a slash command's":  {Name: "py!", Slash: true},
		"starts with a space":          {Prefix: " !"},
		"shorter than 4 characters":    {Secrets: []string{"abc"}},
		`the echo mode "some"`:         {Echo: "some"},
		"may be negative":              {Public: execcmd.Public{MaxRuns: -1}},
	} {
		_, err := execcmd.New(sharedEngine, config)
		assert.ErrorContains(t, err, want)
	}
	_, err := execcmd.New(nil, execcmd.Config{})
	assert.ErrorContains(t, err, "the engine is nil")
}
