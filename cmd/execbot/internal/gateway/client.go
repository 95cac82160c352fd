// Package gateway keeps a bot connected to Discord, and says when that cannot work.
package gateway

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/gorilla/websocket"

	"github.com/execbot/execbot/config"
)

// The reasons for which trying again is useless.
var (
	ErrNoToken  = errors.New("there is no token: set DISCORD_TOKEN, or token in the settings; 'execbot chat' needs none")
	ErrBadToken = errors.New("the token was refused by Discord: reset it on the Bot page of the Developer Portal, and set DISCORD_TOKEN to the new one")
)

// NewSession returns an unopened session with cfg's token, intents and origin.
func NewSession(cfg *config.Config) *discordgo.Session {
	dg, _ := discordgo.New("Bot " + cfg.Token) // never fails
	dg.Identify.Intents = Intents(cfg)
	if origin, err := url.Parse(cfg.APIURL); err == nil && cfg.APIURL != "" {
		dg.Client.Transport = reroute{origin}
	}
	return dg
}

// reroute sends the requests that are meant for Discord's API to another origin.
type reroute struct{ origin *url.URL }

func (r reroute) RoundTrip(request *http.Request) (*http.Response, error) {
	if request.URL.Host != "discord.com" {
		return http.DefaultTransport.RoundTrip(request)
	}
	request = request.Clone(request.Context())
	request.URL.Scheme, request.URL.Host, request.Host = r.origin.Scheme, r.origin.Host, r.origin.Host
	return http.DefaultTransport.RoundTrip(request)
}

// Once returns the options for a request that is made once, and whose 429 is explained.
// By itself discordgo would repeat a request at once and for ever while the address is banned.
func Once(ctx context.Context, dg *discordgo.Session) []discordgo.RequestOption {
	client := *dg.Client
	client.Transport = explainLimits{cmp.Or(client.Transport, http.DefaultTransport)}
	return []discordgo.RequestOption{discordgo.WithContext(ctx), discordgo.WithClient(&client), discordgo.WithRestRetries(0)}
}

// rateLimit is an answer with status 429.
type rateLimit struct {
	wait   time.Duration // zero if Discord names none
	banned bool
}

func (l *rateLimit) Error() string {
	if l.banned {
		return "this IP address is banned for a while (status 429), as happens after too many refused requests from it"
	}
	return "the bot is being rate limited (status 429)"
}

// explainLimits turns an answer with status 429 into a rateLimit.
type explainLimits struct{ next http.RoundTripper }

func (t explainLimits) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := t.next.RoundTrip(request)
	if err != nil || response.StatusCode != http.StatusTooManyRequests {
		return response, err
	}
	defer response.Body.Close()
	var answer struct {
		RetryAfter *float64 `json:"retry_after"`
	}
	_ = json.NewDecoder(io.LimitReader(response.Body, 1<<16)).Decode(&answer) // a ban may come as HTML
	seconds, _ := strconv.ParseFloat(response.Header.Get("Retry-After"), 64)
	if answer.RetryAfter != nil {
		seconds = *answer.RetryAfter
	}
	return nil, &rateLimit{wait: time.Duration(min(seconds, 24*60*60) * float64(time.Second)), banned: answer.RetryAfter == nil}
}

// Cause drops the URL from a failed request, since it is Discord's even when the request went elsewhere.
func Cause(err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		return wrapped.Err
	}
	return err
}

// Refusal explains an error from Discord that no retry can cure, and returns nil for any other.
func Refusal(cfg *config.Config, err error) error {
	rest, isREST := errors.AsType[*discordgo.RESTError](err)
	if isREST && rest.Response.StatusCode == http.StatusUnauthorized || errors.Is(err, discordgo.ErrUnauthorized) {
		return ErrBadToken
	}
	closed, ok := errors.AsType[*websocket.CloseError](err)
	if !ok {
		return nil
	}
	switch closed.Code {
	case 4004:
		return ErrBadToken
	case 4010:
		return errors.New("the shard was refused by Discord: check shards.count and shards.ids")
	case 4011:
		return errors.New(`the bot is in too many guilds for its shards: raise shards.count, or set it to "auto"`)
	case 4012, 4013:
		return fmt.Errorf("this execbot is too old for Discord's gateway: %w", closed)
	case 4014:
		// The close code does not say which one.
		wanted := slices.DeleteFunc(privilegedIntents(cfg), func(p privileged) bool { return !p.wanted })
		return cmp.Or(refusedIntents(wanted, " or "), error(closed))
	}
	return nil
}
