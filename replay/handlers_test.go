package replay_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/replay"
)

// withKarma gives the bot a handler of its own, in which each "!karma" adds points.
func withKarma(t *testing.T, points int) func(*replay.Bot) error {
	return func(bot *replay.Bot) error {
		store := &Store{}
		bot.Command.Globals = map[string]any{"store": store}
		bot.Session.AddHandler(func(dg *discordgo.Session, m *discordgo.MessageCreate) {
			var err error
			switch {
			case m.Content == "!karma":
				store.Count += points
				_, err = dg.ChannelMessageSend(m.ChannelID, fmt.Sprint("Karma: ", store.Count))
			case strings.HasPrefix(m.Content, "Karma: "):
				err = dg.MessageReactionAdd(m.ChannelID, m.ID, "⭐")
			case m.Content == "!remind":
				bot.Clock.AfterFunc(time.Hour, func() {
					_, err := dg.ChannelMessageSend(m.ChannelID, "!karma")
					assert.NoError(t, err)
				})
			}
			assert.NoError(t, err)
		})
		return nil
	}
}

func TestTheBotsOwnHandlersRun(t *testing.T) {
	t.Parallel()
	const conversation = `member: !karma
bot: Karma: 1
bot reacts ⭐ to "Karma: 1"
owner: !exec channel.send("!karma"); store.count
bot: !karma
bot: Karma: 2
bot reacts ⭐ to "Karma: 2"
bot:
  > [..]
  > 2
  | ✅ [..]
member: !remind
wait 1h
bot: !karma
bot: Karma: 3
bot reacts ⭐ to "Karma: 3"
`
	assert.Empty(t, newBench(t, replay.Config{Setup: withKarma(t, 1)}).check(conversation))
	assert.Contains(t, newBench(t, replay.Config{Setup: withKarma(t, 2)}).check(conversation), "- bot: Karma: 1\n")
}

func TestAnUpdateWarnsOfAGoPanic(t *testing.T) {
	t.Parallel()
	b := newBench(t, replay.Config{Update: true, Setup: func(bot *replay.Bot) error {
		bot.Command.Globals = map[string]any{"first": func(items []int) int { return items[0] }}
		return nil
	}})
	b.save("owner: !exec first([1])\nowner: !exec first([])\n")
	report, err := b.Check(t.Context(), b.path)
	require.NoError(t, err)
	assert.Equal(t, []string{
		fmt.Sprintf("%s:%d: the update has made a Go panic the expected answer", b.path, lineOf(b.read(), "first([])")),
	}, report.Warnings)

	report, err = b.Check(t.Context(), b.path)
	require.NoError(t, err)
	assert.Empty(t, report.Warnings)
}
