package objects

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/bwmarrin/discordgo"
)

// route is a REST call that Python may make.
type route struct {
	// pattern is the method and path. Each {placeholder} takes one argument.
	pattern string
	// fields lists the keys of the query, for a GET, or else of the body.
	fields string
}

// allowedRoutes is the allow-list. No route here returns a token, and those that
// write a message's text have their own methods, in send.go.
func allowedRoutes() map[string]route {
	const (
		message  = "channels/{id}/messages/{id}"
		reaction = message + "/reactions/{emoji}"
		member   = "guilds/{id}/members/{id}"
		role     = "name permissions color hoist mentionable"
		channel  = "name topic position nsfw parent_id rate_limit_per_user bitrate user_limit"
		thread   = "name auto_archive_duration rate_limit_per_user"
	)
	return map[string]route{
		"get_user":    {"GET users/{user}", ""},
		"create_dm":   {"POST users/{user}/channels", "recipient_id"},
		"list_guilds": {"GET users/{user}/guilds", "limit after"},

		"get_channel":           {"GET channels/{id}", ""},
		"edit_channel":          {"PATCH channels/{id}", channel + " archived locked auto_archive_duration"},
		"delete_channel":        {"DELETE channels/{id}", ""},
		"trigger_typing":        {"POST channels/{id}/typing", ""},
		"create_thread":         {"POST channels/{id}/threads", thread + " type"},
		"create_message_thread": {"POST " + message + "/threads", thread},
		"add_thread_member":     {"PUT channels/{id}/thread-members/{user}", ""},
		"remove_thread_member":  {"DELETE channels/{id}/thread-members/{user}", ""},

		"get_message":          {"GET " + message, ""},
		"list_messages":        {"GET channels/{id}/messages", "limit before after around"},
		"bulk_delete_messages": {"POST channels/{id}/messages/bulk-delete", "messages"},
		"list_pins":            {"GET channels/{id}/pins", ""},
		"pin_message":          {"PUT channels/{id}/pins/{id}", ""},
		"unpin_message":        {"DELETE channels/{id}/pins/{id}", ""},

		"add_reaction":        {"PUT " + reaction + "/{user}", ""},
		"remove_reaction":     {"DELETE " + reaction + "/{user}", ""},
		"list_reaction_users": {"GET " + reaction, "limit after"},
		"clear_reaction":      {"DELETE " + reaction, ""},
		"clear_reactions":     {"DELETE " + message + "/reactions", ""},

		"get_guild":           {"GET guilds/{id}", "with_counts"},
		"list_channels":       {"GET guilds/{id}/channels", ""},
		"create_channel":      {"POST guilds/{id}/channels", channel + " type"},
		"list_active_threads": {"GET guilds/{id}/threads/active", ""},
		"list_roles":          {"GET guilds/{id}/roles", ""},
		"create_role":         {"POST guilds/{id}/roles", role},
		"edit_role":           {"PATCH guilds/{id}/roles/{id}", role},
		"delete_role":         {"DELETE guilds/{id}/roles/{id}", ""},

		"get_member":         {"GET " + member, ""},
		"list_members":       {"GET guilds/{id}/members", "limit after"},
		"edit_member":        {"PATCH guilds/{id}/members/{user}", "nick roles mute deaf channel_id communication_disabled_until"},
		"kick_member":        {"DELETE " + member, ""},
		"add_member_role":    {"PUT " + member + "/roles/{id}", ""},
		"remove_member_role": {"DELETE " + member + "/roles/{id}", ""},
		"get_ban":            {"GET guilds/{id}/bans/{id}", ""},
		"list_bans":          {"GET guilds/{id}/bans", "limit after"},
		"ban_user":           {"PUT guilds/{id}/bans/{id}", "delete_message_seconds"},
		"unban_user":         {"DELETE guilds/{id}/bans/{id}", ""},
	}
}

// request fills in a route's placeholders.
func (r route) request(args ...string) (request, error) {
	method, path, _ := strings.Cut(r.pattern, " ")
	if want := strings.Count(path, "{"); len(args) != want {
		return request{}, invalid("%s takes %d arguments, got %d", r.pattern, want, len(args))
	}
	segments := strings.Split(path, "/")
	// discordgo names a bucket by the path with only its channel or guild filled
	// in. Doing likewise shares the rate limits with the rest of the bot.
	bucket := slices.Clone(segments)
	for i, placeholder := range segments {
		if !strings.HasPrefix(placeholder, "{") {
			continue
		}
		segment, err := pathSegment(placeholder, args[0])
		if err != nil {
			return request{}, err
		}
		segments[i], bucket[i], args = segment, "", args[1:]
		if i == 1 && placeholder == "{id}" {
			bucket[i] = segment
		}
	}
	return request{
		method: method,
		url:    discordgo.EndpointAPI + strings.Join(segments, "/"),
		bucket: discordgo.EndpointAPI + strings.Join(bucket, "/"),
	}, nil
}

func pathSegment(placeholder, arg string) (string, error) {
	switch {
	case placeholder == "{emoji}":
		// Escaping leaves dots alone, and a proxy may undo it for slashes.
		if strings.Trim(arg, ".") == "" || len(arg) > 128 || strings.ContainsAny(arg, `/\`) {
			return "", invalid("%.40q is not an emoji", arg)
		}
		return url.PathEscape(arg), nil
	case placeholder == "{user}" && arg == "@me":
		return arg, nil
	}
	return arg, checkIDs(arg)
}

// checkFields refuses keys that the route does not list.
func (r route) checkFields(fields map[string]any) error {
	allowed := strings.Fields(r.fields)
	for key := range fields {
		if !slices.Contains(allowed, key) {
			return invalid("%s takes only the fields %v", r.pattern, allowed)
		}
	}
	return nil
}

func queryString(fields map[string]any) string {
	query := make(url.Values)
	for key, value := range fields {
		query.Set(key, fmt.Sprint(value))
	}
	return query.Encode()
}
