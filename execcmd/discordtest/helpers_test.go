package discordtest_test

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/execbot/execbot/execcmd/discordtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type stepClock struct{ elapsed atomic.Int64 }

func (c *stepClock) Now() time.Time {
	return time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC).Add(time.Duration(c.elapsed.Load()))
}
func (c *stepClock) advance(d time.Duration) { c.elapsed.Add(int64(d)) }

// fixture is a server on a stopped clock, with a session for REST calls.
type fixture struct {
	*discordtest.Server
	t     *testing.T
	ctx   context.Context
	clock *stepClock
	bot   *discordgo.Session
}

func start(t *testing.T, config discordtest.Config) *fixture {
	t.Helper()
	clock := &stepClock{}
	config.Clock = clock
	server, err := discordtest.New(config)
	require.NoError(t, err)
	t.Cleanup(server.Close)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	return &fixture{server, t, ctx, clock, server.Session()}
}

func parallel(t *testing.T) *fixture {
	t.Parallel()
	return start(t, discordtest.Config{})
}

// must unwraps a step that is not what the test is about.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func errOf[T any](_ T, err error) error { return err }

func (f *fixture) say(text string) discordtest.Message {
	return must(f.Say(f.ChannelID, f.MemberID, text))
}

func (f *fixture) send(m discordgo.MessageSend) (*discordgo.Message, error) {
	return f.bot.ChannelMessageSendComplex(f.ChannelID, &m)
}

func (f *fixture) current(id string) discordtest.Message {
	f.t.Helper()
	m, ok := f.Message(id)
	require.True(f.t, ok, "message exists")
	return m
}

func (f *fixture) kinds() []discordtest.ActionKind {
	var kinds []discordtest.ActionKind
	for _, action := range f.Actions() {
		kinds = append(kinds, action.Kind)
	}
	return kinds
}

func refused(t *testing.T, status, code int, err error) {
	t.Helper()
	var rest *discordgo.RESTError
	if assert.ErrorAs(t, err, &rest) && assert.NotNil(t, rest.Message) {
		assert.Equal(t, [2]int{status, code}, [2]int{rest.Response.StatusCode, rest.Message.Code}, string(rest.ResponseBody))
	}
}

func file(name, text string) *discordgo.File {
	return &discordgo.File{Name: name, Reader: strings.NewReader(text)}
}

func row(components ...discordgo.MessageComponent) []discordgo.MessageComponent {
	return []discordgo.MessageComponent{discordgo.ActionsRow{Components: components}}
}

// listener is a connected session that keeps its events.
type listener struct {
	*discordgo.Session
	f      *fixture
	mu     sync.Mutex
	events []*discordgo.Event
}

func (f *fixture) listen(extra discordgo.Intent, setUp ...func(*discordgo.Session)) *listener {
	l := &listener{Session: f.Session(), f: f}
	l.SyncEvents = true
	l.Identify.Intents |= extra
	for _, step := range setUp {
		step(l.Session)
	}
	l.AddHandler(func(_ *discordgo.Session, e *discordgo.Event) {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.events = append(l.events, e)
	})
	require.NoError(f.t, f.Connect(f.ctx, l.Session))
	l.drain()
	return l
}

// drain returns the events since it was last called.
func (l *listener) drain() []*discordgo.Event {
	require.NoError(l.f.t, l.f.Sync(l.f.ctx))
	l.mu.Lock()
	defer l.mu.Unlock()
	events := l.events
	l.events = nil
	return events
}

func (l *listener) names() []string {
	var names []string
	for _, e := range l.drain() {
		names = append(names, e.Type)
	}
	return names
}

func (l *listener) texts() []string {
	var texts []string
	for _, e := range l.drain() {
		if m, ok := e.Struct.(*discordgo.MessageCreate); ok {
			texts = append(texts, m.Content)
		}
	}
	return texts
}

func (l *listener) interaction() *discordgo.Interaction {
	events := l.drain()
	require.NotEmpty(l.f.t, events)
	return events[len(events)-1].Struct.(*discordgo.InteractionCreate).Interaction
}
