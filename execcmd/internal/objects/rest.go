package objects

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"sync"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/loopbridge"
)

// maxReason is Discord's limit, in characters, on a reason for the audit log.
const maxReason = 512

type request struct {
	method, url, bucket string
	contentType         string
	body                []byte
	reason              string
	// once forbids discordgo's retry after a 502, which could do the thing twice.
	once bool
}

// Request makes one of the calls in allowedRoutes and returns Discord's answer.
func (g *host) Request(ctx context.Context, name string, args []string, fields map[string]any, reason string) (any, error) {
	r, ok := g.hub.routes[name]
	if !ok {
		return nil, invalid("there is no call named %.40q", name)
	}
	req, err := r.request(args...)
	if err != nil {
		return nil, err
	}
	if err := r.checkFields(fields); err != nil {
		return nil, err
	}
	body, err := g.maskedJSON(fields)
	if err != nil {
		return nil, err
	}
	release, err := g.hub.reserve(len(body) + len(reason))
	if err != nil {
		return nil, err
	}
	defer release()
	if req.method == http.MethodGet {
		if len(fields) > 0 {
			req.url += "?" + queryString(fields)
		}
	} else {
		if name != "trigger_typing" { // it repeats in the background, and nobody answers it
			defer g.acting()()
		}
		req.reason, req.once = reason, req.method == http.MethodPost
		if r.fields != "" {
			req.contentType, req.body = "application/json", body
		}
	}
	answer, err := g.do(ctx, req)
	if err != nil || len(answer) == 0 {
		return nil, err
	}
	switch name {
	case "get_message":
		g.remember(answer)
	case "list_messages", "list_pins":
		var page []json.RawMessage
		_ = json.Unmarshal(answer, &page) // Python reports an answer that is no list
		g.remember(page...)
	}
	return loopbridge.Copy(answer), nil
}

func (g *host) remember(messages ...json.RawMessage) {
	for _, raw := range messages {
		if m, ok := rawMessage(raw); ok {
			g.hub.recent.put(m)
		}
	}
}

// do makes a request through discordgo and returns its JSON, or nothing.
// discordgo's waits for a rate limit ignore the context, so they happen on
// another goroutine, whose request fails at once if it wakes too late.
func (g *host) do(ctx context.Context, req request) (json.RawMessage, error) {
	dg := g.invocation.Session
	if dg == nil {
		return nil, failure("discord.DiscordException", "this command has no connection to Discord", nil)
	}
	options := []discordgo.RequestOption{discordgo.WithContext(ctx), discordgo.WithRetryOnRatelimit(true)}
	if req.once {
		options = append(options, discordgo.WithRestRetries(0))
	}
	if reason := []rune(g.hub.config.Mask(req.reason)); len(reason) > 0 {
		escaped := url.PathEscape(string(reason[:min(len(reason), maxReason)]))
		options = append(options, discordgo.WithAuditLogReason(escaped))
	}
	leave, err := g.hub.gates.enter(ctx, req.bucket)
	if err != nil {
		return nil, err
	}
	var answer []byte
	done := make(chan error, 1)
	go func() {
		defer leave()
		var err error
		bucket := dg.Ratelimiter.LockBucket(req.bucket)
		answer, err = dg.RequestWithLockedBucket(req.method, req.url, req.contentType, req.body, bucket, 0, options...)
		done <- err
	}()
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case err := <-done:
		if err == nil && len(answer) > 0 && !json.Valid(answer) {
			err = errors.New("the answer is not JSON")
		}
		if err != nil {
			return nil, g.pythonError(ctx, err)
		}
		return answer, nil
	}
}

// gates let one request per bucket into discordgo. The others queue here, where
// they can be cancelled and do not hold up the bot's own requests.
type gates struct {
	mu   sync.Mutex
	open map[string]*gate
}

type gate struct {
	turn  chan struct{}
	users int
}

func (gs *gates) enter(ctx context.Context, bucket string) (leave func(), err error) {
	gs.mu.Lock()
	g := gs.open[bucket]
	if g == nil {
		if gs.open == nil {
			gs.open = make(map[string]*gate)
		}
		g = &gate{turn: make(chan struct{}, 1)}
		gs.open[bucket] = g
	}
	g.users++
	gs.mu.Unlock()

	forget := func() {
		gs.mu.Lock()
		defer gs.mu.Unlock()
		if g.users--; g.users == 0 {
			delete(gs.open, bucket)
		}
	}
	select {
	case g.turn <- struct{}{}:
		return func() { <-g.turn; forget() }, nil
	case <-ctx.Done():
		forget()
		return nil, ctx.Err()
	}
}
