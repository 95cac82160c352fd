package loop

import (
	"fmt"
	"strings"

	"github.com/execbot/execbot/internal/recording"
	"github.com/execbot/execbot/internal/wire"
)

// cursor is a replay's position in the entries of one interpreter.
//
// Events, calls, random bytes and the ends of jobs are steps, and must come in the
// recorded order. The output between two steps must match, but may be cut into
// other pieces. Clock readings need not all be used, and the last is repeated if
// more are wanted. So a recording still replays on a release whose guest code
// reads a clock more or less often.
type cursor struct {
	rest     []recording.Entry
	line     int               // of the last entry that was played
	step     *recording.Entry  // nil at the end
	before   []recording.Entry // output and results that come before the step
	matched  int               // bytes of before[0] that have been printed
	readings map[string][]int64
	latest   map[string]int64
	// passed is given each entry that needs nothing from the guest.
	passed func(recording.Entry)
}

// advance moves to the next step.
func (c *cursor) advance() {
	if c.step != nil {
		c.line = c.step.Line
	}
	c.step = nil
	clear(c.readings)
	for c.step == nil && len(c.rest) > 0 {
		e := &c.rest[0]
		c.rest = c.rest[1:]
		switch e.Kind {
		case recording.Clock:
			c.readings[e.Name] = append(c.readings[e.Name], e.Values...)
		case recording.Output, recording.Result, recording.Preempted, recording.Annotation:
			c.before = append(c.before, *e)
		case recording.End:
			c.before, c.rest = append(c.before, *e), nil
		default:
			c.step = e
		}
	}
	c.skipToOutput()
}

func (c *cursor) skipToOutput() {
	for len(c.before) > 0 && c.before[0].Kind != recording.Output {
		c.line = c.before[0].Line
		c.passed(c.before[0])
		c.before = c.before[1:]
	}
}

// expected is what the guest must do next, or nil at the end.
func (c *cursor) expected() *recording.Entry {
	if len(c.before) > 0 {
		return &c.before[0]
	}
	return c.step
}

func (c *cursor) readClock(clock string) int64 {
	if values := c.readings[clock]; len(values) > 0 {
		c.latest[clock], c.readings[clock] = values[0], values[1:]
	}
	return c.latest[clock]
}

// matchOutput matches text against the recorded output. It returns what is left of
// text when that differs, and whether the output limit cut it.
func (c *cursor) matchOutput(command int64, stream, text string, matched func(line int, text string)) (left string, cut bool) {
	for text != "" && len(c.before) > 0 {
		e := c.before[0]
		want := e.Text[c.matched:]
		n := min(len(want), len(text))
		if e.Command != command || e.Stream != stream || want[:n] != text[:n] {
			break
		}
		matched(e.Line, text[:n])
		text, c.matched = text[n:], c.matched+n
		if cut = e.Cut && text != ""; cut || !e.Cut && n == len(want) {
			c.line, c.before, c.matched = e.Line, c.before[1:], 0
			c.skipToOutput()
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
	case recording.Poll:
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
