package objects

import (
	"cmp"
	"encoding/json"
	"strings"

	"github.com/bwmarrin/discordgo"
)

// Dispatch offers a gateway event to the commands that wait for one. It never
// blocks, and does nothing while no command could want the event.
//
// Pass it *discordgo.Event too if you can: that is the only form in which a
// message with unknown components arrives whole, and in which interactions count.
func (h *Hub) Dispatch(dg *discordgo.Session, gatewayEvent any) {
	if !h.events.listening() {
		return
	}
	c := cache{dg}
	var e event
	c.read(func() { e = h.convert(gatewayEvent) })
	if e.kind == "" {
		return
	}
	e.botID = c.botID()
	if e.kind != "message" || h.recent.announce(e.messageID, e.botID) {
		h.events.add(e)
	}
}

// convert gives the zero event for what cannot be waited for. An event that
// failed to decode has nil parts.
func (h *Hub) convert(gatewayEvent any) event {
	switch e := gatewayEvent.(type) {
	case *discordgo.MessageCreate:
		if decoded(e.Message) {
			return h.messageCreated(typedMessage(e.Message))
		}
	case *discordgo.MessageUpdate:
		if decoded(e.Message) {
			return h.messageEdited(typedMessage(e.Message), e.BeforeUpdate)
		}
	case *discordgo.Event:
		return h.rawEvent(e)
	case *discordgo.MessageDelete:
		if decoded(e.Message) {
			return event{kind: "message_delete", data: place(e.GuildID, e.ChannelID).
				set("id", e.ID).set("before", h.earlier(e.ID, e.BeforeDelete))}
		}
	case *discordgo.MessageDeleteBulk:
		return event{kind: "bulk_message_delete", data: place(e.GuildID, e.ChannelID).set("ids", cloneStrings(e.Messages))}
	case *discordgo.MessageReactionAdd:
		return reactionEvent("reaction_add", e.MessageReaction, e.Member)
	case *discordgo.MessageReactionRemove:
		return reactionEvent("reaction_remove", e.MessageReaction, nil)
	case *discordgo.MessageReactionRemoveAll:
		return reactionEvent("reaction_clear", e.MessageReaction, nil)
	case *discordgo.TypingStart:
		return event{kind: "typing", userID: e.UserID, data: place(e.GuildID, e.ChannelID).
			set("user_id", e.UserID).set("timestamp", e.Timestamp)}
	}
	return guildEvent(gatewayEvent)
}

func guildEvent(gatewayEvent any) event {
	switch e := gatewayEvent.(type) {
	case *discordgo.GuildDelete:
		if e.Guild != nil && !e.Unavailable { // else it is an outage
			return event{kind: "guild_remove", data: guildData(cmp.Or(e.BeforeDelete, e.Guild))}
		}
	case *discordgo.GuildMemberAdd:
		return memberEvent("member_join", e.Member, nil)
	case *discordgo.GuildMemberRemove:
		return memberEvent("member_remove", e.Member, nil)
	case *discordgo.GuildMemberUpdate:
		return memberEvent("member_update", e.Member, e.BeforeUpdate)
	case *discordgo.GuildBanAdd:
		return change("member_ban", e.GuildID, userData(e.User), nil)
	case *discordgo.GuildBanRemove:
		return change("member_unban", e.GuildID, userData(e.User), nil)
	case *discordgo.ChannelCreate:
		return change("guild_channel_create", "", channelData(e.Channel), nil)
	case *discordgo.ChannelUpdate:
		return change("guild_channel_update", "", channelData(e.Channel), nil)
	case *discordgo.ChannelDelete:
		return change("guild_channel_delete", "", channelData(e.Channel), nil)
	case *discordgo.ThreadCreate:
		return change("thread_create", "", channelData(e.Channel), nil)
	case *discordgo.ThreadUpdate:
		return change("thread_update", "", channelData(e.Channel), channelData(e.BeforeUpdate))
	case *discordgo.ThreadDelete:
		return change("thread_delete", "", channelData(e.Channel), nil)
	case *discordgo.GuildRoleCreate:
		return roleEvent("guild_role_create", e.GuildRole)
	case *discordgo.GuildRoleUpdate:
		return roleEvent("guild_role_update", e.GuildRole)
	case *discordgo.GuildRoleDelete:
		return change("guild_role_delete", e.GuildID, object{"id": e.RoleID, "name": "deleted-role"}, nil)
	case *discordgo.VoiceStateUpdate:
		if e.VoiceState != nil {
			return change("voice_state_update", e.GuildID,
				voiceData(e.VoiceState).set("member", memberData(e.Member)), voiceData(e.BeforeUpdate))
		}
	}
	return event{}
}

func decoded(m *discordgo.Message) bool { return m != nil && m.ID != "" }

