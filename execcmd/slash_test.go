package execcmd_test

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/discordtest"
)

func slashBot(t *testing.T) *bot {
	config := counting()
	config.Slash = true
	return start(t, setup{
		Config: config, discord: discordtest.Config{DisallowedIntents: discordgo.IntentMessageContent},
		prepare: func(b *bot, _ *execcmd.Config) { b.dg.Identify.Intents &^= discordgo.IntentMessageContent },
	})
}

func (b *bot) submit(opened discordtest.Action, code string) discordtest.Message {
	b.t.Helper()
	require.Equal(b.t, discordtest.ActionModal, opened.Kind)
	return b.now(b.response(b.SubmitModal(opened.Modal, map[string]string{"code": code})).Message)
}

func TestSlashCommandNeedsNoPrivilegedIntent(t *testing.T) {
	b := slashBot(t)
	opened := b.slash(b.OwnerID, nil)
	assert.Equal(t, discordgo.TextInputParagraph, opened.Modal.Inputs[0].Style)
	reply := b.submit(opened, "if True:\n  author.name")
	assert.Equal(t, "```py\nowner\n```\n✅ Done in 0 ms", reply.Content)
	assert.False(t, reply.Ephemeral)
	assert.Len(t, b.sent(b.ChannelID), 1)

	assert.Equal(t, "owner", output(b.now(b.slash(b.OwnerID, map[string]any{"code": "_"}).Message)))
	assert.Equal(t, "owner", output(b.replyTo(b.say("<@"+b.BotID+"> exec _"))))
}

func TestSlashCommandLeavesTheBotsOthersAlone(t *testing.T) {
	b := start(t, setup{Config: execcmd.Config{Slash: true}, prepare: func(b *bot, c *execcmd.Config) {
		c.SlashGuilds = []string{b.GuildID}
		_, err := b.dg.ApplicationCommandCreate(b.BotID, b.GuildID, &discordgo.ApplicationCommand{Name: "ping", Description: "Pong"})
		require.NoError(t, err)
		b.Inject(discordtest.Fault{Method: http.MethodPost})
	}})
	b.pass(time.Second)
	commands, err := b.dg.ApplicationCommands(b.BotID, b.GuildID)
	require.NoError(t, err)
	assert.Len(t, commands, 2)

	before := len(b.Actions())
	_, err = b.Slash(b.ChannelID, b.OwnerID, "ping", nil)
	b.do(err)
	assert.Len(t, b.Actions(), before)
	assert.Empty(t, newBot(t, execcmd.Config{}).Actions(), "nothing is registered unless asked for")
}

func TestPrivateRunStaysPrivate(t *testing.T) {
	b := slashBot(t)
	b.Inject(discordtest.Fault{Method: http.MethodPost, Path: "/webhooks/*/*", Status: http.StatusTooManyRequests})
	reply := b.submit(b.slash(b.OwnerID, map[string]any{"private": true}), `
import io
m = ctx.send('first', file=discord.File(io.BytesIO(b'1'), 'one'))
m.edit(content='changed', attachments=[*m.attachments, discord.File(io.BytesIO(b'2'), 'two')]);
ctx.send('gone').delete()
discord.Embed(title='embed')
asyncio.get_running_loop().call_later(5, print, 'late');
'x' * 3000`)
	b.pass(time.Minute)
	assert.Contains(t, statusText(b.press(reply, b.OwnerID, "Next").Message), "page 2/2")
	sent := b.sent(b.ChannelID)
	require.Len(t, sent, 4)
	assert.Equal(t, "changed", sent[1].Content)
	assert.Equal(t, []string{"one", "two"}, fileNames(sent[1]))
	assert.Equal(t, "late", output(sent[3]))
	for _, m := range sent {
		assert.True(t, m.Ephemeral)
	}
}

func TestSlashCommandRunsAnAttachedScript(t *testing.T) {
	b := slashBot(t)
	script := b.post(discordtest.Post{Files: []discordtest.File{{Name: "a.py", Data: []byte("6*7")}}}).Attachments[0]
	// The loopback Discord has no attachment options, so the event is made up and the result takes the channel.
	b.Inject(discordtest.Fault{Path: "/interactions/*/*/callback", Status: http.StatusNoContent})
	b.do(b.Dispatch("INTERACTION_CREATE", map[string]any{
		"id": "1", "application_id": b.BotID, "token": "made-up", "type": 2, "channel_id": b.ChannelID,
		"user": map[string]string{"id": b.OwnerID},
		"data": map[string]any{
			"name": "exec", "options": []any{map[string]any{"name": "file", "type": 11, "value": script.ID}},
			"resolved": map[string]any{"attachments": map[string]any{script.ID: script}},
		},
	}))
	assert.Equal(t, "42", output(b.last(b.ChannelID)))
}

