package objects_test

import (
	"strconv"
	"testing"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/execcmd/internal/objects"
	"github.com/execbot/execbot/sandbox"
)

// BenchmarkCommand shows what the package adds to a command: its import in a new
// session, and its variables in a live one.
func BenchmarkCommand(b *testing.B) {
	w := newWorld(b)
	trigger := w.say(w.OwnerID, "!exec 1 + 1")
	run := func(b *testing.B, session *sandbox.Session, code string, discord bool) {
		var options sandbox.Options
		if discord {
			scope := w.hub.Begin(objects.Invocation{
				Session: w.dg, GuildID: w.GuildID, ChannelID: w.ChannelID,
				Author: trigger.Author, Member: trigger.Member, Message: &trigger.Message,
			})
			defer scope.End()
			options.Vars = scope.Vars()
		}
		_, err := session.Run(b.Context(), code, options)
		require.NoError(b, err)
	}
	for _, c := range []struct {
		name, code string
		discord    bool
	}{{"bare", "1 + 1", false}, {"discord", "author.id", true}} {
		var config sandbox.SessionConfig
		if c.discord {
			config.Extension = w.hub.Extension()
		}
		live := engine.NewSession(config)
		defer live.Close()
		run(b, live, c.code, c.discord)
		b.Run("live/"+c.name, func(b *testing.B) {
			for b.Loop() {
				run(b, live, c.code, c.discord)
			}
		})
		b.Run("new/"+c.name, func(b *testing.B) {
			for b.Loop() {
				session := engine.NewSession(config)
				run(b, session, c.code, c.discord)
				session.Close()
			}
		})
	}
}

// BenchmarkDispatch passes a message that ends no wait to a number of waiting commands.
func BenchmarkDispatch(b *testing.B) {
	for _, c := range []struct {
		name, code string
		commands   int
	}{
		{"idle", "", 0},
		{"filtered", `bot.wait_for_message(author=discord.Object(1))`, 100},
		{"checked", `bot.wait_for("message", check=lambda m: m.content == "no")`, 100},
	} {
		b.Run(c.name, func(b *testing.B) {
			w := newWorld(b)
			for range c.commands {
				w.launch(discordtest.Post{}, c.code)
			}
			message := w.say(w.MemberID, "hello").Message
			event, id := &discordgo.MessageCreate{Message: &message}, int64(9e18)
			for b.Loop() {
				if c.commands > 0 {
					id++
					message.ID = strconv.FormatInt(id, 10)
				}
				w.hub.Dispatch(w.dg, event)
				if c.commands > 0 {
					require.NoError(b, virtual.Settle(w.ctx))
				}
			}
		})
	}
}
