package objects

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"mime"
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/loopbridge"
)

const (
	maxFiles = 10
	// maxUpload is the most that Discord takes from any guild.
	maxUpload = 100 << 20
	// sendFlags are the flags that code may set on a message.
	sendFlags = discordgo.MessageFlagsSuppressEmbeds | discordgo.MessageFlagsSuppressNotifications
)

// upload is a file from Python.
type upload struct {
	Name, Description string
	Data              []byte
}

// draft is the body of a new message or an edit. Python's data is decoded into
// it, so it can set nothing else. A nil pointer leaves a field as it is.
type draft struct {
	Content         *string                           `json:"content,omitempty"`
	Embeds          *[]*discordgo.MessageEmbed        `json:"embeds,omitempty"`
	Attachments     *[]attachmentRef                  `json:"attachments,omitempty"`
	TTS             bool                              `json:"tts,omitempty"`
	Flags           *discordgo.MessageFlags           `json:"flags,omitempty"`
	Reference       *discordgo.MessageReference       `json:"message_reference,omitempty"`
	AllowedMentions *discordgo.MessageAllowedMentions `json:"allowed_mentions"`

	files     []*discordgo.File
	ephemeral bool
	done      func()
}

// attachmentRef keeps an attachment by its ID, or describes an upload by its index.
type attachmentRef struct {
	ID          string `json:"id"`
	Filename    string `json:"filename,omitempty"`
	Description string `json:"description,omitempty"`
}

// draft checks and masks a message from Python. Call its done once it is sent.
func (g *host) draft(fields map[string]any, uploads []upload) (*draft, error) {
	body, err := g.maskedJSON(fields)
	if err != nil {
		return nil, err
	}
	d := new(draft)
	if err := json.Unmarshal(body, d); err != nil {
		return nil, invalid("cannot send this message: %v", err)
	}
	if d.Embeds != nil && slices.Contains(*d.Embeds, nil) {
		return nil, invalid("an embed cannot be None")
	}
	if d.AllowedMentions == nil || !g.hub.config.AllowMentions {
		d.AllowedMentions = new(discordgo.MessageAllowedMentions)
	}
	if d.AllowedMentions.Parse == nil {
		d.AllowedMentions.Parse = []discordgo.AllowedMentionType{}
	}
	if d.Flags != nil {
		d.ephemeral = *d.Flags&discordgo.MessageFlagsEphemeral != 0
		*d.Flags &= sendFlags
	}
	size, err := uploadSize(uploads)
	if err != nil {
		return nil, err
	}
	release, err := g.hub.reserve(len(body) + size)
	if err != nil {
		return nil, err
	}
	acted := g.acting()
	d.done = func() { acted(); release() }
	d.attach(uploads, g.hub.config.Mask)
	return d, nil
}

func uploadSize(uploads []upload) (size int, err error) {
	if len(uploads) > maxFiles {
		return 0, invalid("a message takes at most %d files, got %d", maxFiles, len(uploads))
	}
	for _, u := range uploads {
		if size += len(u.Data) + len(u.Name) + len(u.Description); size > maxUpload {
			return 0, invalid("a message takes at most %d MiB of files", maxUpload>>20)
		}
	}
	return size, nil
}

func (d *draft) attach(uploads []upload, mask func(string) string) {
	for i, u := range uploads {
		name := fileName(mask(u.Name))
		d.files = append(d.files, &discordgo.File{
			Name: name, ContentType: mime.TypeByExtension(path.Ext(name)),
			Reader: strings.NewReader(mask(string(u.Data))),
		})
		if d.Attachments == nil {
			d.Attachments = new([]attachmentRef)
		}
		*d.Attachments = append(*d.Attachments, attachmentRef{strconv.Itoa(i), name, mask(u.Description)})
	}
}

// fileName keeps a name from breaking out of its multipart header.
func fileName(name string) string {
	name = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || r == '/' || r == '\\' {
			return '_'
		}
		return r
	}, name)
	if name == "" {
		return "untitled"
	}
	return name
}

// Send posts a message to a channel.
func (g *host) Send(ctx context.Context, channelID string, fields map[string]any, uploads []upload) (any, error) {
	d, err := g.draft(fields, uploads)
	if err != nil {
		return nil, err
	}
	defer d.done()
	// With the nonce, a retry after a 502 cannot post the message twice.
	body := struct {
		*draft
		Nonce        string `json:"nonce"`
		EnforceNonce bool   `json:"enforce_nonce"`
	}{d, rand.Text()[:24], true}
	return g.write(ctx, route{pattern: "POST channels/{id}/messages"}, []string{channelID}, body, d.files)
}

