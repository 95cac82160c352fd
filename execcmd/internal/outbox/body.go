package outbox

import (
	"strconv"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/rest"
)

// File is an upload.
type File = rest.File

// Body is all that a message shows.
type Body struct {
	Content string
	Buttons []discordgo.Button
	Files   []File
}

// payload is the JSON of any request that writes a message. discordgo's own
// types lack the nonce, and differ from route to route.
type payload struct {
	Content         string                           `json:"content"`
	Components      []discordgo.ActionsRow           `json:"components"`
	Attachments     *[]attachment                    `json:"attachments,omitempty"`
	AllowedMentions discordgo.MessageAllowedMentions `json:"allowed_mentions"`
	Flags           discordgo.MessageFlags           `json:"flags,omitempty"`
	Reference       *reference                       `json:"message_reference,omitempty"`
	Nonce           string                           `json:"nonce,omitempty"`
	EnforceNonce    bool                             `json:"enforce_nonce,omitempty"`
}

type attachment struct {
	ID       string `json:"id"`
	Filename string `json:"filename"`
}

type reference struct {
	MessageID       string `json:"message_id"`
	FailIfNotExists bool   `json:"fail_if_not_exists"`
}

// payload returns the JSON that replaces a message's text and buttons, and keeps its files.
func (b Body) payload() payload {
	p := payload{Content: b.Content, Components: []discordgo.ActionsRow{}}
	p.AllowedMentions.Parse = []discordgo.AllowedMentionType{}
	if len(b.Buttons) > 0 {
		var row discordgo.ActionsRow
		for _, button := range b.Buttons {
			row.Components = append(row.Components, button)
		}
		p.Components = append(p.Components, row)
	}
	return p
}

// payloadWithFiles is like payload, but replaces the message's files too.
func (b Body) payloadWithFiles() payload {
	p, list := b.payload(), make([]attachment, len(b.Files))
	for i, file := range b.Files {
		list[i] = attachment{strconv.Itoa(i), file.Name}
	}
	p.Attachments = &list
	return p
}
