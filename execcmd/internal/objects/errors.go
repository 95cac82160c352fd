package objects

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/loopbridge"
)

func failure(class, text string, attrs map[string]any) error {
	return &loopbridge.Exception{Class: class, Err: errors.New(text), Attrs: attrs}
}

// pythonError turns an error of discordgo into discord.py's. It never wraps
// err, whose request holds the token and whose URL may hold another.
func (g *host) pythonError(ctx context.Context, err error) error {
	var (
		rest      *discordgo.RESTError
		rateLimit *discordgo.RateLimitError
		transport *url.Error
	)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.As(err, &rest) && rest.Response != nil:
		return g.httpError(rest.Response.StatusCode, rest.ResponseBody)
	case errors.As(err, &rateLimit):
		return g.httpError(http.StatusTooManyRequests, nil)
	case strings.Contains(err.Error(), "Exceeded Max retries HTTP 502"): // discordgo has no type for it
		return g.httpError(http.StatusBadGateway, nil)
	case errors.As(err, &transport):
		err = transport.Err
	}
	return failure("discord.DiscordException", "the request to Discord failed: "+g.hub.config.Mask(err.Error()), nil)
}

func (g *host) httpError(status int, body []byte) error {
	var answer struct {
		Code    int
		Message string
		Errors  map[string]any
	}
	_ = json.Unmarshal(body, &answer) // a proxy's error page has none of these
	lines := append([]string{answer.Message}, fieldErrors("", answer.Errors)...)
	text := g.hub.config.Mask(strings.Join(lines, "\n"))

	class := "HTTPException"
	switch {
	case status == http.StatusForbidden:
		class = "Forbidden"
	case status == http.StatusNotFound:
		class = "NotFound"
	case status >= 500:
		class = "DiscordServerError"
	}
	summary := fmt.Sprintf("%d %s (error code: %d)", status, http.StatusText(status), answer.Code)
	if text != "" {
		summary += ": " + text
	}
	return failure("discord."+class, summary, map[string]any{"status": status, "code": answer.Code, "text": text})
}

// fieldErrors flattens the tree in which Discord says what is wrong with a body.
func fieldErrors(path string, tree map[string]any) (lines []string) {
	for _, key := range slices.Sorted(maps.Keys(tree)) {
		switch branch := tree[key].(type) {
		case map[string]any:
			lines = append(lines, fieldErrors(strings.TrimPrefix(path+"."+key, "."), branch)...)
		case []any:
			for _, item := range branch {
				if leaf, ok := item.(map[string]any); ok {
					lines = append(lines, fmt.Sprintf("In %s: %v", path, leaf["message"]))
				}
			}
		}
	}
	return lines
}
