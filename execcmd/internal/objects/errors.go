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

	"github.com/execbot/execbot/execcmd/internal/gate"
	"github.com/execbot/execbot/execcmd/internal/rest"
	"github.com/execbot/execbot/loopbridge"
)

func failure(class, text string, attrs map[string]any) error {
	return &loopbridge.Exception{Class: class, Err: errors.New(text), Attrs: attrs}
}

// pythonError turns the failure of a request into discord.py's exception for it.
func (g *host) pythonError(err error) error {
	if err == nil || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	if refusal, ok := errors.AsType[*gate.Error](err); ok {
		if refusal.Malformed {
			return invalid("%s", refusal.Text)
		}
		return failure("discord.ClientException", refusal.Text, nil)
	}
	if e, ok := errors.AsType[*rest.Error](err); ok && e.Status != 0 {
		return g.httpError(e)
	}
	// The URL of a request can contain a token.
	if transport, ok := errors.AsType[*url.Error](err); ok {
		err = transport.Err
	}
	return failure("discord.DiscordException", "the request to Discord failed: "+g.hub.config.Mask(err.Error()), nil)
}

func (g *host) httpError(e *rest.Error) error {
	var answer struct{ Errors map[string]any }
	_ = json.Unmarshal(e.Body, &answer) // a proxy's error page is no JSON
	lines := append([]string{e.Text}, fieldErrors("", answer.Errors)...)
	status, text := e.Status, g.hub.config.Mask(strings.Join(lines, "\n"))

	class := "HTTPException"
	switch {
	case status == http.StatusForbidden:
		class = "Forbidden"
	case status == http.StatusNotFound:
		class = "NotFound"
	case status >= 500:
		class = "DiscordServerError"
	}
	summary := fmt.Sprintf("%d %s (error code: %d)", status, http.StatusText(status), e.Code)
	if text != "" {
		summary += ": " + text
	}
	return failure("discord."+class, summary, map[string]any{"status": status, "code": e.Code, "text": text})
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
