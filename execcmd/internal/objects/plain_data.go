package objects

import (
	"encoding/json"
	"reflect"
	"slices"
	"strconv"
	"time"

	"github.com/bwmarrin/discordgo"
)

// object is plain data in the shape of Discord's JSON, so that Python reads
// cached values and REST responses alike. The functions here copy the fields
// that Python uses and no others; call them under cache.read.
type object map[string]any

// set stores value unless it is empty, which Python takes as the default.
func (o object) set(key string, value any) object {
	v := reflect.ValueOf(value)
	if v.IsValid() && !v.IsZero() && (v.Kind() != reflect.Slice || v.Len() > 0) {
		o[key] = value
	}
	return o
}

// listOf converts the items that are not nil.
func listOf[T any](items []*T, convert func(*T) object) []object {
	list := make([]object, 0, len(items))
	for _, item := range items {
		if data := convert(item); data != nil {
			list = append(list, data)
		}
	}
	return list
}

func timeData(t *time.Time) string {
	if t == nil || t.IsZero() {
		return ""
	}
	return t.UTC().Format("2006-01-02T15:04:05.999999Z07:00")
}

func cloneStrings[T ~string](items []T) []string {
	list := make([]string, len(items))
	for i, item := range items {
		list[i] = string(item)
	}
	return list
}

func userData(u *discordgo.User) object {
	if u == nil {
		return nil
	}
	data := object{"id": u.ID, "username": u.Username}.
		set("global_name", u.GlobalName).set("avatar", u.Avatar).
		set("bot", u.Bot).set("system", u.System).set("public_flags", int(u.PublicFlags))
	if u.Discriminator != "0" {
		data.set("discriminator", u.Discriminator)
	}
	return data
}

// membershipData is a member without its user, as messages carry it.
func membershipData(m *discordgo.Member) object {
	if m == nil {
		return nil
	}
	return object{"roles": cloneStrings(m.Roles)}.
		set("nick", m.Nick).set("avatar", m.Avatar).set("pending", m.Pending).set("flags", int(m.Flags)).
		set("joined_at", timeData(&m.JoinedAt)).set("premium_since", timeData(m.PremiumSince)).
		set("communication_disabled_until", timeData(m.CommunicationDisabledUntil))
}

func memberData(m *discordgo.Member) object {
	if m == nil || m.User == nil {
		return nil
	}
	return membershipData(m).set("user", userData(m.User))
}

func roleData(r *discordgo.Role) object {
	if r == nil {
		return nil
	}
	return object{"id": r.ID, "name": r.Name, "permissions": strconv.FormatInt(r.Permissions, 10)}.
		set("color", r.Color).set("position", r.Position).set("hoist", r.Hoist).
		set("managed", r.Managed).set("mentionable", r.Mentionable).
		set("icon", r.Icon).set("unicode_emoji", r.UnicodeEmoji)
}

func emojiData(e *discordgo.Emoji) object {
	if e == nil {
		return nil
	}
	return object{"name": e.Name}.set("id", e.ID).set("animated", e.Animated).
		set("roles", cloneStrings(e.Roles)).set("managed", e.Managed).set("available", e.Available)
}

func overwriteData(o *discordgo.PermissionOverwrite) object {
	if o == nil {
		return nil
	}
	return object{
		"id": o.ID, "type": int(o.Type),
		"allow": strconv.FormatInt(o.Allow, 10), "deny": strconv.FormatInt(o.Deny, 10),
	}
}

func channelData(c *discordgo.Channel) object {
	if c == nil {
		return nil
	}
	data := object{"id": c.ID, "type": int(c.Type)}.
		set("guild_id", c.GuildID).set("name", c.Name).set("topic", c.Topic).
		set("position", c.Position).set("nsfw", c.NSFW).set("parent_id", c.ParentID).
		set("rate_limit_per_user", c.RateLimitPerUser).set("owner_id", c.OwnerID).
		set("bitrate", c.Bitrate).set("user_limit", c.UserLimit).
		set("flags", int(c.Flags)).set("default_thread_rate_limit_per_user", c.DefaultThreadRateLimitPerUser).
		set("available_tags", slices.Clone(c.AvailableTags)).set("applied_tags", cloneStrings(c.AppliedTags)).
		set("recipients", listOf(c.Recipients, userData)).
		set("permission_overwrites", listOf(c.PermissionOverwrites, overwriteData))
	if thread := c.ThreadMetadata; thread != nil {
		data["thread_metadata"] = object{"auto_archive_duration": thread.AutoArchiveDuration}.
			set("archived", thread.Archived).set("locked", thread.Locked).
			set("invitable", thread.Invitable).set("archive_timestamp", timeData(&thread.ArchiveTimestamp))
	}
	return data
}

