package discordtest

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/bwmarrin/discordgo"
)

type world struct {
	worldIDs     uint64
	lastTimedID  uint64
	users        map[string]*discordgo.User
	guilds       map[string]*guild
	channels     map[string]*channel
	dms          map[string]*channel // by user
	messages     map[string]*message
	uploads      map[string]string // the ID of each attachment's message
	descriptions map[string]string // by the ID of an attachment
	nonces       map[string]*message
	commands     map[string]*discordgo.ApplicationCommand
	interactions map[string]*interaction // by ID and by token
	team         []TeamMember
	teamID       string
	webhooks     map[string]object
	emojis       map[string]object // the application's
	pictures     map[string][]byte // by hash, or by the ID of an emoji
	invites      []*invite
	lastAuditID  uint64
	lastArchived time.Time
}

func newWorld() world {
	return world{
		users:        map[string]*discordgo.User{},
		guilds:       map[string]*guild{},
		channels:     map[string]*channel{},
		dms:          map[string]*channel{},
		messages:     map[string]*message{},
		uploads:      map[string]string{},
		descriptions: map[string]string{},
		nonces:       map[string]*message{},
		commands:     map[string]*discordgo.ApplicationCommand{},
		interactions: map[string]*interaction{},
		webhooks:     map[string]object{},
		emojis:       map[string]object{},
		pictures:     map[string][]byte{},
	}
}

type guild struct {
	id, name string
	botRole  *discordgo.Role
	roles    map[string]*discordgo.Role
	members  map[string]*discordgo.Member
	bans     map[string]*discordgo.GuildBan
	emojis   map[string]object
	events   map[string]object
	auditLog map[string]*auditEntry
	settings object
}

type channel struct {
	discordgo.Channel
	history []*message        // oldest first
	joined  map[string]object // the members of a thread
}

func issued[T any](m map[string]*T, kind, id string) *T {
	if m[id] == nil {
		panic(unknown(kind, id))
	}
	return m[id]
}

func unknown(kind, id string) error { return fmt.Errorf("discordtest: unknown %s %q", kind, id) }

// AddUser adds a person, who is in no guild until [Server.Join], and returns their ID.
func (s *Server) AddUser(name string) string { return s.addUser(name, false) }

// AddBot is like AddUser, for another bot.
func (s *Server) AddBot(name string) string { return s.addUser(name, true) }

func (s *Server) addUser(name string, bot bool) string {
	s.mu.Lock()
	defer s.unlock()
	id := s.worldID()
	s.users[id] = &discordgo.User{ID: id, Username: name, Discriminator: "0", Bot: bot}
	return id
}

// AddGuild adds a guild with the bot, the owner and no channels, and returns its
// ID. The bot has every permission but Administrator, from a role at position 100.
func (s *Server) AddGuild(name string) string { return s.AddGuildOnShard(name, 0, 1) }

// AddGuildOnShard is like AddGuild, for a guild that lands on the given shard
// when there are count of them.
func (s *Server) AddGuildOnShard(name string, shard, count int) string {
	if shard < 0 || shard >= count {
		panic(fmt.Sprintf("discordtest: no shard %d among %d", shard, count))
	}
	s.mu.Lock()
	defer s.unlock()
	id := s.worldID()
	for shardOf(id, count) != shard {
		id = s.worldID()
	}
	botRole := &discordgo.Role{ID: s.worldID(), Name: "execbot", Managed: true, Position: 100, Permissions: botPermissions &^ s.laterPermissions()}
	g := &guild{
		id: id, name: name, botRole: botRole,
		roles: map[string]*discordgo.Role{
			id:         {ID: id, Name: "@everyone", Permissions: everyonePermissions},
			botRole.ID: botRole,
		},
		members: map[string]*discordgo.Member{
			s.BotID:   {GuildID: id, User: s.users[s.BotID], JoinedAt: s.now(), Roles: []string{botRole.ID}},
			s.OwnerID: {GuildID: id, User: s.users[s.OwnerID], JoinedAt: s.now(), Roles: []string{}},
		},
		bans:     map[string]*discordgo.GuildBan{},
		emojis:   map[string]object{},
		events:   map[string]object{},
		auditLog: map[string]*auditEntry{},
		settings: object{"preferred_locale": "en-US", "afk_timeout": 300},
	}
	s.guilds[id] = g
	for _, session := range s.sessions {
		s.announceGuild(session, g, true)
	}
	return id
}

// AddChannel adds a text channel to a guild and returns its ID.
func (s *Server) AddChannel(guildID, name string) string {
	s.mu.Lock()
	defer s.unlock()
	g := issued(s.guilds, "guild", guildID)
	return s.addChannel(discordgo.Channel{GuildID: g.id, Name: name, Position: len(s.guildChannels(g, false))}).ID
}

// AddThread adds a public thread to a text channel and returns its ID.
func (s *Server) AddThread(channelID, name string) string {
	s.mu.Lock()
	defer s.unlock()
	parent := issued(s.channels, "channel", channelID)
	if parent.Type != discordgo.ChannelTypeGuildText {
		panic(unknown("text channel", channelID))
	}
	return s.addChannel(s.newThread(parent, s.OwnerID, name)).ID
}

func (s *Server) newThread(parent *channel, ownerID, name string) discordgo.Channel {
	return discordgo.Channel{
		GuildID: parent.GuildID, ParentID: parent.ID, OwnerID: ownerID, Name: name,
		Type:           discordgo.ChannelTypeGuildPublicThread,
		ThreadMetadata: &discordgo.ThreadMetadata{AutoArchiveDuration: 1440, ArchiveTimestamp: s.now()},
	}
}

