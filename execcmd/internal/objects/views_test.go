package objects_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/execcmd/internal/objects"
	"github.com/execbot/execbot/sandbox"
)

// press clicks the button with that label on a message, and returns the interaction's ID.
func (w *world) press(messageID, userID, label string) string {
	w.t.Helper()
	message, _ := w.Message(messageID)
	for _, button := range message.Buttons() {
		if button.Label == label {
			id, err := w.Click(messageID, userID, button.CustomID)
			w.did(err)
			return id
		}
	}
	require.FailNow(w.t, "there is no such button", label)
	return ""
}

// responses lists what the bot has done in answer to an interaction.
func (w *world) responses(interactionID string) (found []discordtest.Action) {
	for _, action := range w.Actions() {
		if action.InteractionID == interactionID {
			found = append(found, action)
		}
	}
	return found
}

const counter = `
class Counter(discord.ui.View):
    count = 0
    async def on_timeout(self):
        print("timed out")
    @discord.ui.button(label="Add", custom_id="add", emoji="➕")
    async def add(self, interaction, button):
        self.count += 1
        await interaction.response.edit_message(content=f"{self.count} by {interaction.user}", view=self)
    @discord.ui.button(label="Stop", style=discord.ButtonStyle.red, row=1)
    def halt(self, interaction, button):
        button.disabled = True
        interaction.response.edit_message(view=self)
        self.stop()
`

func TestAViewAnswersUntilItIsStopped(t *testing.T) {
	w := newWorld(t)
	running := w.start(counter + `view = Counter(); reply("0", view=view); view.wait(), view.count`)
	id := w.last().ID
	first := w.press(id, w.MemberID, "Add")
	w.did(w.Redeliver(first))
	w.press(id, w.OwnerID, "Add")
	assert.Equal(t, "2 by owner", w.last().Content)
	w.press(id, w.OwnerID, "Stop")
	assert.Contains(t, running.output(), "(False, 2)")
	assert.True(t, w.last().Buttons()[1].Disabled)
	assert.Len(t, w.last().Components, 2)
	assert.Empty(t, w.responses(w.press(id, w.OwnerID, "Add")))
	w.expect(`len(asyncio.all_tasks()), discord._hooks.session.views => (1, {})`)
}

func TestAViewTimesOutAfterItsLastPress(t *testing.T) {
	w := newWorld(t)
	running := w.start(counter + `view = Counter(timeout=10); _ = reply(view=view); view.wait()`)
	w.advance(8 * time.Second)
	w.press(w.last().ID, w.OwnerID, "Add")
	w.advance(8 * time.Second)
	assert.False(t, running.ended())
	w.advance(3 * time.Second)
	assert.Equal(t, "timed out\nTrue", running.output())
}

func TestAViewEndsWithItsCommandsLimits(t *testing.T) {
	w := newWorld(t)
	w.session = engine.NewSession(sandbox.SessionConfig{Extension: w.hub.Extension(), Limits: sandbox.Limits{WallTime: time.Minute}})
	defer w.session.Close()
	w.run(counter + `view = Counter(timeout=None); reply(view=view);`)
	id := w.last().ID
	assert.NotEmpty(t, w.responses(w.press(id, w.MemberID, "Add")), "it outlives its command")
	w.advance(30 * time.Second)
	waiting := w.start(`view.wait()`)
	w.advance(45 * time.Second)
	assert.Equal(t, "True", waiting.output())
	assert.Empty(t, w.responses(w.press(id, w.MemberID, "Add")))
	w.expect(`view.is_finished(), view.wait(), view.count => (True, True, 1)`)
}

func TestEachMessageHasOneView(t *testing.T) {
	w := newWorld(t)
	w.run(counter + `a, b, c = Counter(), Counter(), Counter(); m = reply(view=a);`)
	first := w.last().ID
	w.run(`reply(view=c);`)
	w.press(first, w.OwnerID, "Add")
	w.run(`m.edit(view=b);`)
	w.press(first, w.OwnerID, "Add")
	w.press(first, w.OwnerID, "Add")
	w.expect(`
		a.count, b.count, c.count => (1, 2, 0)
		copy = discord.ui.View.from_message(m); [(i.label, str(i.emoji), i.style.name, i.row) for i in copy.children] => [('Add', '➕', 'secondary', 0), ('Stop', 'None', 'danger', 1)]
		b.stop(); d = Counter(); bot.add_view(d, message_id=m.id); 0 => 0
	`)
	w.press(first, w.OwnerID, "Add")
	w.expect(`d.count, m.edit(content="kept").components != [], m.edit(view=None).components => (1, True, [])`)
}

