// Package page fits any text into Discord's code blocks.
//
// Sizes are in code points, as Discord counts them, and are those of the
// finished block: fences and escapes included.
package page

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// MessageLimit is the most that a message may hold.
const MessageLimit = 2000

const (
	opening = "```py\n"
	closing = "\n```"
	// spacer is invisible. It keeps backticks from making a fence, and a blank
	// block from showing its language tag.
	spacer = "\u200b"
	// frame has room for the spacer of a blank block.
	frame = len(opening) + len(closing) + 1
)

// Block returns text as a code block that nothing in text can break out of or
// disturb. The block's own last line break stands for that of text.
func Block(text string) string {
	var body strings.Builder
	walk(text, func(_ int, shown string) bool {
		body.WriteString(shown)
		return true
	})
	shown := strings.TrimSuffix(body.String(), "\n")
	if strings.TrimSpace(shown) == "" {
		shown = spacer + shown
	}
	return opening + shown + closing
}

// Split cuts text into pages whose blocks have at most size code points, at
// line ends where that leaves a page at least half full. Joined, they are text.
// size must be at least 32.
func Split(text string, size int) []string {
	var pages []string
	for text != "" {
		n := fit(text, size-frame)
		if line := strings.LastIndexByte(text[:n], '\n') + 1; n < len(text) && line > n/2 {
			n = line
		}
		pages, text = append(pages, text[:n]), text[n:]
	}
	return pages
}

// Tail returns as much of the end of text as a block of size code points holds,
// from the start of a line where that leaves it at least half full.
func Tail(text string, size int) string {
	// Characters differ in size, so each round drops only half of what is over.
	tail := text[max(len(text)-utf8.UTFMax*size, 0):]
	for {
		for tail != "" && len(tail) < len(text) && !utf8.RuneStart(tail[0]) {
			tail = tail[1:]
		}
		over := len(tail) - fit(tail, size-frame)
		if over == 0 {
			break
		}
		tail = tail[(over+1)/2:]
	}
	start := len(text) - len(tail)
	if line := strings.IndexByte(tail, '\n') + 1; start > 0 && text[start-1] != '\n' && line < len(tail)/2 {
		return tail[line:]
	}
	return tail
}

// fit returns how many bytes of text can be shown in room code points.
func fit(text string, room int) (n int) {
	walk(text, func(end int, shown string) bool {
		// A line break at the very end takes no room.
		if room -= utf8.RuneCountInString(shown); room >= 0 || shown == "\n" {
			n = end
		}
		return room >= 0
	})
	return n
}

// walk gives each character as it is shown, with the offset at which it ends.
func walk(text string, visit func(end int, shown string) bool) {
	backticks := 0
	for at := 0; at < len(text); {
		r, size := utf8.DecodeRuneInString(text[at:])
		shown := text[at : at+size]
		if backticks++; r != '`' {
			backticks = 0
		}
		switch {
		case backticks == 3:
			shown, backticks = spacer+"`", 1
		case strings.HasPrefix(text[at:], "\r\n"):
			shown, size = "\n", 2
		case r == utf8.RuneError && size == 1:
			shown = fmt.Sprintf(`\x%02x`, text[at])
		case unicode.IsControl(r) && r != '\n' && r != '\t':
			shown = fmt.Sprintf(`\x%02x`, r)
		case reorders(r):
			shown = fmt.Sprintf(`\u%04x`, r)
		}
		if at += size; !visit(at, shown) {
			return
		}
	}
}

// reorders reports whether r changes the direction of the text after it.
func reorders(r rune) bool { return 0x202a <= r && r <= 0x202e || 0x2066 <= r && r <= 0x2069 }

// Inline returns the start of text as inline code on one line.
func Inline(text string) string {
	return "`" + strings.ReplaceAll(Line(text, 60), "`", "'") + "`"
}

// Line returns text on one line, with escapes, cut to about size code points.
func Line(text string, size int) string {
	var line strings.Builder
	words := strings.Join(strings.Fields(text[:min(len(text), 64*size)]), " ")
	walk(words, func(_ int, shown string) bool {
		if size -= utf8.RuneCountInString(shown); size < 0 {
			shown = "…"
		}
		line.WriteString(shown)
		return size >= 0
	})
	if line.Len() == 0 {
		return " "
	}
	return line.String()
}
