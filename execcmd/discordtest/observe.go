package discordtest

import (
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"net/http"
	"net/url"
	"slices"
)

// logs are only ever appended to, so a slice of one can be read without the lock.
type logs struct {
	versions []Message // every state that any message has been in
	actions  []Action
	requests []Request
	leaked   bool
}

// ActionKind says what the bot did.
type ActionKind string

// The kinds of action, each with the fields of [Action] that it sets.
const (
	ActionSend           ActionKind = "send"            // Message
	ActionEdit           ActionKind = "edit"            // Message
	ActionDelete         ActionKind = "delete"          // Message, as it last stood
	ActionPin            ActionKind = "pin"             // Message
	ActionUnpin          ActionKind = "unpin"           // Message
	ActionReact          ActionKind = "react"           // Message, Emoji
	ActionUnreact        ActionKind = "unreact"         // Message, Emoji, UserID
	ActionClearReactions ActionKind = "clear_reactions" // Message, and Emoji unless all went
	ActionTyping         ActionKind = "typing"          // ChannelID
	ActionDefer          ActionKind = "defer"           // Message: the one that will be filled in or updated
	ActionModal          ActionKind = "modal"           // Modal, UserID
	ActionKick           ActionKind = "kick"            // UserID
	ActionBan            ActionKind = "ban"             // UserID
	ActionUnban          ActionKind = "unban"           // UserID
	ActionTimeout        ActionKind = "timeout"         // UserID, Detail: the end in RFC 3339, empty if lifted
	ActionNick           ActionKind = "nick"            // UserID, Detail: the nickname
	ActionAddRole        ActionKind = "add_role"        // UserID, RoleID, Detail: the role's name
	ActionRemoveRole     ActionKind = "remove_role"     // UserID, RoleID, Detail: the role's name
	ActionCreateRole     ActionKind = "create_role"     // RoleID, Detail: its name
	ActionEditRole       ActionKind = "edit_role"       // RoleID, Detail: its name
	ActionDeleteRole     ActionKind = "delete_role"     // RoleID, Detail: its name
	ActionCreateChannel  ActionKind = "create_channel"  // ChannelID (maybe a thread's), Detail: its name
	ActionEditChannel    ActionKind = "edit_channel"    // ChannelID, Detail: its name
	ActionDeleteChannel  ActionKind = "delete_channel"  // ChannelID, Detail: its name
	ActionSetCommand     ActionKind = "set_command"     // Detail: the application command's name
	ActionDeleteCommand  ActionKind = "delete_command"  // Detail: the application command's name
	ActionChange         ActionKind = "change"          // any other change. Detail: in words, as in "created the webhook Relay"
)

// Action is something that the bot did. Requests that only read, or that were
// refused, are not actions.
type Action struct {
	Index         int // its place in [Server.Actions]
	Kind          ActionKind
	GuildID       string
	ChannelID     string
	InteractionID string // set if it was done in answer to an interaction
	Message       Message
	Modal         Modal
	UserID        string
	RoleID        string
	Emoji         string
	Detail        string
	Reason        string // for the audit log
}

// Request is a REST request and how it was answered.
type Request struct {
	Method string
	Path   string // unescaped and without the /api/v9 prefix
	Query  url.Values
	Header http.Header
	Body   json.RawMessage // for an upload, its payload_json
	Files  []File
	Status int // zero if no answer was given
	Code   int // Discord's error code, if any
	// Hanging marks a request that a [Fault] is holding. Only WaitRequest sees it
	// in this state.
	Hanging bool
}

func (s *Server) record(c *call, a Action) {
	a.Index, a.Reason = len(s.actions), c.reason()
	if c.guild != nil {
		a.GuildID = c.guild.id
	}
	if c.channel != nil {
		a.GuildID, a.ChannelID = c.channel.GuildID, c.channel.ID
	}
	if c.interaction != nil {
		a.InteractionID = c.interaction.id
	}
	s.actions = append(s.actions, a)
	s.auditAction(c, a)
}

// Messages returns a channel's messages as they now stand, oldest first,
// ephemeral ones included.
func (s *Server) Messages(channelID string) []Message {
	s.mu.Lock()
	defer s.mu.Unlock()
	var list []Message
	if ch := s.channels[channelID]; ch != nil {
		for _, m := range ch.history {
			list = append(list, m.Message)
		}
	}
	return list
}

// Message returns one message as it now stands, unless it has been deleted.
func (s *Server) Message(messageID string) (Message, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if m := s.messages[messageID]; m != nil {
		return m.Message, true
	}
	return Message{}, false
}

// Actions returns all that the bot has done, in order.
func (s *Server) Actions() []Action {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.actions)
}

// Requests returns the finished REST requests in the order in which they ended.
func (s *Server) Requests() []Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(s.requests), func(r Request) bool { return r.Hanging })
}

// Feed yields the bot's actions, starting at the one with the Index from, and
// waits for more until ctx ends or the server closes.
func (s *Server) Feed(ctx context.Context, from int) iter.Seq[Action] {
	return func(yield func(Action) bool) {
		_, _ = follow(ctx, s, "an action", &s.actions, max(from, 0), func(a Action) bool { return !yield(a) })
	}
}

// WaitMessage returns the first message, by anyone in any channel, that satisfies
// match. It tries the messages as they now stand, then each later state of any.
func (s *Server) WaitMessage(ctx context.Context, match func(Message) bool) (Message, error) {
	s.mu.Lock()
	standing := make([]Message, 0, len(s.messages))
	for _, m := range byID(s.messages) {
		standing = append(standing, m.Message)
	}
	next := len(s.versions)
	s.mu.Unlock()
	if i := slices.IndexFunc(standing, match); i >= 0 {
		return standing[i], nil
	}
	return follow(ctx, s, "a message", &s.versions, next, match)
}

// WaitAction returns the first action, past or future, that satisfies match.
func (s *Server) WaitAction(ctx context.Context, match func(Action) bool) (Action, error) {
	return follow(ctx, s, "an action", &s.actions, 0, match)
}

// WaitResponse returns the bot's first response to an interaction: a send, an
// edit, a defer or a modal.
func (s *Server) WaitResponse(ctx context.Context, interactionID string) (Action, error) {
	return s.WaitAction(ctx, func(a Action) bool { return a.InteractionID != "" && a.InteractionID == interactionID })
}

// WaitRequest returns the first request, past or future, that satisfies match.
func (s *Server) WaitRequest(ctx context.Context, match func(Request) bool) (Request, error) {
	return follow(ctx, s, "a request", &s.requests, 0, match)
}

// follow tries each entry of a log from next on, outside the lock.
func follow[T any](ctx context.Context, s *Server, what string, log *[]T, next int, match func(T) bool) (T, error) {
	for {
		var fresh []T
		err := s.await(ctx, func() bool {
			fresh = (*log)[min(next, len(*log)):]
			return len(fresh) > 0
		})
		if err != nil {
			return *new(T), fmt.Errorf("waiting for %s: %w", what, err)
		}
		if i := slices.IndexFunc(fresh, match); i >= 0 {
			return fresh[i], nil
		}
		next += len(fresh)
	}
}
