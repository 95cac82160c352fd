package objects_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/execcmd/internal/objects"
)

func TestWaitForMessageFilters(t *testing.T) {
	w := newWorld(t)
	other := w.AddChannel(w.GuildID, "other")
	content := w.start(`bot.wait_for_message(content="there").channel.name`)
	echo := w.start(`bot.send_message(channel, bot.wait_for_message(channel=channel, author=author).content);`)
	w.say(w.MemberID, "not the author")
	w.post(discordtest.Post{ChannelID: other, Content: "there"})
	assert.Equal(t, "other", content.output())
	assert.False(t, echo.ended())
	w.say(w.OwnerID, "this one")
	echo.output()
	assert.Equal(t, "this one", w.last().Content)
}

func TestTimeOuts(t *testing.T) {
	w := newWorld(t)
	raises := w.start(`bot.wait_for("typing", timeout=60)`)
	returns := w.start(`bot.wait_for_message(30, content="no"), bot.wait_for_reaction(timeout=30)`)
	w.advance(59 * time.Second)
	assert.False(t, raises.ended() || returns.ended())
	w.advance(time.Second)
	assert.EqualError(t, raises.result().Err, "TimeoutError")
	assert.Equal(t, "(None, None)", returns.output())

	w.expect(`
		bot.wait_for("mesage") => ValueError: cannot wait for 'mesage'; try 'message', 'message_edit', 'message_delete'
		bot.wait_for("message", check=1) => TypeError: check must be a function, got 1
		bot.wait_for("message", timeout=0) => TimeoutError
	`)
	slow := w.start(`import time; bot.wait_for_message(5, check=lambda m: time.sleep(60)) is None`)
	inner := w.start(`bot.wait_for_message(60, content="y", check=lambda m: bot.wait_for("typing", timeout=1))`)
	w.say(w.MemberID, "y")
	w.advance(5 * time.Second)
	assert.Equal(t, "True", slow.output(), "the time-out reaches into a check")
	assert.EqualError(t, inner.result().Err, "TimeoutError", "a check's own time-out is not hidden")

	broken := w.start(`bot.wait_for("message", check=lambda m: 1 / 0)`)
	w.say(w.MemberID, "x")
	assert.EqualError(t, broken.result().Err, "ZeroDivisionError: division by zero")
}

func TestAnAnswerBeforeTheSendReturnsIsNotLost(t *testing.T) {
	w := newWorld(t)
	release := w.Inject(discordtest.Fault{Method: "POST", Hang: true, AfterEffect: true})
	asking := w.launch(discordtest.Post{}, `q = channel.send("name?"); bot.wait_for("message").content`)
	_, err := w.WaitMessage(w.ctx, func(m discordtest.Message) bool { return m.Content == "name?" })
	require.NoError(t, err)
	_, err = w.Say(w.ChannelID, w.MemberID, "quick")
	require.NoError(t, err)
	require.NoError(t, w.Sync(w.ctx))
	release()
	assert.Equal(t, "quick", asking.output())
}

func TestHowFarBackAWaitLooks(t *testing.T) {
	const wait = "\nbot.wait_for('message').content"
	for _, c := range []struct{ name, code, want string }{
		{"since the command began", "asyncio.sleep(5)", "early"},
		{"not long ago", "asyncio.sleep(60)", "late"},
		{"since the send", "q = channel.send('q'); asyncio.sleep(100)", "early"},
		{"not since a send long ago", "q = channel.send('q'); asyncio.sleep(600)", "late"},
		{"not before the send", "asyncio.sleep(1); channel.send('q');", "late"},
		{"since the first of quick sends", "q = channel.send('q'); asyncio.sleep(1); channel.send('r');", "early"},
		{"since the last of slow sends", "q = channel.send('q'); asyncio.sleep(5); channel.send('r');", "late"},
	} {
		t.Run(c.name, func(t *testing.T) {
			w := newWorld(t)
			w.start("asyncio.sleep(3600)") // the log is on
			w.say(w.MemberID, "before the command")
			waiting := w.start(c.code + wait)
			w.say(w.MemberID, "early")
			w.advance(20 * time.Minute)
			w.say(w.MemberID, "late")
			assert.Equal(t, c.want, waiting.output())
		})
	}
}

