// Package gate is the one way by which Python code makes requests to Discord.
//
// The gate trusts nothing in a request. It keeps the request inside Discord's
// API, refuses routes that deal in credentials, masks secrets, stops pings, asks
// the bot's author for leave, and logs what changes something. It gives out
// handles in place of the webhook and interaction tokens in Discord's answers.
package gate

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"runtime/debug"
	"strings"
	"sync/atomic"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/bounded"
	"github.com/execbot/execbot/execcmd/internal/rest"
	"github.com/execbot/execbot/internal/clock"
)

// maxPending bounds the bytes that all commands have waiting to be sent.
const maxPending = 128 << 20

// Config sets up a Gate. All of Clock, Mask and Logger must be set.
type Config struct {
	// Clock times the limit on changes of presence.
	Clock clock.Clock
	// Mask hides secrets in text.
	Mask func(string) string
	// Logger gets each request that changes something, and each refusal by ReadOnly or Command.Allow.
	Logger *slog.Logger
	// AllowMentions lets a message ping those whom its allowed_mentions names. Otherwise it pings nobody.
	AllowMentions bool
	// ReadOnly refuses all requests but reads and replies.
	ReadOnly bool
}

// Gate checks and makes requests. Its methods may be called from any goroutine.
type Gate struct {
	config    Config
	handles   handles
	buckets   Queues
	presences *bounded.Rate
	pending   atomic.Int64 // bytes waiting to be sent
}

// New returns a Gate. It needs no closing.
func New(config Config) *Gate {
	return &Gate{config: config, handles: newHandles(), presences: bounded.NewRate(maxPresences, presenceWindow)}
}

// Command is the command whose code makes a request.
type Command struct {
	Session *discordgo.Session
	// MessageID and UserID name the command and its author in the log.
	MessageID, UserID string
	// Allow, if set, refuses a request by returning an error. A panic refuses too.
	Allow func(context.Context, Summary) error
}

// Summary shows a request as it would be sent, but without tokens and files.
type Summary struct {
	Method, Path string
	Query        url.Values
	Body         json.RawMessage
	Reason       string
	Reply        bool
}

// Request is what code asks of Discord.
type Request struct {
	Route Route
	// Query adds to the query in the route.
	Query map[string]any
	// Body is plain data, as it would be decoded from JSON. Nil sends none.
	Body   any
	Files  []rest.File
	Form   map[string]string
	Reason string

	// Python must have no say in the fields below.

	// Reply marks a request that posts, changes or deletes one of the command's own replies.
	Reply bool
	// Deliver, if set, sends the checked request by another route, as a private reply needs.
	Deliver func(context.Context, rest.Request) (json.RawMessage, error)
}

// Error is a request that the gate did not send.
type Error struct {
	Text string
	// Malformed says that the request itself is at fault, and no rule or limit of the bot's.
	Malformed bool
}

func (e *Error) Error() string { return e.Text }

func malformed(format string, args ...any) error {
	return &Error{Text: fmt.Sprintf(format, args...), Malformed: true}
}

func refuse(format string, args ...any) error { return &Error{Text: fmt.Sprintf(format, args...)} }

// Do checks a request, makes it, and returns Discord's answer, which may be empty.
// It waits out rate limits and passing faults. Its error is an [*Error], a
// [*rest.Error] or the error of ctx.
func (g *Gate) Do(ctx context.Context, command Command, r Request) (json.RawMessage, error) {
	if command.Session == nil {
		return nil, refuse("this command has no connection to Discord")
	}
	checked, err := g.check(r)
	if err != nil {
		return nil, err
	}
	// One file in Python's memory could otherwise be queued thousands of times in Go's.
	defer g.pending.Add(-checked.size)
	if g.pending.Add(checked.size) > maxPending {
		return nil, refuse("over %d MiB is waiting to be sent to Discord", maxPending>>20)
	}
	if err := g.permit(ctx, command, checked.summary); err != nil {
		return nil, err
	}

	var answer json.RawMessage
	if r.Deliver != nil {
		answer, err = r.Deliver(ctx, checked.Request)
	} else {
		answer, err = g.send(ctx, command.Session, checked)
	}
	hide := tokenHider(command.Session, r.Route.token(), checked.token)
	if failure, ok := errors.AsType[*rest.Error](err); ok {
		failure.Text, failure.Body = hide(failure.Text), []byte(hide(string(failure.Body)))
	}
	if err != nil && ctx.Err() != nil {
		err = ctx.Err()
	}
	if r.Route.Method != http.MethodGet && !r.Route.IsTyping() {
		g.log(ctx, command, checked.summary, err)
	}
	if err != nil || len(answer) == 0 {
		return nil, err
	}
	return g.handles.replaceTokens(json.RawMessage(hide(string(answer))))
}