func guildData(g *discordgo.Guild) object {
	if g == nil {
		return nil
	}
	return object{"id": g.ID, "name": g.Name}.
		set("owner_id", g.OwnerID).set("icon", g.Icon).set("description", g.Description).
		set("member_count", memberCount(g)).set("unavailable", g.Unavailable).
		set("features", cloneStrings(g.Features)).set("system_channel_id", g.SystemChannelID).
		set("premium_tier", int(g.PremiumTier)).
		set("premium_subscription_count", g.PremiumSubscriptionCount).
		set("preferred_locale", g.PreferredLocale).set("vanity_url_code", g.VanityURLCode).
		set("banner", g.Banner).set("splash", g.Splash).set("discovery_splash", g.DiscoverySplash).
		set("verification_level", int(g.VerificationLevel)).set("explicit_content_filter", int(g.ExplicitContentFilter)).
		set("default_message_notifications", int(g.DefaultMessageNotifications)).
		set("mfa_level", int(g.MfaLevel)).set("nsfw_level", int(g.NSFWLevel)).
		set("afk_channel_id", g.AfkChannelID).set("afk_timeout", g.AfkTimeout).
		set("rules_channel_id", g.RulesChannelID).set("public_updates_channel_id", g.PublicUpdatesChannelID).
		set("system_channel_flags", int(g.SystemChannelFlags))
}

// memberCount reads the one word that discordgo changes without its lock. The
// worst result is the count before the change.
//
//go:norace
func memberCount(g *discordgo.Guild) int { return g.MemberCount }

func voiceData(v *discordgo.VoiceState) object {
	if v == nil {
		return nil
	}
	return object{"user_id": v.UserID}.set("channel_id", v.ChannelID).
		set("mute", v.Mute).set("deaf", v.Deaf).
		set("self_mute", v.SelfMute).set("self_deaf", v.SelfDeaf).
		set("self_stream", v.SelfStream).set("self_video", v.SelfVideo).set("suppress", v.Suppress)
}

func attachmentData(a *discordgo.MessageAttachment) object {
	if a == nil {
		return nil
	}
	return object{"id": a.ID, "filename": a.Filename, "url": a.URL, "size": a.Size}.
		set("proxy_url", a.ProxyURL).set("content_type", a.ContentType).
		set("width", a.Width).set("height", a.Height)
}

func reactionData(r *discordgo.MessageReactions) object {
	if r == nil || r.Emoji == nil {
		return nil
	}
	return object{"emoji": emojiData(r.Emoji), "count": r.Count}.set("me", r.Me)
}

func stickerData(s *discordgo.StickerItem) object {
	if s == nil {
		return nil
	}
	return object{"id": s.ID, "name": s.Name, "format_type": int(s.FormatType)}
}

func messageData(m *discordgo.Message) object {
	if m == nil {
		return nil
	}
	// discordgo drops the fields that it does not know. "abridged" tells Python to fetch the message for those.
	data := object{"id": m.ID, "channel_id": m.ChannelID, "abridged": true}.
		set("guild_id", m.GuildID).set("content", m.Content).set("type", int(m.Type)).
		set("author", userData(m.Author)).set("member", membershipData(m.Member)).
		set("edited_timestamp", timeData(m.EditedTimestamp)).set("webhook_id", m.WebhookID).
		set("tts", m.TTS).set("pinned", m.Pinned).set("flags", int(m.Flags)).
		set("mention_everyone", m.MentionEveryone).set("mentions", listOf(m.Mentions, userData)).
		set("mention_roles", cloneStrings(m.MentionRoles)).
		set("attachments", listOf(m.Attachments, attachmentData)).
		set("reactions", listOf(m.Reactions, reactionData)).
		set("sticker_items", listOf(m.StickerItems, stickerData)).
		set("referenced_message", messageData(m.ReferencedMessage))
	if to := m.MessageReference; to != nil {
		data["message_reference"] = object{}.
			set("message_id", to.MessageID).set("channel_id", to.ChannelID).set("guild_id", to.GuildID)
	}
	if len(m.Embeds) > 0 {
		embeds, _ := json.Marshal(m.Embeds) // strings and numbers always encode
		data["embeds"] = json.RawMessage(embeds)
	}
	return data
}
