// Package ansi turns output that was written for a terminal into the text that
// the terminal would show, in the colours that Discord has.
//
// It acts on carriage returns, colours, and the escapes that progress bars send
// along with them: erasing the line, hiding the cursor, and moving up to another
// line of the same bars. Any other escape is spelt out, so it can neither reach
// the ordinary lines above it nor change a terminal.
package ansi

import "strings"

// Reset is the escape that ends a colour.
const Reset = "\x1b[0m"

// Render returns what a terminal would show of text. The only escapes left in the
// result are colours. Each ends with Reset, before the next and on its own line.
func Render(text string) string {
	if !strings.ContainsAny(text, "\r\x1b") {
		return text
	}
	s := newScreen()
	s.write(text)
	return s.shown()
}

// Compact returns a text without overwritten parts that can stand in for text:
// with anything appended, both render alike, but for spaces at the end of a line.
func Compact(text string) string {
	end := max(strings.LastIndexAny(text, "\r\n"), 0)
	s := newScreen()
	s.write(text[:end])
	return s.resumable() + text[end:]
}

// Strip returns text without the escapes that Escapes finds.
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