// Respond posts a message to where the command's own output goes.
func (g *host) Respond(ctx context.Context, fields map[string]any, uploads []upload) (any, error) {
	if g.invocation.Send == nil {
		return g.Send(ctx, g.invocation.ChannelID, fields, uploads)
	}
	d, err := g.draft(fields, uploads)
	if err != nil {
		return nil, err
	}
	defer d.done()
	send := &discordgo.MessageSend{
		Content: orZero(d.Content), Embeds: orZero(d.Embeds), TTS: d.TTS, Flags: orZero(d.Flags),
		Reference: d.Reference, AllowedMentions: d.AllowedMentions, Files: d.files,
	}
	if d.ephemeral && g.trigger == nil {
		send.Flags |= discordgo.MessageFlagsEphemeral
	}
	sent, err := g.invocation.Send(ctx, send)
	return g.responded(ctx, &g.invocation, sent, err)
}

// Edit changes one of the bot's messages.
func (g *host) Edit(ctx context.Context, channelID, messageID string, fields map[string]any, uploads []upload) (any, error) {
	d, err := g.draft(fields, uploads)
	if err != nil {
		return nil, err
	}
	defer d.done()
	known, _ := g.hub.recent.get(messageID)
	if known.private == nil || known.private.Edit == nil {
		return g.write(ctx, route{pattern: "PATCH channels/{id}/messages/{id}"}, []string{channelID, messageID}, d, d.files)
	}
	edit := &discordgo.WebhookEdit{Content: d.Content, Embeds: d.Embeds, Files: d.files, AllowedMentions: d.AllowedMentions}
	if d.Attachments != nil {
		kept := make([]*discordgo.MessageAttachment, len(*d.Attachments))
		for i, ref := range *d.Attachments {
			kept[i] = &discordgo.MessageAttachment{ID: ref.ID, Filename: ref.Filename}
		}
		edit.Attachments = &kept
	}
	edited, err := known.private.Edit(ctx, messageID, edit)
	return g.responded(ctx, known.private, edited, err)
}

// Delete removes a message.
func (g *host) Delete(ctx context.Context, channelID, messageID, reason string) error {
	req, err := route{pattern: "DELETE channels/{id}/messages/{id}"}.request(channelID, messageID)
	if err != nil {
		return err
	}
	release, err := g.hub.reserve(len(reason))
	if err != nil {
		return err
	}
	defer release()
	if known, _ := g.hub.recent.get(messageID); known.private != nil && known.private.Delete != nil {
		if err := known.private.Delete(ctx, messageID); err != nil {
			return g.pythonError(ctx, err)
		}
		return nil
	}
	req.reason = reason
	_, err = g.do(ctx, req)
	return err
}

// write sends a message's body, and returns the message that results.
func (g *host) write(ctx context.Context, r route, ids []string, body any, files []*discordgo.File) (any, error) {
	req, err := r.request(ids...)
	if err != nil {
		return nil, err
	}
	if len(files) > 0 {
		req.contentType, req.body, err = discordgo.MultipartBodyWithJSON(body, files)
	} else {
		req.contentType = "application/json"
		req.body, err = json.Marshal(body)
	}
	if err != nil {
		return nil, err
	}
	answer, err := g.do(ctx, req)
	if err != nil {
		return nil, err
	}
	m, ok := rawMessage(answer)
	if !ok {
		return nil, errNoMessage()
	}
	g.hub.recent.add(m)
	return loopbridge.Copy(answer), nil
}

// responded takes the result of an invocation's Send or Edit.
func (g *host) responded(ctx context.Context, through *Invocation, sent *discordgo.Message, err error) (any, error) {
	if err != nil {
		return nil, g.pythonError(ctx, err)
	}
	if !decoded(sent) {
		return nil, errNoMessage()
	}
	m := typedMessage(sent)
	if sent.Flags&discordgo.MessageFlagsEphemeral != 0 {
		m.private = through
	}
	g.hub.recent.put(m)
	return plain(m.data), nil
}

func errNoMessage() error {
	return failure("discord.DiscordException", "Discord's answer holds no message", nil)
}

func orZero[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}
