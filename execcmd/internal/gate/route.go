package gate

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"github.com/bwmarrin/discordgo"
)

const (
	maxPath = 4096
	// tokenIndex is the position of the token in the paths of webhooks and interactions.
	tokenIndex = 2
)

// Route is a method and a path inside Discord's API. Each resource has just one
// spelling, so a rule about a path cannot be evaded by another spelling of it.
type Route struct {
	Method   string
	segments []string // unescaped
	query    url.Values
}

// ParseRoute reads a path such as "/channels/1/messages?limit=5".
func ParseRoute(method, path string) (Route, error) {
	r := Route{Method: strings.ToUpper(method)}
	if !slices.Contains([]string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete}, r.Method) {
		return r, malformed("%.20q is not one of GET, POST, PUT, PATCH and DELETE", method)
	}
	if len(path) > maxPath || !strings.HasPrefix(path, "/") {
		return r, malformed("a route's path must be short and start with a slash, as in /users/@me")
	}
	path, query, _ := strings.Cut(path[1:], "?")
	var err error
	if r.query, err = url.ParseQuery(query); err != nil {
		return r, malformed("the query is malformed: %v", err)
	}
	for escaped := range strings.SplitSeq(path, "/") {
		segment, err := url.PathUnescape(escaped)
		if err != nil {
			segment = escaped // the % in it is refused below
		}
		r.segments = append(r.segments, segment)
		switch kind := r.freeText(len(r.segments) - 1); {
		case kind == "" && !isID(segment) && !isWord(segment):
			return r, malformed("%.40q is neither a Discord ID nor part of a route", segment)
		case kind != "" && !isOneSegment(segment):
			return r, malformed("%.40q is not %s", segment, kind)
		}
	}
	return r, nil
}

// freeText says what the segment at i is if it is neither an ID nor a fixed word, and else returns "".
func (r Route) freeText(i int) string {
	switch {
	case i == 0:
	case i == tokenIndex && (r.segments[0] == "webhooks" || r.segments[0] == "interactions"):
		return "a token"
	case i == 5 && r.segments[4] == "reactions":
		return "an emoji"
	case i == 1 && r.segments[0] == "invites", r.segments[0] == "guilds" && r.segments[i-1] == "templates":
		return "a code"
	case i == 3 && r.segments[0] == "applications" && r.segments[2] == "activity-instances":
		return "an instance"
	}
	return ""
}

func isID(segment string) bool {
	return segment != "" && len(segment) <= 20 && strings.Trim(segment, "0123456789") == "" && (segment == "0" || segment[0] != '0')
}

func isWord(segment string) bool {
	word := strings.TrimPrefix(segment, "@")
	return word != "" && 'a' <= word[0] && word[0] <= 'z' && strings.Trim(word, "abcdefghijklmnopqrstuvwxyz0123456789-_.") == ""
}

// isOneSegment reports whether text stays one segment, even behind a proxy that undoes escapes.
func isOneSegment(text string) bool {
	return strings.Trim(text, ".") != "" && !strings.ContainsAny(text, `/\%;`) && !strings.ContainsFunc(text, unicode.IsControl)
}

// Is reports whether the route fits one of the patterns, such as "GET channels/#/messages".
// In a pattern # stands for an ID and * for any segment. Without a method it fits any.
func (r Route) Is(patterns ...string) bool {
	return slices.ContainsFunc(patterns, func(pattern string) bool {
		if method, path, ok := strings.Cut(pattern, " "); ok {
			if pattern = path; method != r.Method {
				return false
			}
		}
		return slices.EqualFunc(strings.Split(pattern, "/"), r.segments, func(want, got string) bool {
			return want == "*" || want == got || want == "#" && isID(got)
		})
	})
}

// Segment returns the part of the path at i, counting from 0.
func (r Route) Segment(i int) string { return r.segments[i] }

// IsTyping reports whether the route shows that the bot is typing, which changes nothing that lasts.
func (r Route) IsTyping() bool { return r.Is("POST channels/#/typing") }

// token returns the token or handle in the path, or "".
func (r Route) token() string {
	if len(r.segments) > tokenIndex && r.freeText(tokenIndex) == "a token" {
		return r.segments[tokenIndex]
	}
	return ""
}

// withToken returns the segments with another text in place of the token, if there is one.
func (r Route) withToken(token string) []string {
	segments := slices.Clone(r.segments)
	if r.token() != "" {
		segments[tokenIndex] = token
	}
	return segments
}

// path is for logs and the author's hook.
func (r Route) path() string { return "/" + strings.Join(r.withToken(":token"), "/") }

func (r Route) url(token string, query url.Values) string {
	segments := r.withToken(token)
	for i, segment := range segments {
		segments[i] = url.PathEscape(segment)
	}
	return strings.TrimSuffix(discordgo.EndpointAPI+strings.Join(segments, "/")+"?"+query.Encode(), "?")
}

// bucket names the route's rate limit as discordgo does, so that the rest of the
// bot shares it: by the path with only its channel, guild or webhook filled in.
func (r Route) bucket() string {
	segments := slices.Clone(r.segments)
	for i, segment := range segments {
		major := i == 1 && slices.Contains([]string{"channels", "guilds", "webhooks"}, segments[0])
		if !major && (isID(segment) || segment == "@me" || r.freeText(i) != "") {
			segments[i] = ""
		}
	}
	return discordgo.EndpointAPI + strings.Join(segments, "/")
}

// forbidden returns the reason why no code may use the route, or "".
func (r Route) forbidden() string {
	const credentials = "it deals in credentials"
	switch {
	case r.Is("GET oauth2/applications/*", "GET oauth2/applications/*/assets", "GET gateway/bot"):
		return ""
	case r.Is("PUT guilds/*/members/*", "PUT channels/*/recipients/*"): // these take a user's OAuth2 token
		return credentials
	case r.Is("webhooks/*/*/slack", "webhooks/*/*/github"):
		return "its messages cannot be kept from pinging"
	}
	words := []string{"auth", "oauth2", "partner-sdk", "mfa", "bot", "reset", "token", "tokens", "access-token", "sessions"}
	for i, segment := range r.segments {
		if r.freeText(i) == "" && slices.Contains(words, segment) {
			return credentials
		}
	}
	return ""
}
