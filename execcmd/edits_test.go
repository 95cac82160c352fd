package execcmd_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/discordtest"
)

func TestEditRunsItAgainInTheSameReply(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	command := b.say("!exec 'x' * 5000")
	reply := b.replyTo(command)
	b.do(b.Edit(command.ID, "!exec message.content"))
	assert.Equal(t, "!exec message.content", output(b.now(reply)))
	assert.Empty(t, b.now(reply).Files)
	assert.Empty(t, b.now(reply).Buttons())

	b.do(b.Delete(reply.ID))
	b.do(b.Edit(command.ID, "!exec 3"))
	assert.Equal(t, "3", output(b.replyTo(command)))
}

func TestEditCancelsTheEarlierRunFirst(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	command := b.say("!exec try:\n  asyncio.sleep(60)\nfinally:\n  asyncio.sleep(0.5)\n  state = 'tidied'")
	b.pass(time.Second)
	b.do(b.Edit(command.ID, "!exec t = asyncio.create_task(asyncio.sleep(60)); state"))
	b.pass(time.Second)
	assert.Equal(t, "tidied", output(b.replyTo(command)))
	assert.Equal(t, []string{"started", "cancelled", "started", "ok"}, b.outcomes())

	b.do(b.Edit(command.ID, "!exec asyncio.sleep(0); t.cancelled()"))
	assert.Equal(t, "True", output(b.replyTo(command)), "its tasks go too")
}

func TestEditReportsTheResetThatTheEarlierRunCaused(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	command := b.say("!exec while True:\n  try: asyncio.sleep(60)\n  except BaseException: pass")
	b.do(b.Edit(command.ID, "!exec 1"))
	b.pass(time.Minute)
	assert.Equal(t, "```py\n1\n```\n✅ Done in 0 ms\nThe session was reset: its variables are gone.", b.replyTo(command).Content)
}

func TestWhatIsNotAnEditRunsNothing(t *testing.T) {
	b := newBot(t, counting())
	command := b.say("!exec count()")
	b.do(b.Unfurl(command.ID, "https://example.com"))
	b.do(b.Edit(command.ID, command.Content))
	b.do(b.Redeliver(command.ID))
	b.do(b.Edit(command.ID, "never mind"))
	assert.Equal(t, "1", output(b.replyTo(command)))

	b.do(b.Edit(command.ID, command.Content))
	b.do(b.Unfurl(command.ID, "https://example.org"))
	b.do(b.Dispatch("MESSAGE_CREATE", command.Message))
	b.pass(time.Hour + time.Second)
	b.do(b.Edit(command.ID, "!exec count() # too late"))
	assert.Equal(t, "2", output(b.replyTo(command)))
}

func TestEditMakesACommandOfATypo(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	command := b.say("!exce 1")
	b.do(b.Edit(command.ID, "!exec 1"))
	assert.Equal(t, "1", output(b.replyTo(command)))
}

func TestEditsCanBeSwitchedOff(t *testing.T) {
	b := newBot(t, execcmd.Config{EditWindow: -1})
	command := b.say("!exec 1")
	b.do(b.Edit(command.ID, "!exec 2"))
	assert.Equal(t, "1", output(b.replyTo(command)))
}

func TestCommandFromBeforeARestartIsNotRunByAnUpdate(t *testing.T) {
	var old discordtest.Message
	b := start(t, setup{prepare: func(b *bot, _ *execcmd.Config) {
		old, _ = b.Say(b.ChannelID, b.OwnerID, "!exec 1")
		require.NoError(t, b.Edit(old.ID, "!exec 2"))
		require.NoError(t, virtual.Advance(b.ctx, time.Second))
	}})
	b.do(b.Unfurl(old.ID, "https://example.com"))
	assert.Empty(t, b.Actions())
}
