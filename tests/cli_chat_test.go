package tests

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func cliChatTests() map[string]func(*testing.T, cliUser) {
	return map[string]func(*testing.T, cliUser){
		"chat": cliChat, "chat timing": cliChatTiming, "chat verbs": cliChatVerbs, "chat files": cliChatFiles,
		"chat mistakes": cliChatMistakes, "chat recording": cliChatRecording, "chat components": cliChatComponents,
	}
}

// chat returns the conversation on one line, without the times that commands took.
func (u cliUser) chat(script string, args ...string) string {
	u.t.Helper()
	shown := u.typing(script).ok(append([]string{"chat"}, args...)...)
	shown = regexp.MustCompile(` (in|after) [\d.]+ (ms|s|min \d+ s)`).ReplaceAllString(shown, "")
	return strings.Join(strings.Fields(shown), " ")
}

func cliChat(t *testing.T, u cliUser) {
	const script = "!exec ```py\n1 + 1\n\"Hello World\"\n\nbot.send_message(channel, \"hello\").content\n```\n" +
		"!exec bot.send_message(channel, bot.wait_for_message(channel=channel, author=author).content);\nping\n"
	const want = "#1 owner: !exec ```py 1 + 1 \"Hello World\" bot.send_message(channel, \"hello\").content ``` " +
		"#2 execbot: hello #3 execbot (replying to #1): 2 Hello World hello ✅ Done " +
		"#4 owner: !exec bot.send_message(channel, bot.wait_for_message(channel=channel, author=author).content); " +
		"#5 owner: ping #6 execbot: ping #7 execbot (replying to #4): ✅ Done · no output"
	assert.Equal(t, want, u.chat(script))
	assert.Equal(t, want, u.chat(cliUTF16(t, strings.ReplaceAll(script, "\n", "\r\n"))))
	assert.Contains(t, u.chat("\uFEFF!exec len('```')\n!exec ```py\n4 + 4"), "(replying to #1): 3 ✅ Done #3 owner: !exec ```py 4 + 4 #4 execbot (replying to #3): 8")
}

func cliChatTiming(t *testing.T, u cliUser) {
	shown := u.chat(`!exec asyncio.sleep(0.1); x = "brief"
!exec asyncio.sleep(600); "sl" + "ow"
!exec x
!exec input()
`)
	assert.Regexp(t, `replying to #4\): brief ✅.* slow ✅ Done .*⌛ Timed out$`, shown)

	shown = u.chat("!exec import time; t = time.time()\n/wait 30m\n!exec time.time() - t >= 1800\n" +
		"!exec ```\nend = time.monotonic() + 0.02\nwhile time.monotonic() < end: pass\n'flowed'\n```")
	assert.Regexp(t, `: True ✅.*: flowed ✅`, shown)
	assert.Equal(t, "* owner waited 24h0m0s * owner waited 1h30m0s * owner waited 2s", u.chat("/wait 1D\n/wait 1 hour 30 min\n/wait 2"))
	assert.Contains(t, u.chat("!exec input()", "--timeout", "none"), "The bot is shutting down.")
	assert.Contains(t, u.chat("!exec while True: pass", "--timeout", "200ms"), "Timed out")
}

func cliChatVerbs(t *testing.T, u cliUser) {
	shown := u.chat(`!exec 1
/edit !exec 2
/as ann 6 * 7
/reply !exec
!exec asyncio.sleep(600)
/click cancel
!exec bot.wait_for("reaction_add")[0].emoji; message.add_reaction("👍")
/react 🎉
!exec discord.Embed(title="T").add_field(name="a", value="b")
/exec private 5 + 5
/exec
7 + 7
/as member
@execbot exec "author" in dir(__builtins__)
//shrug
/delete
/quit
!exec "unread"
`, "--public-enabled")
	for _, want := range []string{
		"#1 owner (edited): !exec 2 #2 execbot (edited): 2 ✅",
		"#3 ann: 6 * 7 #4 owner (replying to #3): !exec #5 execbot (replying to #4): 42 ✅",
		"⏳ Running [Cancel] * owner clicked cancel on #7 #7 execbot (edited):", "🛑 Cancelled",
		"* execbot reacted to #8 with 👍 #9 execbot (replying to #8): 🎉 ✅",
		"┃ T ┃ a: b", "execbot (privately): 10 ✅", "submitted: 7 + 7 #14 execbot: 14 ✅",
		"(replying to #15): False ✅", "#17 member: /shrug * member deleted #17",
	} {
		assert.Contains(t, shown, want)
	}
	assert.NotContains(t, shown, "unread")
}