func place(guildID, channelID string) object {
	return object{"channel_id": channelID}.set("guild_id", guildID)
}

// messageEvent gives the zero event for an ephemeral message, which is for one user's eyes.
func messageEvent(kind string, m message, data any) event {
	if m.ephemeral {
		return event{}
	}
	return event{
		kind: kind, data: data, channelID: m.channelID, userID: m.authorID,
		messageID: m.id, content: m.content, hasComponents: m.hasComponents,
	}
}

func (h *Hub) messageCreated(m message) event {
	h.recent.add(m)
	return messageEvent("message", m, m.data)
}

func (h *Hub) messageEdited(m message, before *discordgo.Message) event {
	data := object{"after": m.data}.set("before", h.earlier(m.id, before))
	if m.authorID != "" { // else it is a partial update, such as an unfurl
		h.recent.put(m)
	}
	return messageEvent("message_edit", m, data)
}

// earlier is the data of a message before an event changed it, or nil.
func (h *Hub) earlier(id string, fromState *discordgo.Message) any {
	if fromState != nil {
		return messageData(fromState)
	}
	known, _ := h.recent.get(id)
	return known.data
}

// rawEvent converts the events of which discordgo's structs lose too much.
func (h *Hub) rawEvent(e *discordgo.Event) event {
	switch e.Type {
	case "INTERACTION_CREATE":
		return h.interaction(e.RawData)
	case "INVITE_CREATE", "INVITE_DELETE":
		return event{kind: strings.ToLower(e.Type), data: e.RawData}
	case "GUILD_SCHEDULED_EVENT_CREATE", "GUILD_SCHEDULED_EVENT_DELETE", "MESSAGE_POLL_VOTE_ADD", "MESSAGE_POLL_VOTE_REMOVE":
		_, kind, _ := strings.Cut(strings.ToLower(e.Type), "_")
		return event{kind: kind, data: e.RawData}
	case "GUILD_CREATE":
		// Discord leaves "unavailable" out when the bot joins, and sets it when a known guild comes back.
		var guild struct{ Unavailable *bool }
		if typed, ok := e.Struct.(*discordgo.GuildCreate); ok && json.Unmarshal(e.RawData, &guild) == nil && guild.Unavailable == nil {
			return event{kind: "guild_join", data: guildData(typed.Guild)}
		}
	}
	return h.undecodedMessage(e)
}

func (h *Hub) undecodedMessage(e *discordgo.Event) event {
	switch typed := e.Struct.(type) {
	case *discordgo.MessageCreate:
		if !decoded(typed.Message) {
			if m, ok := rawMessage(e.RawData); ok {
				return h.messageCreated(m)
			}
		}
	case *discordgo.MessageUpdate:
		if !decoded(typed.Message) {
			if m, ok := rawMessage(e.RawData); ok {
				return h.messageEdited(m, nil)
			}
		}
	}
	return event{}
}

// interaction reads Discord's own JSON, because discordgo cannot decode every form.
// Python gets a handle in place of the token.
func (h *Hub) interaction(raw json.RawMessage) event {
	var data map[string]json.RawMessage
	var i struct {
		ID, Token string
		ChannelID string `json:"channel_id"`
		Message   struct{ ID string }
		Data      struct {
			CustomID string `json:"custom_id"`
		}
	}
	if json.Unmarshal(raw, &data) != nil || json.Unmarshal(raw, &i) != nil || i.ChannelID == "" {
		return event{}
	}
	if fresh, _ := h.interactions.Put(i.ID, struct{}{}, 1); !fresh {
		return event{}
	}
	data["token"], _ = json.Marshal(h.gate.InteractionHandle(i.Token)) // a string always encodes
	return event{kind: "interaction", data: data, channelID: i.ChannelID, messageID: i.Message.ID, customID: i.Data.CustomID}
}

func reactionEvent(kind string, r *discordgo.MessageReaction, member *discordgo.Member) event {
	if r == nil {
		return event{}
	}
	return event{
		kind: kind, channelID: r.ChannelID, userID: r.UserID, messageID: r.MessageID,
		data: place(r.GuildID, r.ChannelID).set("message_id", r.MessageID).set("user_id", r.UserID).
			set("emoji", emojiData(&r.Emoji)).set("member", memberData(member)),
	}
}

func memberEvent(kind string, member, before *discordgo.Member) event {
	if member == nil {
		return event{}
	}
	return change(kind, member.GuildID, memberData(member), memberData(before))
}

func roleEvent(kind string, r *discordgo.GuildRole) event {
	if r == nil {
		return event{}
	}
	return change(kind, r.GuildID, roleData(r.Role), nil)
}

func change(kind, guildID string, after, before object) event {
	if after == nil {
		return event{}
	}
	return event{kind: kind, data: object{"after": after}.set("before", before).set("guild_id", guildID)}
}
