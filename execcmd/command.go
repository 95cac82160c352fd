package execcmd

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/bounded"
	"github.com/execbot/execbot/execcmd/internal/objects"
	"github.com/execbot/execbot/execcmd/internal/outbox"
	"github.com/execbot/execbot/execcmd/internal/task"
	"github.com/execbot/execbot/execcmd/internal/trigger"
	"github.com/execbot/execbot/internal/redact"
	"github.com/execbot/execbot/sandbox"
)

// maxWaiting is how many messages of one user in one channel may wait to be looked at.
const maxWaiting = 1000

// Command is the exec command. One serves any number of shards.
type Command struct {
	config  Config
	engine  *sandbox.Engine
	trigger trigger.Trigger
	secrets *redact.Redactor
	logger  *slog.Logger
	hub     *objects.Hub

	// patience is how long a check of the caller may delay an interaction's first
	// response, which Discord wants within three seconds.
	patience time.Duration
	// shutdownStep bounds, in real time, each wait of a shutdown after its context has ended.
	shutdownStep time.Duration
	// eventPatience is how long events wait for an earlier one, which a proxy may have dropped.
	eventPatience time.Duration

	tasks  *task.Group
	lanes  *task.Lanes[seat]
	outbox *outbox.Outbox

	seen         *seenMessages
	interactions *bounded.Map[struct{}]
	replies      replyStore
	sessions     sessionTable
	public       *publicTier

	unfinished   task.Counter // the size of running, to wait on
	lateMessages atomic.Int64 // numbers them, for their buttons

	mu        sync.Mutex
	closing   bool
	listeners map[*discordgo.Session]*listener
	apps      map[string]*application // by token
	running   map[*run]struct{}
	backlog   map[*lateOutput]struct{} // those with output in hand
}

// seat is one user in one channel. It has one session, and its messages are taken in order.
type seat struct{ channelID, userID string }

// New returns a command that runs code on engine, whose clock it shares.
// The engine stays the caller's to close, after Shutdown.
func New(engine *sandbox.Engine, config Config) (*Command, error) {
	if engine == nil {
		return nil, errors.New("execcmd: the engine is nil")
	}
	config, err := config.withDefaults()
	if err != nil {
		return nil, err
	}
	secrets := redact.New(config.Secrets...)
	logger := slog.New(secrets.Handler(config.Logger.Handler()))
	tasks := task.NewGroup(engine.Clock(), logger)
	return &Command{
		config: config, engine: engine, secrets: secrets, logger: logger,
		patience: time.Second, shutdownStep: 5 * time.Second, eventPatience: 250 * time.Millisecond,
		trigger: trigger.Trigger{Prefix: config.Prefix, Names: config.names()},
		hub: objects.New(objects.Config{
			Clock: engine.Clock(), Mask: secrets.Mask, Logger: logger, AllowMentions: !config.ForbidPings,
		}),
		tasks: tasks, lanes: task.NewLanes[seat](tasks, maxWaiting), outbox: outbox.New(tasks),
		seen: newSeenMessages(tasks.Now), interactions: bounded.NewMap[struct{}](maxSeen),
		replies: newReplyStore(), sessions: newSessionTable(), public: newPublicTier(config.Public),
		listeners: map[*discordgo.Session]*listener{}, apps: map[string]*application{},
		running: map[*run]struct{}{}, backlog: map[*lateOutput]struct{}{},
	}, nil
}

// Shutdown refuses new commands and lets running ones finish until ctx ends.
// It then cancels the rest and all background tasks, tells their authors, closes
// the sessions and detaches. That takes moments, or some seconds if code resists
// or Discord is down; a result that cannot be delivered by then is logged.
//
// Call it before closing the discordgo session and the engine, and not from an
// event handler. It returns ctx's error if it had to cancel a command.
func (c *Command) Shutdown(ctx context.Context) (err error) {
	c.mu.Lock()
	c.closing = true
	c.mu.Unlock()
	if !c.unfinished.Wait(ctx) {
		err = ctx.Err()
	}

	c.outbox.StopPacing()
	for _, r := range keys(&c.mu, c.running) {
		r.cancel(shuttingDown)
	}
	c.briefly(c.unfinished.Wait)
	for _, r := range keys(&c.mu, c.running) {
		r.session.Reset()
	}
	c.briefly(c.unfinished.Wait)
	sessions := c.sessions.drain()
	for _, s := range sessions {
		c.stopBackground(s)
	}
	for _, late := range keys(&c.mu, c.backlog) {
		late.hurry()
	}
	for _, l := range c.allListeners() {
		l.remove()
	}

	c.briefly(c.tasks.Wait)
	c.tasks.Abort()
	c.briefly(c.tasks.Wait)
	for _, s := range sessions {
		c.closeSession(s)
	}
	return err
}

const shuttingDown = "The bot is shutting down."

func (c *Command) isClosing() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.closing
}

// briefly waits in real time, since nobody may be moving a virtual clock during a shutdown.
func (c *Command) briefly(wait func(context.Context) bool) {
	ctx, cancel := context.WithTimeout(context.Background(), c.shutdownStep)
	defer cancel()
	wait(ctx)
}

func keys[K comparable, V any](mu *sync.Mutex, m map[K]V) []K {
	mu.Lock()
	defer mu.Unlock()
	return slices.Collect(maps.Keys(m))
}

// within returns a context for a task that ends after d on the engine's clock.
func (c *Command) within(t *task.Task, d time.Duration) (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(t.Context())
	stop := c.tasks.After(d, func() { cancel(errors.New("no answer within " + d.String())) })
	return ctx, func() {
		stop()
		cancel(nil)
	}
}