func TestAStrangerGetsOnlyTheCallback(t *testing.T) {
	w := newWorld(t, func(_ *discordgo.Session, config *objects.Config) { config.ReadOnly = true })
	var recording bytes.Buffer
	require.NoError(t, w.session.Record(sandbox.Recording{To: &recording}))
	running := w.start(`
class Panel(discord.ui.View):
    async def interaction_check(self, interaction):
        return interaction.user == author or interaction.data["custom_id"] != "mine"
    @discord.ui.button(label="Mine", custom_id="mine")
    async def mine(self, interaction, button):
        await interaction.response.defer(ephemeral=True, thinking=True)
        sent = await interaction.followup.send("@everyone $SECRET")
        await sent.edit(content=sent.content + "!")
        print((await interaction.original_response()).content, interaction.token.startswith("handle-"))
        await interaction.delete_original_response()
        self.stop()
    @discord.ui.button(label="Broken")
    async def broken(self, interaction, button):
        print(author, interaction.user, interaction.permissions.administrator)
        1 / 0
panel = Panel(); _ = reply(view=panel); panel.wait()`)
	id := w.last().ID
	assert.Empty(t, w.responses(w.press(id, w.MemberID, "Mine")))
	assert.Empty(t, w.responses(w.press(id, w.MemberID, "Broken")))
	answers := w.responses(w.press(id, w.OwnerID, "Mine"))
	require.Len(t, answers, 4)
	assert.True(t, answers[1].Message.Ephemeral)
	assert.Zero(t, answers[2].Message.Pings)
	output := running.output()
	assert.Regexp(t, `(?s)^owner member False\n.*callback of Panel.*ZeroDivisionError.*@everyone \[secret\]! True\nFalse$`, output)

	w.session.StopRecording()
	assert.NotContains(t, recording.String(), "interaction-token")
	var replayed string
	replay, err := engine.Replay(w.ctx, &recording, sandbox.ReplayOptions{Event: func(e sandbox.ReplayEvent) {
		if e.Result != nil {
			replayed = e.Result.Output
		}
	}})
	require.NoError(t, err)
	defer replay.Session.Close()
	assert.Equal(t, output+"\n", replayed)
}

func TestSelects(t *testing.T) {
	w := newWorld(t)
	running := w.start(`
class Menus(discord.ui.View):
    @discord.ui.select(custom_id="s", max_values=2, options=[discord.SelectOption(label=x, value=x.lower()) for x in "ABC"])
    async def letters(self, interaction, select):
        await interaction.response.defer()
        await asyncio.sleep(1)
        print(interaction.user, select.values)
    @discord.ui.select(cls=discord.ui.MentionableSelect, custom_id="m", max_values=2, default_values=[author])
    async def who(self, interaction, select):
        print(select.values)
    @discord.ui.select(cls=discord.ui.ChannelSelect, custom_id="c", channel_types=[discord.ChannelType.text])
    async def where(self, interaction, select):
        print(select.values)
        self.stop()
menus = Menus(); _ = reply(view=menus); menus.wait();`)
	choose := func(userID, customID string, values ...string) {
		_, err := w.Select(w.last().ID, userID, customID, values...)
		w.did(err)
	}
	choose(w.OwnerID, "s", "a", "c")
	w.advance(time.Millisecond)
	choose(w.MemberID, "s", "b")
	w.advance(time.Second)
	choose(w.OwnerID, "m", w.MemberID, w.GuildID)
	_, err := w.Select(w.last().ID, w.OwnerID, "s", "z")
	require.ErrorContains(t, err, "unknown choice")
	choose(w.OwnerID, "c", w.ChannelID)
	assert.Equal(t, w.expand(`owner ['a', 'c']
member ['b']
[<Member id=$MEMBER name='member' nick=None>, <Role id=$GUILD name='@everyone'>]
[<TextChannel id=$CHANNEL name='general'>]`), running.output())
}

