package execcmd_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io/fs"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/sandbox"
)

func TestQuickCommandGetsOneReplyAndNoChatter(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	command := b.say("!exec print('a'); asyncio.sleep(0.5)")
	b.pass(time.Minute)
	assert.Equal(t, "```py\na\n```\n✅ Done in 500 ms", b.replyTo(command).Content)
	assert.Empty(t, b.replyTo(command).Buttons())
	assert.Len(t, b.Actions(), 1)
}

func TestEndStates(t *testing.T) {
	b := newBot(t, execcmd.Config{Limits: sandbox.Limits{WallTime: 90 * time.Second, Output: 100, Source: 50}})
	for _, c := range []struct{ code, output, statusText string }{
		{"x = 1", "", "✅ Done in 0 ms · no output"},
		{"print('kept', end=''); 1/0", "kept\nTraceback", "❌ Failed after 0 ms"},
		{"1 +", "SyntaxError", "❌ Failed after 0 ms"},
		{"exit(3)", "SystemExit: 3", "🚪 Exited after 0 ms"},
		{"asyncio.sleep(500)", "wall time limit of 1m30s", "⌛ Timed out after 1 min 30 s"},
		{"'x' * 200", "output limit of 100 bytes", "⛔ Stopped by a limit after 0 ms"},
		{strings.Repeat("1", 51), "source size limit", "⛔ Stopped by a limit after 0 ms"},
		{"import os; os.abort()", "reset", "❌ Failed after 0 ms\nThe session was reset: its variables are gone."},
	} {
		command := b.say("!exec " + c.code)
		b.pass(2 * time.Minute)
		assert.Contains(t, output(b.replyTo(command)), c.output, c.code)
		assert.Equal(t, c.statusText, statusText(b.replyTo(command)), c.code)
	}
}

func TestIdleExpiryIsAnnounced(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	b.exec("x = 1")
	b.pass(2 * time.Hour)
	assert.Contains(t, statusText(b.exec("x")), "\nThis is a fresh session")
}

func TestSlowCommandStreamsIntoItsReply(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	command := b.say("!exec for i in range(200):\n  i\n  asyncio.sleep(0.11)")
	b.pass(999 * time.Millisecond)
	assert.Empty(t, b.Actions())
	b.pass(time.Millisecond)
	reply := b.replyTo(command)
	assert.Equal(t, "```py\n0\n1\n2\n3\n4\n5\n6\n7\n8\n9\n```\n⏳ Running", reply.Content)
	b.pass(2 * time.Second)
	assert.Contains(t, b.now(reply).Content, "\n27\n```\n⏳ Running")
	b.pass(time.Minute)
	assert.Contains(t, b.now(reply).Content, "\n199\n```\n✅ Done in 22.0 s")
	assert.Empty(t, b.now(reply).Buttons())
	assert.Equal(t, 11, b.count(discordtest.ActionEdit))
}

func TestBarsThatEndInAnEscapeStreamWithoutDelay(t *testing.T) {
	b := newBot(t, execcmd.Config{Secrets: []string{"hunter2-secret"}})
	command := b.say(`!exec print("\rout 0%\n\rin 0%\x1b[A\n\rin 50%\x1b[A", end=""); asyncio.sleep(4); print("\r\x1b[32mout 9%\x1b[0m", end=""); asyncio.sleep(60)`)
	b.pass(time.Second)
	reply := b.replyTo(command)
	assert.Equal(t, "```py\nout 0%\nin 50%\n```\n⏳ Running", reply.Content)
	b.pass(10 * time.Second)
	assert.Equal(t, "```ansi\n\x1b[32mout 9%\x1b[0m\nin 50%\n```\n⏳ Running", b.now(reply).Content)
}

func TestSilentCommandIsNotEditedInVain(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	command := b.say("!exec asyncio.sleep(600)")
	b.pass(5 * time.Minute)
	assert.Equal(t, "⏳ Running", b.replyTo(command).Content)
	assert.Len(t, b.Actions(), 1)
}

func TestStreamShowsTheEndOfLongOutputAndSaysSo(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	command := b.say("!exec for i in range(20000): i\nasyncio.sleep(5)")
	b.pass(time.Second)
	assert.Contains(t, b.replyTo(command).Content, "\n19999\n```\n⏳ Running · earlier output comes with the result")
}

