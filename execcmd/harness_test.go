package execcmd_test

import (
	"bytes"
	"context"
	"io"
	"log/slog"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/execbot/execbot/chart"
	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/loopbridge"
	"github.com/execbot/execbot/sandbox"
)

// Loading the interpreter is slow, so the tests share one engine and one virtual clock.
var (
	virtual      = loopbridge.NewVirtualClock(time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC))
	sharedEngine *sandbox.Engine
)

func TestMain(m *testing.M) {
	var err error
	sharedEngine, err = sandbox.New(context.Background(), sandbox.Config{
		Clock: virtual, Charts: chart.New(), Logger: slog.New(slog.NewTextHandler(io.Discard, nil)),
	})
	if err != nil {
		panic(err)
	}
	goleak.VerifyTestMain(m, goleak.IgnoreCurrent())
}

// bot is the command on a loopback Discord, reached through the real discordgo client.
type bot struct {
	*discordtest.Server
	t      *testing.T
	ctx    context.Context
	dg     *discordgo.Session
	cmd    *execcmd.Command
	detach func()

	mu     sync.Mutex
	log    bytes.Buffer
	events []execcmd.AuditEvent
}

// setup is all that a test may change before the bot connects.
type setup struct {
	execcmd.Config
	discord discordtest.Config
	// engine replaces the shared one and its virtual clock.
	engine *sandbox.Engine
	// prepare runs before the command is made, and may change the config.
	prepare func(*bot, *execcmd.Config)
	routed  bool // do not attach
}

func newBot(t *testing.T, config execcmd.Config) *bot { return start(t, setup{Config: config}) }

func start(t *testing.T, s setup) *bot {
	t.Helper()
	if s.engine == nil {
		s.engine, s.discord.Clock = sharedEngine, virtual
	}
	server, err := discordtest.New(s.discord)
	require.NoError(t, err)
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Minute)
	b := &bot{Server: server, t: t, ctx: ctx, dg: server.Session()}
	b.dg.SyncEvents, b.dg.Identify.Intents, b.dg.LogLevel = true, execcmd.Intents, -1
	s.Logger = slog.New(slog.NewTextHandler(b, nil))
	s.Audit = func(event execcmd.AuditEvent) {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.events = append(b.events, event)
	}
	if s.prepare != nil {
		s.prepare(b, &s.Config)
	}
	b.cmd, err = execcmd.New(s.engine, s.Config)
	require.NoError(t, err)
	b.cmd.NeverSkipEvents()
	t.Cleanup(func() {
		cancel()
		_ = b.cmd.Shutdown(ctx) // it may have to cancel what the test left running
		b.checkPromises()
		server.Close()
	})
	if !s.routed {
		b.detach = b.cmd.Attach(b.dg)
	}
	require.NoError(t, server.Connect(ctx, b.dg))
	b.settle()
	return b
}

// checkPromises holds every test to what must be true of all that the bot sends.
func (b *bot) checkPromises() {
	assert.False(b.t, b.TokenLeaked())
	assert.NotContains(b.t, b.logged(), b.Token)
	for _, r := range b.Requests() {
		assert.NotContains(b.t, string(r.Body), b.Token)
		if bytes.Contains(r.Body, []byte(`"content"`)) {
			assert.Contains(b.t, string(r.Body), `"allowed_mentions":{"parse":[`, "%s %s", r.Method, r.Path)
		}
		assert.NotEqual(b.t, discordgo.ErrCodeInvalidFormBody, r.Code, "%s %s", r.Method, r.Path)
	}
	if !strings.Contains(b.t.Name(), "Panic") {
		assert.NotContains(b.t, b.logged(), "panic")
	}
}

// Write takes the bot's log.
func (b *bot) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.log.Write(p)
}

func (b *bot) logged() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.log.String()
}

func (b *bot) audited() []execcmd.AuditEvent {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.events)
}

func (b *bot) outcomes() (outcomes []string) {
	for _, event := range b.audited() {
		outcomes = append(outcomes, event.Outcome)
	}
	return outcomes
}

// settle returns when the bot has heard everything and has nothing more to do for now.
func (b *bot) settle() {
	b.t.Helper()
	for seen := -1; seen != len(b.Actions()); {
		seen = len(b.Actions())
		require.NoError(b.t, b.Sync(b.ctx))
		require.NoError(b.t, virtual.Settle(b.ctx))
	}
}

