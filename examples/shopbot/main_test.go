package main

import (
	"context"
	"database/sql"
	"flag"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/replay"
)

var update = flag.Bool("update", false, "rewrite the transcripts' answers")

// onEachStorage runs test on SQLite, and on the servers that the environment names, as with-servers
// does. The test calls empty for the settings of a bot that has no data yet.
func onEachStorage(t *testing.T, test func(t *testing.T, empty func() Config)) {
	t.Run("sqlite", func(t *testing.T) {
		test(t, func() Config { return Config{DatabaseURL: filepath.Join(t.TempDir(), "shop.db"), LogTo: io.Discard} })
	})
	t.Run("servers", func(t *testing.T) { test(t, emptyServers(t)) })
}

func emptyServers(t *testing.T) func() Config {
	config := Config{DatabaseURL: os.Getenv("SHOPBOT_TEST_POSTGRES"), RedisURL: os.Getenv("SHOPBOT_TEST_REDIS"), LogTo: io.Discard}
	if config.DatabaseURL == "" {
		t.Skip("needs PostgreSQL and Redis: run ./with-servers go test")
	}
	return func() Config {
		db, err := sql.Open("pgx", config.DatabaseURL)
		require.NoError(t, err)
		defer db.Close()
		_, err = db.Exec("drop schema public cascade; create schema public")
		require.NoError(t, err)
		options, err := redis.ParseURL(config.RedisURL)
		require.NoError(t, err)
		cache := redis.NewClient(options)
		defer cache.Close()
		require.NoError(t, cache.FlushDB(t.Context()).Err())
		return config
	}
}

func playTranscripts(t *testing.T, empty func() Config, paths ...string) {
	replay.Test(t, replay.Config{Update: *update, Setup: func(bot *replay.Bot) error {
		config := empty()
		config.Now = bot.Clock.Now
		app, err := Open(context.Background(), config)
		if err != nil {
			return err
		}
		bot.Session.AddHandler(app.OnMessage)
		bot.Command.Globals, bot.Cleanup = globals(app), app.Close
		return nil
	}}, paths...)
}

func TestTranscripts(t *testing.T) {
	onEachStorage(t, func(t *testing.T, empty func() Config) { playTranscripts(t, empty, "testdata/any") })
}

func TestTranscriptsThatNeedServers(t *testing.T) {
	playTranscripts(t, emptyServers(t), "testdata/servers")
}

// TestTheManual plays the examples of docs/debugging.md as one conversation. The other lines are
// left blank, so that a failure names the page's line.
func TestTheManual(t *testing.T) {
	page, err := os.ReadFile("../../docs/debugging.md")
	require.NoError(t, err)
	lines, inExample := strings.Split(string(page), "\n"), false
	for i, line := range lines {
		isFence := strings.HasPrefix(line, "```")
		if isFence || !inExample {
			lines[i] = ""
		}
		if isFence {
			inExample = strings.TrimSpace(line) == "```transcript shopbot"
		}
	}
	path := filepath.Join(t.TempDir(), "debugging.md.transcript")
	require.NoError(t, os.WriteFile(path, []byte(strings.Join(lines, "\n")), 0o600))
	onEachStorage(t, func(t *testing.T, empty func() Config) { playTranscripts(t, empty, path) })
}

func TestTheExchangeInTheReadme(t *testing.T) {
	server, err := discordtest.New(discordtest.Config{})
	require.NoError(t, err)
	defer server.Close()
	ctx, stop := context.WithTimeout(t.Context(), 5*time.Minute)
	stopped := make(chan error)
	go func() {
		err := run(ctx, server.Session(), Config{DatabaseURL: filepath.Join(t.TempDir(), "shop.db"), LogTo: io.Discard})
		stop()
		stopped <- err
	}()
	defer func() {
		stop()
		require.NoError(t, <-stopped)
	}()
	require.NoError(t, server.WaitConnected(ctx, 1))

	readme, err := os.ReadFile("../../README.md")
	require.NoError(t, err)
	messages := regexp.MustCompile(`(?m)^(admin|bot) +(.*(?:\n {7}.*)*)`).FindAllStringSubmatch(strings.ReplaceAll(string(readme), "\r", ""), -1)
	require.Len(t, messages, 4)
	var reply discordtest.Message
	for _, message := range messages {
		text := strings.ReplaceAll(message[2], "\n       ", "\n")
		if message[1] == "admin" {
			_, err = server.Say(server.ChannelID, server.OwnerID, text)
		} else {
			text, _, _ = strings.Cut(text, " in ") // the time taken varies
			first, status, _ := strings.Cut(text, "\n")
			reply, err = server.WaitMessage(ctx, func(m discordtest.Message) bool {
				return m.Author.ID == server.BotID && (strings.Contains(m.Content, status) || strings.Contains(m.Content, "❌"))
			})
			require.Contains(t, reply.Content, first)
			require.Contains(t, reply.Content, status)
		}
		require.NoError(t, err)
	}
	require.Len(t, reply.Files, 1)
	if *update {
		require.NoError(t, os.WriteFile("../../docs/images/readme.png", reply.Files[0].Data, 0o644))
	}
}