func cliChatComponents(t *testing.T, u cliUser) {
	shown := u.chat("!exec ```py" + `
class Form(discord.ui.Modal, title="Why?"):
    a = discord.ui.TextInput(label="A")
    b = discord.ui.TextInput(label="B", default="kept")
    async def on_submit(self, press):
        await press.response.send_message(f"got {self.a} {self.b}")
class Panel(discord.ui.View):
    @discord.ui.select(placeholder="Pick", max_values=2, options=[discord.SelectOption(label=x) for x in "XYZ"])
    async def letters(self, press, menu):
        await press.response.send_message(f"got {menu.values}")
    @discord.ui.select(cls=discord.ui.UserSelect)
    async def who(self, press, menu):
        await press.response.send_message(f"got {menu.values[0]}")
    @discord.ui.button(emoji="📝")
    async def write(self, press, button):
        await press.response.send_modal(Form())
import datetime
reply(view=Panel());
asked = reply(poll=discord.Poll("Tea?", datetime.timedelta(hours=1)).add_answer(text="Yes"))
channel.create_webhook(name="Relay").send("relayed")
` + "```" + `
/select x, z
/select @member
/click 📝
typed

/click 📝
/vote yes
!exec asked.poll.total_votes`)
	for _, want := range []string{
		"[Pick ▾ X, Y, Z] [▾ users] [📝]", "📊 Tea? Yes", "* execbot created the webhook Relay", "(by webhook as Relay): relayed",
		"got ['X', 'Z']", "got member", "showed owner the form Why?: A, B", "got typed kept", "* owner closed the form", ": 1 ✅",
	} {
		assert.Contains(t, shown, want)
	}
}

func cliChatFiles(t *testing.T, u cliUser) {
	assert.Contains(t, u.chat("!exec process.heap_profile()"), "heap.pprof")
	u.write("my data.txt", "abc")
	shown := u.chat(`/attach "my data.txt" !exec message.attachments[0].read() * 2
!exec print("x" * 3000)
/click Next
/save
/save #4 copy.txt
!exec len("` + strings.Repeat("y", 5000) + `")`)
	for _, want := range []string{"b'abcabc'", "page 2/2 📎 output.txt (3001 bytes) [First] [Previous] (Next) (Last)", "📎 message.txt", ": 5000 ✅"} {
		assert.Contains(t, shown, want)
	}
	assert.Equal(t, strings.Repeat("x", 3000)+"\n", u.read("output.txt"))
	assert.Equal(t, u.read("output.txt"), u.read("copy.txt"))
}

func cliChatMistakes(t *testing.T, u cliUser) {
	u.write("output.txt", "mine")
	result := u.typing("/edti x\n/edit x\n/click Next\n/attach absent\n/wait soon\n/as execbot\n!exec 'x' * 3000\n/save\n/react #9 x\n").run("chat")
	assert.Equal(t, 1, result.status)
	for _, want := range []string{
		"line 1: there is no /edti; did you mean /edit?", "line 2: there is no message of yours", "line 3: there is no message with a button Next",
		"line 4: open absent", "line 5: usage: /wait", "line 6: execbot is not a person", "line 8: output.txt already exists", "line 9: #9 is not a message",
	} {
		assert.Contains(t, result.stderr, want)
	}
	assert.Equal(t, "mine", u.read("output.txt"))
}

func cliChatRecording(t *testing.T, u cliUser) {
	const script = "!exec import random; print('drew', random.random(), input())\nhello\n"
	drawn := regexp.MustCompile(`drew 0\.\d+ hello`).FindString(u.chat(script, "--record", "one/session.jsonl"))
	require.NotEmpty(t, drawn)
	files, err := os.ReadDir(filepath.Join(u.dir, "one"))
	require.NoError(t, err)
	assert.Len(t, files, 1)
	assert.Contains(t, u.ok("replay", "one/session.jsonl"), drawn)

	assert.Contains(t, u.typing(script).run("chat", "--record", "many/").stderr, "recorded in many/")
	u.ok("replay", "many")
	assert.Contains(t, u.typing("hello").run("chat", "--record", "many/").stderr, "there is no recording")
}
