package execcmd

import (
	"cmp"
	"encoding/json"
	"strings"

	"github.com/bwmarrin/discordgo"
)

// decodeMessage reads a message without its components, which discordgo may not
// know. It returns nil if data is no message.
func decodeMessage(data json.RawMessage) *discordgo.Message {
	var fields map[string]json.RawMessage
	if json.Unmarshal(data, &fields) != nil {
		return nil
	}
	quoted := fields["referenced_message"]
	delete(fields, "components")
	delete(fields, "referenced_message")
	delete(fields, "message_snapshots")
	data, _ = json.Marshal(fields) // cannot fail: the fields have just been decoded
	m := new(discordgo.Message)
	if json.Unmarshal(data, m) != nil || m.Author == nil {
		return nil
	}
	m.ReferencedMessage = decodeQuoted(quoted)
	return m
}

// decodeQuoted is decodeMessage for a message that a command replies to. Its Content and
// Attachments also get what it shows in other ways: in a forward, or in components.
//
// Only a quoted message is read like this. Forwarding a command must not run it.
func decodeQuoted(data json.RawMessage) *discordgo.Message {
	m := decodeMessage(data)
	if m == nil {
		return nil
	}
	var whole messagePart
	_ = json.Unmarshal(data, &whole) // a field of another type is skipped, and the rest still counts
	var texts []string
	m.Attachments = nil
	whole.collect(&texts, &m.Attachments)
	m.Content = strings.Join(texts, "\n")
	return m
}

// messagePart is a message, a forwarded message or a component. They name their text and their parts alike.
type messagePart struct {
	Content     string
	Attachments []*discordgo.MessageAttachment
	Components  []messagePart
	Snapshots   []struct{ Message messagePart } `json:"message_snapshots"`

	// These are set in a component that shows a file.
	File struct{ URL string }
	Name string
	Size int
}

func (p messagePart) collect(texts *[]string, files *[]*discordgo.MessageAttachment) {
	if p.Content != "" {
		*texts = append(*texts, p.Content)
	}
	*files = append(*files, p.Attachments...)
	if p.File.URL != "" {
		*files = append(*files, &discordgo.MessageAttachment{Filename: cmp.Or(p.Name, "file"), URL: p.File.URL, Size: p.Size})
	}
	for _, component := range p.Components {
		component.collect(texts, files)
	}
	for _, snapshot := range p.Snapshots {
		snapshot.Message.collect(texts, files)
	}
}