func TestCancelButton(t *testing.T) {
	b := start(t, setup{prepare: func(b *bot, c *execcmd.Config) { c.Owners = []string{b.OwnerID, b.MemberID} }})
	command := b.say("!exec x = 1\ntry:\n  asyncio.sleep(60)\nfinally:\n  print('tidied')")
	b.pass(time.Second)
	reply := b.replyTo(command)

	refusal := b.press(reply, b.MemberID, "Cancel").Message
	assert.True(t, refusal.Ephemeral)
	assert.Contains(t, refusal.Content, "Only the person who ran this command")
	assert.Equal(t, "⏳ Running", b.now(reply).Content)

	b.press(reply, b.OwnerID, "Cancel")
	assert.Contains(t, output(b.now(reply)), "tidied")
	assert.Equal(t, "🛑 Cancelled after 1.0 s", statusText(b.now(reply)))
	assert.Equal(t, "1", output(b.exec("x")))
}

func TestBusyLoopShowsProgressAndCanBeCancelled(t *testing.T) {
	b := start(t, setup{engine: realTimeEngine(t)})
	b.say("!exec while True: pass")
	reply, err := b.WaitMessage(b.ctx, func(m discordtest.Message) bool { return len(m.Buttons()) == 1 })
	require.NoError(t, err)
	b.press(reply, b.OwnerID, "Cancel")
	_, err = b.WaitMessage(b.ctx, func(m discordtest.Message) bool { return strings.Contains(m.Content, "🛑 Cancelled") })
	require.NoError(t, err)
}

// readPages clicks through a reply and joins what it shows.
func (b *bot) readPages(reply discordtest.Message) string {
	var text strings.Builder
	for {
		reply = b.now(reply)
		if text.WriteString(strings.TrimPrefix(output(reply), "\u200b")); !strings.Contains(statusText(reply), "the line goes on") {
			text.WriteString("\n")
		}
		if buttons := reply.Buttons(); len(buttons) == 0 || buttons[2].Disabled {
			return text.String()
		}
		b.press(reply, b.OwnerID, "Next")
	}
}

func TestNothingIsLostOrDoubledAtAnyBoundary(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	alone := 0
	for _, around := range []int{1973, 2 * 1933} {
		for n := around - 4; n <= around+4; n++ {
			want := " " + strings.Repeat("😀", n-2) + " \n"
			reply := b.exec(fmt.Sprintf("print(' ' + '😀' * %d + ' ')", n-2))
			require.Equal(t, want, b.readPages(reply), n)
			if len(reply.Buttons()) == 0 {
				alone++
				assert.Empty(t, reply.Files)
			} else {
				assert.Equal(t, want, string(reply.Files[0].Data))
			}
		}
	}
	assert.True(t, 0 < alone && alone < 9, "the sizes must straddle the limit of one message")
}

func TestPages(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	reply := b.exec("for i in range(1500): i")
	require.Equal(t, []string{"output.txt"}, fileNames(reply))
	assert.Equal(t, "✅ Done in 0 ms · page 1/4", statusText(reply))
	assert.Equal(t, string(reply.Files[0].Data), b.readPages(reply))
	for _, step := range [][2]string{{"Previous", "3/4"}, {"First", "1/4"}, {"Last", "4/4"}} {
		assert.Contains(t, statusText(b.press(reply, b.OwnerID, step[0]).Message), step[1])
	}
	assert.Equal(t, reply.Files, b.now(reply).Files)

	assert.True(t, b.press(reply, b.MemberID, "First").Message.Ephemeral)
	assert.Contains(t, statusText(b.now(reply)), "4/4")

	assert.Contains(t, output(b.exec("for i in range(1500): i\n1/0")), "ZeroDivisionError", "a failure opens at its traceback")
}

func TestButtonsOfAForgottenReply(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	reply := b.exec("'x' * 5000")
	require.NoError(t, b.cmd.Shutdown(b.ctx))
	var err error
	b.cmd, err = execcmd.New(sharedEngine, execcmd.Config{})
	require.NoError(t, err)
	b.cmd.Attach(b.dg)
	assert.Contains(t, b.press(reply, b.OwnerID, "Next").Message.Content, "too old")
}

