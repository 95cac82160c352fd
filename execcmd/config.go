package execcmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/sandbox"
)

// Intents are the gateway intents that the command uses. Message content is
// privileged: it needs a switch in the Developer Portal. Without it, /exec,
// direct messages and a mention of the bot as the prefix still work.
const Intents = discordgo.IntentGuilds |
	discordgo.IntentGuildMessages | discordgo.IntentGuildMessageReactions |
	discordgo.IntentDirectMessages | discordgo.IntentDirectMessageReactions |
	discordgo.IntentMessageContent

// Config sets up a Command. The zero value works.
type Config struct {
	// Prefix starts a command. A mention of the bot always does too. Default: "!".
	Prefix string
	// Name is the command's name, in chat and as a slash command. Default: "exec".
	Name string
	// Aliases are its other names in chat. If both Name and Aliases are unset,
	// there is one: "eval".
	Aliases []string
	// Slash registers and answers the slash command. The bot's other
	// application commands are left alone.
	Slash bool
	// SlashGuilds limits the slash command to these guild IDs. Default: global.
	SlashGuilds []string
	// EditWindow is how long after it was sent a command runs again when it is
	// edited. Default: 1 hour. Negative: never.
	EditWindow time.Duration

	// Owners are the IDs of users who may run code. Default: the application's
	// owner, or its team's admins and developers. While those cannot be
	// determined, nobody is an owner.
	Owners []string
	// Roles are the IDs of roles whose members may run code too, in that
	// role's guild. They get all that owners get.
	Roles []string
	// Authorize, if set, has the last word on who may run code. It is asked for
	// each command, edit, button and modal, and should answer within a second.
	// An error or a panic refuses.
	Authorize func(ctx context.Context, caller Caller) (bool, error)
	// Public lets everyone else run plain Python. Default: off.
	Public Public

	// Globals are the Go values that code sees, by name. See package loopbridge.
	// A *discordgo.Session is seen as a view with its REST and status methods only.
	Globals map[string]any
	// Limits overrides the engine's, field by field.
	Limits sandbox.Limits
	// Echo says which expressions are shown. Default: sandbox.EchoAll.
	Echo sandbox.Echo
	// IgnoreSemicolon echoes an expression even when a semicolon ends its line.
	IgnoreSemicolon bool
	// MaxRepr shortens an echoed repr of more characters. Default: no shortening.
	MaxRepr int
	// PlainDisplay shows output as the code wrote it: long values stay on one line,
	// colours and carriage returns are spelt out, and replies carry no notes.
	PlainDisplay bool
	// ForbidPings stops code from pinging anyone. By default a message that it
	// sends pings only if it passes allowed_mentions.
	ForbidPings bool
	// ReadOnly refuses every request of the code's to Discord, except reads and its
	// own replies: what reply, ctx.send and echoes post. It does not bind Globals.
	ReadOnly bool
	// AllowRequest, if set, is asked before each request that code makes to Discord,
	// reads included. An error refuses the request, and the code sees its text. So
	// does a panic, without the text. Calls may overlap.
	AllowRequest func(ctx context.Context, request DiscordRequest) error

	// Secrets are masked in all that the command sends, logs or records, as the
	// bot's token is. Each must be at least 4 characters long.
	Secrets []string
	// RecordDir, if set, is a directory in which every session is recorded for
	// replay. Without it, a session is recorded in memory and only on request.
	RecordDir string
	// RecordMaxBytes is the size at which a recording stops. Default: 32 MiB.
	RecordMaxBytes int64
	// Audit, if set, is called as well as the logger for each run when it starts
	// and when it ends, and for each refusal. Calls may overlap, and must be quick.
	Audit func(AuditEvent)
	// Logger gets the audit log and failures to reach Discord. Default: slog.Default.
	Logger *slog.Logger
}

// Public sets up the public tier, in which anyone may run plain Python in a
// throwaway session. Such code sees no Discord objects, globals or modules of
// the bot's, and never delays an owner's code or crowds out an owner's session.
type Public struct {
	// Enabled switches the tier on.
	Enabled bool
	// Limits bound each run. Defaults: 10 seconds of wall time, 3 of CPU time,
	// 64 MiB of memory, 16 KiB of source, 64 KiB of output and 4 MiB of scratch
	// space. The others are the engine's.
	Limits sandbox.Limits
	// RunsPerMinute is how often one user may run code. Default: 5.
	RunsPerMinute int
	// MaxRuns is how many public runs may be under way at once. One user has at
	// most one of them. Default: 4.
	MaxRuns int
}

