package harness

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/replay/internal/transcript"
)

// A file that is larger than these limits is shown as the first digestLength digits of its hash.
const (
	maxShownBytes = 1500
	maxShownLines = 30
	digestLength  = 12
)

// Digest returns the SHA-256 of data in hexadecimal.
func Digest(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

// FileText returns a file's lines. Whether the last one ends in a line break makes no difference.
func FileText(data []byte) transcript.Text {
	return transcript.TextOf(strings.TrimSuffix(string(data), "\n"))
}

func filePart(file discordtest.File) transcript.Part {
	part, data := transcript.Part{Kind: transcript.File, Name: file.Name}, file.Data
	if len(data) > maxShownBytes || bytes.Count(data, []byte("\n")) > maxShownLines || !utf8.Valid(data) || bytes.IndexByte(data, 0) >= 0 {
		part.Bare, part.Digest = true, Digest(data)[:digestLength]
	} else {
		part.Text = FileText(data)
	}
	return part
}

// embedText writes an embed as text, with one line for each of its parts.
func embedText(e *discordgo.MessageEmbed) string {
	var lines []string
	add := func(name, value string) {
		if value != "" {
			lines = append(lines, name+": "+value)
		}
	}
	author := cmp.Or(e.Author, &discordgo.MessageEmbedAuthor{})
	add("author", author.Name)
	add("author url", author.URL)
	add("author icon", author.IconURL)
	add("title", e.Title)
	add("url", e.URL)
	add("description", e.Description)
	for _, field := range e.Fields {
		kind := "field "
		if field.Inline {
			kind = "inline field "
		}
		lines = append(lines, kind+field.Name+": "+field.Value)
	}
	add("image", cmp.Or(e.Image, &discordgo.MessageEmbedImage{}).URL)
	add("thumbnail", cmp.Or(e.Thumbnail, &discordgo.MessageEmbedThumbnail{}).URL)
	footer := cmp.Or(e.Footer, &discordgo.MessageEmbedFooter{})
	add("footer", footer.Text)
	add("footer icon", footer.IconURL)
	add("timestamp", e.Timestamp)
	if e.Color != 0 {
		add("colour", fmt.Sprintf("#%06x", e.Color))
	}
	return strings.Join(lines, "\n")
}
