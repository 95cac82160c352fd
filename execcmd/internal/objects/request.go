package objects

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/gate"
	"github.com/execbot/execbot/execcmd/internal/rest"
	"github.com/execbot/execbot/loopbridge"
)

// request is the part of a gate.Request that Python fills in.
type request struct {
	Query  map[string]any
	Body   any
	Files  []rest.File
	Form   map[string]string
	Reason string
}

// The routes that the host keeps track of.
const (
	channelMessages = "channels/#/messages"
	channelMessage  = "channels/#/messages/#"
)

// Request makes any request that the gate lets through, and returns Discord's answer.
func (g *host) Request(ctx context.Context, method, path string, r request) (any, error) {
	return copied(g.request(ctx, g.invocation.Session, method, path, r))
}

func copied(answer json.RawMessage, err error) (any, error) {
	if len(answer) == 0 {
		return nil, err
	}
	return loopbridge.Copy(answer), nil
}

func (g *host) request(ctx context.Context, dg *discordgo.Session, method, path string, r request) (json.RawMessage, error) {
	route, err := gate.ParseRoute(method, path)
	if err != nil {
		return nil, g.pythonError(err)
	}
	call := gate.Request{Route: route, Query: r.Query, Body: r.Body, Files: r.Files, Form: r.Form, Reason: r.Reason}
	switch {
	case route.IsTyping():
		call.Reply = route.Segment(1) == g.invocation.ChannelID
	case route.Is(channelMessage):
		messageID := route.Segment(3)
		sent, isReply := g.hub.replies.Get(messageID)
		if call.Reply = isReply; sent.changePrivate != nil {
			call.Deliver = func(ctx context.Context, r rest.Request) (json.RawMessage, error) {
				return sent.changePrivate(ctx, messageID, r)
			}
		}
	}
	answer, err := g.pass(ctx, dg, call)
	if call.Deliver == nil {
		g.remember(route, answer)
	}
	if err == nil {
		g.cache.applyChange(route, answer)
	}
	return answer, err
}

// pass hands a request to the gate, and turns a failure into a Python exception.
func (g *host) pass(ctx context.Context, dg *discordgo.Session, call gate.Request) (json.RawMessage, error) {
	// Typing and delete_after happen in the background, and nobody answers them.
	if route := call.Route; route.Method != http.MethodGet && !route.IsTyping() && !route.Is("DELETE "+channelMessage) {
		defer g.acting()()
	}
	answer, err := g.hub.gate.Do(ctx, g.command(dg), call)
	return answer, g.pythonError(err)
}

func (g *host) command(dg *discordgo.Session) gate.Command {
	return gate.Command{Session: dg, MessageID: g.invocation.ID, UserID: g.authorID(), Allow: g.invocation.Allow}
}

// reply is what the Hub remembers of a message that Respond has posted.
type reply struct {
	// changePrivate is set for an ephemeral message, which the channel's routes cannot reach.
	changePrivate func(ctx context.Context, messageID string, r rest.Request) (json.RawMessage, error)
}

// maxReplies is how many replies the Hub remembers.
const maxReplies = 10_000

// Respond posts a message to where the command's own output goes.
func (g *host) Respond(ctx context.Context, r request) (any, error) {
	route, err := gate.ParseRoute(http.MethodPost, "/channels/"+g.invocation.ChannelID+"/messages")
	if err != nil {
		return nil, g.pythonError(err)
	}
	// Only the answer to an interaction can be ephemeral.
	if fields, ok := r.Body.(map[string]any); ok && g.invocation.Send == nil {
		if flags, ok := fields["flags"].(int64); ok {
			fields["flags"] = flags &^ int64(discordgo.MessageFlagsEphemeral)
		}
	}
	answer, err := g.pass(ctx, g.invocation.Session, gate.Request{
		Route: route, Body: r.Body, Files: r.Files, Reply: true, Deliver: g.invocation.Send,
	})
	if err != nil {
		return nil, err
	}
	m, ok := rawMessage(answer)
	if !ok {
		return nil, failure("discord.DiscordException", "Discord's answer holds no message", nil)
	}
	var sent reply
	if m.ephemeral {
		sent.changePrivate = g.invocation.Change
	}
	g.hub.replies.Put(m.id, sent, 1)
	g.hub.recent.add(m)
	return copied(answer, nil)
}

// remember keeps the messages in an answer, for the events and downloads that name them by ID.
func (g *host) remember(route gate.Route, answer json.RawMessage) {
	var found []json.RawMessage
	store := g.hub.recent.put
	// An answer of another shape is for Python to report.
	switch {
	case route.Is("GET " + channelMessage):
		found = append(found, answer)
	case route.Is("POST "+channelMessages, "PATCH "+channelMessage):
		found, store = append(found, answer), g.hub.recent.add
	case route.Is("GET " + channelMessages):
		_ = json.Unmarshal(answer, &found)
	case route.Is("GET " + channelMessages + "/pins"):
		var page struct {
			Items []struct{ Message json.RawMessage }
		}
		_ = json.Unmarshal(answer, &page)
		for _, pin := range page.Items {
			found = append(found, pin.Message)
		}
	}
	for _, raw := range found {
		if m, ok := rawMessage(raw); ok {
			store(m)
		}
	}
}

// SetPresence changes the bot's status and activities on all its shards. data is
// the gateway's presence update: status, activities, afk and since.
func (g *host) SetPresence(ctx context.Context, data map[string]any) error {
	return g.setPresence(ctx, g.invocation.Session, data)
}

func (g *host) setPresence(ctx context.Context, dg *discordgo.Session, data any) error {
	shards := []*discordgo.Session{dg}
	for _, other := range g.hub.config.Shards() {
		if other != dg && other.Token == dg.Token {
			shards = append(shards, other)
		}
	}
	return g.pythonError(g.hub.gate.SetPresence(ctx, g.command(dg), shards, data))
}
