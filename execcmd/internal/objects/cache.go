package objects

import (
	"math"
	"slices"

	"github.com/bwmarrin/discordgo"
)

// cache reads discordgo's State, which may be disabled or nil. Its getters
// return live pointers and take the lock themselves, so each look-up first gets
// the pointer and then copies under read.
type cache struct{ dg *discordgo.Session }

func (c cache) state() *discordgo.State {
	if c.dg == nil {
		return nil
	}
	return c.dg.State
}

func (c cache) read(f func()) {
	if state := c.state(); state != nil {
		state.RLock()
		defer state.RUnlock()
	}
	f()
}

func (c cache) botID() (id string) {
	c.read(func() {
		if state := c.state(); state != nil && state.User != nil {
			id = state.User.ID
		}
	})
	return id
}

// copyOf converts what a getter returned, or gives nil for a miss.
func copyOf[T any](c cache, value *T, convert func(*T) object) (data any) {
	if value != nil {
		c.read(func() {
			if converted := convert(value); converted != nil {
				data = converted
			}
		})
	}
	return data
}

// Cached looks something up without asking Discord, and gives None for a miss.
// id names it, or the guild that holds it; within a guild, key picks the item.
func (g *host) Cached(kind, id, key string) (any, error) {
	c, state := g.cache, g.cache.state()
	switch {
	case kind == "connection":
		data := c.connection()
		data["prefix"] = g.hub.config.Prefix
		return plain(data), nil
	case kind == "messages":
		return plain(g.hub.recent.public()), nil
	case state == nil:
		return nil, nil
	}
	var data any
	switch kind {
	case "bot":
		// discordgo never updates State.User, but it does update the bot's memberships.
		if data = c.user(g.botID); data == nil {
			data = copyOf(c, state, func(s *discordgo.State) object { return userData(s.User) })
		}
	case "private_channels":
		c.read(func() { data = listOf(state.PrivateChannels, channelData) })
	case "presence":
		data = g.presence(id, key)
	case "guilds":
		c.read(func() { data = guildIDs(state) })
	case "user":
		data = c.user(id)
	case "users":
		c.read(func() { data = allUsers(state) })
	case "channel":
		channel, _ := state.Channel(id)
		data = copyOf(c, channel, channelData)
	case "member":
		member, _ := state.Member(id, key)
		data = copyOf(c, member, memberData)
	case "message":
		if known, ok := g.hub.recent.get(id); ok {
			data = known.data
		}
	default:
		part := guildPart(kind, key)
		if part == nil {
			return nil, invalid("nothing called %.40q is cached", kind)
		}
		if guild, err := state.Guild(id); err == nil {
			c.read(func() { data = part(guild) })
		}
	}
	if data == nil {
		return nil, nil
	}
	return plain(data), nil
}

// connection describes the discordgo session.
func (c cache) connection() object {
	data := object{"intents": 0, "shard_id": 0, "shard_count": 1}
	if c.dg == nil {
		return data
	}
	c.read(func() {
		if state := c.state(); state != nil && state.Application != nil {
			data.set("application_id", state.Application.ID)
		}
	})
	return data.set("intents", int(c.dg.Identify.Intents)).set("shard_id", c.dg.ShardID).set("shard_count", c.dg.ShardCount)
}

// guildPart returns the function that copies one part of a guild, or nil.
func guildPart(kind, key string) func(*discordgo.Guild) any {
	switch kind {
	case "guild":
		return func(g *discordgo.Guild) any { return guildData(g) }
	case "channels":
		return func(g *discordgo.Guild) any { return listOf(g.Channels, channelData) }
	case "threads":
		return func(g *discordgo.Guild) any { return listOf(g.Threads, channelData) }
	case "members":
		return func(g *discordgo.Guild) any { return listOf(g.Members, memberData) }
	case "role_members":
		return func(g *discordgo.Guild) any { return listOf(withRole(g.Members, key), memberData) }
	case "member_named":
		return func(g *discordgo.Guild) any {
			i := slices.IndexFunc(g.Members, func(m *discordgo.Member) bool { return isNamed(m, key) })
			if i < 0 {
				return nil
			}
			return memberData(g.Members[i])
		}
	case "roles":
		return func(g *discordgo.Guild) any { return listOf(g.Roles, roleData) }
	case "emojis":
		return func(g *discordgo.Guild) any { return listOf(g.Emojis, emojiData) }
	case "voice_states":
		return func(g *discordgo.Guild) any { return listOf(g.VoiceStates, voiceData) }
	case "role":
		return func(g *discordgo.Guild) any {
			i := slices.IndexFunc(g.Roles, func(r *discordgo.Role) bool { return r != nil && r.ID == key })
			if i < 0 {
				return nil
			}
			return roleData(g.Roles[i])
		}
	}
	return nil
}

func withRole(members []*discordgo.Member, roleID string) (found []*discordgo.Member) {
	for _, member := range members {
		if member != nil && slices.Contains(member.Roles, roleID) {
			found = append(found, member)
		}
	}
	return found
}

// isNamed reports whether name is the member's nickname, global name, user name or name#1234.
func isNamed(m *discordgo.Member, name string) bool {
	if m == nil || m.User == nil || name == "" {
		return false
	}
	user := m.User
	hasTag := user.Discriminator != "" && user.Discriminator != "0"
	return name == m.Nick || name == user.GlobalName || name == user.Username ||
		hasTag && name == user.Username+"#"+user.Discriminator
}

func guildIDs(state *discordgo.State) []string {
	ids := make([]string, len(state.Guilds))
	for i, guild := range state.Guilds {
		ids[i] = guild.ID
	}
	return ids
}

// user searches the guilds, because State keeps members but no users.
func (c cache) user(id string) any {
	var guilds []string
	c.read(func() { guilds = guildIDs(c.state()) })
	for _, guildID := range guilds {
		if member, err := c.state().Member(guildID, id); err == nil {
			return copyOf(c, member, func(m *discordgo.Member) object { return userData(m.User) })
		}
	}
	return nil
}

func allUsers(state *discordgo.State) []object {
	seen := make(map[string]bool)
	users := []object{}
	for _, guild := range state.Guilds {
		for _, member := range guild.Members {
			if user := member.User; user != nil && !seen[user.ID] {
				seen[user.ID] = true
				users = append(users, userData(user))
			}
		}
	}
	return users
}

// Latency is the seconds between the last heartbeat and its answer, or NaN
// when that is not known. discordgo writes one of the two times without a lock.
//
//go:norace
func (g *host) Latency() float64 {
	dg := g.cache.dg
	if dg == nil || !dg.TryRLock() { // a reconnect holds the lock for seconds
		return math.NaN()
	}
	defer dg.RUnlock()
	if dg.LastHeartbeatSent.IsZero() || dg.LastHeartbeatAck.Before(dg.LastHeartbeatSent) {
		return math.NaN()
	}
	return dg.LastHeartbeatAck.Sub(dg.LastHeartbeatSent).Seconds()
}
