package ansi

import (
	"strings"
	"unicode/utf8"
)

// maxOpenLines is the height of the tallest progress display that can be redrawn.
const maxOpenLines = 100

// screen is a terminal whose cursor can go back only over a progress display.
type screen struct {
	finished strings.Builder
	// open are the lines that can still change. All but the last are reachable.
	open        []line
	row, column int
	style       style

	hidden   bool // the cursor is hidden
	returned bool // a carriage return has come since the last line break
	// arrived says that the cursor has just come down to its line. Text then
	// replaces the line, where a terminal would mix it with a stale bar.
	arrived bool
}

type line struct {
	cells []cell
	// progress marks a line of a progress display: it was written after a
	// carriage return, as tqdm does, or with the cursor hidden, as rich does.
	progress bool
}

type cell struct {
	char  rune // negative for a byte that is not UTF-8
	style style
}

func (l line) reachable() bool { return l.progress || len(l.cells) == 0 }

func newScreen() *screen { return &screen{open: make([]line, 1)} }

func (s *screen) write(text string) {
	for at := 0; at < len(text); {
		char, size := utf8.DecodeRuneInString(text[at:])
		switch {
		case char == '\n':
			s.moveDown()
		case char == '\r':
			s.column, s.returned, s.arrived = 0, true, false
		case char == '\x1b':
			size = s.escape(text[at:])
		case char == utf8.RuneError && size == 1:
			s.put(-rune(text[at]))
		default:
			s.put(char)
		}
		at += size
	}
}

// escape acts on the escape that text starts with, or spells out its ESC. It returns the bytes used.
func (s *screen) escape(text string) int {
	if n := EscapeLen(text); n > 0 {
		s.apply(text[2:n-1], text[n-1])
		return n
	}
	if n := cursorUpLen(text); n > 0 && s.moveUp() {
		return n
	}
	for _, spelt := range `\x1b` {
		s.put(spelt)
	}
	return 1
}

func (s *screen) apply(parameters string, action byte) {
	switch action {
	case 'm':
		s.style.apply(parameters)
	case 'h', 'l':
		s.hidden = action == 'l'
	case 'K':
		if parameters == "2" {
			s.column = 0
		}
		s.open[s.row].cells = s.open[s.row].cells[:s.column]
	}
}

func (s *screen) put(char rune) {
	l := &s.open[s.row]
	if s.arrived {
		l.cells, s.arrived = l.cells[:0], false
	}
	l.progress = l.progress || s.returned || s.hidden
	if s.column < len(l.cells) {
		l.cells[s.column] = cell{char, s.style}
	} else {
		l.cells = append(l.cells, cell{char, s.style})
	}
	s.column++
}

// moveUp goes to the end of the line above, if both lines are reachable.
func (s *screen) moveUp() bool {
	if s.row == 0 || !s.open[s.row].reachable() {
		return false
	}
	s.open[s.row].progress, s.open[s.row-1].progress = true, true
	s.row--
	s.open[s.row].cells = s.open[s.row].visible()
	s.column, s.arrived = len(s.open[s.row].cells), false
	return true
}

func (s *screen) moveDown() {
	s.column, s.returned, s.arrived = 0, false, true
	switch last := s.open[s.row]; {
	case s.row < len(s.open)-1:
		s.row++
	case !last.reachable():
		s.finish(s.open)
		s.open, s.row = append(s.open[:0], line{cells: last.cells[:0]}), 0
	case len(s.open) == maxOpenLines:
		s.finish(s.open[:1])
		s.open = append(s.open[1:], line{})
	default:
		s.open, s.row = append(s.open, line{}), s.row+1
	}
}

func (s *screen) finish(lines []line) {
	for _, l := range lines {
		l.writeTo(&s.finished)
		s.finished.WriteByte('\n')
	}
}

// shown returns all the lines, but for empty ones below the cursor. It is the screen's last call.
func (s *screen) shown() string {
	last := len(s.open) - 1
	for last > s.row && len(s.open[last].visible()) == 0 {
		last--
	}
	s.finish(s.open[:last])
	s.open[last].writeTo(&s.finished)
	return s.finished.String()
}

// resumable returns a text that brings a new screen to this one's state, except
// for the cursor's column. It is the screen's last call.
func (s *screen) resumable() string {
	out := &s.finished
	for i, l := range s.open {
		if i > 0 {
			out.WriteByte('\n')
		}
		if l.progress {
			out.WriteByte('\r')
		}
		l.writeTo(out)
	}
	out.WriteString(strings.Repeat("\x1b[A", len(s.open)-1-s.row))
	if s.hidden {
		out.WriteString("\x1b[?25l")
	}
	return out.String() + s.style.escape()
}

// visible leaves out the spaces with which a progress bar wipes what it drew before.
func (l line) visible() []cell {
	cells := l.cells
	for l.progress && len(cells) > 0 && cells[len(cells)-1] == (cell{char: ' '}) {
		cells = cells[:len(cells)-1]
	}
	return cells
}

func (l line) writeTo(out *strings.Builder) {
	var current style
	change := func(next style) {
		if next == current {
			return
		}
		if current != (style{}) {
			out.WriteString(Reset)
		}
		out.WriteString(next.escape())
		current = next
	}
	for _, c := range l.visible() {
		if change(c.style); c.char < 0 {
			out.WriteByte(byte(-c.char))
		} else {
			out.WriteRune(c.char)
		}
	}
	change(style{})
}
