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

// maxWaiting is how many invocations of one user in one channel may wait in their queue.
const maxWaiting = 1000

// Command is the exec command. One serves any number of shards.
type Command struct {
	config  Config
	engine  *sandbox.Engine
	trigger trigger.Trigger
	secrets *redact.Redactor
	logger  *slog.Logger
	hub     *objects.Hub

	// firstResponseWait is how long the check of a caller may delay an
	// interaction's first response, which Discord wants within three seconds.
	firstResponseWait time.Duration
	// shutdownStep bounds, in real time, each wait of a shutdown after its context has ended.
	shutdownStep time.Duration
	// eventOrderWait is how long gateway events wait for an earlier one, which a proxy may have dropped.
	eventOrderWait time.Duration
	// queryTimeout is how long a chat command waits for an interpreter that may be busy.
	queryTimeout time.Duration

	tasks *task.Group
	// queues keeps each user's invocations in a channel in order.
	queues *task.Queues[sessionKey]
	outbox *outbox.Outbox

	access       *authorizer
	audit        auditor
	code         codeFinder
	chatCommands chatCommands
	format       formatter
	ids          componentIDs
	interactions interactionHandler
	recorder     *recorder
	replies      *replier

	seen *seenMessages
	// routedHeads has, by channel and user, the prefix and name of the last command that Handle got.
	routedHeads *bounded.Map[string]
	sessions    *sessionTable
	public      *publicTier

	unfinished   task.Counter // the size of running, for a shutdown to wait on
	preparing    atomic.Bool  // set until Python and its snapshot for chat are ready, or have failed
	lateMessages atomic.Int64 // counts the messages of late output, to give their buttons IDs

	mu        sync.Mutex
	closing   bool
	listeners map[*discordgo.Session]*listener
	running   map[*run]struct{}
	backlog   map[*lateOutput]struct{} // those with unsent output or a timer
}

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
	if err := checkGlobals(config.Globals, logger); err != nil {
		return nil, err
	}
	tasks := task.NewGroup(engine.Clock(), logger)
	c := &Command{
		config: config, engine: engine, secrets: secrets, logger: logger,
		firstResponseWait: time.Second, shutdownStep: 5 * time.Second, eventOrderWait: 250 * time.Millisecond,
		queryTimeout: 5 * time.Second,
		trigger:      trigger.Trigger{Prefix: config.Prefix, Names: config.names()},
		tasks:        tasks, queues: task.NewQueues[sessionKey](tasks, maxWaiting), outbox: outbox.New(tasks),
		access: &authorizer{config: config, tasks: tasks, logger: logger, apps: map[string]*application{}},
		format: newFormatter(config, secrets),
		audit:  auditor{hook: config.Audit, tasks: tasks, secrets: secrets, logger: logger},
		ids:    componentIDs{config.Name},
		seen:   newSeenMessages(tasks.Now), sessions: newSessionTable(), public: newPublicTier(config.Public),
		listeners: map[*discordgo.Session]*listener{}, running: map[*run]struct{}{}, backlog: map[*lateOutput]struct{}{},
	}
	c.hub, c.routedHeads = c.newHub(), bounded.NewMap[string](maxSeen)
	c.preparing.Store(true)
	if engine.Stats().Preparing {
		go c.preload() // closing the engine ends it
	} else {
		c.preload()
	}
	c.code = codeFinder{trigger: c.trigger, seen: c.seen, format: c.format, logger: logger}
	c.chatCommands = chatCommands{c}
	c.interactions = interactionHandler{command: c, handled: bounded.NewMap[struct{}](maxSeen)}
	c.replies = &replier{
		replyStore: newReplyStore(), ids: c.ids, format: c.format, outbox: c.outbox,
		audit: c.audit, public: c.public, tasks: tasks, logger: logger,
	}
	c.recorder = &recorder{
		config: config, tasks: tasks, queues: c.queues, sessions: c.sessions, secrets: secrets, logger: logger,
		notify: c.replies.notify, inMemory: bounded.NewMap[*session](maxRecordingsInMemory),
	}
	c.replies.recorder = c.recorder
	return c, nil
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
	c.waitBriefly(c.unfinished.Wait)
	for _, r := range keys(&c.mu, c.running) {
		r.session.Reset()
	}
	c.waitBriefly(c.unfinished.Wait)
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

	c.waitBriefly(c.tasks.Wait)
	c.tasks.Abort()
	c.waitBriefly(c.tasks.Wait)
	for _, s := range sessions {
		c.closeSession(s)
	}
	return err
}

// preload has the engine import the discord package once for all sessions.
func (c *Command) preload() {
	defer c.preparing.Store(false)
	ctx := context.Background()
	err := c.engine.Preload(ctx, c.hub.Extension())
	// If the engine itself could not be prepared, it has logged that.
	if err != nil && !errors.Is(err, sandbox.ErrClosed) && c.engine.Ready(ctx) == nil {
		c.logger.Warn("each session will import the discord package, and so start more slowly", "error", err)
	}
}

const shuttingDown = "The bot is shutting down."

func (c *Command) isClosing() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.closing
}

// waitBriefly gives wait one step of a shutdown. The step is measured in real
// time, since nobody may be moving a virtual clock during a shutdown.
func (c *Command) waitBriefly(wait func(context.Context) bool) {
	ctx, cancel := context.WithTimeout(context.Background(), c.shutdownStep)
	defer cancel()
	wait(ctx)
}

// keys returns the keys of m, which mu guards.
func keys[K comparable, V any](mu *sync.Mutex, m map[K]V) []K {
	mu.Lock()
	defer mu.Unlock()
	return slices.Collect(maps.Keys(m))
}
