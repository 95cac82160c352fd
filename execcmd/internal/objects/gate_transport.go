package objects

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"slices"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/rest"
)

// gateTransport takes the HTTP requests of one call of a discordgo method apart, and passes them to the gate.
type gateTransport struct {
	host   *host
	ctx    context.Context
	dg     *discordgo.Session // the real one
	reason string
	// failure is the Python exception for the request that failed, if one has.
	failure error
}

// RoundTrip implements http.RoundTripper.
func (t *gateTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	answer, err := t.forward(r)
	if err != nil {
		t.failure = err
		return nil, err
	}
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(bytes.NewReader(withKnownComponents(answer)))}, nil
}

func (t *gateTransport) forward(r *http.Request) (json.RawMessage, error) {
	if r.Body != nil {
		defer r.Body.Close()
	}
	// discordgo does not escape its arguments. What follows a # in one would be lost, and the route with it.
	path, inAPI := strings.CutPrefix(r.URL.String(), discordgo.EndpointAPI)
	if !inAPI || r.URL.Fragment != "" {
		return nil, invalid("these arguments do not make a route of Discord's API")
	}
	parts := request{Reason: t.reason}
	// discordgo puts in the query two things that Discord's API has elsewhere: a reason, and a ban's body.
	path, _, _ = strings.Cut(path, "?")
	query := r.URL.Query()
	if query.Has("reason") {
		parts.Reason = query.Get("reason")
		query.Del("reason")
	}
	if r.Method == http.MethodPut && strings.Contains(path, "/bans/") {
		const days = "delete_message_days"
		parts.Body = map[string]any{days: json.Number(cmp.Or(query.Get(days), "0"))}
		query.Del(days)
	}
	path += "?" + query.Encode()
	if err := readBody(r, &parts); err != nil {
		return nil, invalid("cannot send this to Discord: %v", err)
	}
	// A few of discordgo's routes start with two slashes.
	return t.host.request(t.ctx, t.dg, r.Method, "/"+strings.TrimPrefix(path, "/"), parts)
}

func readBody(r *http.Request, into *request) error {
	if r.ContentLength == 0 {
		return nil
	}
	kind, parameters, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	if kind != "multipart/form-data" {
		return decodeTree(r.Body, &into.Body)
	}
	for form := multipart.NewReader(r.Body, parameters["boundary"]); ; {
		part, err := form.NextPart()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
		case part.FormName() == "payload_json":
			err = decodeTree(part, &into.Body)
		default:
			file := rest.File{Name: part.FileName()}
			file.Data, err = io.ReadAll(part)
			into.Files = append(into.Files, file)
		}
		if err != nil {
			return err
		}
	}
}

// decodeTree keeps numbers exact.
func decodeTree(r io.Reader, tree *any) error {
	decoder := json.NewDecoder(r)
	decoder.UseNumber()
	return decoder.Decode(tree)
}

// withKnownComponents drops the components that discordgo cannot decode. One of them would fail a whole page of messages.
func withKnownComponents(answer json.RawMessage) json.RawMessage {
	var tree any
	if !bytes.Contains(answer, []byte(`"components"`)) || decodeTree(bytes.NewReader(answer), &tree) != nil {
		return answer
	}
	dropUnknownComponents(tree)
	answer, _ = json.Marshal(tree) // it has just been decoded
	return answer
}

func dropUnknownComponents(tree any) {
	switch tree := tree.(type) {
	case []any:
		for _, item := range tree {
			dropUnknownComponents(item)
		}
	case map[string]any:
		for _, value := range tree {
			dropUnknownComponents(value)
		}
		if components, ok := tree["components"].([]any); ok {
			tree["components"] = slices.DeleteFunc(components, func(component any) bool {
				text, _ := json.Marshal(component)
				_, err := discordgo.MessageComponentFromJSON(text)
				return err != nil
			})
		}
	}
}
