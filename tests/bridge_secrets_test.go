package tests

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"sync"
	"testing"
	"unsafe"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"

	"github.com/execbot/execbot/loopbridge"
	"github.com/execbot/execbot/sandbox"
)

type (
	renamedSession discordgo.Session
	renamedWebhook discordgo.Webhook
	sessionPointer *discordgo.Session
	// Requester and Deeper are exported so that they are visible when embedded.
	Requester interface {
		Request(method, url string, data any, options ...discordgo.RequestOption) ([]byte, error)
	}
	Deeper       struct{ *discordgo.Session }
	embeddingBot struct {
		Deeper
		Name string
	}
	talkativeBot struct{ login discordgo.Identify }
)

func (b talkativeBot) String() string { return fmt.Sprintf("%+v", b.login) }

// crawl reads, calls, iterates, prints and copies all that it can reach.
const crawl = `
from collections.abc import Mapping
found, seen = [], {}
def attempt(f, depth):
    try: visit(f(), depth + 1)
    except Exception as e: visit(e, depth + 1)
def visit(v, depth=0):
    found.append(f"{v!r} {v} {v.__doc__ if execbot.go_type(v) else ''}")
    if depth > 5 or id(v) in seen or not (execbot.go_type(v) or isinstance(v, (list, tuple, dict))): return
    seen[id(v)] = v
    if isinstance(v, BaseException): return visit(v._go_error, depth)
    attempt(lambda: repr(execbot.copy(v)), depth)
    attempt(lambda: list(v.items() if isinstance(v, Mapping) else v) if not isinstance(v, list) else None, depth)
    if isinstance(v, (list, tuple)):
        for item in v: visit(item, depth + 1)
    if callable(v):
        attempt(v, depth)
        attempt(lambda: v(lambda *args: visit(list(args), depth)), depth)
    for name in {n for n in dir(v) if n[0].isupper()} | {"Token", "URL", "Session", "Request", "RawData"}:
        attempt(lambda: (a() if callable(a := getattr(v, name)) and not execbot.go_type(a) else a), depth)
visit(root)
"\n".join(found)`

func TestBridgeKeepsTokensOut(t *testing.T) {
	const token = "t0ken"
	dg := &discordgo.Session{Token: token, Identify: discordgo.Identify{Token: token}, State: discordgo.NewState()}
	dg.State.SessionID = token
	request := &http.Request{Header: http.Header{"Authorization": {token}}}
	address := "https://discord.test/api/v9/webhooks/1/" + token
	carriers := []any{
		dg, &dg, (*renamedSession)(dg), sessionPointer(dg), dg.Identify, dg.State, &dg.State.Ready,
		&embeddingBot{Deeper{dg}, "visible"}, struct{ Requester }{dg}, talkativeBot{dg.Identify},
		reflect.ValueOf(token), request, &http.Response{Request: request},
		&discordgo.Webhook{Token: token}, renamedWebhook{Token: token}, &discordgo.VoiceServerUpdate{Token: token},
		&discordgo.InteractionCreate{Interaction: &discordgo.Interaction{Token: token}},
		&discordgo.Message{Author: &discordgo.User{Token: token}}, &discordgo.Bucket{Key: token},
		&discordgo.Event{RawData: []byte(token), Struct: dg}, &discordgo.RateLimit{URL: address},
		&discordgo.RESTError{Request: request, Response: &http.Response{Request: request}},
		&discordgo.RateLimitError{RateLimit: &discordgo.RateLimit{URL: address, TooManyRequests: &discordgo.TooManyRequests{}}},
		fmt.Errorf("sending: %w", &url.Error{Op: "Post", URL: address, Err: errors.New("EOF")}),
		url.Error{Op: "Post", URL: address, Err: errors.New("EOF")},
		&struct {
			Key string `py:"-"`
		}{token},
	}
	for _, carrier := range carriers {
		t.Run(fmt.Sprintf("%T", carrier), func(t *testing.T) {
			ch := make(chan any, 1)
			ch <- carrier
			close(ch)
			failure, _ := carrier.(error)
			session := exposing(t, goValues{"root": []any{
				"marker", carrier, &struct{ Field any }{carrier}, goValues{"k": carrier}, ch, slices.Values([]any{carrier}),
				loopbridge.Copy([]any{carrier}), loopbridge.Writable(carrier),
				func() any { return carrier }, func(f func(any)) { f(carrier) },
				func() error { return failure }, func() { panic(carrier) },
			}})
			found := evalAs[string](t, session, crawl)
			assert.Contains(t, found, "marker")
			assert.NotContains(t, found, token)
		})
	}
}

func TestBridgeKeepsControlOut(t *testing.T) {
	dg, mu := &discordgo.Session{}, new(sync.RWMutex)
	answers(t, exposing(t, goValues{
		"bot": &embeddingBot{Deeper{dg}, "visible"}, "indirect": struct{ Requester }{dg},
		"things": []any{dg, mu, mu.RLocker(), sync.NewCond(mu), unsafe.Pointer(mu), discordgo.WithLocale("")},
		"locks": loopbridge.Writable(&struct {
			Mu     sync.Mutex
			Locker sync.Locker
			Client *http.Client
		}{Locker: mu}),
		"user": &discordgo.User{ID: "1", Username: "ann"},
		"use":  func(*discordgo.Session) {},
		"send": func(...discordgo.RequestOption) {},
	}), `
		[n for v in (bot, bot.deeper, indirect, locks) for n in dir(v) if n[0].isupper()]  ->  ['Deeper', 'Name', 'Requester']
		indirect.Request("GET", "/", None)  ->  AttributeError: Go struct{...}…
		indirect.requester  ->  <hidden *discordgo.Session>
		[repr(v).startswith("<hidden") for v in things].count(False)  ->  0
		user.mention(), user.username, hasattr(user, "token")  ->  ('<@1>', 'ann', False)
		use({"Token": "x"})  ->  TypeError: use(): argument 1: Python cannot supply a *discordgo.Session
		send(); send(print)  ->  TypeError: send(): argument 1: Python cannot supply a discordgo.RequestOption
	`)
	_, err := newSession(t, sandbox.SessionConfig{Globals: goValues{"dg": dg}}).Run(t.Context(), "1", sandbox.Options{})
	assert.ErrorContains(t, err, "a *discordgo.Session is never handed to Python")
}