func TestEachEventEndsOneOfSequentialWaitsAndAllConcurrentOnes(t *testing.T) {
	for code, want := range map[string]string{
		`[next_() for _ in range(3)]`:                               "['a', 'b', 'c']",
		`asyncio.gather(next_(), next_()), next_()`:                 "(['a', 'a'], 'b')",
		`next_(), asyncio.gather(next_(), next_())`:                 "('a', ['b', 'b'])",
		`[await asyncio.create_task(next_()) for _ in range(3)]`:    "['a', 'b', 'c']",
		`asyncio.run(next_()), asyncio.wait_for(next_(), 5)`:        "('a', 'b')",
		`next_(content="b"), next_()`:                               "('b', 'c')",
		`asyncio.gather(three(0), three(1))`:                        "['abc', 'abc']",
		`[reply(next_(author=member)).content for _ in range(3)]`:   "['a', 'b', 'c']",
		`asyncio.gather(next_(content="c"), next_(content="a"))[1]`: "a",
	} {
		for _, backlog := range []string{"", "asyncio.sleep(1)\n"} {
			w := newWorld(t)
			w.run(`
member = guild.get_member($MEMBER)
async def next_(**only):
    return (await bot.wait_for_message(**only)).content
async def three(pause):
    return "".join([await asyncio.sleep(pause, await next_()) for _ in range(3)])`)
			waiting := w.start(backlog + code)
			for _, content := range []string{"a", "b", "c"} {
				w.say(w.MemberID, content)
			}
			w.advance(5 * time.Second)
			assert.Equal(t, want, waiting.output(), backlog+code)
		}
	}
}

func TestNoEventIsLostWhileACheckRuns(t *testing.T) {
	for _, check := range []string{
		"def check(m):\n    asyncio.sleep(300)\n    return m.content == 'c'",
		"async def check(m):\n    await asyncio.sleep(300)\n    return m.content == 'c'",
		"def check(m):\n    return m.content == 'c' or bot.wait_for('message', timeout=1).content == m.content",
	} {
		w := newWorld(t)
		waiting := w.start(check + "\nbot.wait_for('message', check=check).content")
		for _, content := range []string{"a", "b", "c"} {
			w.say(w.MemberID, content)
		}
		w.advance(time.Hour)
		assert.Equal(t, "c", waiting.output(), check)
	}
}

func TestWhatAWaitNeverSees(t *testing.T) {
	w := newWorld(t)
	earlier := w.say(w.MemberID, "earlier")
	waiting := w.start(`[bot.wait_for("message", check=lambda m: True).content for _ in range(2)]`)
	w.did(w.Redeliver(waiting.trigger.ID))
	w.did(w.Redeliver(earlier.ID))
	_, err := w.dg.ChannelMessageSendComplex(w.ChannelID, &discordgo.MessageSend{
		Content: "running", Components: []discordgo.MessageComponent{discordgo.ActionsRow{
			Components: []discordgo.MessageComponent{discordgo.Button{Label: "Cancel", CustomID: "x", Style: discordgo.DangerButton}},
		}},
	})
	w.did(err)
	w.did(w.Redeliver(w.say(w.MemberID, "one").ID))
	w.say(w.MemberID, "two")
	assert.Equal(t, "['one', 'two']", waiting.output())

	assert.Equal(t, "own", w.run(`m = channel.send("own"); bot.wait_for("message", check=lambda m: m.author == me).content`))
}

func TestReactionEvents(t *testing.T) {
	w := newWorld(t)
	w.run(`m = channel.send("vote")`)
	modern := w.start(`r, u = bot.wait_for("reaction_add", check=lambda r, u: not u.bot); r.emoji, r.count, r.message.content, u.name`)
	raw := w.start(`p = bot.wait_for("raw_reaction_add"); p.message_id == m.id, p.user_id, str(p.emoji), p.member.name, p.guild_id`)
	removed := w.start(`print(*bot.wait_for("reaction_remove"))`)
	cleared := w.start(`bot.wait_for("reaction_clear")[0] == m`)
	old := w.start(`m.add_reaction("👍"); got = bot.wait_for_reaction(["👍", "👎"], message=m); got.reaction.emoji, got.user.name`)
	w.did(w.React(w.last().ID, w.MemberID, "👍"))
	assert.Equal(t, "('👍', 2, 'vote', 'member')", modern.output())
	assert.Equal(t, w.expand("(True, $MEMBER, '👍', 'member', $GUILD)"), raw.output())
	assert.Equal(t, "('👍', 'member')", old.output())
	w.did(w.Unreact(w.last().ID, w.MemberID, "👍"))
	assert.Equal(t, "👍 member", removed.output())
	w.run(`m.clear_reactions()`)
	assert.Equal(t, "True", cleared.output())
}

