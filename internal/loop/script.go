package loop

import (
	"fmt"
	"strings"

	"github.com/execbot/execbot/internal/recording"
	"github.com/execbot/execbot/internal/wire"
)

// script is a cursor over one interpreter's entries.
//
// Turns, calls and endings are cues, and must come in the recorded order. The
// output between two cues must match, but may come in other pieces. Clock
// readings are only offered, so that guest code which reads a clock once more
// or once less than it used to can still replay an old recording.
type script struct {
	rest     []recording.Entry
	line     int               // of the last entry that was played
	cue      *recording.Entry  // nil at the end
	before   []recording.Entry // output and results that come before the cue
	matched  int               // bytes of before[0] that have been printed
	readings map[string][]int64
	latest   map[string]int64
	// passed is given each entry that needs nothing from the guest.
	passed func(recording.Entry)
}

// advance moves to the next cue.
func (s *script) advance() {
	if s.cue != nil {
		s.line = s.cue.Line
	}
	s.cue = nil
	clear(s.readings)
	for s.cue == nil && len(s.rest) > 0 {
		e := &s.rest[0]
		s.rest = s.rest[1:]
		switch e.Kind {
		case recording.Clock:
			s.readings[e.Name] = append(s.readings[e.Name], e.Values...)
		case recording.Output, recording.Result, recording.Preempted, recording.Note:
			s.before = append(s.before, *e)
		case recording.End:
			s.before, s.rest = append(s.before, *e), nil
		default:
			s.cue = e
		}
	}
	s.skipToOutput()
}

func (s *script) skipToOutput() {
	for len(s.before) > 0 && s.before[0].Kind != recording.Output {
		s.line = s.before[0].Line
		s.passed(s.before[0])
		s.before = s.before[1:]
	}
}

// expected is what the guest must do next, or nil at the end.
func (s *script) expected() *recording.Entry {
	if len(s.before) > 0 {
		return &s.before[0]
	}
	return s.cue
}

func (s *script) read(clock string) int64 {
	if values := s.readings[clock]; len(values) > 0 {
		s.latest[clock], s.readings[clock] = values[0], values[1:]
	}
	return s.latest[clock]
}

// print matches text against the recorded output. It returns what is left of
// text when that differs, and whether the output limit cut it.
func (s *script) print(command int64, stream, text string, matched func(line int, text string)) (left string, cut bool) {
	for text != "" && len(s.before) > 0 {
		e := s.before[0]
		want := e.Text[s.matched:]
		n := min(len(want), len(text))
		if e.Command != command || e.Stream != stream || want[:n] != text[:n] {
			break
		}
		matched(e.Line, text[:n])
		text, s.matched = text[n:], s.matched+n
		if cut = e.Cut && text != ""; cut || !e.Cut && n == len(want) {
			s.line, s.before, s.matched = e.Line, s.before[1:], 0
			s.skipToOutput()
		}
		if cut {
			return "", true
		}
	}
	return text, false
}

// describe words an entry for a report of a difference.
func describe(e recording.Entry) string {
	switch e.Kind {
	case recording.Turn:
		return "waits"
	case recording.Call:
		return "calls Go: " + jsonText(e.Request)
	case recording.Start:
		return "starts a call to Go: " + jsonText(e.Request)
	case recording.Random:
		return fmt.Sprintf("draws %d random bytes", len(e.Bytes))
	case recording.Output:
		return fmt.Sprintf("command %d writes %q to %s", e.Command, e.Text, e.Stream)
	case recording.Done:
		text := fmt.Sprintf("command %d ends with status %s", e.Command, e.Status)
		return strings.TrimRight(text+": "+strings.TrimPrefix(e.Type+": "+e.Text, ": "), ": ")
	}
	return "goes on after a call to Go"
}

func jsonText(v *wire.JSON) string {
	text, _ := v.MarshalJSON() // every wire value has a JSON form
	return string(text)
}