// send lets one request per bucket into discordgo's rate limiter. The others wait
// here, so that the bot's own requests and its replies do not queue behind them all.
func (g *Gate) send(ctx context.Context, dg *discordgo.Session, r *checkedRequest) (answer json.RawMessage, err error) {
	if r.Bucket != "" {
		leave, err := g.buckets.Enter(ctx, r.Bucket)
		if err != nil {
			return nil, err
		}
		defer leave()
	}
	uncertain := false // an earlier attempt may have had its effect
	err = rest.Persist(ctx, r.repeatable, func() error {
		err := r.Do(ctx, dg, &answer)
		if e, ok := errors.AsType[*rest.Error](err); ok && uncertain && r.Method == http.MethodDelete && e.Status == http.StatusNotFound {
			return nil
		}
		uncertain = uncertain || !rest.RateLimited(err)
		return err
	})
	return answer, err
}

// permit applies the author's rules.
func (g *Gate) permit(ctx context.Context, command Command, s Summary) (err error) {
	if g.config.ReadOnly && s.Method != http.MethodGet && !s.Reply {
		err = refuse("%s %s is refused: this bot is read-only, so code can only read, and answer with reply() or ctx.send()", s.Method, s.Path)
	} else if why := g.askAuthor(ctx, command, s); why != nil {
		err = refuse("%s %s is refused by the bot: %s", s.Method, s.Path, g.config.Mask(why.Error()))
	}
	if err != nil {
		g.log(ctx, command, s, err)
	}
	return err
}

func (g *Gate) askAuthor(ctx context.Context, command Command, s Summary) (err error) {
	if command.Allow == nil {
		return nil
	}
	defer func() {
		if p := recover(); p != nil {
			g.config.Logger.Error("exec: AllowRequest panicked", "panic", fmt.Sprint(p), "stack", string(debug.Stack()))
			err = errors.New("its check of requests panicked")
		}
	}()
	return command.Allow(ctx, s)
}

func (g *Gate) log(ctx context.Context, command Command, s Summary, err error) {
	outcome := "done"
	if _, refused := errors.AsType[*Error](err); refused {
		outcome = "refused"
	} else if err != nil {
		outcome = "failed"
	}
	attrs := []slog.Attr{
		slog.String("outcome", outcome), slog.String("method", s.Method), slog.String("path", s.Path),
		slog.String("user", command.UserID), slog.String("message", command.MessageID),
	}
	if err != nil {
		attrs = append(attrs, slog.String("reason", fmt.Sprintf("%.500s", err)))
	}
	g.config.Logger.LogAttrs(context.WithoutCancel(ctx), slog.LevelInfo, "exec request", attrs...)
}

// tokenHider returns a function that takes out of an answer the tokens that went
// with the request: the bot's, and the one that a handle stood for.
func tokenHider(dg *discordgo.Session, handle, token string) func(string) string {
	// Shorter text is no real token, and could be part of anything.
	const shortest = 16
	botToken := strings.TrimSpace(strings.TrimPrefix(dg.Token, "Bot "))
	return func(text string) string {
		if len(botToken) >= shortest {
			text = strings.ReplaceAll(text, botToken, "[token]")
		}
		if len(token) >= shortest {
			text = strings.ReplaceAll(text, token, handle)
		}
		return text
	}
}
