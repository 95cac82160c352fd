package execcmd_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/sandbox"
)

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

func TestChatCommands(t *testing.T) {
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
	assert.Equal(t, "📋 5 commands, 1 task", statusText(listing))

	assert.Equal(t, "🛑 Cancelled task 6.", b.exec(".cancel 6").Content)
	assert.Equal(t, "🛑 Cancelled command 3.", b.exec(".cancel 3").Content)
	assert.Equal(t, "🛑 Cancelled command 5.", b.exec(".cancel").Content)
	assert.Equal(t, "🛑 Cancelled 2 commands.", b.exec(".cancel ALL").Content)
	for _, command := range waiting {
		assert.Equal(t, "🛑 Cancelled after 3.0 s", statusText(b.replyTo(command)))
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
			assert.Contains(t, statusText(b.replyTo(command)), "Cancelled", "%s, then %s", wait, cancel)
		}
	}
}

func TestQuestionsDoNotHarmABusySession(t *testing.T) {
	// With so short a grace period, a question that stopped anything would cost the session at once.
	b := start(t, setup{engine: realTimeEngine(t), Config: execcmd.Config{Limits: sandbox.Limits{Grace: time.Millisecond}}})
	b.cmd.SetQueryTimeout(50 * time.Millisecond)
	answer := func(text string) string {
		command := b.say("!exec " + text)
		reply, err := b.WaitMessage(b.ctx, func(m discordtest.Message) bool {
			return m.MessageReference != nil && m.MessageReference.MessageID == command.ID && (output(m) != "" || len(m.Buttons()) == 0)
		})
		require.NoError(t, err)
		return reply.Content
	}
	require.Contains(t, answer("print('started'); sum(range(10**15))"), "⏳ Running")
	for _, question := range []string{".tasks", ".vars", ".source 1"} {
		assert.Contains(t, answer(question), "too busy", question)
	}
	assert.Regexp(t, `(?s)1  running for .*sum\(range.*📋 1 command\.`, answer(".tasks"))
	answer(".reset")
}
