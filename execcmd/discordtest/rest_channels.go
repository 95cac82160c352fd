package discordtest

import (
	"cmp"
	"encoding/json"
	"net/http"
	"slices"

	"github.com/bwmarrin/discordgo"
)

const defaultBitrate = 64000

// channelChanges is the body of a request that creates or edits a channel or thread.
type channelChanges struct {
	Name           optional[string]                         `json:"name"`
	Topic          optional[string]                         `json:"topic"`
	NSFW           optional[bool]                           `json:"nsfw"`
	Position       optional[int]                            `json:"position"`
	ParentID       optional[string]                         `json:"parent_id"`
	Slowmode       optional[int]                            `json:"rate_limit_per_user"`
	Overwrites     optional[[]*overwriteJSON]               `json:"permission_overwrites"`
	Archived       optional[bool]                           `json:"archived"`
	Locked         optional[bool]                           `json:"locked"`
	Duration       optional[int]                            `json:"auto_archive_duration"`
	Invitable      optional[bool]                           `json:"invitable"`
	Bitrate        optional[int]                            `json:"bitrate"`
	UserLimit      optional[int]                            `json:"user_limit"`
	Flags          optional[discordgo.ChannelFlags]         `json:"flags"`
	Tags           optional[[]discordgo.ForumTag]           `json:"available_tags"`
	Applied        optional[[]string]                       `json:"applied_tags"`
	ThreadSlowmode optional[int]                            `json:"default_thread_rate_limit_per_user"`
	Reaction       optional[discordgo.ForumDefaultReaction] `json:"default_reaction_emoji"`
	Order          optional[*discordgo.ForumSortOrderType]  `json:"default_sort_order"`
	Layout         optional[discordgo.ForumLayout]          `json:"default_forum_layout"`
	Type           optional[discordgo.ChannelType]          `json:"type"`
}

// overwriteJSON reads an overwrite whose bits are numbers or strings, as Discord does.
type overwriteJSON discordgo.PermissionOverwrite

func (o *overwriteJSON) UnmarshalJSON(data []byte) error {
	var in struct {
		ID          string
		Type        discordgo.PermissionOverwriteType
		Allow, Deny json.Number
	}
	err := json.Unmarshal(data, &in)
	allow, allowErr := cmp.Or(in.Allow, "0").Int64()
	deny, denyErr := cmp.Or(in.Deny, "0").Int64()
	*o = overwriteJSON{ID: in.ID, Type: in.Type, Allow: allow, Deny: deny}
	return cmp.Or(err, allowErr, denyErr)
}

// changeChannel returns data with the call's changes made, and the type asked for.
func (s *Server) changeChannel(c *call, data discordgo.Channel) (discordgo.Channel, discordgo.ChannelType, *apiError) {
	var in channelChanges
	if err := c.decode(&in); err != nil {
		return data, 0, err
	}
	in.Name.assign(&data.Name)
	in.Slowmode.assign(&data.RateLimitPerUser)
	in.Flags.assign(&data.Flags)
	kind := data.Type
	if c.Method == http.MethodPost {
		kind = 0
	}
	in.Type.assign(&kind)
	if data.IsThread() {
		if data.ThreadMetadata.Archived && !in.Archived.set {
			return data, 0, refuse(threadArchived)
		}
		data.ThreadMetadata = new(*data.ThreadMetadata)
		if in.Archived.value != data.ThreadMetadata.Archived {
			data.ThreadMetadata.ArchiveTimestamp = s.archiveTime()
		}
		in.Invitable.assign(&data.ThreadMetadata.Invitable)
		in.Applied.assign(&data.AppliedTags)
		in.Archived.assign(&data.ThreadMetadata.Archived)
		in.Locked.assign(&data.ThreadMetadata.Locked)
		in.Duration.assign(&data.ThreadMetadata.AutoArchiveDuration)
	} else {
		in.Topic.assign(&data.Topic)
		in.NSFW.assign(&data.NSFW)
		in.Position.assign(&data.Position)
		in.ParentID.assign(&data.ParentID)
		if in.Overwrites.set {
			data.PermissionOverwrites = []*discordgo.PermissionOverwrite{}
			for _, overwrite := range in.Overwrites.value {
				data.PermissionOverwrites = append(data.PermissionOverwrites, (*discordgo.PermissionOverwrite)(overwrite))
			}
		}
		in.Bitrate.assign(&data.Bitrate)
		in.UserLimit.assign(&data.UserLimit)
		in.Tags.assign(&data.AvailableTags)
		in.ThreadSlowmode.assign(&data.DefaultThreadRateLimitPerUser)
		in.Reaction.assign(&data.DefaultReactionEmoji)
		in.Order.assign(&data.DefaultSortOrder)
		in.Layout.assign(&data.DefaultForumLayout)
	}
	if slices.Contains(data.PermissionOverwrites, nil) {
		return data, 0, required("permission_overwrites")
	}
	if in.Duration.set && !slices.Contains([]int{0, 60, 1440, 4320, 10080}, in.Duration.value) {
		return data, 0, invalid("auto_archive_duration", "BASE_TYPE_CHOICES", "Value must be one of (60, 1440, 4320, 10080).")
	}
	err := cmp.Or(
		checkRange("bitrate", cmp.Or(data.Bitrate, defaultBitrate), 8000, 96000),
		checkRange("user_limit", data.UserLimit, 0, 99),
		s.checkParent(data),
		s.checkTags(&data),
		checkText("name", data.Name, 1, 100),
		checkText("topic", data.Topic, 0, 1024),
		checkRange("rate_limit_per_user", data.RateLimitPerUser, 0, 21600),
	)
	return data, kind, err
}

