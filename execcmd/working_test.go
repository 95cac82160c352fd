package execcmd_test

import (
	"errors"
	"net/http"
	"strings"
	"sync/atomic"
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

func TestReplyRunsTheQuotedCodeWithTheRepliersRights(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	quote := func(userID, content string, quoted discordtest.Message) discordtest.Message {
		return b.post(discordtest.Post{AuthorID: userID, Content: content, ReplyTo: quoted.ID})
	}
	for _, content := range []string{"try this: ```py\nauthor.name\n```", "!exec author.name", "!exec .time author.name", "author.name"} {
		assert.Equal(t, "owner", output(b.replyTo(quote(b.OwnerID, "!exec", b.sayAs(b.MemberID, content)))), content)
	}
	events := b.audited()
	assert.Equal(t, "author.name", events[len(events)-1].Code, "the log has the code that ran")

	script := b.post(discordtest.Post{AuthorID: b.MemberID, Content: "here it is", Files: []discordtest.File{{Name: "a.py", Data: []byte("6*7")}}})
	assert.Equal(t, "42", output(b.replyTo(quote(b.OwnerID, "!exec", script))))
	assert.Equal(t, "1", output(b.replyTo(quote(b.OwnerID, "!exec 1", script))))
	assert.Empty(t, b.repliesTo(quote(b.MemberID, "!exec", b.say("`1`"))))

	picture := b.post(discordtest.Post{Files: []discordtest.File{{Name: "a.png", Data: []byte("png")}}})
	assert.Contains(t, b.replyTo(quote(b.OwnerID, "!exec", picture)).Content, "holds no code")

	command := quote(b.OwnerID, "!exec", script)
	b.do(b.Delete(script.ID))
	b.do(b.Edit(command.ID, "!eval"))
	assert.Contains(t, b.replyTo(command).Content, "the quoted message cannot be read")
}

func (b *bot) attach(content string, files ...discordtest.File) discordtest.Message {
	b.t.Helper()
	return b.replyTo(b.post(discordtest.Post{Content: content, Files: files}))
}

func TestAttachmentsAreReadableAsFiles(t *testing.T) {
	cdn := new(flakyCDN)
	b := start(t, setup{prepare: func(b *bot, c *execcmd.Config) {
		c.Limits.Scratch, cdn.RoundTripper, b.dg.Client.Transport = 1<<20, b.dg.Client.Transport, cdn
	}})
	one, two := discordtest.File{Name: "a.csv", Data: []byte("one")}, discordtest.File{Name: "a.csv", Data: []byte("two")}
	assert.Equal(t, "onetwo", output(b.attach("!exec open('a.csv').read() + open('a-2.csv').read()", one, two)))
	assert.Contains(t, b.attach("!exec 1", discordtest.File{Name: "big", Data: make([]byte, 1<<20+1)}).Content, "scratch space limit of 1 MiB")

	for failures, want := range map[int32]string{2: "one", 3: "🚫 Nothing was run: `a.csv` could not be downloaded (broken)."} {
		cdn.failures.Store(failures)
		command := b.post(discordtest.Post{Content: "!exec open('a.csv').read()", Files: []discordtest.File{one}})
		b.pass(time.Minute)
		assert.Contains(t, b.replyTo(command).Content, want)
	}
}

// flakyCDN fails some downloads.
type flakyCDN struct {
	http.RoundTripper
	failures atomic.Int32
}

func (f *flakyCDN) RoundTrip(r *http.Request) (*http.Response, error) {
	if strings.HasPrefix(r.URL.Path, "/attachments/") && f.failures.Add(-1) >= 0 {
		return nil, errors.New("broken")
	}
	return f.RoundTripper.RoundTrip(r)
}

func TestAttachmentIsTheCode(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	for name, data := range map[string]string{
		"plain.py":    "'é'\n",
		"WINDOWS.PY":  "\ufeffif True:\r\n  'é'\r\n",
		"utf16.py":    "\xff\xfe'\x00\xe9\x00'\x00",
		"latin.py":    "# coding: latin-1\n'\xe9'",
		"message.txt": "```py\n'é'\n```",
		"Message.txt": "!exec 'é'",
	} {
		assert.Equal(t, "é", output(b.attach("!exec", discordtest.File{Name: name, Data: []byte(data)})), name)
	}
	assert.Contains(t, b.attach("!exec", discordtest.File{Name: "a.py", Data: []byte("1\n'\xe9'")}).Content, "`a.py` cannot be read as code: line 2")
}

func TestWholeCommandPastedAsAFile(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	paste := func(text string) []discordtest.File {
		return []discordtest.File{{Name: "message.txt", Data: []byte(text)}}
	}
	b.post(discordtest.Post{Files: paste("print('just a long story')")})
	b.post(discordtest.Post{AuthorID: b.MemberID, Files: paste("!exec 1")})
	assert.Empty(t, b.Actions())
	assert.Equal(t, "42", output(b.attach("", paste("!exec ```py\n6*7\n```")...)))
}

func TestInputTakesTheAdminsNextMessage(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	command := b.say("!exec 'Hello'\nname = input('Name? ')\nf'{name} is {input()}'")
	assert.Equal(t, "```py\nHello\nName? \n```\n💬 Waiting for your next message", b.replyTo(command).Content)
	b.sayAs(b.MemberID, "not me")
	b.exec(".tasks")
	b.exec("1")
	b.say("Ada")
	assert.Equal(t, "```py\nHello\n```\n💬 Waiting for your next message", b.replyTo(command).Content)
	b.say("36")
	assert.Equal(t, "Hello\nAda is 36", output(b.replyTo(command)))
}

func TestREPLMode(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	_, err := b.Say(b.ChannelID, b.OwnerID, "!exec .repl")
	require.NoError(t, err)
	command := b.say("`x = 6; x`")
	assert.Equal(t, "6", output(b.replyTo(command)))
	b.do(b.Edit(command.ID, "```py\nx * 7\n```"))
	assert.Equal(t, "42", output(b.replyTo(command)))
	assert.Contains(t, output(b.replyTo(b.say("`.vars`"))), "x")

	assert.Empty(t, b.repliesTo(b.say("I wonder what is in `x` by now, after all that")))
	assert.Empty(t, b.repliesTo(b.say("!paste ```py\nprint('for another command')\n```")))
	assert.Empty(t, b.repliesTo(b.sayAs(b.MemberID, "`1`")))
	assert.Empty(t, b.repliesTo(b.post(discordtest.Post{ChannelID: b.DM(b.OwnerID), Content: "`1`"})))

	asking := b.say("`len(input())`")
	answer := b.say("`1/0`")
	b.do(b.Redeliver(answer.ID))
	assert.Empty(t, b.repliesTo(answer))
	assert.Equal(t, "5", output(b.replyTo(asking)))

	for _, quit := range []string{"Quit", "`exit()`", "!exec .repl", "!exec .repl off"} {
		b.exec(".repl on")
		assert.Contains(t, b.replyTo(b.say(quit)).Content, "REPL mode is off")
		assert.Empty(t, b.repliesTo(b.say("`x`")))
	}
	assert.Equal(t, "6", output(b.exec("x")))
}

func TestDebuggingCommands(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	b.exec("tasks = [1, 2]")
	for text, want := range map[string]string{
		"tasks":                "```py\n[1, 2]\n```",
		".5":                   "0.5",
		".VARS":                "tasks  list  [1, 2]\n```\n📋 1 variable",
		".Vars":                "📋 1 variable",
		".inspect tasks":       "append",
		".source ```\nf(1)```": "Rewritten, not run",
		".source 1 +":          "SyntaxError",
		".status":              "15m0s in all, 30s of CPU",
		".help":                ".cancel [ID|all]",
		"":                     ".cancel [ID|all]",
		".tasks":               "💤 Nothing is running.",
		".cancel":              "💤 Nothing is running.",
		".cancel 99":           "Nothing with the ID 99",
		".cancel that":         "🚫 Say `.cancel`",
		".tsaks":               "🚫 There is no command `.tsaks`. Did you mean `.tasks`?",
		".timeit 1":            "Did you mean `.time`?",
		".zzzzzz":              "See `!exec .help`.",
		".reset x":             "🚫 `.reset` takes no argument.",
		".time":                "Give it some code",
		".repl maybe":          "🚫 Say `.repl`",
	} {
		assert.Contains(t, b.exec(text).Content, want, text)
	}
	assert.Contains(t, output(b.exec(".time asyncio.sleep(0); sum(tasks)")), "per")
	assert.Equal(t, "♻️ The session was reset.", b.exec(".reset").Content)
	assert.Contains(t, output(b.exec("tasks")), "NameError")
}

func TestListAndCancelTasks(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	b.exec("async def nap(): await asyncio.sleep(600)\nt = asyncio.create_task(nap(), name='napper')")
	var waiting []discordtest.Message
	for range 4 {
		waiting = append(waiting, b.say("!exec bot.wait_for_message(author=author, check=lambda m: '.cancel' in m.content[:15])"))
	}
	b.pass(3 * time.Second)
	listing := b.exec(".tasks")
	lines := strings.Split(output(listing), "\n")
	assert.Regexp(t, `^1 +ended, with tasks left +async def nap`, lines[0])
	assert.Regexp(t, `^6 +└ napper +nap`, lines[1])
	assert.Regexp(t, `^2 +running for 3.0 s +bot.wait_for_message`, lines[2])
	assert.Equal(t, "📋 5 commands, 1 task", foot(listing))

	assert.Equal(t, "🛑 Cancelled task 6.", b.exec(".cancel 6").Content)
	assert.Equal(t, "🛑 Cancelled command 3.", b.exec(".cancel 3").Content)
	assert.Equal(t, "🛑 Cancelled command 5.", b.exec(".cancel").Content)
	assert.Equal(t, "🛑 Cancelled 2 commands.", b.exec(".cancel ALL").Content)
	for _, command := range waiting {
		assert.Equal(t, "🛑 Cancelled after 3.0 s", foot(b.replyTo(command)))
	}
	assert.Equal(t, "True", output(b.exec("t.cancelled()")))
}

func TestCancelNeverAnswersTheWaitThatItEnds(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	b.exec(".repl")
	for _, wait := range []string{"input()", "bot.wait_for_message()"} {
		for _, cancel := range []string{"!exec .cancel", "!exec `.cancel`", "`.cancel`", "```\n.cancel\n```"} {
			command := b.say("!exec " + wait)
			b.say(cancel)
			assert.Contains(t, foot(b.replyTo(command)), "Cancelled", "%s, then %s", wait, cancel)
		}
	}
}