func TestFailedCodeComesBackInTheModal(t *testing.T) {
	b := slashBot(t)
	b.submit(b.slash(b.OwnerID, nil), "1 +")
	again := b.slash(b.OwnerID, nil)
	assert.Equal(t, "1 +", again.Modal.Inputs[0].Value)
	b.submit(again, "1 + 1")
	assert.Empty(t, b.slash(b.OwnerID, nil).Modal.Inputs[0].Value)
}

func TestTokenExpiry(t *testing.T) {
	const code = "asyncio.sleep(20 * 60); m = ctx.send('sent'); 'result'"
	b := start(t, setup{prepare: func(_ *bot, c *execcmd.Config) { c.Slash, c.Limits.WallTime = true, time.Hour }})
	public := b.slash(b.OwnerID, map[string]any{"code": code}).Message
	private := b.slash(b.OwnerID, map[string]any{"code": code, "private": true}).Message
	cancelled := b.slash(b.OwnerID, map[string]any{"code": code, "private": true}).Message
	b.pass(16 * time.Minute)
	assert.Contains(t, b.now(private).Content, "The result will come by direct message.")
	b.press(cancelled, b.OwnerID, "Cancel")
	assert.Contains(t, statusText(b.now(cancelled)), "🛑 Cancelled", "a click brings a fresh token")
	b.pass(5 * time.Minute)

	assert.Equal(t, "result", output(b.now(public)))
	assert.Len(t, b.sent(b.ChannelID), 4)
	direct := b.sent(b.DM(b.OwnerID))
	require.Len(t, direct, 2)
	assert.Equal(t, "sent", direct[0].Content)
	assert.Equal(t, "result", output(direct[1]))
}

func TestSlowCheckStillMeetsTheDeadline(t *testing.T) {
	decide := make(chan bool)
	b := start(t, setup{engine: realTimeEngine(t), Config: execcmd.Config{
		Slash: true, Authorize: func(context.Context, execcmd.Caller) (bool, error) { return <-decide, nil },
	}})
	_, err := b.WaitAction(b.ctx, func(a discordtest.Action) bool { return a.Kind == discordtest.ActionSetCommand })
	require.NoError(t, err)
	b.cmd.SetRealWaits(time.Millisecond)
	opened := b.slash(b.OwnerID, nil)
	decide <- true
	reply := b.submit(opened, "'x' * 3000")
	shows := func(label string) {
		decide <- true
		_, err := b.WaitMessage(b.ctx, func(m discordtest.Message) bool { return m.ID == reply.ID && strings.Contains(m.Content, label) })
		require.NoError(t, err)
	}
	shows("page 1/2")
	b.press(reply, b.OwnerID, "Next")
	shows("page 2/2")
}

func TestInteractionRunsOnceWhateverHappensToItsResponse(t *testing.T) {
	b := slashBot(t)
	const callback = "/interactions/*/*/callback"
	b.Inject(discordtest.Fault{Path: callback, Status: http.StatusBadGateway, AfterEffect: true})
	first := b.slash(b.OwnerID, map[string]any{"code": "count()"})
	b.do(b.Redeliver(first.InteractionID))
	assert.Equal(t, "1", output(b.now(first.Message)))

	b.Inject(discordtest.Fault{Path: callback, Code: discordgo.ErrCodeUnknownInteraction})
	_, err := b.Slash(b.ChannelID, b.OwnerID, "exec", map[string]any{"code": "count()"})
	b.do(err)
	assert.Equal(t, []string{"started", "ok", "refused"}, b.outcomes())
}

func TestResultOutlivesItsInteraction(t *testing.T) {
	b := slashBot(t)
	const code = "asyncio.sleep(0.5); 'result'"
	deleted := b.slash(b.OwnerID, map[string]any{"code": code}).Message
	b.do(b.Delete(deleted.ID))
	b.pass(time.Second)
	assert.Equal(t, "result", output(b.last(b.ChannelID)))

	b.Inject(discordtest.Fault{Path: "/webhooks/*/*/messages/*", Times: -1, Drop: true})
	b.slash(b.OwnerID, map[string]any{"code": code, "private": true})
	b.pass(5 * time.Minute)
	assert.Equal(t, "result", output(b.last(b.DM(b.OwnerID))))
}

func TestCodeSeesNoneOfTheCommandsOwnInteractions(t *testing.T) {
	b := newBot(t, execcmd.Config{Slash: true})
	pages := b.exec(`print("x" * 3000)`)
	waiting := b.say(`!exec reply(view=discord.ui.View().add_item(discord.ui.Button(label="Mine", custom_id="mine")));
bot.wait_for("interaction").data`)
	own := b.repliesTo(waiting)[0]

	b.slash(b.OwnerID, map[string]any{"code": "'private'", "private": true})
	b.submit(b.slash(b.OwnerID, nil), "'typed'")
	b.press(pages, b.OwnerID, "Next")
	_, err := b.Click(own.ID, b.MemberID, "mine")
	b.do(err)
	assert.Equal(t, "{'component_type': 2, 'custom_id': 'mine'}", output(b.repliesTo(waiting)[1]))
}