func TestAwkwardOutputGivesAnIntactReply(t *testing.T) {
	b := newBot(t, execcmd.Config{PlainDisplay: true})
	for code, want := range map[string]string{
		"chr(96) * 7":                         "``\u200b``\u200b``\u200b`",
		`print("\ud800")`:                     "\ufffd",
		"print()":                             "\u200b",
		`"  edges  "`:                         "  edges  ",
		`"\x1b[31mred\r\u202eback\0"`:         `\x1b[31mred\x0d\u202eback\x00`,
		`"@everyone <@` + b.MemberID + `>"`:   "@everyone <@" + b.MemberID + ">",
		`print("a,b\r\n1,2\r\n", end="") # c`: "a,b\n1,2",
	} {
		reply := b.exec(code)
		assert.Equal(t, "```py\n"+want+"\n```\n✅ Done in 0 ms", reply.Content)
		assert.Zero(t, reply.Pings)
	}
}

func TestEchoedEmbedAndFileAreSentAsSuch(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	b.exec("import io\ndiscord.Embed(title='Title')\ndiscord.File(io.BytesIO(b'data'), 'a.bin')")
	sent := b.sent(b.ChannelID)
	require.Len(t, sent, 3)
	assert.Equal(t, "Title", sent[0].Embeds[0].Title)
	assert.Equal(t, "data", string(sent[1].Files[0].Data))
}

func TestWrittenFilesAreAttached(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	b.exec("def save(name, data):\n  with open('/out/' + name, 'wb') as f: f.write(data)")

	reply := b.exec(`save('plot.png', b'\x89PNG'); save('a"\r\nb', b''); save('output.txt', b'mine')`)
	assert.Equal(t, []string{"a___b", "output-2.txt", "plot.png"}, fileNames(reply))
	assert.Equal(t, "image/png", reply.Files[2].ContentType)

	reply = b.exec("for i in range(12): save(f'{i:02}', bytes([i]))\n'x' * 3000")
	require.Len(t, reply.Files, 10)
	rest := reply.Files[9].Data
	archive, err := zip.NewReader(bytes.NewReader(rest), int64(len(rest)))
	require.NoError(t, err)
	names, _ := fs.Glob(archive, "*")
	assert.Equal(t, []string{"08", "09", "10", "11"}, names)

	reply = b.exec("save('big', bytes(10 * 2**20 + 1)); save('small', b'1')")
	assert.Equal(t, []string{"small"}, fileNames(reply))
	assert.Contains(t, statusText(reply), "Too large to attach: `big`.")
}

func TestLateOutputAndErrorsReachTheChannel(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	command := b.say("!exec async def tick():\n  for i in range(30):\n    await asyncio.sleep(1.01)\n    print(i)\n  1/0\nasyncio.create_task(tick());")
	assert.Equal(t, "✅ Done in 0 ms · no output · 1 task still running", b.replyTo(command).Content)
	b.pass(time.Minute)
	var late, want string
	for _, m := range b.repliesTo(command)[1:] {
		assert.Equal(t, "📨 Output from a background task", statusText(m))
		late += output(m) + "\n"
	}
	for i := range 30 {
		want += fmt.Sprintln(i)
	}
	assert.True(t, strings.HasPrefix(late, want), late)
	assert.Contains(t, late, "ZeroDivisionError")
	assert.Len(t, b.repliesTo(command), 1+4)
}

func TestFloodOfLateOutputIsCutAloud(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	b.exec("asyncio.get_running_loop().call_later(1, print, 'é' * 2**20);")
	b.pass(time.Minute)
	late := b.last(b.ChannelID)
	assert.Len(t, late.Files[0].Data, 1<<20)
	assert.Contains(t, statusText(late), "1 MiB more were dropped")
	assert.Contains(t, statusText(b.press(late, b.OwnerID, "Next").Message), "page 2/")
}

func TestOutputOfACallbackReachesTheChannel(t *testing.T) {
	var callback func()
	b := newBot(t, execcmd.Config{Globals: map[string]any{"subscribe": func(f func()) { callback = f }}})
	b.exec("subscribe(lambda: print('called'))")
	callback()
	b.pass(time.Second)
	assert.Equal(t, "```py\ncalled\n```\n📨 Output from a callback", b.last(b.ChannelID).Content)
}

