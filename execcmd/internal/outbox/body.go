package outbox

import (
	"bytes"
	"mime"
	"path"
	"strconv"

	"github.com/bwmarrin/discordgo"
)

// File is an upload.
type File struct {
	Name string
	Data []byte
}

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
	Embeds          []*discordgo.MessageEmbed        `json:"embeds,omitempty"`
	Attachments     *[]attachment                    `json:"attachments,omitempty"`
	AllowedMentions discordgo.MessageAllowedMentions `json:"allowed_mentions"`
	Flags           discordgo.MessageFlags           `json:"flags,omitempty"`
	TTS             bool                             `json:"tts,omitempty"`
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

// payload replaces the text and buttons of a message, and keeps its files.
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

// whole replaces the files too.
func (b Body) whole() payload {
	p, list := b.payload(), make([]attachment, len(b.Files))
	for i, file := range b.Files {
		list[i] = attachment{strconv.Itoa(i), file.Name}
	}
	p.Attachments = &list
	return p
}

func uploads(files []File) []*discordgo.File {
	list := make([]*discordgo.File, len(files))
	for i, file := range files {
		list[i] = &discordgo.File{
			Name: file.Name, ContentType: mime.TypeByExtension(path.Ext(file.Name)), Reader: bytes.NewReader(file.Data),
		}
	}
	return list
}
