package execcmd

import (
	"context"
	"encoding/json"
	"maps"
	"net/url"
	"slices"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/gate"
	"github.com/execbot/execbot/execcmd/internal/objects"
)

// DiscordRequest is a request that code is about to make to Discord, as
// [Config.AllowRequest] sees it. Secrets are masked in its query, body and reason.
type DiscordRequest struct {
	// Caller ran the command whose code makes the request.
	Caller Caller
	// MessageID is the ID of the command's message, or of its interaction.
	MessageID string
	// Method is "GET", "POST", "PUT", "PATCH" or "DELETE". A change of the bot's
	// presence has the method "GATEWAY" and the path "/presence".
	Method string
	// Path is such as "/guilds/123/bans/456". It is not escaped, and has ":token"
	// in place of the token of a webhook or interaction.
	Path  string
	Query url.Values
	// Body is the request's JSON, or nil. Uploaded files are not in it.
	Body json.RawMessage
	// Reason is what the guild's audit log will show.
	Reason string
	// Reply says that the request posts, changes or deletes one of the code's own
	// replies, or answers an interaction. [Config.ReadOnly] lets those through.
	Reply bool
}

// newHub sets up the Discord objects. It takes the discordgo sessions out of the
// globals, since the objects show each of them as a view.
func (c *Command) newHub() *objects.Hub {
	sessions := map[string]*discordgo.Session{}
	maps.DeleteFunc(c.config.Globals, func(name string, value any) bool {
		if dg, _ := value.(*discordgo.Session); dg != nil {
			sessions[name] = dg
			c.secrets.AddToken(dg.Token)
		}
		return sessions[name] != nil
	})
	return objects.New(objects.Config{
		Clock: c.engine.Clock(), Mask: c.secrets.Mask, Logger: c.logger,
		AllowMentions: !c.config.ForbidPings, ReadOnly: c.config.ReadOnly, Sessions: sessions, Prefix: c.config.Prefix,
		Shards: func() (shards []*discordgo.Session) {
			for _, l := range c.allListeners() {
				shards = append(shards, l.dg)
			}
			return shards
		},
	})
}

// requestCheck returns Config.AllowRequest for the requests of one invocation, or nil if there is none.
func (c *Command) requestCheck(inv *invocation) func(context.Context, gate.Summary) error {
	if c.config.AllowRequest == nil {
		return nil
	}
	return func(ctx context.Context, s gate.Summary) error {
		caller := inv.caller
		caller.Roles = slices.Clone(caller.Roles)
		return c.config.AllowRequest(ctx, DiscordRequest{
			Caller: caller, MessageID: inv.to.Origin,
			Method: s.Method, Path: s.Path, Query: s.Query, Body: s.Body, Reason: s.Reason, Reply: s.Reply,
		})
	}
}
