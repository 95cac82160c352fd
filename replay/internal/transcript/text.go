package transcript

import (
	"regexp"
	"slices"
	"strings"
)

// Wildcard stands for any text within a line or, alone on its line, for any number of lines.
const Wildcard = "[..]"

// The fences that a run of ">" lines stands between.
const (
	fenceOpen  = "```py"
	fenceClose = "```"
)

// Line is one line of a text.
type Line struct {
	Text string
	// Literal says that the Wildcard in Text is only text.
	Literal bool
}

// Text is a message or a file, and in an expectation a pattern for one. Empty text has no lines.
type Text []Line

// TextOf returns the Text that matches s alone.
func TextOf(s string) Text {
	if s == "" {
		return nil
	}
	var text Text
	for line := range strings.SplitSeq(s, "\n") {
		text = append(text, literal(line))
	}
	return text
}

func literal(s string) Line { return Line{Text: s, Literal: strings.Contains(s, Wildcard)} }

func (t Text) String() string {
	lines := make([]string, len(t))
	for i, line := range t {
		lines[i] = line.Text
	}
	return strings.Join(lines, "\n")
}

// Map returns t with f applied to each line.
func (t Text) Map(f func(string) string) Text {
	t = slices.Clone(t)
	for i := range t {
		t[i].Text = f(t[i].Text)
	}
	return t
}

// Matches reports whether the pattern t fits actual.
func (t Text) Matches(actual Text) bool {
	// On a mismatch, let the latest wildcard take one more line and try again. Earlier wildcards
	// never need to change.
	at, next, wildcard, taken := 0, 0, -1, 0
	for next < len(actual) {
		switch {
		case at < len(t) && t[at].anyLines():
			wildcard, taken = at, next
			at++
		case at < len(t) && t[at].matches(actual[next].Text):
			at, next = at+1, next+1
		case wildcard >= 0:
			taken++
			at, next = wildcard+1, taken
		default:
			return false
		}
	}
	return !slices.ContainsFunc(t[at:], func(l Line) bool { return !l.anyLines() })
}

// Refit returns a pattern for actual that keeps those wildcards of t which still fit.
func (t Text) Refit(actual Text) Text {
	if t.Matches(actual) {
		return t
	}
	// If only the lines before the first whole-line wildcard or after the last have changed, keep the
	// middle of the pattern. That is common with tracebacks.
	if first := slices.IndexFunc(t, Line.anyLines); first >= 0 {
		last := len(t) - 1
		for !t[last].anyLines() {
			last--
		}
		end := len(actual) - (len(t) - 1 - last)
		if middle := t[first : last+1]; first < end && middle.Matches(actual[first:end]) {
			head, tail := t[:first], t[last+1:]
			if head.Likeness(actual[:first])+tail.Likeness(actual[end:]) > 0 {
				return slices.Concat(head.Refit(actual[:first]), middle, tail.Refit(actual[end:]))
			}
		}
	}
	patterns := slices.DeleteFunc(slices.Clone(t), func(l Line) bool { return !l.varies() || l.anyLines() })
	refitted := slices.Clone(actual)
	for i, line := range actual {
		if at := slices.IndexFunc(patterns, func(p Line) bool { return p.matches(line.Text) }); at >= 0 {
			refitted[i], patterns = patterns[at], patterns[at+1:]
		}
	}
	return refitted
}

// Likeness is the share of t's lines that fit some line of actual. Fences, and wildcards for whole
// lines, say nothing and do not count.
func (t Text) Likeness(actual Text) float64 {
	counted, found := 0, 0
	for _, line := range t {
		if line.anyLines() || strings.HasPrefix(line.Text, fenceClose) {
			continue
		}
		if counted++; slices.ContainsFunc(actual, func(other Line) bool { return line.matches(other.Text) }) {
			found++
		}
	}
	return float64(found) / float64(max(counted, 1))
}

func (l Line) varies() bool { return !l.Literal && strings.Contains(l.Text, Wildcard) }

func (l Line) anyLines() bool { return !l.Literal && l.Text == Wildcard }

// ownFigures finds the figures that depend on the build of execbot, and not on what code did. Each
// of its groups is the text before a figure.
var ownFigures = regexp.MustCompile(`( at 0x)[0-9a-f]+\b` + // an object's address
	`|(^Your session  )[\d.]+` + // the memory in .status
	`|(/lib/(?:execbot|extension)/)[\w/]+\.py:\d+` + // a place in execbot's own Python
	`|(^  \[Previous line repeated )9\d\d\b`) // what execbot's own frames leave of the recursion limit

// withoutOwnFigures makes a transcript that one build has written pass with another.
func withoutOwnFigures(s string) string { return ownFigures.ReplaceAllString(s, "$1$2$3$4") }

func (l Line) matches(s string) bool {
	if l.matchesExactly(s) {
		return true
	}
	// The first tests only spare most lines the slower one.
	if !strings.Contains(l.Text, " at 0x") && !strings.Contains(l.Text, "/lib/") &&
		!strings.HasPrefix(l.Text, "Your session") && !strings.HasPrefix(l.Text, "  [Previous") {
		return false
	}
	l.Text = withoutOwnFigures(l.Text)
	return l.matchesExactly(withoutOwnFigures(s))
}

func (l Line) matchesExactly(s string) bool {
	if !l.varies() {
		return l.Text == s
	}
	pieces := strings.Split(l.Text, Wildcard)
	s, ok := strings.CutPrefix(s, pieces[0])
	for i := 1; ok && i < len(pieces)-1; i++ {
		_, s, ok = strings.Cut(s, pieces[i])
	}
	return ok && strings.HasSuffix(s, pieces[len(pieces)-1])
}