func (b *bot) pass(d time.Duration) {
	b.t.Helper()
	require.NoError(b.t, virtual.Advance(b.ctx, d))
	b.settle()
}

// do checks something that a person did, and lets the bot react.
func (b *bot) do(err error) {
	b.t.Helper()
	require.NoError(b.t, err)
	b.settle()
}

func (b *bot) post(post discordtest.Post) discordtest.Message {
	b.t.Helper()
	m, err := b.Post(post)
	b.do(err)
	return m
}

func (b *bot) say(content string) discordtest.Message {
	b.t.Helper()
	return b.post(discordtest.Post{Content: content})
}

func (b *bot) sayAs(userID, content string) discordtest.Message {
	b.t.Helper()
	return b.post(discordtest.Post{AuthorID: userID, Content: content})
}

// exec runs a quick command as the owner and returns the reply.
func (b *bot) exec(text string) discordtest.Message {
	b.t.Helper()
	return b.replyTo(b.say("!exec " + text))
}

// sent lists the bot's messages in a channel as they now stand.
func (b *bot) sent(channelID string) []discordtest.Message {
	return slices.DeleteFunc(b.Messages(channelID), func(m discordtest.Message) bool { return m.Author.ID != b.BotID })
}

func (b *bot) last(channelID string) discordtest.Message {
	b.t.Helper()
	sent := b.sent(channelID)
	require.NotEmpty(b.t, sent, b.logged())
	return sent[len(sent)-1]
}

func (b *bot) repliesTo(command discordtest.Message) []discordtest.Message {
	return slices.DeleteFunc(b.sent(command.ChannelID), func(m discordtest.Message) bool {
		return m.MessageReference == nil || m.MessageReference.MessageID != command.ID
	})
}

func (b *bot) replyTo(command discordtest.Message) discordtest.Message {
	b.t.Helper()
	replies := b.repliesTo(command)
	require.Len(b.t, replies, 1, b.logged())
	return replies[0]
}

func (b *bot) now(m discordtest.Message) discordtest.Message {
	b.t.Helper()
	m, ok := b.Message(m.ID)
	require.True(b.t, ok)
	return m
}

// press clicks a button and returns the bot's first response.
func (b *bot) press(m discordtest.Message, userID, label string) discordtest.Action {
	b.t.Helper()
	buttons := b.now(m).Buttons()
	i := slices.IndexFunc(buttons, func(button discordgo.Button) bool { return button.Label == label })
	require.GreaterOrEqual(b.t, i, 0, "no %s button", label)
	return b.response(b.Click(m.ID, userID, buttons[i].CustomID))
}

func (b *bot) slash(userID string, options map[string]any) discordtest.Action {
	b.t.Helper()
	return b.response(b.Slash(b.ChannelID, userID, "exec", options))
}

func (b *bot) response(interactionID string, err error) discordtest.Action {
	b.t.Helper()
	b.do(err)
	action, err := b.WaitResponse(b.ctx, interactionID)
	require.NoError(b.t, err)
	return action
}

func (b *bot) count(kind discordtest.ActionKind) int {
	return len(slices.DeleteFunc(b.Actions(), func(a discordtest.Action) bool { return a.Kind != kind }))
}

var codeBlock = regexp.MustCompile("(?s)^```py\n(.*?)\n```\n")

// output returns what a message's code block holds.
func output(m discordtest.Message) string {
	if match := codeBlock.FindStringSubmatch(m.Content); match != nil {
		return match[1]
	}
	return ""
}

// statusText returns what follows the code block.
func statusText(m discordtest.Message) string { return codeBlock.ReplaceAllString(m.Content, "") }

func fileNames(m discordtest.Message) (names []string) {
	for _, file := range m.Files {
		names = append(names, file.Name)
	}
	return names
}

// counter is a global that shows how often code has run.
type counter struct {
	mu sync.Mutex
	n  int
}

func (c *counter) Add() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.n++
	return c.n
}

func counting() execcmd.Config {
	return execcmd.Config{Globals: map[string]any{"count": new(counter).Add}}
}

// realTimeEngine is for work that would hold a virtual clock still.
func realTimeEngine(t *testing.T) *sandbox.Engine {
	engine, err := sandbox.New(t.Context(), sandbox.Config{})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, engine.Close()) })
	return engine
}
