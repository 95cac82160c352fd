package discordtest

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	"github.com/bwmarrin/discordgo"
)

const (
	channelTypeMedia discordgo.ChannelType = 16 // discordgo v0.28.1 may have no name for it

	maxForumTags   = 20
	maxAppliedTags = 5
)

func (s *Server) threadRoutes() []route {
	const (
		history = discordgo.PermissionReadMessageHistory
		public  = discordgo.ChannelTypeGuildPublicThread
		private = discordgo.ChannelTypeGuildPrivateThread
		member  = "/channels/{channel}/thread-members/{user}"
	)
	return []route{
		{"GET", "/channels/{channel}/threads/archived/public", history, s.archivedThreads(public, false)},
		{"GET", "/channels/{channel}/threads/archived/private", history | discordgo.PermissionManageThreads, s.archivedThreads(private, false)},
		{"GET", "/channels/{channel}/users/@me/threads/archived/private", history, s.archivedThreads(private, true)},
		{"GET", "/channels/{channel}/thread-members", 0, s.listThreadMembers},
		{"GET", member, 0, s.getThreadMember},
		{"PUT", member, 0, s.setThreadMember},
		{"DELETE", member, 0, s.setThreadMember},
	}
}

func (ch *channel) isForum() bool {
	return ch.Type == discordgo.ChannelTypeGuildForum || ch.Type == channelTypeMedia
}

// checkTags checks the tags of a forum or of a post, and gives a forum's new ones their IDs.
func (s *Server) checkTags(data *discordgo.Channel) *apiError {
	err := cmp.Or(
		checkCount("available_tags", len(data.AvailableTags), 0, maxForumTags),
		checkCount("applied_tags", len(data.AppliedTags), 0, maxAppliedTags),
	)
	data.AvailableTags = slices.Clone(data.AvailableTags)
	for i, tag := range data.AvailableTags {
		err = cmp.Or(err, checkText("available_tags.name", tag.Name, 1, 50))
		if slices.ContainsFunc(data.AvailableTags[:i], func(other discordgo.ForumTag) bool { return other.Name == tag.Name }) {
			err = cmp.Or(err, refuse(tagNamesNotUnique))
		}
		if tag.ID == "" && err == nil {
			data.AvailableTags[i].ID = s.worldID()
		}
	}
	for _, id := range data.AppliedTags {
		if !slices.ContainsFunc(s.channels[data.ParentID].AvailableTags, func(tag discordgo.ForumTag) bool { return tag.ID == id }) {
			err = cmp.Or(err, refuse(unknownTag))
		}
	}
	return err
}

func (s *Server) startPost(c *call) (any, *apiError) {
	var in struct {
		Message *draft `json:"message"`
	}
	thread, _, err := s.changeChannel(c, s.newThread(c.channel, s.BotID, ""))
	switch err = cmp.Or(err, c.decode(&in)); {
	case err != nil:
		return nil, err
	case in.Message == nil:
		return nil, required("message")
	case !s.botCan(c.channel, discordgo.PermissionSendMessages):
		return nil, refuse(missingPermissions)
	}
	message, err := s.post(c, thread, s.newMessage(c.channel, s.users[s.BotID]), in.Message)
	if err != nil {
		return nil, err
	}
	data := asObject(c.channel.Channel)
	data["message"] = message
	return data, nil
}

// post starts a thread in the call's forum. Its first message, m, has the same ID.
func (s *Server) post(c *call, thread discordgo.Channel, m *message, d *draft) (any, *apiError) {
	if c.channel.Flags&discordgo.ChannelFlagRequireTag != 0 && len(thread.AppliedTags) == 0 {
		return nil, refuse(tagRequired)
	}
	thread.ID, m.ChannelID = m.ID, m.ID
	if err := cmp.Or(checkText("name", thread.Name, 1, 100), s.checkTags(&thread)); err != nil {
		return nil, err
	}
	if err := s.write(c, m, d); err != nil {
		return nil, err
	}
	s.finishChannel(c, thread)
	m.channel = c.channel
	s.publish(m)
	s.record(c, Action{Kind: ActionSend, Message: m.Message})
	return s.renderREST(m), nil
}

