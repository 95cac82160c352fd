package discordtest

import (
	"fmt"
	"slices"
	"time"

	"github.com/bwmarrin/discordgo"
)

const (
	nonceLifetime    = 5 * time.Minute
	maxBulkDeleteAge = 14 * 24 * time.Hour
)

func (s *Server) checkCanSend(ch *channel) *apiError {
	var needs int64 = discordgo.PermissionSendMessages
	if ch.IsThread() {
		needs = discordgo.PermissionSendMessagesInThreads
	}
	switch {
	case ch.Type == discordgo.ChannelTypeGuildCategory || ch.isForum():
		return refuse(notTextChannel)
	case !s.botCan(ch, needs):
		return refuse(missingPermissions)
	}
	return nil
}

func (s *Server) createMessage(c *call) (any, *apiError) {
	var d draft
	if err := c.decode(&d); err != nil {
		return nil, err
	}
	if err := s.checkCanSend(c.channel); err != nil {
		return nil, err
	}
	nonce := fmt.Sprint(d.Nonce)
	if err := checkText("nonce", nonce, 0, 25); err != nil {
		return nil, err
	}
	if first := s.nonces[nonce]; d.EnforceNonce && d.Nonce != nil && first != nil && s.now().Sub(first.Timestamp) < nonceLifetime {
		return s.renderREST(first), nil
	}
	m := s.newMessage(c.channel, s.users[s.BotID])
	m.nonce = d.Nonce
	if ref := d.Reference; ref != nil && isForward(c) {
		source := s.messages[ref.MessageID]
		if source == nil || source.Ephemeral || source.ChannelID != ref.ChannelID || !s.botCan(source.channel, discordgo.PermissionViewChannel) {
			return nil, invalid("message_reference", "MESSAGE_REFERENCE_UNKNOWN_MESSAGE", "Unknown message")
		}
		m.forwarded = new(*source)
	} else if ref != nil {
		switch target := s.messages[ref.MessageID]; {
		case !s.botCan(c.channel, discordgo.PermissionReadMessageHistory):
			return nil, refuse(replyNeedsHistory)
		case target != nil && target.channel == c.channel && !target.Ephemeral:
			m.replyTo(target)
		case ref.FailIfNotExists == nil || *ref.FailIfNotExists:
			return nil, invalid("message_reference", "MESSAGE_REFERENCE_UNKNOWN_MESSAGE", "Unknown message")
		}
	}
	body, err := s.send(c, m, &d)
	if err == nil && d.Nonce != nil {
		s.nonces[nonce] = m
	}
	return body, err
}

func isForward(c *call) bool {
	var in struct {
		Reference struct{ Type int } `json:"message_reference"`
	}
	return c.decode(&in) == nil && in.Reference.Type == referenceForward
}

// crosspost publishes a message of an announcement channel, which has no followers here.
func (s *Server) crosspost(c *call) (any, *apiError) {
	switch m := c.message; {
	case c.channel.Type != discordgo.ChannelTypeGuildNews:
		return nil, refuse(wrongChannelType)
	case m.Author.ID != s.BotID && !s.botCan(c.channel, discordgo.PermissionManageMessages):
		return nil, refuse(missingPermissions)
	case m.Flags&discordgo.MessageFlagsCrossPosted != 0:
		return nil, refuse(alreadyCrossposted)
	}
	c.message.Flags |= discordgo.MessageFlagsCrossPosted
	s.republish(c.message)
	s.recordChange(c, "published a message in "+c.channel.Name)
	return s.renderREST(c.message), nil
}

func (s *Server) getMessage(c *call) (any, *apiError) { return s.renderREST(c.message), nil }

func (s *Server) editMessage(c *call) (any, *apiError) {
	var d draft
	if err := c.decode(&d); err != nil {
		return nil, err
	}
	if c.message.Author.ID != s.BotID && !c.byToken() {
		// On someone else's message, a moderator may change the flags and nothing else.
		if d.AllowedMentions != nil || d.Content.set || d.Embeds.set || d.Components.set || d.Attachments.set || len(c.Files) > 0 {
			return nil, refuse(notAuthor)
		}
		if !s.botCan(c.channel, discordgo.PermissionManageMessages) {
			return nil, refuse(missingPermissions)
		}
	}
	return s.revise(c, c.message, &d)
}

