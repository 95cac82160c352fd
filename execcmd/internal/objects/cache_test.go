package objects_test

import (
	"testing"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/execcmd/internal/objects"
)

func TestANoteNamesTheIntentThatCodeNeeds(t *testing.T) {
	without, with := newWorld(t, intents(0)), newWorld(t, intents(discordgo.IntentsAll|1<<24))
	listen := func(event string) string {
		return `bot.add_listener(print, "` + event + `"); bot.remove_listener(print, "` + event + `")`
	}
	for code, intent := range map[string]string{
		`guild.emojis`: "emojis", `bot.get_emoji(1)`: "emojis", `author.voice`: "voice_states",
		`guild.create_voice_channel("v").members`:                  "voice_states",
		"try: bot.wait_for('member_ban', timeout=0)\nexcept: pass": "moderation",
		listen("member_unban"):                                     "moderation", listen("member_join"): "members",
		listen("typing"): "typing", listen("invite_create"): "invites", listen("raw_poll_vote_add"): "polls",
		listen("scheduled_event_delete"): "guild_scheduled_events", listen("voice_state_update"): "voice_states",
	} {
		notes := without.start(code).result().Notes
		require.Len(t, notes, 1, code)
		assert.Contains(t, notes[0], "`"+intent+"` intent", code)
		assert.Empty(t, with.start(code).result().Notes, code)
	}
	for _, code := range []string{`<:blob:123456789012345678>`, listen("reaction_add"), listen("message"), listen("guild_role_create")} {
		result := without.start(code).result()
		require.NoError(t, result.Err, code)
		assert.Empty(t, result.Notes, code)
	}
}

func TestANoteSaysThatOtherShardsHaveGuilds(t *testing.T) {
	w := newWorld(t)
	w.dg.ShardCount = 2
	for _, code := range []string{`len(bot.guilds)`, `bot.get_guild(1)`, `bot.get_channel(1)`, `bot.users`} {
		notes := w.start(code).result().Notes
		require.Len(t, notes, 1, code)
		assert.Contains(t, notes[0], "2 shards")
	}
	assert.Empty(t, w.start(`bot.get_guild(guild.id), bot.get_channel(channel.id), <:blob:123456789012345678>`).result().Notes)
}

func TestTheCacheHasWhatCodeCreatedBeforeItsEventArrives(t *testing.T) {
	release := make(chan struct{})
	w := newWorld(t, func(dg *discordgo.Session, _ *objects.Config) {
		dg.AddHandler(func(*discordgo.Session, *discordgo.TypingStart) { <-release }) // stops all later events
	})
	w.run(`old_channel, old_role = guild.create_text_channel("old"), guild.create_role(name="old")`)
	const names = `[sorted(x.name for x in things) for things in (guild.channels, guild.threads, guild.roles)]`
	const want = "[['general', 'new'], ['talk'], ['@everyone', 'execbot', 'new']]"
	result, _ := w.launch(discordtest.Post{}, `
done = channel.typing(), old_channel.delete(), old_role.delete()
done = guild.create_text_channel("new"), guild.create_role(name="new"), message.create_thread(name="talk")
`+names).Wait()
	close(release)
	assert.Equal(t, want+"\n", result.Output)
	w.settle()
	assert.Equal(t, want, w.run(names), "the events add nothing twice")
}
