package redact

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/execbot/execbot/internal/ansi"
)

// Stream masks text that arrives in pieces. Joined, its results equal Mask of
// the whole, unless a shortened secret is split further. It is for one goroutine at a time.
type Stream struct {
	redactor *Redactor
	buffer   string // may turn out to be the start of a secret
	covered  int    // how much of buffer the last placeholder already stands for
}

// Stream starts a stream.
func (r *Redactor) Stream() *Stream { return &Stream{redactor: r} }

// Write takes the next piece and returns what is now safe to show.
func (s *Stream) Write(piece string) string { return s.advance(s.buffer+piece, true) }

// Flush ends the stream and returns what was buffered.
func (s *Stream) Flush() string { return s.advance(s.buffer, false) }

// Buffered reports whether Flush would return anything.
func (s *Stream) Buffered() bool { return len(s.buffer) > s.covered }

// BuffersText is Buffered, except that the last letters of an escape do not count.
// released is the end of what Write has returned, which has that escape's start.
func (s *Stream) BuffersText(released string) bool {
	start := released[len(ansi.TrimUnfinished(released)):]
	return s.Buffered() && !ansi.IsEscape(start+s.buffer)
}

func (s *Stream) advance(text string, more bool) string {
	patterns := s.redactor.current()
	safe := len(text)
	if more {
		safe = unfinishedShown(text, patterns)
	}
	var out strings.Builder
	at := s.covered
	for _, secret := range findShown(text, patterns) {
		if secret.start >= safe {
			break
		}
		if secret.start >= at {
			out.WriteString(text[at:secret.start])
			out.WriteString(Placeholder)
		}
		at = max(at, secret.end)
	}
	if at < safe {
		out.WriteString(text[at:safe])
	}
	s.buffer, s.covered = strings.Clone(text[safe:]), max(at-safe, 0)
	return out.String()
}

// unfinished returns the offset from which the end of text could be the start of a
// secret. A last word that has not ended always counts, whatever its letters, so
// that the result tells nothing about a guess.
func unfinished(text string, patterns []string) int {
	reach := len(text)
	for _, pattern := range patterns {
		reach = min(reach, max(len(text)-len(pattern)+1, 0))
	}
	word := len(text)
	for word > reach {
		r, size := utf8.DecodeLastRuneInString(text[:word])
		if !inWord(r) {
			break
		}
		word -= size
	}
	for at := reach; at < word; at++ {
		for _, pattern := range patterns {
			if len(text)-at < len(pattern) && strings.HasPrefix(pattern, text[at:word]) {
				return at
			}
		}
	}
	return word
}

// inWord covers the alphabets of keys and tokens, also in UTF-16, and half a character.
func inWord(r rune) bool {
	return unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("-_+/\x00\ufffd", r)
}
