package ansi

import (
	"iter"
	"strings"
)

// maxEscape is the length of the longest escape that is recognised.
const maxEscape = 64

// EscapeLen returns the length of the escape at the start of text, or 0 if there
// is none that Render always acts on.
func EscapeLen(text string) int {
	parameters, rest, ok := cutParameters(text)
	if !ok || rest == "" {
		return 0
	}
	var known bool
	switch rest[0] {
	case 'm':
		known = !strings.Contains(parameters, "?")
	case 'K':
		known = parameters == "" || parameters == "0" || parameters == "2"
	case 'h', 'l':
		known = parameters == "?25"
	}
	if !known {
		return 0
	}
	return len(text) - len(rest) + 1
}

// cursorUpLen returns the length of the escape at the start of text if it moves up one line, or 0.
func cursorUpLen(text string) int {
	if parameters, rest, ok := cutParameters(text); ok && strings.HasPrefix(rest, "A") && (parameters == "" || parameters == "1") {
		return len(text) - len(rest) + 1
	}
	return 0
}

// IsEscape reports whether text is just one escape that Render may act on.
func IsEscape(text string) bool {
	return text != "" && max(EscapeLen(text), cursorUpLen(text)) == len(text)
}

// cutParameters reads the start of an escape: ESC, "[" and its parameters.
func cutParameters(text string) (parameters, rest string, ok bool) {
	if !strings.HasPrefix(text, "\x1b[") {
		return "", "", false
	}
	end := 2
	for end < min(len(text), maxEscape-1) && strings.IndexByte("0123456789;:?", text[end]) >= 0 {
		end++
	}
	return text[2:end], text[end:], true
}

// Escapes yields the start and end of each escape in text that Render always acts on.
func Escapes(text string) iter.Seq2[int, int] {
	return func(yield func(start, end int) bool) {
		for at := 0; ; {
			i := strings.IndexByte(text[at:], '\x1b')
			if i < 0 {
				return
			}
			at += i
			n := EscapeLen(text[at:])
			if n > 0 && !yield(at, at+n) {
				return
			}
			at += max(n, 1)
		}
	}
}

// TrimUnfinished drops the start of an escape from the end of text, for output
// of which more may follow.
func TrimUnfinished(text string) string {
	start := strings.LastIndexByte(text, '\x1b')
	if start < 0 {
		return text
	}
	if _, rest, ok := cutParameters(text[start:]); ok && rest == "" || start == len(text)-1 {
		return text[:start]
	}
	return text
}
