package objects

import (
	"net/url"
	"path"
	"strings"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/loopbridge"
)

func TestBucketsAreDiscordgosOwn(t *testing.T) {
	for name, c := range map[string]struct {
		args   []string
		bucket string
	}{
		"list_messages":   {[]string{"1"}, discordgo.EndpointChannelMessages("1")},
		"get_message":     {[]string{"1", "2"}, discordgo.EndpointChannelMessage("1", "")},
		"add_reaction":    {[]string{"1", "2", "x", "@me"}, discordgo.EndpointMessageReaction("1", "", "", "")},
		"add_member_role": {[]string{"1", "2", "3"}, discordgo.EndpointGuildMemberRole("1", "", "")},
		"get_user":        {[]string{"1"}, discordgo.EndpointUsers},
	} {
		req, err := allowedRoutes()[name].request(c.args...)
		require.NoError(t, err)
		assert.Equal(t, c.bucket, req.bucket, name)
	}
}

// No argument changes which route a request goes to.
func FuzzRoute(f *testing.F) {
	for _, emoji := range []string{"👍", "name:12", "#️⃣", "..", "a/b", "%2e%2e", "?a=b", "a\r\nb", ""} {
		f.Add("1", emoji, "@me")
		f.Add(emoji, "x", emoji)
	}
	f.Fuzz(func(t *testing.T, id, emoji, user string) {
		req, err := allowedRoutes()["add_reaction"].request(id, "2", emoji, user)
		if err != nil {
			return
		}
		parsed, err := url.Parse(req.url)
		require.NoError(t, err)
		assert.Equal(t, "discord.com", parsed.Host+parsed.RawQuery+parsed.Fragment)
		want := []string{"", "api", "v9", "channels", id, "messages", "2", "reactions", emoji, user}
		assert.Equal(t, want, strings.Split(path.Clean(parsed.Path), "/"))
	})
}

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
