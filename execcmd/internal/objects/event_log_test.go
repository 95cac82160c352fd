package objects

import (
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/loopbridge"
)

func TestTheLogIsOffWhileNoCommandNeedsIt(t *testing.T) {
	clock := loopbridge.NewVirtualClock(time.Now())
	hub := New(Config{Clock: clock})
	logged := func() int {
		hub.Dispatch(nil, &discordgo.TypingStart{UserID: "1"})
		return len(hub.events.streams["typing"].events)
	}
	assert.Zero(t, logged())

	scope := hub.Begin(Invocation{ChannelID: "1"})
	require.NoError(t, clock.Advance(t.Context(), time.Hour))
	assert.Equal(t, 1, logged())

	waiting, err := scope.host.Next("member_join", 0, filter{})
	require.NoError(t, err)
	scope.End()
	scope.End()
	require.NoError(t, clock.Advance(t.Context(), time.Hour))
	assert.Equal(t, 2, logged(), "a task is still waiting")

	hub.Dispatch(nil, &discordgo.GuildMemberAdd{Member: &discordgo.Member{User: &discordgo.User{ID: "1"}}})
	assert.False(t, waiting.Resolve(nil), "the event has resolved it")
	require.NoError(t, clock.Advance(t.Context(), time.Hour))
	assert.Zero(t, logged())
}
