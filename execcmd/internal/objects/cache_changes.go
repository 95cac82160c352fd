package objects

import (
	"encoding/json"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/gate"
)

// applyChange adds to State a channel or role that a request has created, and removes one
// that it has deleted. The event that does the same may arrive after the code's next line has run.
//
// State's errors are ignored: they mean that the event came first, or that the guild is not cached.
func (c cache) applyChange(route gate.Route, answer json.RawMessage) {
	state := c.state()
	if state == nil || !c.dg.StateEnabled {
		return
	}
	var channel discordgo.Channel
	var role discordgo.Role
	switch {
	case route.Is("POST guilds/#/channels", "POST channels/#/threads", "POST channels/#/messages/#/threads"):
		if json.Unmarshal(answer, &channel) != nil || !tracks(state, &channel) {
			return
		}
		if _, err := state.Channel(channel.ID); err != nil {
			_ = state.ChannelAdd(&channel)
		}
	case route.Is("DELETE channels/#"):
		if json.Unmarshal(answer, &channel) == nil && tracks(state, &channel) {
			_ = state.ChannelRemove(&channel)
		}
	case route.Is("POST guilds/#/roles") && state.TrackRoles && json.Unmarshal(answer, &role) == nil:
		if _, err := state.Role(route.Segment(1), role.ID); err != nil {
			_ = state.RoleAdd(route.Segment(1), &role)
		}
	case route.Is("DELETE guilds/#/roles/#") && state.TrackRoles:
		_ = state.RoleRemove(route.Segment(1), route.Segment(3))
	}
}

// tracks reports whether State keeps such a channel of a guild.
func tracks(state *discordgo.State, channel *discordgo.Channel) bool {
	if channel.IsThread() {
		return state.TrackThreads
	}
	return state.TrackChannels && channel.GuildID != ""
}