func TestEditAndDeleteEvents(t *testing.T) {
	w := newWorld(t)
	unseen := w.say(w.MemberID, "unseen")
	edits := w.start(`[tuple(m.content for m in bot.wait_for("message_edit")) for _ in range(2)]`)
	deletes := w.start(`[(m.content, m.author.name) for m in (bot.wait_for("message_delete") for _ in range(2))]`)
	raw := w.start(`bot.wait_for("raw_message_edit").data["content"], bot.wait_for("raw_message_delete").cached_message.content`)
	bulk := w.start(`len(bot.wait_for("bulk_message_delete"))`)
	rawBulk := w.start(`len(bot.wait_for("raw_bulk_message_delete").message_ids)`)
	seen := w.say(w.MemberID, "v1")
	w.did(w.Edit(seen.ID, "v2"))
	w.did(w.Edit(seen.ID, "v3"))
	w.did(w.Delete(seen.ID))
	w.did(w.Delete(unseen.ID))
	assert.Equal(t, "[('v1', 'v2'), ('v2', 'v3')]", edits.output())
	assert.Equal(t, "[('v3', 'member'), ('', 'unknown')]", deletes.output())
	assert.Equal(t, "('v2', 'v3')", raw.output())
	w.run(`channel.purge(limit=3)`)
	assert.Equal(t, "3", bulk.output())
	assert.Equal(t, "3", rawBulk.output())
}

func TestGuildEvents(t *testing.T) {
	w := newWorld(t)
	newcomer := w.AddUser("new")
	var role, channel string
	for _, c := range []struct {
		code, want string
		cause      func() error
	}{
		{`bot.wait_for("member_join").name`, "new", func() error { return w.Join(w.GuildID, newcomer) }},
		{`bot.wait_for("guild_role_create").name`, "mod", func() error { role = w.AddRole(w.GuildID, discordgo.Role{Name: "mod"}); return nil }},
		{`[len(m.roles) for m in bot.wait_for("member_update")]`, "[1, 2]", func() error { return w.Join(w.GuildID, newcomer, role) }},
		{`bot.wait_for("on_member_remove").name`, "new", func() error { return w.Leave(w.GuildID, newcomer) }},
		{`print(*bot.wait_for("member_ban"))`, "Test Guild new", func() error { return w.dg.GuildBanCreate(w.GuildID, newcomer, 0) }},
		{`bot.wait_for("member_unban")[1].name`, "new", func() error { return w.dg.GuildBanDelete(w.GuildID, newcomer) }},
		{`bot.wait_for("guild_role_update")[1].name`, "ex", func() error {
			_, err := w.dg.GuildRoleEdit(w.GuildID, role, &discordgo.RoleParams{Name: "ex"})
			return err
		}},
		{`bot.wait_for("guild_role_delete").guild.name`, "Test Guild", func() error { return w.dg.GuildRoleDelete(w.GuildID, role) }},
		{`bot.wait_for("guild_channel_create").name`, "c", func() error { channel = w.AddChannel(w.GuildID, "c"); return nil }},
		{`bot.wait_for("thread_create").parent.name`, "c", func() error { w.AddThread(channel, "t"); return nil }},
		{`bot.wait_for("guild_channel_delete").name`, "c", func() error { return w.DeleteChannel(channel) }},
		{`print(*bot.wait_for("typing"))`, "general member 1970-01-01 00:01:00+00:00", func() error {
			return w.Dispatch("TYPING_START", json.RawMessage(w.expand(`{"guild_id": "$GUILD", "channel_id": "$CHANNEL", "user_id": "$MEMBER", "timestamp": 60}`)))
		}},
		{`m, old, new = bot.wait_for("voice_state_update"); print(m, old.channel, new.channel, m.voice.self_mute)`, "member None general True", func() error {
			return w.Dispatch("VOICE_STATE_UPDATE", json.RawMessage(w.expand(`{"guild_id": "$GUILD", "channel_id": "$CHANNEL", "user_id": "$MEMBER", "self_mute": true}`)))
		}},
	} {
		waiting := w.start(c.code)
		w.did(c.cause())
		assert.Equal(t, c.want, waiting.output(), c.code)
	}
}

