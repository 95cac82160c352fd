package redact

import "strings"

// Stream masks text that arrives in pieces. Joined, its results equal Mask of
// the whole, unless a shortened secret is split further. It is for one goroutine at a time.
type Stream struct {
	redactor *Redactor
	held     string // may turn out to be the start of a secret
	covered  int    // how much of held the last placeholder already stands for
}

// Stream starts a stream.
func (r *Redactor) Stream() *Stream { return &Stream{redactor: r} }

// Write takes the next piece and returns what is now safe to show.
func (s *Stream) Write(piece string) string { return s.advance(s.held+piece, true) }

// Flush ends the stream and returns what it held back.
func (s *Stream) Flush() string { return s.advance(s.held, false) }

// Holding reports whether Flush would return anything.
func (s *Stream) Holding() bool { return len(s.held) > s.covered }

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
	s.held, s.covered = strings.Clone(text[safe:]), max(at-safe, 0)
	return out.String()
}

// unfinished returns where the earliest pattern that text breaks off in would start.
func unfinished(text string, patterns []string) int {
	earliest := len(text)
	for _, pattern := range patterns {
		for at := max(len(text)-len(pattern)+1, 0); at < earliest; at++ {
			if strings.HasPrefix(pattern, text[at:]) {
				earliest = at
			}
		}
	}
	return earliest
}
