// Package objects gives Python code the live bot, under discord.py's names.
//
// The objects are Python classes (guest/discord) over plain data in the shape
// of Discord's JSON. They reach Go only through the methods of host, which
// trust no argument, and every request that they cause passes package gate.
package objects

import (
	"context"
	"embed"
	"encoding/json"
	"io/fs"
	"log/slog"
	"reflect"
	"sync"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/bounded"
	"github.com/execbot/execbot/execcmd/internal/gate"
	"github.com/execbot/execbot/execcmd/internal/rest"
	"github.com/execbot/execbot/internal/clock"
	"github.com/execbot/execbot/loopbridge"
	"github.com/execbot/execbot/sandbox"
)

//go:embed guest/discord/*.py guest/discord/ui/*.py guest/discord/ext/*.py
var guest embed.FS

// Config sets up a Hub. The zero value works.
type Config struct {
	// Clock dates events. Default: the system's.
	Clock loopbridge.Clock
	// Mask hides secrets in all that code sends to Discord.
	Mask func(string) string
	// Logger gets the requests that change something, and reports events that a
	// wait fell too far behind to see. Default: slog.Default.
	Logger *slog.Logger
	// AllowMentions lets code ask for pings, message by message. Without it
	// allowed_mentions and mention_author are ignored.
	AllowMentions bool
	// ReadOnly refuses all requests but reads and the command's own replies.
	ReadOnly bool
	// Prefix is what comes before the exec command's name.
	Prefix string
	// Sessions are discordgo sessions that code sees as views, by the name of their variable.
	Sessions map[string]*discordgo.Session
	// Shards lists the discordgo sessions that a change of presence goes to, besides the command's own.
	Shards func() []*discordgo.Session
}

// Hub is what all commands share. Its methods may be called from any goroutine.
type Hub struct {
	config      Config
	extension   *sandbox.Extension
	gate        *gate.Gate
	viewMethods func() map[string]reflect.Method
	events      *eventLog
	recent      recentMessages
	replies     *bounded.Map[reply] // by message ID
	// filled says, by bot and guild, how many members still seemed to be missing after FillMembers.
	filled *bounded.Map[int]
	queues gate.Queues
	// interactions has the IDs of those that were logged, since Discord may deliver one twice.
	interactions *bounded.Map[struct{}]
}

// New returns a Hub. It starts no goroutine and needs no closing.
func New(config Config) *Hub {
	if config.Clock == nil {
		config.Clock = clock.System{}
	}
	if config.Mask == nil {
		config.Mask = func(text string) string { return text }
	}
	if config.Logger == nil {
		config.Logger = slog.Default()
	}
	if config.Shards == nil {
		config.Shards = func() []*discordgo.Session { return nil }
	}
	files, _ := fs.Sub(guest, "guest") // fails only for an invalid path
	return &Hub{
		config:    config,
		extension: &sandbox.Extension{Files: files, Module: "discord"},
		gate: gate.New(gate.Config{
			Clock: config.Clock, Mask: config.Mask, Logger: config.Logger,
			AllowMentions: config.AllowMentions, ReadOnly: config.ReadOnly,
		}),
		viewMethods:  sync.OnceValue(viewMethods),
		events:       newEventLog(config.Clock, config.Logger),
		replies:      bounded.NewMap[reply](maxReplies),
		interactions: bounded.NewMap[struct{}](maxEvents),
		filled:       bounded.NewMap[int](maxFilledGuilds),
	}
}

// Extension returns the Python package, for the sessions that run commands.
func (h *Hub) Extension() *sandbox.Extension { return h.extension }

// AwaitingInput reports whether input() would take the user's next message in
// the channel. Ask before passing that message to Dispatch.
func (h *Hub) AwaitingInput(channelID, userID string) bool {
	return h.events.awaitingInput(channelID, userID)
}

// Invocation says who ran a command, and where.
type Invocation struct {
	// ID is that of the message or interaction.
	ID                 string
	Session            *discordgo.Session
	GuildID, ChannelID string
	Author             *discordgo.User
	// Member is nil outside guilds. Its User is not read.
	Member *discordgo.Member
	// Message is nil for a slash command.
	Message *discordgo.Message

	// Allow, if set, can refuse each request of the command's code.
	Allow func(context.Context, gate.Summary) error
	// Send, if set, posts what ctx.send, reply and echoes send, so that a private
	// run stays private. The request has passed the gate, and is one that would
	// post the message to the channel.
	Send func(context.Context, rest.Request) (json.RawMessage, error)
	// Change fetches, edits or deletes an ephemeral message that Send returned,
	// which the channel's own routes cannot reach.
	Change func(ctx context.Context, messageID string, r rest.Request) (json.RawMessage, error)
	// Prompt shows the prompt of input(), which may be empty. It is called once
	// the wait has begun, and must be quick.
	Prompt func(text string)
}

// Scope is one command's way to Discord.
type Scope struct {
	host   *host
	origin any
	end    func()
}

// Begin opens the scope of a command. Events from now on can be waited for.
func (h *Hub) Begin(invocation Invocation) *Scope {
	cache := cache{invocation.Session}
	position := h.events.acquire()
	g := &host{hub: h, invocation: invocation, cache: cache, botID: cache.botID()}
	g.window.start = position
	origin := place(invocation.GuildID, invocation.ChannelID).
		set("bot_id", g.botID).set("sessions", h.sessionNames())
	channel, _ := cache.state().Channel(invocation.ChannelID)
	cache.read(func() {
		origin.set("author", userData(invocation.Author)).set("member", membershipData(invocation.Member))
		if channel != nil {
			origin["channel_type"] = int(channel.Type)
		}
		if invocation.Message != nil {
			trigger := typedMessage(invocation.Message)
			g.trigger = &trigger
			origin["message"] = trigger.data
			h.recent.put(trigger)
		}
	})
	return &Scope{host: g, origin: plain(origin), end: sync.OnceFunc(h.events.release)}
}

// Vars returns the command's sandbox.Options.Vars. The caller may add its own,
// which hide the Discord names.
func (s *Scope) Vars() map[string]any {
	return map[string]any{"_discord_host": s.host, "_discord_origin": s.origin}
}

// End says that the command has ended. Its tasks and objects keep working.
func (s *Scope) End() { s.end() }
