// Package chat runs the bot on a loopback Discord, and puts a terminal in its channel.
package chat

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/cmd/execbot/internal/bot"
	"github.com/execbot/execbot/cmd/execbot/internal/gateway"
	"github.com/execbot/execbot/cmd/execbot/internal/settings"
	"github.com/execbot/execbot/cmd/execbot/internal/terminal"
	"github.com/execbot/execbot/config"
	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/discordtest"
)

var errQuit = errors.New("quit")

type chat struct {
	cfg      *config.Config
	console  *terminal.Console
	recorder *Recorder
	clock    *pausableClock
	discord  *discordtest.Server
	screen   *screen
	events   atomic.Int64 // how many the bot has handled

	// These belong to the loop that reads the input.
	userID  string
	line    int
	form    *form // open, and not yet submitted
	misused bool  // piped input had a wrong terminal command

	mu      sync.Mutex
	running map[string]bool // by the ID of the command's message
}

// Run talks to the bot until the input ends. ok is false if piped input had a wrong terminal command.
func Run(cfg *config.Config, console *terminal.Console, recorder *Recorder) (ok bool, err error) {
	c := &chat{cfg: cfg, console: console, recorder: recorder, clock: newPausableClock(), running: map[string]bool{}}
	if c.discord, err = discordtest.New(discordtest.Config{Clock: c.clock}); err != nil {
		return false, err
	}
	defer c.discord.Close()
	c.userID, c.screen = c.discord.OwnerID, newScreen(c.discord, console.Out)
	c.screen.colours = console.Interactive() && !cfg.Command.PlainDisplay
	shutDown, err := c.startBot()
	if err != nil {
		return false, err
	}
	watching, stopWatching := context.WithCancel(context.Background())
	defer stopWatching()
	go c.screen.watch(watching)
	err = c.converse()
	c.clock.resume()
	shutDown()
	c.screen.setPaused(false)
	return !c.misused, err
}

func (c *chat) startBot() (shutDown func(), err error) {
	ctx, stop := c.console.Interruptible(context.Background())
	defer stop()
	cfg := c.cfg
	cfg.Log.Level = max(cfg.Log.Level, slog.LevelWarn)
	logger := bot.NewLogger(cfg, c.console.Err)
	cfg.Sandbox.Clock, cfg.Sandbox.Progress = c.clock, c.console.Err
	engine, release, err := settings.Engine(ctx, cfg)
	if err != nil {
		return nil, err
	}
	options := cfg.Command
	options.Owners, options.Roles, options.SlashGuilds = nil, nil, nil // IDs from the real Discord mean nothing here
	options.Logger, options.Audit, options.RecordDir = logger, c.audit, c.recorder.folder()
	options.Globals = bot.Globals(logger)
	command, err := execcmd.New(engine, options)
	if err != nil {
		release()
		return nil, err
	}
	shutDown = func() {
		now, cancel := context.WithCancel(context.Background())
		cancel()
		_ = command.Shutdown(now) // the error only says that commands were cancelled, as the screen shows
		release()
	}
	// These are off by default only because the real Discord needs a switch for them.
	cfg.Members, cfg.Presences = cfg.Members || !cfg.IsSet("members"), cfg.Presences || !cfg.IsSet("presences")
	dg := c.discord.Session()
	dg.Identify.Intents, dg.SyncEvents, dg.LogLevel = gateway.Intents(cfg), true, -1
	command.Attach(dg)
	dg.AddHandler(func(*discordgo.Session, *discordgo.Event) { c.events.Add(1) }) // an event's last handler
	if err := c.discord.Connect(ctx, dg); err != nil {
		shutDown()
		return nil, err
	}
	c.settle(ctx)
	return shutDown, nil
}

func (c *chat) audit(event execcmd.AuditEvent) {
	c.recorder.collect()
	c.mu.Lock()
	defer c.mu.Unlock()
	if event.Outcome == execcmd.OutcomeStarted {
		c.running[event.MessageID] = true
	} else if event.Outcome != execcmd.OutcomeRefused {
		delete(c.running, event.MessageID)
	}
}

func (c *chat) idle() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.running) == 0
}

func (c *chat) converse() error {
	person := c.console.Interactive()
	if person {
		fmt.Fprintf(c.console.Out, "You are the bot's owner, on a Discord that runs in this process.\nTry: %s 1 + 1\n"+
			"/help lists what else you can do, and Ctrl-D leaves.\n\n", c.trigger())
		c.console.Complete(completeVerb)
	}
	for {
		switch err := c.step(); {
		case errors.Is(err, errQuit):
			return nil
		case errors.Is(err, terminal.ErrInterrupt) && person:
			fmt.Fprintf(c.console.Out, "Ctrl-D leaves. To stop a command, use /click Cancel or %s .cancel\n", c.trigger())
		case err != nil:
			return err
		}
	}
}

func (c *chat) trigger() string { return c.cfg.Command.Prefix + c.cfg.Command.Name }

// step reads one message or terminal command, and acts on it.
func (c *chat) step() error {
	ctx, stop := c.console.Interruptible(context.Background())
	defer stop()
	person := c.console.Interactive()
	prompt := c.screen.name(c.userID)
	if f := c.openForm(); f != nil {
		prompt = f.nextInput().Label
	}
	text, err := c.read(ctx, prompt+"> ")
	if errors.Is(err, io.EOF) {
		if !person {
			c.finish(ctx)
		}
		return cmp.Or(context.Cause(ctx), errQuit)
	}
	f := c.openForm()
	switch {
	case err != nil || f == nil && strings.TrimSpace(text) == "":
		return err
	case f != nil:
		err = c.fill(ctx, f, text)
	default:
		err = c.perform(ctx, text)
	}
	switch {
	case errors.Is(err, errQuit), errors.Is(err, terminal.ErrInterrupt):
		return err
	case err != nil && person:
		fmt.Fprintln(c.console.Err, err)
	case err != nil:
		c.misused = true
		fmt.Fprintf(c.console.Err, "execbot: line %d: %v\n", c.line, err)
	}
	if !person {
		c.skip(ctx, briefSleep, nil)
	}
	return context.Cause(ctx)
}

// read returns a line, or several while a fence is open. Time passes only while it waits.
func (c *chat) read(ctx context.Context, prompt string) (string, error) {
	c.screen.setPaused(false)
	c.clock.resume()
	if !c.console.Interactive() {
		defer c.screen.setPaused(true)
		defer c.clock.pause()
	}
	var lines []string
	for open := false; open || lines == nil; prompt = "... " {
		line, err := c.console.ReadLine(ctx, prompt)
		if errors.Is(err, io.EOF) && open {
			break
		}
		if err != nil {
			return "", err
		}
		c.line++
		lines, open = append(lines, line), open != togglesFence(line)
	}
	return strings.Join(lines, "\n"), nil
}

// togglesFence reports whether line opens or closes a fence. Backticks between quotes do neither.
func togglesFence(line string) bool {
	fences := 0
	for rest := line; rest != ""; {
		quote, size := rest[:1], 1
		if strings.HasPrefix(rest, fence) {
			fences, size = fences+1, len(fence)
		} else if quote == `"` || quote == "'" {
			size += strings.Index(rest[1:], quote) + 1
		}
		rest = rest[size:]
	}
	return fences%2 == 1
}
