package page

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/execbot/execbot/internal/ansi"
)

// maxJoined is more bytes than any emoji has. A longer run of joined characters may be cut.
const maxJoined = 64

// colourLen returns the length of the colour escape that text starts with, or 0.
func (f Format) colourLen(text string) int {
	if f == Plain || !strings.HasPrefix(text, "\x1b") {
		return 0
	}
	if n := ansi.EscapeLen(text); n > 0 && text[n-1] == 'm' {
		return n
	}
	return 0
}

// openColour returns the escape of the colour that is in force at the end of text, if any.
func (f Format) openColour(text string) string {
	start := strings.LastIndexByte(text, '\x1b')
	if start < 0 || strings.HasPrefix(text[start:], ansi.Reset) {
		return ""
	}
	return text[start : start+f.colourLen(text[start:])]
}

// colourCost is the room that a block needs to start with colour, which may be empty.
func colourCost(colour string) int {
	if colour == "" {
		return 0
	}
	return len(colour) + len(colouredOpening) - len(opening)
}

// cutBefore moves the end of a Rich page back from n to where text may be cut.
func cutBefore(text string, n int) int {
	for at := n; at > 0 && n-at < maxJoined; at-- {
		if at == len(text) || canCut(text, at) {
			return at
		}
	}
	return n
}

// canCut reports whether at lies between two characters of text as they are drawn.
func canCut(text string, at int) bool {
	return utf8.RuneStart(text[at]) && Rich.skipColour(text, at) == at &&
		!strings.HasPrefix(text[at:], ansi.Reset) && !joined(text[:at], text[at:])
}

// skipColour returns the end of the colour escape that at lies inside, or else at.
func (f Format) skipColour(text string, at int) int {
	from := max(at-maxJoined, 0)
	if i := strings.LastIndexByte(text[from:at], '\x1b'); i >= 0 {
		return max(at, from+i+f.colourLen(text[from+i:]))
	}
	return at
}

// startFrom moves the start of a tail forward from at, to where text may be cut.
func (f Format) startFrom(text string, at int) int {
	for at > 0 && at < len(text) && !utf8.RuneStart(text[at]) {
		at++
	}
	for next := at; f == Rich && next > 0 && next < len(text) && next-at < maxJoined; next++ {
		if canCut(text, next) {
			return next
		}
	}
	return f.skipColour(text, at)
}

// joined reports whether the end of before and the start of after are drawn as one
// character: an emoji with a joiner, skin tone or tag, a flag, or a letter with an accent.
func joined(before, after string) bool {
	const joiner = '\u200d'
	last, _ := utf8.DecodeLastRuneInString(before)
	next, _ := utf8.DecodeRuneInString(after)
	skinTone, tag := 0x1f3fb <= next && next <= 0x1f3ff, 0xe0020 <= next && next <= 0xe007f
	if last == joiner || next == joiner || skinTone || tag || unicode.IsMark(next) {
		return true
	}
	// A flag is a pair of regional indicators, which have four bytes each.
	indicator := func(r rune) bool { return 0x1f1e6 <= r && r <= 0x1f1ff }
	return indicator(next) && (len(before)-len(strings.TrimRightFunc(before, indicator)))/4%2 == 1
}