func TestSecretsAreMaskedOnEveryWayOut(t *testing.T) {
	const secret = "correct-horse/a-battery"
	b := start(t, setup{prepare: func(b *bot, c *execcmd.Config) {
		c.Secrets, c.Slash, c.Limits.Output = []string{secret, ""}, true, 10_000
		c.Globals = map[string]any{"secrets": []string{secret, b.Token, "Bot " + b.Token}}
	}})
	b.exec("import io; s = ' '.join(secrets)")
	for _, code := range []string{
		"s",
		"'x' * 1920 + s * 3",
		"raise ValueError(s)",
		"'x' * 9985 + s",
		"for c in s: print(c, end=''); asyncio.sleep(1)",
		"with open('/out/' + secrets[0], 'w') as f: f.write(s)",
		"discord.Embed(title=s)",
		"discord.File(io.BytesIO(s.encode()), 'f')",
		"discord.File(b'data', secrets[0])",
		"print(secrets[0][:12], end=''); 1/0",
		"channel.send(s);",
		"async def later():\n  for c in s: await asyncio.sleep(1); print(c, end='')\nasyncio.create_task(later());",
		"input(s)",
		"'" + secret + "'",
		".vars", ".inspect s", ".source '" + secret + "'", ".correcthorse " + secret,
	} {
		before := len(b.Actions())
		b.say("!exec " + code)
		b.pass(5 * time.Minute)
		if !strings.HasPrefix(code, ".correct") {
			assert.Contains(t, everything(b.Actions()[before:]), "[masked]", code)
		}
		b.say("!exec .cancel all")
	}
	b.slash(b.OwnerID, map[string]any{"code": "ctx.send(s); s"})

	said := everything(b.Actions()) + b.logged() + fmt.Sprint(b.audited())
	for _, part := range []string{"correct-", "-battery", b.Token[:12], b.Token[len(b.Token)-12:]} {
		assert.NotContains(t, said, part)
	}
}

// everything is all the text that actions have shown.
func everything(actions []discordtest.Action) string {
	var all strings.Builder
	for _, action := range actions {
		all.WriteString(action.Message.Content)
		for _, embed := range action.Message.Embeds {
			all.WriteString(embed.Title)
		}
		for _, file := range action.Message.Files {
			all.WriteString(file.Name + string(file.Data))
		}
	}
	return all.String()
}

func TestShortenedReprDoesNotGiveAwayMostOfASecret(t *testing.T) {
	b := start(t, setup{prepare: func(b *bot, c *execcmd.Config) { c.MaxRepr, c.Globals = 40, map[string]any{"token": b.Token} }})
	assert.Equal(t, "['[masked]…[masked]']", output(b.exec("t = [token, token, token]; t")))
	assert.NotContains(t, b.exec(".vars").Content, b.Token[:8])
}

func TestCodeMayPingOnlyByAsking(t *testing.T) {
	const code = "channel.send(author.mention); channel.send(author.mention, allowed_mentions=discord.AllowedMentions(users=True));"
	for _, forbid := range []bool{false, true} {
		b := newBot(t, execcmd.Config{ForbidPings: forbid})
		b.exec(code)
		assert.Zero(t, b.sent(b.ChannelID)[0].Pings)
		assert.Equal(t, forbid, len(b.sent(b.ChannelID)[1].Pings.Users) == 0)
	}
}

// Guesses that the masking confirmed one character at a time would give anyone the token.
func TestMaskingGivesNoHintsToThePublic(t *testing.T) {
	b := newBot(t, execcmd.Config{Secrets: []string{"sk_live_4ccbd2f1e0a9"}, Public: execcmd.Public{Enabled: true}})
	guesses := b.sayAs(b.MemberID, "!exec for c in '345': print(f'sk_live_{c}...')")
	assert.Equal(t, "[masked]...\n[masked]...\n[masked]...", output(b.replyTo(guesses)))
	for _, guess := range []string{"sk_live_3", "sk_live_4"} {
		command := b.sayAs(b.MemberID, "!exec print('try\\n"+guess+"', end=''); asyncio.sleep(2)")
		b.pass(time.Second)
		assert.Equal(t, "try", output(b.replyTo(command)))
		b.pass(time.Second)
	}
}
