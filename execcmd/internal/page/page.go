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
	opening         = "```py\n"
	colouredOpening = "```ansi\n"
	closing         = "\n```"
	// spacer is invisible. It keeps backticks from making a fence, and a blank
	// block from showing its language tag.
	spacer = "\u200b"
	// frame is the size of the fences, and of the spacer of a blank block.
	frame = len(opening) + len(closing) + 1
)

// Format says how text is put on pages.
type Format int

const (
	// Plain spells out every escape, and may end a page after any code point.
	Plain Format = iota
	// Rich is for text that ansi.Render has returned. It shows colours, and ends
	// no page inside a joined emoji or before an accent.
	Rich
)

// Block returns text as a code block that nothing in text can break out of or
// disturb. The block's own last line break stands for that of text.
func (f Format) Block(text string) string {
	var body strings.Builder
	f.walk(text, func(_ int, shown string) bool {
		body.WriteString(shown)
		return true
	})
	shown := strings.TrimSuffix(body.String(), "\n")
	if strings.TrimSpace(shown) == "" {
		shown = spacer + shown
	}
	if strings.Contains(shown, "\x1b") {
		return colouredOpening + shown + closing
	}
	return opening + shown + closing
}

// Split cuts text into pages whose blocks have at most size code points, at
// line ends where that leaves a page at least half full. Joined, the pages are
// text, except that a page which starts inside a colour repeats its escape.
// size must be at least 32, or 64 for text with colours.
//
// tables are parts of text, in order, that start with two lines of header. A page
// that starts among a table's rows repeats the header, unless that would take
// more than a third of the page.
func (f Format) Split(text string, size int, tables ...string) []string {
	var pages []string
	ahead := findTables(text, tables)
	for rest, colour := text, ""; rest != ""; {
		offset, header := len(text)-len(rest), ""
		for len(ahead) > 0 && ahead[0].end <= offset {
			ahead = ahead[1:]
		}
		if len(ahead) > 0 {
			header = ahead[0].headerAt(text, offset)
		}
		room := size - frame - colourCost(colour)
		if f.fit(header, room/3) < len(header) {
			header = ""
		}
		f.walk(header, func(_ int, shown string) bool {
			room -= utf8.RuneCountInString(shown)
			return true
		})
		n := f.fit(rest, room)
		if line := strings.LastIndexByte(rest[:n], '\n') + 1; n < len(rest) && line > n/2 {
			n = endBeforeHeader(ahead, offset+line, offset+n/2) - offset
		} else if f == Rich {
			n = cutBefore(rest, n)
		}
		page := colour + header + rest[:n]
		pages, rest, colour = append(pages, page), rest[n:], f.openColour(page)
	}
	return pages
}

// Tail returns as much of the end of text as a block of size code points holds,
// from the start of a line where that leaves it at least half full. It reports
// whether anything was left out.
func (f Format) Tail(text string, size int) (tail string, cut bool) {
	// Characters differ in size, so each round drops only half of what is over.
	start := max(len(text)-utf8.UTFMax*size, 0)
	for {
		start = f.startFrom(text, start)
		over := len(text) - start - f.fit(text[start:], size-frame-colourCost(f.openColour(text[:start])))
		if over == 0 {
			break
		}
		start += (over + 1) / 2
	}
	if line := strings.IndexByte(text[start:], '\n') + 1; start > 0 && text[start-1] != '\n' && line < (len(text)-start)/2 {
		start += line
	}
	return f.openColour(text[:start]) + text[start:], start > 0
}

// fit returns how many bytes of text can be shown in room code points.
func (f Format) fit(text string, room int) (n int) {
	coloured := false
	f.walk(text, func(end int, shown string) bool {
		if !coloured && shown[0] == '\x1b' {
			coloured, room = true, room-(len(colouredOpening)-len(opening))
		}
		// A line break at the very end takes no room.
		if room -= utf8.RuneCountInString(shown); room >= 0 || shown == "\n" {
			n = end
		}
		return room >= 0
	})
	return n
}

// walk gives each character or colour as it is shown, with the offset at which it ends.
func (f Format) walk(text string, visit func(end int, shown string) bool) {
	backticks := 0
	for at := 0; at < len(text); {
		if size := f.colourLen(text[at:]); size > 0 {
			if at += size; !visit(at, text[at-size:at]) {
				return
			}
			continue
		}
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
