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

// lookupRoute is the allow-list. No route here returns a token, and those that
// write a message's text have their own methods, in send.go.
func lookupRoute(name string) (route, bool) {
	const (
		message  = "channels/{id}/messages/{id}"
		reaction = message + "/reactions/{emoji}"
		member   = "guilds/{id}/members/{id}"
		role     = "name permissions color hoist mentionable"
		channel  = "name topic position nsfw parent_id rate_limit_per_user bitrate user_limit"
		thread   = "name auto_archive_duration rate_limit_per_user"
	)
	var r route
	switch name {
	case "get_user":
		r = route{"GET users/{user}", ""}
	case "create_dm":
		r = route{"POST users/{user}/channels", "recipient_id"}
	case "list_guilds":
		r = route{"GET users/{user}/guilds", "limit after"}

	case "get_channel":
		r = route{"GET channels/{id}", ""}
	case "edit_channel":
		r = route{"PATCH channels/{id}", channel + " archived locked auto_archive_duration"}
	case "delete_channel":
		r = route{"DELETE channels/{id}", ""}
	case "trigger_typing":
		r = route{"POST channels/{id}/typing", ""}
	case "create_thread":
		r = route{"POST channels/{id}/threads", thread + " type"}
	case "create_message_thread":
		r = route{"POST " + message + "/threads", thread}
	case "add_thread_member":
		r = route{"PUT channels/{id}/thread-members/{user}", ""}
	case "remove_thread_member":
		r = route{"DELETE channels/{id}/thread-members/{user}", ""}

	case "get_message":
		r = route{"GET " + message, ""}
	case "list_messages":
		r = route{"GET channels/{id}/messages", "limit before after around"}
	case "bulk_delete_messages":
		r = route{"POST channels/{id}/messages/bulk-delete", "messages"}
	case "list_pins":
		r = route{"GET channels/{id}/pins", ""}
	case "pin_message":
		r = route{"PUT channels/{id}/pins/{id}", ""}
	case "unpin_message":
		r = route{"DELETE channels/{id}/pins/{id}", ""}

	case "add_reaction":
		r = route{"PUT " + reaction + "/{user}", ""}
	case "remove_reaction":
		r = route{"DELETE " + reaction + "/{user}", ""}
	case "list_reaction_users":
		r = route{"GET " + reaction, "limit after"}
	case "clear_reaction":
		r = route{"DELETE " + reaction, ""}
	case "clear_reactions":
		r = route{"DELETE " + message + "/reactions", ""}

	case "get_guild":
		r = route{"GET guilds/{id}", "with_counts"}
	case "list_channels":
		r = route{"GET guilds/{id}/channels", ""}
	case "create_channel":
		r = route{"POST guilds/{id}/channels", channel + " type"}
	case "list_active_threads":
		r = route{"GET guilds/{id}/threads/active", ""}
	case "list_roles":
		r = route{"GET guilds/{id}/roles", ""}
	case "create_role":
		r = route{"POST guilds/{id}/roles", role}
	case "edit_role":
		r = route{"PATCH guilds/{id}/roles/{id}", role}
	case "delete_role":
		r = route{"DELETE guilds/{id}/roles/{id}", ""}

	case "get_member":
		r = route{"GET " + member, ""}
	case "list_members":
		r = route{"GET guilds/{id}/members", "limit after"}
	case "edit_member":
		r = route{"PATCH guilds/{id}/members/{user}", "nick roles mute deaf channel_id communication_disabled_until"}
	case "kick_member":
		r = route{"DELETE " + member, ""}
	case "add_member_role":
		r = route{"PUT " + member + "/roles/{id}", ""}
	case "remove_member_role":
		r = route{"DELETE " + member + "/roles/{id}", ""}
	case "get_ban":
		r = route{"GET guilds/{id}/bans/{id}", ""}
	case "list_bans":
		r = route{"GET guilds/{id}/bans", "limit after"}
	case "ban_user":
		r = route{"PUT guilds/{id}/bans/{id}", "delete_message_seconds"}
	case "unban_user":
		r = route{"DELETE guilds/{id}/bans/{id}", ""}
	}
	return r, r.pattern != ""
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