func (s *Server) addChannel(data discordgo.Channel) *channel {
	if data.ID == "" {
		data.ID = s.worldID()
	}
	ch := &channel{Channel: data, joined: map[string]object{}}
	if ch.IsThread() {
		s.joinThread(ch, ch.OwnerID)
	}
	s.channels[ch.ID] = ch
	s.emitChannel("CREATE", ch)
	return ch
}

// DM returns the ID of the direct-message channel between a user and the bot.
func (s *Server) DM(userID string) string {
	s.mu.Lock()
	defer s.unlock()
	return s.dm(issued(s.users, "user", userID)).ID
}

func (s *Server) dm(user *discordgo.User) *channel {
	if s.dms[user.ID] == nil {
		s.dms[user.ID] = s.addChannel(discordgo.Channel{Type: discordgo.ChannelTypeDM, Recipients: []*discordgo.User{user}})
	}
	return s.dms[user.ID]
}

// DeleteChannel deletes a channel or thread, with all that it holds.
func (s *Server) DeleteChannel(channelID string) error {
	s.mu.Lock()
	defer s.unlock()
	ch := s.channels[channelID]
	if ch == nil {
		return unknown("channel", channelID)
	}
	s.removeChannel(ch)
	return nil
}

func (s *Server) removeChannel(ch *channel) {
	for _, child := range byID(s.channels) {
		if child.IsThread() && child.ParentID == ch.ID {
			s.removeChannel(child)
		} else if child.ParentID == ch.ID {
			child.ParentID = ""
			s.emitChannel("UPDATE", child)
		}
	}
	for _, m := range ch.history {
		delete(s.messages, m.ID)
	}
	for _, user := range ch.Recipients {
		delete(s.dms, user.ID)
	}
	delete(s.channels, ch.ID)
	s.emitChannel("DELETE", ch)
}

func (s *Server) guildChannels(g *guild, threads bool) []*discordgo.Channel {
	list := []*discordgo.Channel{}
	for _, ch := range byID(s.channels) {
		if ch.GuildID == g.id && ch.IsThread() == threads && !(threads && ch.ThreadMetadata.Archived) {
			list = append(list, &ch.Channel)
		}
	}
	return list
}

// AddRole adds a role to a guild and returns its ID. A zero Position means 1.
// From position 100 up, the role and its holders are out of the bot's reach.
func (s *Server) AddRole(guildID string, role discordgo.Role) string {
	s.mu.Lock()
	defer s.unlock()
	return s.addRole(issued(s.guilds, "guild", guildID), role).ID
}

func (s *Server) addRole(g *guild, role discordgo.Role) *discordgo.Role {
	role.ID, role.Position = s.worldID(), cmp.Or(role.Position, 1)
	g.roles[role.ID] = &role
	s.emitRole("GUILD_ROLE_CREATE", g, &role)
	return &role
}

// Join makes a user a member of a guild with exactly the given roles. For someone
// who is a member already, it changes their roles.
func (s *Server) Join(guildID, userID string, roleIDs ...string) error {
	s.mu.Lock()
	defer s.unlock()
	g, user := s.guilds[guildID], s.users[userID]
	switch {
	case g == nil:
		return unknown("guild", guildID)
	case user == nil:
		return unknown("user", userID)
	case g.bans[userID] != nil:
		return fmt.Errorf("discordtest: %s is banned from %s", user.Username, g.name)
	}
	for _, id := range roleIDs {
		if g.roles[id] == nil {
			return unknown("role", id)
		}
	}
	if member := g.members[userID]; member != nil {
		member.Roles = append([]string{}, roleIDs...)
		if userID == s.BotID && !slices.Contains(roleIDs, g.botRole.ID) {
			member.Roles = append(member.Roles, g.botRole.ID)
		}
		s.emitMember("GUILD_MEMBER_UPDATE", member)
	} else {
		s.addMember(g, user, roleIDs)
	}
	return nil
}

func (s *Server) addMember(g *guild, user *discordgo.User, roleIDs []string) {
	member := &discordgo.Member{GuildID: g.id, User: user, JoinedAt: s.now(), Roles: append([]string{}, roleIDs...)}
	g.members[user.ID] = member
	s.emitMember("GUILD_MEMBER_ADD", member)
}

// Leave takes a member other than the bot out of a guild.
func (s *Server) Leave(guildID, userID string) error {
	s.mu.Lock()
	defer s.unlock()
	g := s.guilds[guildID]
	if g == nil {
		return unknown("guild", guildID)
	}
	if g.members[userID] == nil || userID == s.BotID {
		return unknown("member", userID)
	}
	s.removeMember(g, userID)
	return nil
}

func (s *Server) removeMember(g *guild, userID string) {
	delete(g.members, userID)
	s.emit("GUILD_MEMBER_REMOVE", g.id, discordgo.IntentGuildMembers, object{"guild_id": g.id, "user": s.users[userID]})
}

// TeamMember is someone on the team that owns the application.
type TeamMember struct {
	UserID  string
	Role    string // "admin", "developer" or "read_only"; empty means "admin"
	Invited bool   // has not yet accepted the invitation
}

// SetTeam hands the application to a team, whose first member owns it. With no
// members it goes back to the owner. It panics on an unknown user.
func (s *Server) SetTeam(members ...TeamMember) {
	s.mu.Lock()
	defer s.unlock()
	for _, member := range members {
		issued(s.users, "user", member.UserID)
	}
	s.team, s.teamID = slices.Clone(members), s.worldID()
}
