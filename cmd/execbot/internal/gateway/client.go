// Package gateway keeps a bot connected to Discord, and says when that cannot work.
package gateway

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/bwmarrin/discordgo"
	"github.com/gorilla/websocket"

	"github.com/execbot/execbot/config"
	"github.com/execbot/execbot/execcmd"
)

// The reasons for which trying again is useless.
var (
	ErrNoToken  = errors.New("there is no token: set DISCORD_TOKEN, or token in the settings; 'execbot chat' needs none")
	ErrBadToken = errors.New("the token was refused by Discord: reset it on the Bot page of the Developer Portal, and set DISCORD_TOKEN to the new one")
	ErrIntent   = errors.New("the Message Content intent was refused by Discord: switch it on, on the Bot page of the Developer Portal, " +
		"or set message_content = false to use only /exec, mentions and direct messages")
)

// Intents returns those that cfg asks for.
func Intents(cfg *config.Config) discordgo.Intent {
	if cfg.MessageContent {
		return execcmd.Intents
	}
	return execcmd.Intents &^ discordgo.IntentMessageContent
}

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

// Cause drops the URL from a failed request, since it is Discord's even when the request went elsewhere.
func Cause(err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		return wrapped.Err
	}
	return err
}

// Refusal explains an error from Discord that no retry can cure, and returns nil for any other.
func Refusal(err error) error {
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
		return ErrIntent
	}
	return nil
}