func TestUndecodableEvents(t *testing.T) {
	w := newWorld(t)
	waiting := w.start(`m = bot.wait_for("message"); m.content, m.author.name`)
	for _, empty := range []any{
		nil, &discordgo.MessageCreate{}, &discordgo.MessageUpdate{}, &discordgo.MessageDelete{}, &discordgo.MessageReactionAdd{},
		&discordgo.GuildMemberAdd{}, &discordgo.GuildMemberUpdate{Member: &discordgo.Member{}}, &discordgo.GuildBanAdd{},
		&discordgo.ChannelCreate{}, &discordgo.GuildRoleCreate{}, &discordgo.VoiceStateUpdate{}, &discordgo.Event{},
	} {
		w.hub.Dispatch(w.dg, empty)
	}
	w.did(w.Dispatch("MESSAGE_CREATE", json.RawMessage(w.expand(`{"id": "9000000000000000000", "guild_id": "$GUILD",
		"channel_id": "$CHANNEL", "content": "new", "author": {"id": "$MEMBER", "username": "member"}, "components": [{"type": 17}]}`))))
	assert.Equal(t, "('new', 'member')", waiting.output())
}

func TestInput(t *testing.T) {
	w := newWorld(t)
	plain := w.start("async def ask(): return input('Name? ') + input()\nask()")
	assert.True(t, w.hub.AwaitingInput(w.ChannelID, w.OwnerID))
	assert.False(t, w.hub.AwaitingInput(w.ChannelID, w.MemberID))
	w.say(w.MemberID, "someone else")
	w.say(w.OwnerID, "A")
	w.say(w.OwnerID, "da")
	assert.Equal(t, "Ada", plain.output())
	assert.False(t, w.hub.AwaitingInput(w.ChannelID, w.OwnerID))

	var prompts []string
	w.invoke = func(invocation *objects.Invocation) {
		invocation.Prompt = func(text string) {
			prompts = append(prompts, fmt.Sprint(text, w.hub.AwaitingInput(w.ChannelID, w.OwnerID)))
		}
	}
	both := w.start(`asyncio.gather(asyncio.to_thread(input, "1 "), asyncio.to_thread(input, "2 "))`)
	w.say(w.OwnerID, "x")
	w.say(w.OwnerID, "y")
	assert.Equal(t, "['x', 'y']", both.output())
	assert.Equal(t, []string{"1 true", "2 true"}, prompts)

	w.start(`input()`).Cancel()
	w.settle()
	assert.False(t, w.hub.AwaitingInput(w.ChannelID, w.OwnerID))
}

func TestAWaitInACallback(t *testing.T) {
	w := newWorld(t)
	w.run(`asyncio.get_running_loop().call_later(1, lambda: reply(bot.wait_for_message(60).content));`)
	w.advance(time.Second)
	w.say(w.MemberID, "heard")
	assert.Equal(t, "heard", w.last().Content)
}

func TestTasksOutliveTheirCommand(t *testing.T) {
	w := newWorld(t)
	left := w.start(`
async def parrot():
    await asyncio.sleep(3600)
    while True:
        await reply((await bot.wait_for_message(author=guild.get_member($MEMBER))).content)
asyncio.create_task(parrot());`)
	left.output()
	w.advance(2 * time.Hour)
	w.run("1")
	w.say(w.MemberID, "one")
	w.say(w.MemberID, "two")
	require.Len(t, w.sent(), 2)
	assert.Equal(t, "two", w.last().Content)
	assert.Equal(t, left.trigger.ID, w.last().MessageReference.MessageID)
}

func TestAHundredCommandsWaitAtOnce(t *testing.T) {
	w := newWorld(t)
	var commands []command
	for n := range 100 {
		code := fmt.Sprintf(`bot.wait_for("message", check=lambda m: m.content == "%d").content, message.id`, n)
		commands = append(commands, w.launch(discordtest.Post{}, code))
	}
	for _, n := range rand.New(rand.NewPCG(1, 2)).Perm(len(commands)) {
		w.say(w.MemberID, strconv.Itoa(n))
		assert.Equal(t, fmt.Sprintf("('%d', %s)", n, commands[n].trigger.ID), commands[n].output())
	}
}

func TestAWaitThatFallsBehindGoesOn(t *testing.T) {
	w := newWorld(t)
	waiting := w.start(`bot.wait_for("typing", check=lambda c, u, t: asyncio.sleep(60) if u.id == 1 else u.id == 5000)[1].id`)
	for n := range 5000 {
		w.hub.Dispatch(w.dg, &discordgo.TypingStart{UserID: strconv.Itoa(n + 1), ChannelID: w.ChannelID})
	}
	w.advance(time.Minute)
	assert.Equal(t, "5000", waiting.output())
}
