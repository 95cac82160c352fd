package objects_test

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/execcmd/internal/objects"
	"github.com/execbot/execbot/loopbridge"
	"github.com/execbot/execbot/sandbox"
)

const secret = "hunter2-secret"

// The tests share one engine and its clock, so they do not run in parallel.
var (
	engine  *sandbox.Engine
	virtual = loopbridge.NewVirtualClock(time.Date(2026, time.March, 1, 12, 0, 0, 0, time.UTC))
)

func TestMain(m *testing.M) {
	var err error
	engine, err = sandbox.New(context.Background(), sandbox.Config{
		Clock: virtual, Progress: io.Discard, Logger: slog.New(slog.DiscardHandler),
		Limits: sandbox.Limits{WallTime: -1, Idle: -1},
	})
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer engine.Close()
	m.Run()
}

// world is a loopback Discord, a bot on it, and the owner's session.
type world struct {
	*discordtest.Server
	t       testing.TB
	ctx     context.Context
	dg      *discordgo.Session
	hub     *objects.Hub
	session *sandbox.Session
	// invoke adjusts each invocation.
	invoke func(*objects.Invocation)
}

type option func(*discordgo.Session, *objects.Config)

func newWorld(t testing.TB, options ...option) *world {
	t.Helper()
	server, err := discordtest.New(discordtest.Config{Clock: virtual})
	require.NoError(t, err)
	t.Cleanup(server.Close)
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	t.Cleanup(cancel)

	w := &world{Server: server, t: t, ctx: ctx, dg: server.Session(), invoke: func(*objects.Invocation) {}}
	w.dg.SyncEvents, w.dg.LogLevel = true, -1
	w.dg.Identify.Intents = discordgo.IntentsAll
	config := objects.Config{
		Clock: virtual, AllowMentions: true, Logger: slog.New(slog.DiscardHandler),
		Mask: strings.NewReplacer(secret, "[secret]", server.Token, "[token]").Replace,
	}
	for _, apply := range options {
		apply(w.dg, &config)
	}
	w.hub = objects.New(config)
	require.NoError(t, engine.Preload(ctx, w.hub.Extension()))
	w.dg.AddHandler(w.hub.Dispatch)
	require.NoError(t, server.Connect(ctx, w.dg))
	w.session = engine.NewSession(sandbox.SessionConfig{Extension: w.hub.Extension()})
	t.Cleanup(func() { w.session.Close() })
	return w
}

// settle waits until the events so far are handled and all code is waiting.
func (w *world) settle() {
	w.t.Helper()
	for before := -1; before != len(w.Requests()); {
		before = len(w.Requests())
		require.NoError(w.t, w.Sync(w.ctx))
		require.NoError(w.t, virtual.Settle(w.ctx))
	}
}

func (w *world) advance(d time.Duration) {
	w.t.Helper()
	w.settle()
	require.NoError(w.t, virtual.Advance(w.ctx, d))
	w.settle()
}

// say speaks in the default channel and lets the bot react.
func (w *world) say(userID, content string) discordtest.Message {
	w.t.Helper()
	return w.post(discordtest.Post{AuthorID: userID, Content: content})
}

func (w *world) post(post discordtest.Post) discordtest.Message {
	w.t.Helper()
	message, err := w.Post(post)
	w.did(err)
	return message
}

// did checks something that a person did, and lets the bot react.
func (w *world) did(err error) {
	w.t.Helper()
	require.NoError(w.t, err)
	w.settle()
}

type command struct {
	*sandbox.Command
	w       *world
	trigger discordtest.Message
}

// launch runs code as a message of the owner's would, without waiting for anything.
func (w *world) launch(post discordtest.Post, code string) command {
	w.t.Helper()
	post.Content = "!exec"
	trigger, err := w.Post(post)
	require.NoError(w.t, err)
	require.NoError(w.t, w.Sync(w.ctx))
	invocation := objects.Invocation{
		Session: w.dg, GuildID: trigger.GuildID, ChannelID: trigger.ChannelID,
		Author: trigger.Author, Member: trigger.Member, Message: &trigger.Message,
	}
	w.invoke(&invocation)
	scope := w.hub.Begin(invocation)
	started, err := w.session.Start(w.ctx, w.expand(code), sandbox.Options{
		Vars: scope.Vars(), Done: func(sandbox.Result) { scope.End() },
	})
	require.NoError(w.t, err)
	return command{started, w, trigger}
}

// expand replaces $OWNER and its like by their IDs.
func (w *world) expand(text string) string {
	return strings.NewReplacer(
		"$OWNER", w.OwnerID, "$MEMBER", w.MemberID, "$BOT", w.BotID, "$GUILD", w.GuildID,
		"$CHANNEL", w.ChannelID, "$SECRET", secret,
	).Replace(text)
}

// start runs code until it ends or waits.
func (w *world) start(code string) command {
	w.t.Helper()
	started := w.launch(discordtest.Post{}, code)
	w.settle()
	return started
}

func (c command) ended() bool {
	select {
	case <-c.Done():
		return true
	default:
		return false
	}
}

// result is that of a command which should have ended by now.
func (c command) result() sandbox.Result {
	c.w.t.Helper()
	c.w.settle()
	require.True(c.w.t, c.ended(), "the command is still waiting:\n%s", c.Code())
	result, _ := c.Wait()
	return result
}

func (c command) output() string {
	c.w.t.Helper()
	result := c.result()
	if failure, ok := result.Err.(*sandbox.Error); ok {
		require.FailNow(c.w.t, "the command failed", "%s\noutput:\n%s\n%s", c.Code(), result.Output, failure.Report())
	}
	return strings.TrimSuffix(result.Output, "\n")
}

func (w *world) run(code string) string {
	w.t.Helper()
	return w.start(code).output()
}

// fails returns the error of code that has to fail.
func (w *world) fails(code string) *sandbox.Error {
	w.t.Helper()
	var failure *sandbox.Error
	require.ErrorAs(w.t, w.start(code).result().Err, &failure, code)
	return failure
}

// expect runs each line of a table of "code => output".
func (w *world) expect(table string) {
	w.t.Helper()
	for line := range strings.Lines(strings.TrimSpace(table)) {
		code, want, ok := strings.Cut(strings.TrimSpace(line), " => ")
		require.True(w.t, ok, line)
		result := w.start(code).result()
		got := strings.TrimSuffix(result.Output, "\n")
		if result.Err != nil {
			got += result.Err.Error()
		}
		if got != w.expand(want) {
			w.t.Errorf("%s\n got: %s\nwant: %s", code, got, w.expand(want))
		}
	}
}

// sent lists the bot's messages in the default channel.
func (w *world) sent() (messages []discordtest.Message) {
	for _, message := range w.Messages(w.ChannelID) {
		if message.Author != nil && message.Author.ID == w.BotID {
			messages = append(messages, message)
		}
	}
	return messages
}

func (w *world) last() discordtest.Message {
	w.t.Helper()
	sent := w.sent()
	require.NotEmpty(w.t, sent)
	return sent[len(sent)-1]
}

// requests lists those with the method whose path ends in suffix.
func (w *world) requests(method, suffix string) (found []discordtest.Request) {
	for _, request := range w.Requests() {
		if request.Method == method && strings.HasSuffix(request.Path, suffix) {
			found = append(found, request)
		}
	}
	return found
}