func (s *Server) deleteMessage(c *call) (any, *apiError) {
	if !c.message.deletable() {
		return nil, refuse(systemMessage)
	}
	if c.message.Author.ID != s.BotID && !c.byToken() && !s.botCan(c.channel, discordgo.PermissionManageMessages) {
		if c.channel.GuildID == "" {
			return nil, refuse(notInDM)
		}
		return nil, refuse(missingPermissions)
	}
	s.removeMessage(c.message)
	s.record(c, Action{Kind: ActionDelete, Message: c.message.Message})
	return nil, nil
}

func (s *Server) bulkDelete(c *call) (any, *apiError) {
	var in struct {
		Messages []string `json:"messages"`
	}
	if err := c.decode(&in); err != nil {
		return nil, err
	}
	if len(in.Messages) < 2 || len(in.Messages) > 100 {
		return nil, refuse(badBulkCount)
	}
	for i, id := range in.Messages {
		switch {
		case !isID(id):
			return nil, notSnowflake("messages", id)
		case slices.Contains(in.Messages[:i], id):
			return nil, invalid("messages", "SET_TYPE_ALREADY_CONTAINS_VALUE", "The set already contains this value")
		case s.now().Sub(idTime(id)) > maxBulkDeleteAge:
			return nil, refuse(tooOldToBulkDelete)
		case s.messages[id] != nil && !s.messages[id].deletable():
			return nil, refuse(systemMessage)
		}
	}
	deleted := []string{}
	for _, id := range in.Messages {
		if m := s.messages[id]; m != nil && m.channel == c.channel && !m.Ephemeral {
			s.forget(m)
			s.record(c, Action{Kind: ActionDelete, Message: m.Message})
			deleted = append(deleted, id)
		}
	}
	s.audit(c, s.guilds[c.channel.GuildID], discordgo.AuditLogActionMessageBulkDelete, c.channel.ID, nil, nil).Options = object{"count": fmt.Sprint(len(deleted))}
	s.emitIn("MESSAGE_DELETE_BULK", c.channel, discordgo.IntentGuildMessages, c.channel.ID, object{"ids": deleted})
	return nil, nil
}

// readable lists the messages of a channel that the bot may fetch, oldest first.
func (s *Server) readable(ch *channel) []*message {
	if !s.botCan(ch, discordgo.PermissionReadMessageHistory) {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(ch.history), func(m *message) bool { return m.Ephemeral })
}

func (s *Server) newestFirst(list []*message) []*messageJSON {
	out := []*messageJSON{}
	for _, m := range slices.Backward(list) {
		out = append(out, s.renderREST(m))
	}
	return out
}

func (s *Server) listMessages(c *call) (any, *apiError) {
	limit, err := c.limit(50, 100)
	if err != nil {
		return nil, err
	}
	bounds := slices.DeleteFunc([]string{"before", "after", "around"}, func(key string) bool { return !c.Query.Has(key) })
	if len(bounds) > 1 {
		return nil, invalid(bounds[1], "MUTUALLY_EXCLUSIVE", "Only one of before, after and around may be given.")
	}
	list := s.readable(c.channel)
	if len(bounds) == 0 {
		return s.newestFirst(tail(list, limit)), nil
	}
	i, found := slices.BinarySearchFunc(list, c.Query.Get(bounds[0]), func(m *message, id string) int { return compareIDs(m.ID, id) })
	switch bounds[0] {
	case "before":
		list = tail(list[:i], limit)
	case "after":
		if found {
			i++
		}
		list = head(list[i:], limit)
	default:
		list = list[max(i-limit/2, 0):min(i+(limit+1)/2, len(list))]
	}
	return s.newestFirst(list), nil
}

func (s *Server) startTyping(c *call) (any, *apiError) {
	if err := s.checkCanSend(c.channel); err != nil {
		return nil, err
	}
	s.emitIn("TYPING_START", c.channel, discordgo.IntentGuildMessageTyping, c.channel.ID, object{"user_id": s.BotID, "timestamp": s.now().Unix()})
	s.record(c, Action{Kind: ActionTyping})
	return nil, nil
}
