package discordtest

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/bwmarrin/discordgo"
)

// channelChanges is the body of a request that creates or edits a channel or thread.
type channelChanges struct {
	Name       optional[string]                           `json:"name"`
	Topic      optional[string]                           `json:"topic"`
	NSFW       optional[bool]                             `json:"nsfw"`
	Position   optional[int]                              `json:"position"`
	ParentID   optional[string]                           `json:"parent_id"`
	Slowmode   optional[int]                              `json:"rate_limit_per_user"`
	Overwrites optional[[]*discordgo.PermissionOverwrite] `json:"permission_overwrites"`
	Archived   optional[bool]                             `json:"archived"`
	Locked     optional[bool]                             `json:"locked"`
	Duration   optional[int]                              `json:"auto_archive_duration"`
	Type       discordgo.ChannelType                      `json:"type"`
}

// changeChannel returns data with the call's changes made, and the type asked for.
func changeChannel(c *call, data discordgo.Channel) (discordgo.Channel, discordgo.ChannelType, *apiError) {
	var in channelChanges
	if err := c.decode(&in); err != nil {
		return data, 0, err
	}
	in.Name.assign(&data.Name)
	in.Slowmode.assign(&data.RateLimitPerUser)
	if data.IsThread() {
		data.ThreadMetadata = new(*data.ThreadMetadata)
		in.Archived.assign(&data.ThreadMetadata.Archived)
		in.Locked.assign(&data.ThreadMetadata.Locked)
		in.Duration.assign(&data.ThreadMetadata.AutoArchiveDuration)
	} else {
		in.Topic.assign(&data.Topic)
		in.NSFW.assign(&data.NSFW)
		in.Position.assign(&data.Position)
		in.ParentID.assign(&data.ParentID)
		in.Overwrites.assign(&data.PermissionOverwrites)
	}
	if slices.Contains(data.PermissionOverwrites, nil) {
		return data, 0, required("permission_overwrites")
	}
	return data, in.Type, cmp.Or(
		checkText("name", data.Name, 1, 100),
		checkText("topic", data.Topic, 0, 1024),
		checkRange("rate_limit_per_user", data.RateLimitPerUser, 0, 21600),
	)
}

func (s *Server) listChannels(c *call) (any, *apiError) { return s.guildChannels(c.guild, false), nil }

func (s *Server) listThreads(c *call) (any, *apiError) {
	return object{"threads": s.guildChannels(c.guild, true), "members": []any{}}, nil
}

func (s *Server) createChannel(c *call) (any, *apiError) {
	data, kind, err := changeChannel(c, discordgo.Channel{GuildID: c.guild.id})
	if err != nil {
		return nil, err
	}
	if data.Type = kind; data.IsThread() || kind == discordgo.ChannelTypeDM || kind == discordgo.ChannelTypeGroupDM {
		return nil, invalid("type", "BASE_TYPE_CHOICES", "A guild channel cannot be of type %d.", kind)
	}
	return s.finishChannel(c, data), nil
}

func (s *Server) finishChannel(c *call, data discordgo.Channel) discordgo.Channel {
	c.channel, c.status = s.addChannel(data), http.StatusCreated
	s.record(c, Action{Kind: ActionCreateChannel, Detail: data.Name})
	return c.channel.Channel
}

func (s *Server) startThread(c *call) (any, *apiError) {
	if c.channel.Type != discordgo.ChannelTypeGuildText {
		return nil, refuse(wrongChannelType)
	}
	data, kind, err := changeChannel(c, s.newThread(c.channel, s.BotID, ""))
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
	data, _, err := changeChannel(c, c.channel.Channel)
	if err := cmp.Or(s.checkCanManage(c.channel), err); err != nil {
		return nil, err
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
	if err := c.decode(overwrite); err != nil {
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
