package execcmd_test

import (
	"context"
	"log/slog"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/loopbridge"
)

// hearsPing reports a message "ping" from one of the bot's own event handlers.
func hearsPing(b *bot) <-chan struct{} {
	heard := make(chan struct{}, 10)
	b.dg.AddHandler(func(_ *discordgo.Session, m *discordgo.MessageCreate) {
		if m.Content == "ping" {
			heard <- struct{}{}
		}
	})
	return heard
}

func (b *bot) await(happened <-chan struct{}, what string) {
	b.t.Helper()
	select {
	case <-happened:
	case <-time.After(30 * time.Second):
		require.FailNow(b.t, "still waiting until "+what)
	}
}

func (b *bot) sayWithoutSettling(content string) discordtest.Message {
	b.t.Helper()
	m, err := b.Post(discordtest.Post{Content: content})
	require.NoError(b.t, err)
	return m
}

func TestBlockedAuditHookDoesNotStopTheBotsHandlers(t *testing.T) {
	entered, unblock := make(chan struct{}), make(chan struct{})
	b := start(t, setup{prepare: func(_ *bot, config *execcmd.Config) {
		config.Audit = func(event execcmd.AuditEvent) {
			if event.Outcome == execcmd.OutcomeRefused {
				close(entered)
				<-unblock
			}
		}
	}})
	defer close(unblock)
	heard := hearsPing(b)
	reply := b.exec(`"x" * 5000`)
	_, err := b.Click(reply.ID, b.MemberID, reply.Buttons()[2].CustomID)
	require.NoError(t, err)
	b.await(entered, "the stranger's click is audited")
	b.sayWithoutSettling("ping")
	b.await(heard, "the bot's handler runs")
}

// blockingLog stops at each record of level Error until it is unblocked.
type blockingLog struct {
	slog.Handler
	entered, unblock chan struct{}
}

func (l blockingLog) Handle(_ context.Context, record slog.Record) error {
	if record.Level == slog.LevelError {
		l.entered <- struct{}{}
		<-l.unblock
	}
	return nil
}

func TestBlockedLoggerDoesNotStopOtherLookupsOfTheOwners(t *testing.T) {
	log := blockingLog{slog.Default().Handler(), make(chan struct{}, 1), make(chan struct{})}
	b := start(t, setup{prepare: func(_ *bot, config *execcmd.Config) { config.Logger = slog.New(log) }})
	defer close(log.unblock)
	b.Inject(discordtest.Fault{Path: "/oauth2/applications/@me", Status: http.StatusForbidden, Times: -1})
	b.sayWithoutSettling("!exec 1")
	b.await(log.entered, "the failure is logged")
	answered := make(chan struct{})
	go func() {
		defer close(answered)
		_, err := b.cmd.Owners(b.ctx, b.dg)
		assert.ErrorContains(t, err, "could not be determined")
	}()
	b.await(answered, "Owners returns")
}

// reportingLock says when someone starts to wait for it.
type reportingLock struct {
	sync.Mutex
	contended chan struct{}
}

func (l *reportingLock) Lock() {
	if !l.TryLock() {
		l.contended <- struct{}{}
		l.Mutex.Lock()
	}
}

func TestLockedModuleMemberDoesNotStopTheBotsHandlers(t *testing.T) {
	b := newBot(t, execcmd.Config{RecordDir: t.TempDir()})
	lock := &reportingLock{contended: make(chan struct{}, 10)}
	require.NoError(t, sharedEngine.Register("scores", map[string]any{"top": loopbridge.Locked(loopbridge.Copy([]int{7}), lock)}))
	defer sharedEngine.Unregister("scores")
	heard := hearsPing(b)

	lock.Lock()
	unlock := sync.OnceFunc(lock.Unlock)
	defer unlock()
	command := b.sayWithoutSettling("!exec import scores; scores.top")
	b.await(lock.contended, "the session waits for the author's lock")
	for range 2 { // the second is heard only if all of the first's handlers have returned
		b.sayWithoutSettling("ping")
		b.await(heard, "the bot's handler runs")
	}
	unlock()
	b.settle()
	assert.Equal(t, "[7]", output(b.replyTo(command)))
}