func (s *Server) listChannels(c *call) (any, *apiError) { return s.guildChannels(c.guild, false), nil }

func (s *Server) listThreads(c *call) (any, *apiError) {
	return object{"threads": s.guildChannels(c.guild, true), "members": []any{}}, nil
}

func (s *Server) createChannel(c *call) (any, *apiError) {
	data, kind, err := s.changeChannel(c, discordgo.Channel{GuildID: c.guild.id})
	if err != nil {
		return nil, err
	}
	if data.Type = kind; data.IsThread() || kind == discordgo.ChannelTypeDM || kind == discordgo.ChannelTypeGroupDM {
		return nil, invalid("type", "BASE_TYPE_CHOICES", "A guild channel cannot be of type %d.", kind)
	}
	if kind == discordgo.ChannelTypeGuildVoice || kind == discordgo.ChannelTypeGuildStageVoice {
		data.Bitrate = cmp.Or(data.Bitrate, defaultBitrate)
	}
	if data.ParentID != "" && data.PermissionOverwrites == nil { // it begins in step with its category
		data.PermissionOverwrites = s.channels[data.ParentID].copyOverwrites()
	}
	return s.finishChannel(c, data), nil
}

func (s *Server) finishChannel(c *call, data discordgo.Channel) discordgo.Channel {
	c.channel, c.status = s.addChannel(data), http.StatusCreated
	s.record(c, Action{Kind: ActionCreateChannel, Detail: data.Name})
	return c.channel.Channel
}

func (s *Server) startThread(c *call) (any, *apiError) {
	if c.channel.isForum() && c.message == nil {
		return s.startPost(c)
	}
	if c.channel.Type != discordgo.ChannelTypeGuildText {
		return nil, refuse(wrongChannelType)
	}
	data, kind, err := s.changeChannel(c, s.newThread(c.channel, s.BotID, ""))
	if err != nil {
		return nil, err
	}
	var needs int64 = discordgo.PermissionCreatePublicThreads
	if c.message != nil {
		data.ID = c.message.ID
	} else if kind != discordgo.ChannelTypeGuildPublicThread {
		data.Type, needs = discordgo.ChannelTypeGuildPrivateThread, discordgo.PermissionCreatePrivateThreads
	}
	switch {
	case !s.botCan(c.channel, needs):
		return nil, refuse(missingPermissions)
	case s.channels[data.ID] != nil:
		return nil, refuse(threadExists)
	}
	thread := s.finishChannel(c, data)
	if c.message != nil {
		c.message.Flags |= discordgo.MessageFlagsHasThread
		s.publishNotice(c.channel, discordgo.MessageTypeThreadStarterMessage, "")
	}
	return thread, nil
}

func (s *Server) checkCanManage(ch *channel) *apiError {
	var needs int64 = discordgo.PermissionManageChannels
	if ch.IsThread() {
		needs = discordgo.PermissionManageThreads
	}
	switch {
	case ch.GuildID == "":
		return refuse(notInDM)
	case !s.botCan(ch, needs):
		return refuse(missingPermissions)
	}
	return nil
}

func (s *Server) editChannel(c *call) (any, *apiError) {
	data, kind, err := s.changeChannel(c, c.channel.Channel)
	if err := cmp.Or(s.checkCanManage(c.channel), err); err != nil {
		return nil, err
	}
	// Only text and announcement channels can become each other.
	convertible := []discordgo.ChannelType{discordgo.ChannelTypeGuildText, discordgo.ChannelTypeGuildNews}
	if slices.Contains(convertible, data.Type) && slices.Contains(convertible, kind) {
		data.Type = kind
	}
	renamed := data.Name != c.channel.Name
	c.channel.Channel = data
	s.channelEdited(c)
	if renamed && data.IsThread() {
		s.publishNotice(c.channel, discordgo.MessageTypeChannelNameChange, data.Name)
	}
	return data, nil
}

func (s *Server) channelEdited(c *call) {
	s.emitChannel("UPDATE", c.channel)
	s.record(c, Action{Kind: ActionEditChannel, Detail: c.channel.Name})
}

// deleteChannel leaves a direct message in place, as closing one loses nothing.
func (s *Server) deleteChannel(c *call) (any, *apiError) {
	if c.channel.GuildID != "" {
		if err := s.checkCanManage(c.channel); err != nil {
			return nil, err
		}
		s.removeChannel(c.channel)
		s.record(c, Action{Kind: ActionDeleteChannel, Detail: c.channel.Name})
	}
	return c.channel.Channel, nil
}

// setOverwrite replaces or deletes the overwrite for a role or member.
func (s *Server) setOverwrite(c *call) (any, *apiError) {
	ch, overwrite := c.channel, &discordgo.PermissionOverwrite{}
	if err := c.decode((*overwriteJSON)(overwrite)); err != nil {
		return nil, err
	}
	if ch.IsThread() {
		return nil, refuse(wrongChannelType)
	}
	overwrite.ID = c.params["target"]
	if i := ch.overwriteIndex(overwrite.ID); i >= 0 {
		ch.PermissionOverwrites = slices.Delete(ch.PermissionOverwrites, i, i+1)
	}
	if c.Method == http.MethodPut {
		ch.PermissionOverwrites = append(ch.PermissionOverwrites, overwrite)
	}
	s.channelEdited(c)
	return nil, nil
}
