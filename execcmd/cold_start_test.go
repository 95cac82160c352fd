package execcmd_test

import (
	"io"
	"io/fs"
	"log/slog"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/sandbox"
)

// slowFiles makes the engine wait, when it reads its packages, until released is closed.
type slowFiles struct {
	fs.FS
	released chan struct{}
}

func (s slowFiles) Open(name string) (fs.File, error) {
	<-s.released
	return s.FS.Open(name)
}

// startBeforePython starts a bot whose engine is ready, or fails for lack of dir, only after release.
func startBeforePython(t *testing.T, dir string) (b *bot, engine *sandbox.Engine, release func()) {
	files := slowFiles{os.DirFS(dir), make(chan struct{})}
	release = sync.OnceFunc(func() { close(files.released) })
	engine, err := sandbox.New(t.Context(), sandbox.Config{
		Background: true, Packages: files, Progress: io.Discard, Logger: slog.New(slog.DiscardHandler),
	})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, engine.Close()) })
	b = start(t, setup{engine: engine})
	t.Cleanup(release)
	return b, engine, release
}

func (b *bot) awaitReplyWith(command discordtest.Message, part string) discordtest.Message {
	reply, err := b.WaitMessage(b.ctx, func(m discordtest.Message) bool {
		return m.MessageReference != nil && m.MessageReference.MessageID == command.ID && strings.Contains(m.Content, part)
	})
	require.NoError(b.t, err, part)
	return reply
}

func TestCommandsWaitForPythonAndSaySo(t *testing.T) {
	b, engine, release := startBeforePython(t, t.TempDir())
	first, dropped := b.say("!exec x = 6"), b.say("!exec x = 0")
	b.awaitReplyWith(dropped, "Waiting for Python")
	b.awaitReplyWith(b.say("!exec .cancel"), "Cancelled command 2")
	b.awaitReplyWith(dropped, "🛑")
	last := b.say("!exec x * 7")
	b.awaitReplyWith(last, "Waiting for Python")
	assert.True(t, engine.Stats().Preparing)
	b.awaitReplyWith(b.say("!exec .tasks"), "2 commands, waiting for Python")
	b.awaitReplyWith(b.say("!exec .vars"), "Python is still being prepared")

	release()
	require.NoError(t, engine.Ready(b.ctx))
	b.awaitReplyWith(first, "✅")
	assert.Equal(t, "42", strings.TrimSpace(output(b.awaitReplyWith(last, "✅"))))
}

func TestCommandsFailIfPythonCannotBePrepared(t *testing.T) {
	b, engine, release := startBeforePython(t, t.TempDir()+"/missing")
	early := b.say("!exec 1")
	release()
	require.ErrorIs(t, engine.Ready(b.ctx), fs.ErrNotExist)
	for _, command := range []discordtest.Message{early, b.say("!exec 2")} {
		assert.Contains(t, b.awaitReplyWith(command, "❌").Content, "could not start")
	}
}
