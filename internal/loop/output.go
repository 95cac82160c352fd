package loop

import (
	"strings"
	"unicode/utf8"
)

// write takes output of the running command. It reports whether the output
// limit cut it short.
func (s *Session) write(stream, text string) (cut bool, err error) {
	text = validText(text)
	s.mu.Lock()
	if player := s.player; player != nil {
		s.mu.Unlock()
		return player.output(stream, text), nil
	}
	c := s.current
	if err := s.alive(); err != nil || c == nil {
		s.mu.Unlock()
		return false, err
	}
	writer := c.spec.ID
	c = c.payer()
	if room := s.cfg.Limits.Output - c.written; int64(len(text)) > room {
		text, cut = clip(text, int(room)), true
		c.written = s.cfg.Limits.Output
		s.stop(c, s.cfg.Limits.reached(limitOutput))
		c.told = true // output is lost, even if the command ends before it hears
	} else {
		c.written += int64(len(text))
	}
	s.cfg.Journal.Output(writer, stream, text, cut)
	late := c.concluded
	if !late {
		c.output.WriteString(text)
	}
	if text == "" || c.spec.Output == nil {
		s.mu.Unlock()
		return cut, nil
	}
	s.charge()
	defer s.excuse()
	// Taken before the session's lock is let go, so that the outcome cannot
	// overtake output that it contains.
	c.deliver.Lock()
	defer c.deliver.Unlock()
	s.mu.Unlock()
	c.spec.Output(stream, text, late)
	return cut, nil
}

// validText replaces lone surrogates and stray bytes.
func validText(text string) string { return strings.ToValidUTF8(text, "\uFFFD") }

// clip shortens text to at most n bytes, between characters.
func clip(text string, n int) string {
	if len(text) <= n {
		return text
	}
	for n > 0 && !utf8.RuneStart(text[n]) {
		n--
	}
	return text[:n]
}
