package discordtest

import (
	"maps"
	"net/http"
	"reflect"
	"slices"
	"strconv"

	"github.com/bwmarrin/discordgo"
)

type auditKind = discordgo.AuditLogAction

type auditEntry struct {
	ID       string    `json:"id"`
	Kind     auditKind `json:"action_type"`
	UserID   string    `json:"user_id"`
	TargetID any       `json:"target_id"`
	Changes  []object  `json:"changes,omitempty"`
	Options  object    `json:"options,omitempty"`
	Reason   string    `json:"reason,omitempty"`
}

// audit adds what the bot did to a guild's audit log. before and after are the target's
// states, and nil where it did not exist.
func (s *Server) audit(c *call, g *guild, kind auditKind, targetID string, before, after any) *auditEntry {
	// Entries count on their own, so that the IDs of messages do not depend on them.
	s.lastAuditID = max(s.lastAuditID+1, uint64(max(s.now().UnixMilli()-discordEpoch, 1))<<timeShift)
	entry := &auditEntry{
		ID: strconv.FormatUint(s.lastAuditID, 10), Kind: kind, UserID: s.BotID,
		Changes: differences(asObject(before), asObject(after)), Reason: c.reason(),
	}
	if targetID != "" {
		entry.TargetID = targetID
	}
	g.auditLog[entry.ID] = entry
	return entry
}

// recordChange records an action that has no kind of its own, such as "created the invite abc".
func (s *Server) recordChange(c *call, what string) {
	s.record(c, Action{Kind: ActionChange, Detail: what})
}

func differences(before, after object) (changes []object) {
	both := object{}
	maps.Copy(both, before)
	maps.Copy(both, after)
	for _, key := range slices.Sorted(maps.Keys(both)) {
		hidden := []string{"id", "guild_id", "token", "url", "user", "creator", "thread_metadata", "default_reaction_emoji"}
		change := object{"key": key}
		for name, value := range map[string]any{"old_value": before[key], "new_value": after[key]} {
			if value != nil && value != "" {
				change[name] = value
			}
		}
		if !slices.Contains(hidden, key) && !reflect.DeepEqual(change["old_value"], change["new_value"]) {
			changes = append(changes, change)
		}
	}
	return changes
}

// subject returns a copy of the member, role or channel that the call is about to change.
func (c *call) subject() object {
	switch {
	case c.Method == http.MethodGet || c.Method == http.MethodPost || c.message != nil:
		return nil
	case c.member != nil:
		return asObject(c.member)
	case c.role != nil:
		return asObject(c.role)
	case c.channel != nil:
		return channelState(c.channel)
	}
	return nil
}

// channelState has a thread's own settings beside the others, as the audit log shows them.
func channelState(ch *channel) object {
	state := asObject(ch.Channel)
	maps.Copy(state, asObject(ch.ThreadMetadata))
	return state
}

// auditAction writes the entry for an action, if Discord keeps one.
func (s *Server) auditAction(c *call, a Action) {
	g := s.guilds[a.GuildID]
	if g == nil {
		return
	}
	add := func(kind auditKind, targetID string, before, after any) *auditEntry {
		return s.audit(c, g, kind, targetID, before, after)
	}
	memberField := func(key string) {
		add(discordgo.AuditLogActionMemberUpdate, a.UserID, object{key: c.before[key]}, object{key: asObject(c.member)[key]})
	}
	switch a.Kind {
	case ActionKick:
		add(discordgo.AuditLogActionMemberKick, a.UserID, nil, nil)
	case ActionBan:
		add(discordgo.AuditLogActionMemberBanAdd, a.UserID, nil, nil)
	case ActionUnban:
		add(discordgo.AuditLogActionMemberBanRemove, a.UserID, nil, nil)
	case ActionNick:
		memberField("nick")
	case ActionTimeout:
		memberField("communication_disabled_until")
	case ActionAddRole, ActionRemoveRole:
		key := map[ActionKind]string{ActionAddRole: "$add", ActionRemoveRole: "$remove"}[a.Kind]
		add(discordgo.AuditLogActionMemberRoleUpdate, a.UserID, nil, object{key: []object{{"id": a.RoleID, "name": a.Detail}}})
	case ActionCreateRole:
		add(discordgo.AuditLogActionRoleCreate, a.RoleID, nil, g.roles[a.RoleID])
	case ActionEditRole:
		add(discordgo.AuditLogActionRoleUpdate, a.RoleID, c.before, g.roles[a.RoleID])
	case ActionDeleteRole:
		add(discordgo.AuditLogActionRoleDelete, a.RoleID, c.before, nil)
	case ActionCreateChannel, ActionEditChannel, ActionDeleteChannel:
		s.auditChannel(c, g, a.Kind)
	case ActionDelete:
		if c.message != nil && !c.byToken() && a.Message.Author.ID != s.BotID {
			add(discordgo.AuditLogActionMessageDelete, a.Message.Author.ID, nil, nil).Options = object{"channel_id": a.ChannelID, "count": "1"}
		}
	case ActionPin, ActionUnpin:
		kind := map[ActionKind]auditKind{ActionPin: discordgo.AuditLogActionMessagePin, ActionUnpin: discordgo.AuditLogActionMessageUnpin}
		add(kind[a.Kind], a.Message.Author.ID, nil, nil).Options = object{"channel_id": a.ChannelID, "message_id": a.Message.ID}
	}
}

