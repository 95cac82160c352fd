package discordtest

import (
	"cmp"
	"encoding/json"
	"strings"

	"github.com/bwmarrin/discordgo"
)

// draft is the body of any request that writes a message or opens a modal.
type draft struct {
	Content         optional[string]                    `json:"content"`
	Embeds          optional[[]*discordgo.MessageEmbed] `json:"embeds"`
	Components      optional[componentList]             `json:"components"`
	Attachments     optional[[]attachmentRef]           `json:"attachments"`
	Flags           optional[discordgo.MessageFlags]    `json:"flags"`
	AllowedMentions *discordgo.MessageAllowedMentions   `json:"allowed_mentions"`
	Reference       *discordgo.MessageReference         `json:"message_reference"`
	TTS             bool                                `json:"tts"`
	Nonce           any                                 `json:"nonce"`
	EnforceNonce    bool                                `json:"enforce_nonce"`
	Poll            *livePoll                           `json:"poll"`
	StickerIDs      []string                            `json:"sticker_ids"`
	CustomID        string                              `json:"custom_id"`
	Title           string                              `json:"title"`
}

// attachmentRef names an attachment to keep, or a new file by its index.
type attachmentRef struct {
	ID          json.Number `json:"id"`
	Description string      `json:"description"`
}

type componentList []discordgo.MessageComponent

func (l *componentList) UnmarshalJSON(data []byte) error {
	var raw []json.RawMessage
	if err := json.Unmarshal(data, &raw); err != nil {
		return err
	}
	for _, item := range raw {
		component, err := discordgo.MessageComponentFromJSON(item)
		if err != nil {
			return err
		}
		*l = append(*l, component)
	}
	return nil
}

// write applies a draft and the call's files to m, or refuses and leaves m alone.
func (s *Server) write(c *call, m *message, d *draft) *apiError {
	next := *m
	if d.Content.set {
		next.Content = strings.TrimSpace(d.Content.value)
	}
	d.Embeds.assign(&next.Embeds)
	d.Components.assign((*componentList)(&next.Components))
	if d.Flags.set {
		const settable = discordgo.MessageFlagsSuppressEmbeds | discordgo.MessageFlagsSuppressNotifications
		next.Flags = next.Flags&^discordgo.MessageFlagsSuppressEmbeds | d.Flags.value&settable
	}
	if d.Attachments.set {
		next.Attachments, next.Files = nil, nil
		for _, ref := range d.Attachments.value {
			if i := attachmentIndex(m, ref.ID.String()); i >= 0 {
				next.Attachments, next.Files = append(next.Attachments, m.Attachments[i]), append(next.Files, m.Files[i])
			}
		}
	}
	files := len(next.Files) + len(c.Files)
	if err := cmp.Or(
		checkText("content", d.Content.value, 0, maxContent),
		checkEmbeds(d.Embeds.value),
		checkRows(d.Components.value, false),
		checkCount("attachments", files, 0, maxFiles),
		checkAllowedMentions(d.AllowedMentions),
	); err != nil {
		return err
	}
	if m.poll != nil && (d.Content.set || d.Embeds.set) {
		return refuse(pollNotEditable)
	}
	if len(d.StickerIDs) > 0 { // there are none
		return refuse(invalidSticker)
	}
	if s.messages[m.ID] == nil {
		if err := s.addPoll(c, &next, d.Poll); err != nil {
			return err
		}
	}
	if next.Content == "" && len(next.Embeds)+len(next.Components)+files == 0 && next.poll == nil && next.forwarded == nil {
		return refuse(emptyMessage)
	}
	if !c.byToken() && (len(c.Files) > 0 && !s.botCan(m.channel, discordgo.PermissionAttachFiles) ||
		len(d.Embeds.value) > 0 && !s.botCan(m.channel, discordgo.PermissionEmbedLinks)) {
		return refuse(missingPermissions)
	}

	*m = next
	m.Flags &^= discordgo.MessageFlagsLoading
	for _, embed := range d.Embeds.value {
		embed.Type = discordgo.EmbedTypeRich
	}
	s.attach(m, c.Files)
	for _, ref := range d.Attachments.value {
		if i, err := ref.ID.Int64(); err == nil && i >= 0 && i < int64(len(c.Files)) {
			s.descriptions[m.Attachments[len(m.Attachments)-len(c.Files)+int(i)].ID] = ref.Description
		}
	}
	if d.Content.set || s.messages[m.ID] == nil {
		s.parseMentions(m, cmp.Or(d.AllowedMentions, defaultMentions(c.byToken())))
	}
	return nil
}

// send writes and publishes a new message of the bot's.
func (s *Server) send(c *call, m *message, d *draft) (any, *apiError) {
	m.TTS = d.TTS
	if err := s.write(c, m, d); err != nil {
		return nil, err
	}
	s.publish(m)
	s.record(c, Action{Kind: ActionSend, Message: m.Message})
	return s.renderREST(m), nil
}

// revise edits a message. Filling in a deferred response does not mark it as edited.
func (s *Server) revise(c *call, m *message, d *draft) (any, *apiError) {
	loading := m.Flags&discordgo.MessageFlagsLoading != 0
	if err := s.write(c, m, d); err != nil {
		return nil, err
	}
	if !loading && (m.Author.ID == s.BotID || c.byToken()) {
		m.EditedTimestamp = new(s.now())
	}
	s.republish(m)
	s.record(c, Action{Kind: ActionEdit, Message: m.Message})
	return s.renderREST(m), nil
}
