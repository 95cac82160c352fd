package discordtest

import (
	"encoding/json"
	"fmt"
	"maps"

	"github.com/bwmarrin/discordgo"
)

type object = map[string]any

// event is a dispatch before it is numbered for a session.
type event struct {
	name     string
	guildID  string           // picks the shard
	intent   discordgo.Intent // zero if none is needed
	data     json.RawMessage
	redacted json.RawMessage // for sessions without the message content intent, if it differs
}

// encode is for the server's own values, which always have a JSON form.
func encode(v any) json.RawMessage {
	data, err := json.Marshal(v)
	if err != nil {
		panic(err)
	}
	return data
}

// Dispatch sends a gateway event whose data is marshalled as given (use
// json.RawMessage for literal text), whatever the intents. Its guild_id picks the
// shard. The world does not change.
func (s *Server) Dispatch(name string, data any) error {
	raw, err := json.Marshal(data)
	if err != nil {
		return fmt.Errorf("discordtest: %s: %w", name, err)
	}
	var target struct {
		GuildID string `json:"guild_id"`
	}
	_ = json.Unmarshal(raw, &target) // malformed events go to shard 0
	s.mu.Lock()
	defer s.unlock()
	s.broadcast(event{name: name, guildID: target.GuildID, data: raw})
	return nil
}

// Redeliver sends again the latest event about a message or an interaction, as
// Discord now and then does.
func (s *Server) Redeliver(id string) error {
	s.mu.Lock()
	defer s.unlock()
	e, ok := s.latest[id]
	if !ok {
		return unknown("message or interaction", id)
	}
	s.broadcast(e)
	return nil
}

func (s *Server) broadcast(e event) {
	if g := s.guilds[e.guildID]; g != nil && g.members[s.BotID] == nil {
		return
	}
	for _, session := range s.sessions {
		if !session.serves(e.guildID) || session.intents&e.intent != e.intent {
			continue
		}
		if e.redacted != nil && session.intents&discordgo.IntentMessageContent == 0 {
			session.dispatch(e.name, e.redacted)
		} else {
			session.dispatch(e.name, e.data)
		}
	}
}

func (s *Server) emit(name, guildID string, intent discordgo.Intent, data any) {
	s.broadcast(event{name: name, guildID: guildID, intent: intent, data: encode(data)})
}

// emitIn sends an event about subjectID, adding the channel's IDs to data.
func (s *Server) emitIn(name string, ch *channel, guildIntent discordgo.Intent, subjectID string, data object) {
	data["channel_id"] = ch.ID
	if ch.GuildID != "" {
		data["guild_id"] = ch.GuildID
	}
	s.broadcastIn(ch, subjectID, event{name: name, intent: guildIntent, data: encode(data)})
}

func (s *Server) broadcastIn(ch *channel, subjectID string, e event) {
	if !s.botCan(ch, discordgo.PermissionViewChannel) {
		return
	}
	e.guildID = ch.GuildID
	if ch.GuildID == "" {
		e.intent <<= 3 // the intents for direct messages lie three bits above those for guilds
	}
	s.latest[subjectID] = e
	s.broadcast(e)
}

func (s *Server) emitMessage(name string, m *message) {
	render := func(content bool) json.RawMessage {
		out := s.render(m, content)
		out.GuildID = m.GuildID
		if member := s.memberIn(m.channel, m.Author.ID); member != nil {
			member.User, member.GuildID = nil, ""
			out.Member = member
		}
		return encode(out)
	}
	s.broadcastIn(m.channel, m.ID, event{name: name, intent: discordgo.IntentGuildMessages, data: render(true), redacted: render(false)})
}

// memberIn returns a copy of a user's membership of the channel's guild, or nil.
func (s *Server) memberIn(ch *channel, userID string) *discordgo.Member {
	if g := s.guilds[ch.GuildID]; g != nil && g.members[userID] != nil {
		return new(*g.members[userID])
	}
	return nil
}

func (s *Server) emitChannel(change string, ch *channel) {
	switch {
	case ch.IsThread():
		s.emit("THREAD_"+change, ch.GuildID, discordgo.IntentGuilds,
			discordgo.ThreadCreate{Channel: &ch.Channel, NewlyCreated: change == "CREATE"})
	case ch.GuildID != "":
		s.emit("CHANNEL_"+change, ch.GuildID, discordgo.IntentGuilds, ch.Channel)
	}
}

func (s *Server) emitRole(name string, g *guild, role *discordgo.Role) {
	s.emit(name, g.id, discordgo.IntentGuilds, object{"guild_id": g.id, "role": role})
}

func (s *Server) emitMember(name string, member *discordgo.Member) {
	intent := discordgo.IntentGuildMembers
	if member.User.ID == s.BotID {
		intent = 0
	}
	s.emit(name, member.GuildID, intent, member)
}

func (s *Server) renderGuild(g *guild) object {
	data := maps.Clone(g.settings)
	maps.Copy(data, object{
		"id": g.id, "name": g.name, "owner_id": s.OwnerID, "roles": byID(g.roles), "emojis": byID(g.emojis), "features": []any{},
	})
	return data
}

// addCounts adds the numbers that a request gets with "with_counts". Only the bot is ever online.
func (g *guild) addCounts(data object) {
	data["approximate_member_count"], data["approximate_presence_count"] = len(g.members), 1
}

// announceGuild sends GUILD_CREATE, which lists other members only to sessions
// with the presences intent.
func (s *Server) announceGuild(session *gatewaySession, g *guild, justJoined bool) {
	if !session.serves(g.id) || session.intents&discordgo.IntentGuilds == 0 || g.members[s.BotID] == nil {
		return
	}
	data := s.renderGuild(g)
	data["channels"], data["threads"] = s.guildChannels(g, false), s.guildChannels(g, true)
	data["joined_at"], data["member_count"] = g.members[s.BotID].JoinedAt, len(g.members)
	if !justJoined {
		data["unavailable"] = false
	}
	data["members"] = []*discordgo.Member{g.members[s.BotID]}
	if session.intents&discordgo.IntentGuildPresences != 0 {
		data["members"] = byID(g.members)
	}
	session.dispatch("GUILD_CREATE", encode(data))
}
