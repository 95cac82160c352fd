package redact

import (
	"strings"
	"unicode"
	"unicode/utf8"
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

func (s *Stream) advance(text string, more bool) string {
	patterns, lowered := s.redactor.current(), lower(text)
	safe := len(text)
	if more {
		safe = unfinished(lowered, patterns)
	}
	var out strings.Builder
	at := s.covered
	for _, secret := range find(lowered, patterns) {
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

// unfinished returns where a secret that text breaks off in could start. A last
// word that has not ended counts as one, whatever it is.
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
