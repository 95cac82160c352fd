// Package ansi turns output that was written for a terminal into the text that
// the terminal would show, in the colours that Discord has.
//
// It acts on carriage returns, colours, and the escapes that progress bars send
// along with them: erasing the line, and hiding the cursor. Any other escape is
// spelt out, so it can neither move to another line nor change a terminal.
package ansi

import (
	"strings"
	"unicode/utf8"
)

// Reset is the escape that ends a colour.
const Reset = "\x1b[0m"

// Render returns what a terminal would show of text. The only escapes left in the
// result are colours. Each ends with Reset, before the next and on its own line.
func Render(text string) string {
	if !strings.ContainsAny(text, "\r\x1b") {
		return text
	}
	var s screen
	s.write(text)
	return s.String()
}

// Compact returns a text without overwritten parts that can stand in for text:
// with anything appended, both render alike, but for spaces at the end of a line.
func Compact(text string) string {
	end := max(strings.LastIndexAny(text, "\r\n"), 0)
	var s screen
	s.write(text[:end])
	return s.String() + s.style.escape() + text[end:]
}

// Strip returns text without the escapes that Render acts on.
func Strip(text string) string {
	if !strings.Contains(text, "\x1b") {
		return text
	}
	var out strings.Builder
	at := 0
	for start, end := range Escapes(text) {
		out.WriteString(text[at:start])
		at = end
	}
	return out.String() + text[at:]
}

// screen is a terminal whose cursor never leaves the last line.
type screen struct {
	finished strings.Builder
	line     []cell
	cursor   int
	redrawn  bool // the cursor has gone back over line
	style    style
}

type cell struct {
	char  rune // negative for a byte that is not UTF-8
	style style
}

func (s *screen) write(text string) {
	for at := 0; at < len(text); {
		if n := EscapeLen(text[at:]); n > 0 {
			s.apply(text[at+2:at+n-1], text[at+n-1])
			at += n
			continue
		}
		char, size := utf8.DecodeRuneInString(text[at:])
		switch {
		case char == '\n':
			s.finishLine()
			s.finished.WriteByte('\n')
		case char == '\r':
			s.cursor = 0
		case char == '\x1b':
			for _, spelt := range `\x1b` {
				s.put(spelt)
			}
		case char == utf8.RuneError && size == 1:
			s.put(-rune(text[at]))
		default:
			s.put(char)
		}
		at += size
	}
}

func (s *screen) apply(parameters string, action byte) {
	switch {
	case action == 'm':
		s.style.apply(parameters)
	case action == 'K' && parameters == "2":
		s.line, s.cursor = s.line[:0], 0
	case action == 'K':
		s.line = s.line[:s.cursor]
	}
}

func (s *screen) put(char rune) {
	if s.cursor < len(s.line) {
		s.line[s.cursor], s.redrawn = cell{char, s.style}, true
	} else {
		s.line = append(s.line, cell{char, s.style})
	}
	s.cursor++
}

func (s *screen) finishLine() {
	line := s.line
	// Progress bars wipe what they drew before with spaces.
	for s.redrawn && len(line) > 0 && line[len(line)-1] == (cell{char: ' '}) {
		line = line[:len(line)-1]
	}
	var current style
	change := func(next style) {
		if next == current {
			return
		}
		if current != (style{}) {
			s.finished.WriteString(Reset)
		}
		s.finished.WriteString(next.escape())
		current = next
	}
	for _, c := range line {
		if change(c.style); c.char < 0 {
			s.finished.WriteByte(byte(-c.char))
		} else {
			s.finished.WriteRune(c.char)
		}
	}
	change(style{})
	s.line, s.cursor, s.redrawn = s.line[:0], 0, false
}

// String finishes the last line and returns all the lines.
func (s *screen) String() string {
	s.finishLine()
	return s.finished.String()
}