func (s *Server) auditChannel(c *call, g *guild, action ActionKind) {
	// The numbers for an update and a deletion follow that for a creation.
	kind, before, after := discordgo.AuditLogActionChannelCreate, c.before, channelState(c.channel)
	if c.channel.IsThread() {
		kind = discordgo.AuditLogActionThreadCreate
	}
	var options object
	if target := c.params["target"]; target != "" {
		kind, before, after = discordgo.AuditLogActionChannelOverwriteCreate, overwriteIn(before, target), overwriteIn(after, target)
		options = object{"id": target, "type": "1"}
		if role := g.roles[target]; role != nil {
			options["type"], options["role_name"] = "0", role.Name
		}
	} else if action == ActionDeleteChannel {
		after = nil
	}
	if after == nil {
		kind += 2
	} else if before != nil {
		kind++
	}
	s.audit(c, g, kind, c.channel.ID, before, after).Options = options
}

func overwriteIn(channel object, targetID string) object {
	overwrites, _ := channel["permission_overwrites"].([]any)
	for _, overwrite := range overwrites {
		if overwrite := overwrite.(object); overwrite["id"] == targetID {
			return overwrite
		}
	}
	return nil
}

// listAuditLog gives the newest entries first, or with "after" the oldest.
func (s *Server) listAuditLog(c *call) (any, *apiError) {
	limit, err := c.limit(50, 100)
	if err != nil {
		return nil, err
	}
	differs := func(key, value string) bool { return c.Query.Has(key) && c.Query.Get(key) != value }
	entries := slices.DeleteFunc(byID(c.guild.auditLog), func(e *auditEntry) bool {
		return differs("user_id", e.UserID) || differs("action_type", strconv.Itoa(int(e.Kind))) ||
			compareIDs(e.ID, c.Query.Get("after")) <= 0 || c.Query.Has("before") && compareIDs(e.ID, c.Query.Get("before")) >= 0
	})
	if !c.Query.Has("after") {
		slices.Reverse(entries)
	}
	entries = head(entries, limit)
	users, webhooks, events := map[string]*discordgo.User{}, map[string]object{}, map[string]object{}
	for _, entry := range entries {
		id, _ := entry.TargetID.(string)
		users[entry.UserID] = s.users[entry.UserID]
		if s.users[id] != nil {
			users[id] = s.users[id]
		} else if s.webhooks[id] != nil {
			webhooks[id] = maps.Clone(s.webhooks[id])
			delete(webhooks[id], "token")
			delete(webhooks[id], "url")
		} else if c.guild.events[id] != nil {
			events[id] = c.guild.events[id]
		}
	}
	none := []object{}
	return object{
		"audit_log_entries": entries, "users": byID(users), "webhooks": byID(webhooks), "guild_scheduled_events": byID(events),
		"threads": none, "integrations": none, "application_commands": none, "auto_moderation_rules": none,
	}, nil
}