// archiveTime is the present time, or just after that of the last thread to be archived.
// Pages go by this time, so no two threads may share one, even while the clock stands still.
func (s *Server) archiveTime() time.Time {
	if now := s.now().Truncate(time.Microsecond); now.After(s.lastArchived) {
		s.lastArchived = now
	} else {
		s.lastArchived = s.lastArchived.Add(time.Microsecond)
	}
	return s.lastArchived
}

// archivedThreads lists threads by the time of their archiving, or the joined ones by ID.
func (s *Server) archivedThreads(kind discordgo.ChannelType, joined bool) func(*call) (any, *apiError) {
	return func(c *call) (any, *apiError) {
		limit, err := c.pageSize(50, 100)
		if err := cmp.Or(err, checkRange("limit", limit, 2, 100)); err != nil {
			return nil, err
		}
		listed := func(*channel) bool { return true }
		if before := c.Query.Get("before"); before != "" && joined {
			listed = func(ch *channel) bool { return compareIDs(ch.ID, before) < 0 }
		} else if before != "" {
			when, err := timeRule()("before", before)
			if err != nil {
				return nil, err
			}
			listed = func(ch *channel) bool { return ch.ThreadMetadata.ArchiveTimestamp.Before(when.(time.Time)) }
		}
		threads := []*discordgo.Channel{}
		for _, ch := range slices.Backward(byID(s.channels)) {
			_, isMember := ch.joined[s.BotID]
			if ch.Type == kind && ch.ParentID == c.channel.ID && ch.ThreadMetadata.Archived && (isMember || !joined) && listed(ch) {
				threads = append(threads, &ch.Channel)
			}
		}
		if !joined {
			slices.SortFunc(threads, func(a, b *discordgo.Channel) int {
				return b.ThreadMetadata.ArchiveTimestamp.Compare(a.ThreadMetadata.ArchiveTimestamp)
			})
		}
		return object{"threads": head(threads, limit), "members": []object{}, "has_more": len(threads) > limit}, nil
	}
}

func (s *Server) joinThread(ch *channel, userID string) {
	if ch.joined[userID] == nil {
		ch.joined[userID] = object{"id": ch.ID, "user_id": userID, "join_timestamp": s.now(), "flags": 0}
	}
	ch.MemberCount = len(ch.joined)
}

func (s *Server) listThreadMembers(c *call) (any, *apiError) {
	if !c.channel.IsThread() {
		return nil, refuse(wrongChannelType)
	}
	return page(c, c.channel.joined, 100, 100)
}

func (s *Server) getThreadMember(c *call) (any, *apiError) {
	if member := c.channel.joined[c.user.ID]; member != nil {
		return member, nil
	}
	return nil, refuse(unknownMember)
}

func (s *Server) setThreadMember(c *call) (any, *apiError) {
	ch, user := c.channel, c.user
	switch {
	case !ch.IsThread():
		return nil, refuse(wrongChannelType)
	case ch.ThreadMetadata.Archived:
		return nil, refuse(threadArchived)
	case s.memberIn(ch, user.ID) == nil:
		return nil, refuse(unknownMember)
	case c.Method == http.MethodPut:
		s.joinThread(ch, user.ID)
		s.recordChange(c, "added "+user.Username+" to the thread "+ch.Name)
	case user.ID != s.BotID && !s.botCan(ch, discordgo.PermissionManageThreads):
		return nil, refuse(missingPermissions)
	default:
		delete(ch.joined, user.ID)
		ch.MemberCount = len(ch.joined)
		s.recordChange(c, "removed "+user.Username+" from the thread "+ch.Name)
	}
	return nil, nil
}
