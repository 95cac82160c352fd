package gate

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"slices"
)

// checkMessage applies the rules for messages to a request that posts or edits one.
func (g *Gate) checkMessage(route Route, c *checkedRequest) error {
	key, writes := messageKey(route, c.JSON)
	if !writes {
		return nil
	}
	if c.JSON == nil {
		c.JSON = map[string]any{}
	}
	message, ok := c.JSON.(map[string]any)
	if ok && key != "" {
		if message[key] == nil {
			message[key] = map[string]any{}
		}
		message, ok = message[key].(map[string]any)
	}
	if !ok || len(c.Form) > 0 {
		return malformed("a message must be given as a JSON object")
	}
	g.limitMentions(message, route.Method == http.MethodPatch && len(c.Files) == 0)
	attachments, _ := message["attachments"].([]any)
	for _, attachment := range attachments {
		if fields, ok := attachment.(map[string]any); ok && fields["filename"] != nil {
			fields["filename"] = fileName(fmt.Sprint(fields["filename"]))
		}
	}
	if route.Is("POST channels/*/messages") && message["nonce"] == nil {
		// With a nonce, Discord posts the message once however often it is sent.
		message["nonce"], message["enforce_nonce"], c.repeatable = rand.Text()[:24], true, true
	}
	return nil
}

// messageKey reports whether a request writes a message, and under which key of
// the body the message is. The key is empty if the body itself is the message.
func messageKey(route Route, body any) (key string, writes bool) {
	fields, _ := body.(map[string]any)
	switch {
	case route.Is("POST */*/messages", "PATCH channels/*/messages/*", "POST webhooks/*/*", "PATCH webhooks/*/*/messages/*"):
		return "", true
	case route.Is("POST channels/*/threads"): // in a forum, a thread starts with a message
		return "message", fields["message"] != nil
	case route.Is("POST interactions/*/*/callback"):
		// Pong, the two defers, autocomplete, a modal, and launching an activity.
		withoutMessage := []string{"1", "5", "6", "8", "9", "12"}
		return "data", !slices.Contains(withoutMessage, fmt.Sprint(fields["type"]))
	}
	return "", false
}

// limitMentions makes a message ping nobody, unless it says whom and may do so.
// The exception is an edit of flags alone. It cannot ping, and on someone else's
// message Discord refuses every other field.
func (g *Gate) limitMentions(message map[string]any, isEdit bool) {
	allowed, _ := message["allowed_mentions"].(map[string]any)
	delete(message, "allowed_mentions")
	if _, hasFlags := message["flags"]; isEdit && hasFlags && len(message) == 1 {
		return
	}
	if allowed == nil || !g.config.AllowMentions {
		allowed = map[string]any{"replied_user": false}
	}
	if allowed["parse"] == nil {
		allowed["parse"] = []any{}
	}
	message["allowed_mentions"] = allowed
}
