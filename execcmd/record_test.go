package execcmd_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/internal/conversation"
	"github.com/execbot/execbot/internal/recording"
	"github.com/execbot/execbot/sandbox"
)

// readConversation returns a recording's set-up, and a line for each event.
func readConversation(t *testing.T, data []byte) (setup conversation.Setup, events []string) {
	for line := range bytes.Lines(data) {
		var entry recording.Entry
		require.NoError(t, json.Unmarshal(line, &entry))
		switch entry.Name {
		case conversation.SetupAnnotation:
			require.NoError(t, json.Unmarshal(entry.Data, &setup))
		case conversation.EventAnnotation:
			var event conversation.Event
			require.NoError(t, json.Unmarshal(entry.Data, &event))
			events = append(events, fmt.Sprintf("%s %s %s %.24q", event.At.Sub(setup.At), event.Kind, event.User.Name, event.Text))
		}
	}
	return setup, events
}

func (b *bot) replayed(recording []byte) (outputs []string) {
	replay, err := sharedEngine.Replay(b.ctx, bytes.NewReader(recording), sandbox.ReplayOptions{Event: func(e sandbox.ReplayEvent) {
		if e.Result != nil {
			outputs = append(outputs, e.Result.Output)
		}
	}})
	require.NoError(b.t, err)
	require.NoError(b.t, replay.Session.Close())
	return outputs
}

func TestRecordFromChat(t *testing.T) {
	b := newBot(t, counting())
	assert.Contains(t, b.exec(".record download").Content, "no recording")
	b.exec("before = 1")
	assert.Contains(t, b.exec(".record start").Content, "It was reset")
	b.sayAs(b.MemberID, "idle talk")
	command := b.say("!exec count()")
	b.do(b.Edit(command.ID, "!exec bot.wait_for_message().content"))
	b.pass(5 * time.Second)
	b.do(b.React(command.ID, b.MemberID, "👍"))
	b.sayAs(b.MemberID, "an answer")
	b.say("!exec asyncio.sleep(9)")
	b.pass(time.Second)
	b.press(b.last(b.ChannelID), b.OwnerID, "Cancel")
	assert.Contains(t, b.exec(".record").Content, "is being recorded")
	b.exec(".record stop")
	b.exec("after = 1")

	reply := b.exec(".record download")
	assert.Contains(t, reply.Content, "sent to you privately")
	assert.Empty(t, reply.Files)
	recording := b.last(b.DM(b.OwnerID)).Files[0].Data
	assert.Equal(t, []string{"1\n", "an answer\n", ""}, b.replayed(recording))

	setup, events := readConversation(t, recording)
	assert.Equal(t, "Test Guild general execbot owner !exec",
		strings.Join([]string{setup.Guild.Name, setup.Channel.Name, setup.Bot.Name, setup.Owner.Name, setup.Prefix + setup.Name}, " "))
	assert.Equal(t, []string{
		`0s say owner "!exec count()"`,
		"0s reply  \"```py\\n1\\n```\\n✅ Done in 0 \"",
		`0s edit owner "!exec bot.wait_for_messa"`,
		`5s react  "👍"`,
		`5s say member "an answer"`,
		"5s reply  \"```py\\nan answer\\n```\\n✅ Do\"",
		`5s say owner "!exec asyncio.sleep(9)"`,
		`6s click owner "Cancel"`,
	}, events[:len(events)-1])
}

func TestRecordingIsNeverPostedInTheChannel(t *testing.T) {
	b := newBot(t, execcmd.Config{Slash: true})
	b.exec(".record start")
	b.Inject(discordtest.Fault{Method: http.MethodPost, Path: "/users/@me/channels", Code: discordgo.ErrCodeCannotSendMessagesToThisUser, Times: -1})
	assert.Contains(t, b.exec(".record download").Content, "could not be sent to you privately")
	b.slash(b.OwnerID, map[string]any{"code": ".record download"})
	for _, m := range b.sent(b.ChannelID) {
		assert.Equal(t, m.Ephemeral, len(m.Files) == 1)
	}
	assert.Len(t, b.last(b.ChannelID).Files, 1)
}