// Caller is someone who asks to run code, and where.
type Caller struct {
	UserID   string
	Username string
	// GuildID is empty in a direct message.
	GuildID   string
	ChannelID string
	// Roles are the IDs of the caller's roles in the guild.
	Roles []string
	// Allowed says whether Config.Owners or Config.Roles admit the caller.
	Allowed bool
}

// minSecret keeps a secret such as "1" from masking half of every reply.
const minSecret = 4

// withDefaults returns a checked copy that shares no memory with the original.
func (c Config) withDefaults() (Config, error) {
	if c.Name == "" && c.Aliases == nil {
		c.Aliases = []string{"eval"}
	}
	c.Prefix, c.Name = cmp.Or(c.Prefix, "!"), cmp.Or(c.Name, "exec")
	c.EditWindow = cmp.Or(c.EditWindow, time.Hour)
	c.RecordMaxBytes = cmp.Or(c.RecordMaxBytes, 32<<20)
	c.Logger = cmp.Or(c.Logger, slog.Default())
	c.Public = c.Public.withDefaults()
	c.Globals = maps.Clone(c.Globals)
	for _, list := range []*[]string{&c.Aliases, &c.SlashGuilds, &c.Owners, &c.Roles, &c.Secrets} {
		*list = slices.Clone(*list)
		for i, item := range *list {
			(*list)[i] = strings.TrimSpace(item)
		}
	}
	// An empty secret, as from an unset environment variable, is ignored.
	c.Secrets = slices.DeleteFunc(c.Secrets, func(s string) bool { return s == "" })
	if err := c.check(); err != nil {
		return c, fmt.Errorf("execcmd: %w", err)
	}
	return c, nil
}

func (p Public) withDefaults() Public {
	l := &p.Limits
	l.WallTime, l.CPUTime = cmp.Or(l.WallTime, 10*time.Second), cmp.Or(l.CPUTime, 3*time.Second)
	l.Memory, l.Scratch = cmp.Or(l.Memory, 64<<20), cmp.Or(l.Scratch, 4<<20)
	l.Source, l.Output = cmp.Or(l.Source, 16<<10), cmp.Or(l.Output, 64<<10)
	p.RunsPerMinute, p.MaxRuns = cmp.Or(p.RunsPerMinute, 5), cmp.Or(p.MaxRuns, 4)
	return p
}

func (c Config) check() error {
	if strings.TrimLeftFunc(c.Prefix, unicode.IsSpace) != c.Prefix {
		return fmt.Errorf("the prefix %q starts with a space, which Discord would strip", c.Prefix)
	}
	for _, name := range c.names() {
		if name == "" || strings.ContainsFunc(name, unicode.IsSpace) {
			return fmt.Errorf("the command name %q must be one word", name)
		}
	}
	if c.Slash && !regexp.MustCompile(`^[-_\pL\pN]{1,32}$`).MatchString(c.Name) {
		return fmt.Errorf("the name %q cannot be a slash command's: use up to 32 letters, digits, - and _", c.Name)
	}
	for _, secret := range c.Secrets {
		if len([]rune(secret)) < minSecret {
			return fmt.Errorf("a secret is shorter than %d characters, and would mask ordinary text", minSecret)
		}
	}
	echoes := []sandbox.Echo{sandbox.EchoAll, sandbox.EchoLastExpr, sandbox.EchoLastExprOrAssign, sandbox.EchoNone}
	if c.Echo != "" && !slices.Contains(echoes, c.Echo) {
		return fmt.Errorf("the echo mode %q is not one of %q", c.Echo, echoes)
	}
	if c.Public.RunsPerMinute < 0 || c.Public.MaxRuns < 0 || c.RecordMaxBytes < 0 {
		return errors.New("none of Public.RunsPerMinute, Public.MaxRuns and RecordMaxBytes may be negative")
	}
	return errors.Join(checkIDs("owner", c.Owners), checkIDs("role", c.Roles), checkIDs("guild", c.SlashGuilds))
}

func (c Config) names() []string { return append([]string{c.Name}, c.Aliases...) }

func checkIDs(kind string, ids []string) error {
	for _, id := range ids {
		if id == "" || strings.Trim(id, "0123456789") != "" {
			return fmt.Errorf("the %s %q is not an ID: switch on Developer Mode in Discord and use Copy ID", kind, id)
		}
	}
	return nil
}
