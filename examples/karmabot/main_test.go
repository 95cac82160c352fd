package main

import (
	"context"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/discordtest"
)

func TestTheOwnerReachesTheStore(t *testing.T) {
	server, err := discordtest.New(discordtest.Config{})
	require.NoError(t, err)
	defer server.Close()
	ctx, stop := context.WithTimeout(t.Context(), 5*time.Minute)
	defer stop()
	stopped := make(chan error)
	go func() {
		err := run(ctx, server.Session())
		stop()
		stopped <- err
	}()
	defer func() {
		stop()
		assert.NoError(t, <-stopped)
	}()
	require.NoError(t, server.WaitConnected(ctx, 1))

	member := "<@" + server.MemberID + ">"
	for _, step := range []struct{ say, want string }{
		{"!thanks " + member, "Karma: 1"},
		{"!exec store.add(" + member + ".id, 40)", "\n41\n"},
		{"!thanks " + member, "Karma: 42"},
		{"!exec [(guild.fetch_member(s.user_id).name, s.karma) for s in store.top(3)]", "[('member', 42)]"},
	} {
		_, err := server.Say(server.ChannelID, server.OwnerID, step.say)
		require.NoError(t, err)
		_, err = server.WaitMessage(ctx, func(m discordtest.Message) bool {
			return m.Author.ID == server.BotID && strings.Contains(m.Content, step.want)
		})
		require.NoError(t, err, step.say)
	}
}

func TestTheCommandTakesUnderTenLines(t *testing.T) {
	source, err := os.ReadFile("main.go")
	require.NoError(t, err)
	parts := strings.Split(string(source), "// The exec command: ")
	require.Len(t, parts, 3)
	assert.Less(t, strings.Count(parts[1], "\n")-1, 10)
}