func TestRecordDirRecordsEverySessionPrivatelyAndMasked(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "recordings")
	b := start(t, setup{prepare: func(b *bot, c *execcmd.Config) {
		c.RecordDir, c.Public.Enabled, c.Globals = dir, true, map[string]any{"token": b.Token}
	}})
	b.exec("token")
	b.say("my token is " + b.Token)
	b.post(discordtest.Post{ChannelID: b.DM(b.OwnerID), Content: "!exec 2"})
	b.sayAs(b.MemberID, "!exec 'not recorded'")
	require.NoError(t, b.cmd.Shutdown(b.ctx))

	files, err := filepath.Glob(filepath.Join(dir, "*.jsonl"))
	require.NoError(t, err)
	require.Len(t, files, 2)
	var outputs []string
	for _, file := range files {
		recording, err := os.ReadFile(file)
		require.NoError(t, err)
		assert.NotContains(t, string(recording), b.Token)
		assert.NotContains(t, string(recording), "not recorded")
		outputs = append(outputs, b.replayed(recording)...)
	}
	assert.ElementsMatch(t, []string{"[masked]\n", "2\n"}, outputs)
	for path, want := range map[string]os.FileMode{dir: 0o700, files[0]: 0o600} {
		if info, err := os.Stat(path); assert.NoError(t, err) && runtime.GOOS != "windows" {
			assert.Equal(t, want, info.Mode().Perm())
		}
	}
}

func TestFullRecordingStopsWithAWarningAndTheCommandGoesOn(t *testing.T) {
	b := newBot(t, execcmd.Config{RecordDir: t.TempDir(), RecordMaxBytes: 500_000})
	replies := b.repliesTo(b.say("!exec x = 1; 'x' * 600_000"))
	require.Len(t, replies, 2)
	both := replies[0].Content + replies[1].Content
	assert.Contains(t, both, "✅ Done")
	assert.Contains(t, both, "⚠️ The recording has stopped: the recording reached its size limit")
	assert.Equal(t, "1", output(b.exec("x")))
}

func TestRecordDirThatCannotBeWritten(t *testing.T) {
	file := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(file, nil, 0o600))
	b := newBot(t, execcmd.Config{RecordDir: filepath.Join(file, "recordings")})
	reply := b.exec("x = 1; x")
	assert.Equal(t, "1", output(reply))
	assert.Contains(t, statusText(reply), "This session is not being recorded: ")
	assert.NotContains(t, reply.Content, file)
	assert.Contains(t, b.exec(".record start").Content, "could not start")
	assert.Equal(t, "1", output(b.exec("x")))
}

func TestLargeRecordingIsSentCompressed(t *testing.T) {
	b := newBot(t, execcmd.Config{Globals: map[string]any{"read": func() string { return strings.Repeat("x", 1<<20) }}})
	b.exec(".record start")
	b.exec("sum(len(read()) for _ in range(11))")
	b.exec(".record download")
	file := b.last(b.DM(b.OwnerID)).Files[0]
	assert.True(t, strings.HasSuffix(file.Name, ".jsonl.gz"))
	unpacked, err := gzip.NewReader(bytes.NewReader(file.Data))
	require.NoError(t, err)
	size, err := io.Copy(io.Discard, unpacked)
	require.NoError(t, err)
	assert.Greater(t, size, int64(11<<20))
}

func TestRecordingsInMemoryAreBounded(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	b.exec(".record start")
	for range 8 {
		b.post(discordtest.Post{ChannelID: b.AddChannel(b.GuildID, "other"), Content: "!exec .record start"})
	}
	b.pass(time.Second)
	assert.Contains(t, b.last(b.ChannelID).Content, "to make room for a newer one")
	assert.Contains(t, b.exec(".record download").Content, "no recording")
}