func TestModalsAndWaitingForAnInteraction(t *testing.T) {
	w := newWorld(t)
	running := w.start(`
class Form(discord.ui.Modal, title="Why?"):
    reason = discord.ui.TextInput(label="Reason", custom_id="r", style=discord.TextStyle.long)
    more = discord.ui.Label(text="More", component=discord.ui.TextInput(required=False, default="none"))
    async def on_submit(self, interaction):
        await interaction.response.send_message(f"{self.reason}, {self.more.component.value}")
_ = reply(view=discord.ui.View().add_item(discord.ui.Button(label="Open")).add_item(discord.ui.Button(label="Docs", url="https://example.com")))
press = bot.wait_for("interaction", check=lambda i: i.user == author)
form = Form()
press.response.send_modal(form)
form.wait(), press.type.name, press.response.is_done(), Form.reason.value
try:
    press.response.defer()
except discord.InteractionResponded:
    "only once"`)
	id := w.last().ID
	w.press(id, w.MemberID, "Open")
	modal := w.responses(w.press(id, w.OwnerID, "Open"))[0].Modal
	assert.Equal(t, "Why?", modal.Title)
	_, err := w.SubmitModal(modal, map[string]string{"r": "because"})
	w.did(err)
	assert.Equal(t, "because, none", w.last().Content)
	assert.Equal(t, "(False, 'component', True, '')\nonly once", running.output())

	w.expect(`
		v = discord.ui.View(); [v.add_item(discord.ui.Button(label="x")) for _ in range(26)] => ValueError: there is no room: each of 5 rows holds 5 buttons or 1 other item
		discord.ui.View().add_item(discord.ui.TextInput(label="x")) => TypeError: a modal takes only text inputs, and a view only buttons and selects
		discord.ui.button(lable="x") => TypeError: Button.__init__() got an unexpected keyword argument 'lable'. Did you mean 'label'?
		reply(view=discord.ui.View) => TypeError: view must be a discord.ui.View, got <class 'discord.ui.views.View'>
	`)
}

func TestListeners(t *testing.T) {
	w := newWorld(t)
	w.run(`
heard = []
@bot.listen()
async def on_message(message):
    if message.content != "!exec":
        heard.append(message.content)
for word in ("replaced", "event"):
    @bot.event
    def on_reaction_add(reaction, user, word=word):
        heard.append(word)`)
	w.did(w.React(w.say(w.MemberID, "a").ID, w.MemberID, "👍"))
	w.run(`channel.send("own").add_reaction("👍")`)
	w.run(`bot.remove_listener(on_message)`)
	w.say(w.MemberID, "b")
	w.expect(`heard => ['a', 'event']`)
	assert.Equal(t, "ValueError", w.fails(`bot.add_listener(print, "on_ready")`).Type)
}

func TestLoops(t *testing.T) {
	w := newWorld(t)
	running := w.start(`
import datetime, time
from discord.ext import tasks
start = time.time()
def show(*words): print(round(time.time() - start), *words)

@tasks.loop(seconds=10, count=3)
async def tick(word):
    show(word, tick.current_loop)
    await asyncio.sleep(3)
tick.before_loop(lambda: show("before"));
tick.after_loop(lambda: show("after", tick.is_being_cancelled()));
await tick.start("a")
_ = tick.start("b"); await asyncio.sleep(5); tick.change_interval(seconds=7); await asyncio.sleep(6); tick.stop()
await tick.get_task()
_ = tick.start("c"); await asyncio.sleep(1); tick.cancel(); await asyncio.sleep(1)

class Flaky:
    calls = 0
    @tasks.loop(time=(discord.utils.utcnow() + datetime.timedelta(seconds=4)).timetz())
    async def daily(self):
        self.calls += 1
        show("call", self.calls)
        raise KeyError if self.calls == 1 else ValueError
    @daily.error
    async def failed(self, error):
        show(repr(error), self.daily.failed())
flaky = Flaky()
flaky.daily.add_exception_type(KeyError)
await flaky.daily.start()`)
	w.advance(time.Minute)
	assert.Equal(t, `0 before
0 a 0
10 a 1
20 a 2
23 after False
23 before
23 b 0
30 b 1
34 after False
34 before
34 c 0
35 after True
40 call 1
41 call 2
41 ValueError() True`, running.output())
}
