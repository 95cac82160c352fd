// Package terminal keeps untrusted text from controlling a terminal, and reads lines from one.
package terminal

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"golang.org/x/term"

	"github.com/execbot/execbot/internal/ansi"
)

// Is reports whether stream is a terminal.
func Is(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// Escape spells out control characters as Python would, all but newlines and tabs. So it does
// with the marks that reorder text, and with bytes that are not UTF-8.
func Escape(text string) string {
	if !strings.ContainsFunc(text, controls) && utf8.ValidString(text) {
		return text
	}
	var safe strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		switch {
		case r == '\r' && strings.HasPrefix(text, "\r\n"):
		case r == utf8.RuneError && size == 1:
			fmt.Fprintf(&safe, `\x%02x`, text[0])
		case !controls(r):
			safe.WriteString(text[:size])
		case r == '\r':
			safe.WriteString(`\r`)
		case r <= unicode.MaxLatin1:
			fmt.Fprintf(&safe, `\x%02x`, r)
		default:
			fmt.Fprintf(&safe, `\u%04x`, r)
		}
		text = text[size:]
	}
	return safe.String()
}

func controls(r rune) bool {
	reorders := r >= '\u202a' && r <= '\u202e' || r >= '\u2066' && r <= '\u2069'
	return reorders || unicode.IsControl(r) && r != '\n' && r != '\t'
}

// Guard returns a writer that escapes what it is given if w is a terminal, and w itself if not.
// Each write must hold whole characters.
func Guard(w io.Writer) io.Writer { return GuardOutput(w, true) }

// GuardOutput is Guard for the output of code. Unless plain is set, it lets carriage returns and
// colours through.
func GuardOutput(w io.Writer, plain bool) io.Writer {
	if Is(w) {
		return &escaper{to: w, escape: outputEscaper(w, plain)}
	}
	return w
}

// outputEscaper returns the function that makes output harmless for a terminal, piece by piece.
func outputEscaper(terminal io.Writer, plain bool) func(string) string {
	file, _ := terminal.(*os.File)
	if plain || os.Getenv("TERM") == "dumb" || !enableEscapes(file) {
		return Escape
	}
	filter := &ansi.Filter{Escape: Escape, NoColour: os.Getenv("NO_COLOR") != ""}
	return filter.Write
}

type escaper struct {
	to io.Writer

	mu     sync.Mutex
	escape func(string) string
}

func (e *escaper) Write(p []byte) (int, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if _, err := io.WriteString(e.to, e.escape(string(p))); err != nil {
		return 0, err
	}
	return len(p), nil
}
