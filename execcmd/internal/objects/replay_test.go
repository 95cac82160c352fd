package objects_test

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/sandbox"
)

func TestARecordedSessionReplaysWithoutDiscord(t *testing.T) {
	w := newWorld(t)
	var recording bytes.Buffer
	require.NoError(t, w.session.Record(sandbox.Recording{To: &recording}))
	commands := []command{
		w.start(`1 + 1`),
		w.start(`bot.wait_for("message", check=lambda m: m.content == "b").author`),
		w.start(`input("name?")`),
		w.start(`{m.name for m in guild.members}, {author, me}, bot.wait_for_reaction(timeout=5)`),
		w.start(`[m.guild_permissions.value for m in channel.members], me.top_role.members, guild.get_member_named("member")`),
		w.start(`m = reply("hi", file=discord.File(b"\xff"), delete_after=1); m.attachments[0].read(), list(channel.history(limit=2))`),
		w.start("try: channel.fetch_message(1)\nexcept discord.NotFound as e: e.code, e.text"),
	}
	w.say(w.MemberID, "b")
	w.advance(time.Minute)
	var recorded []string
	for _, c := range commands {
		recorded = append(recorded, c.output()+"\n")
	}
	w.session.StopRecording()
	assert.NotContains(t, recording.String(), w.Token)

	requests := len(w.Requests())
	// With other files in it, the recording is like one from another release, and has no snapshot.
	otherRelease := strings.Replace(recording.String(), "The live bot, under", "The bot, under", 1)
	require.NotEqual(t, recording.String(), otherRelease)
	for _, file := range []string{recording.String(), otherRelease} {
		var replayed []string
		replay, err := engine.Replay(w.ctx, strings.NewReader(file), sandbox.ReplayOptions{Event: func(e sandbox.ReplayEvent) {
			if e.Result != nil {
				replayed = append(replayed, e.Result.Output)
			}
		}})
		require.NoError(t, err)
		replay.Session.Close()
		assert.ElementsMatch(t, recorded, replayed)
	}
	assert.Len(t, w.Requests(), requests)
}
