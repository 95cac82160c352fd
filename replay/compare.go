package replay

import (
	"bytes"
	"slices"
	"strings"

	"github.com/execbot/execbot/replay/internal/harness"
	"github.com/execbot/execbot/replay/internal/transcript"
)

// answer is one line of a step's outcome: an expectation, an event, or both.
type answer struct {
	expected *transcript.Statement
	event    *harness.Event
	met      bool
}

// compare pairs expectations with events, in any order, since commands that overlap may answer in any
// order. The result is in the order of the expectations. An event that nothing expected is placed
// next to the events that happened around it.
func compare(expected []transcript.Statement, events []harness.Event) []answer {
	wantOf := pairUp(len(expected), len(events), func(want, got int) bool { return meets(events[got], expected[want]) })
	answers, gotOf := make([]answer, len(expected)), make([]int, len(expected))
	for want := range expected {
		answers[want].expected, gotOf[want] = &expected[want], -1
	}
	for got, want := range wantOf {
		if want >= 0 {
			answers[want].event, answers[want].met, gotOf[want] = &events[got], true, got
		}
	}
	// Pair the unmet expectations with the unexpected events, so that a diff shows them side by side.
	// The most alike are paired first.
	for _, least := range []float64{1.5, 1, 0} {
		for want := range expected {
			if gotOf[want] >= 0 {
				continue
			}
			best := -1.0
			for got := range events {
				if wantOf[got] >= 0 {
					continue
				}
				if score := likeness(expected[want], events[got]); score >= least && score > best {
					gotOf[want], best = got, score
				}
			}
			if got := gotOf[want]; got >= 0 {
				answers[want].event, wantOf[got] = &events[got], want
			}
		}
	}
	var all []answer
	next := 0
	addUpTo := func(end int) {
		for ; next < end; next++ {
			if wantOf[next] < 0 {
				all = append(all, answer{event: &events[next]})
			}
		}
	}
	for want, a := range answers {
		addUpTo(gotOf[want])
		a.met = a.met || a.expected.Verb == transcript.Is && len(events) == 0
		all = append(all, a)
	}
	addUpTo(len(events))
	return all
}

// pairUp finds a maximum matching between expectations (wants) and events (gots). It returns the
// index of each event's expectation, or -1. A greedy match would let a wildcard take the only event
// that fits another expectation.
func pairUp(wants, gots int, fits func(want, got int) bool) []int {
	wantOf := slices.Repeat([]int{-1}, gots)
	triedBy := slices.Clone(wantOf)
	var place func(want, round int) bool
	place = func(want, round int) bool {
		for _, taken := range []bool{false, true} {
			for got := range gots {
				if wantOf[got] >= 0 != taken || triedBy[got] == round || !fits(want, got) {
					continue
				}
				if triedBy[got] = round; !taken || place(wantOf[got], round) {
					wantOf[got] = want
					return true
				}
			}
		}
		return false
	}
	for want := range wants {
		place(want, want)
	}
	return wantOf
}

func sends(verb string) bool { return verb == transcript.Says || verb == transcript.Replies }

func sameVerb(want transcript.Statement, got harness.Event) bool {
	return want.Verb == got.Verb || sends(want.Verb) && sends(got.Verb)
}

// likeness is 1 for the same verb, and up to 1 more for the text.
func likeness(want transcript.Statement, got harness.Event) float64 {
	if !sameVerb(want, got) {
		return 0
	}
	return 1 + want.Text.Likeness(got.Text)
}

func meets(got harness.Event, want transcript.Statement) bool {
	return headMeets(got, want) && want.Text.Matches(got.Text) && partsMeet(got, want.Parts)
}

func headMeets(got harness.Event, want transcript.Statement) bool {
	switch {
	case !sameVerb(want, got) || want.Private != got.Private || !phrase(want.Args).Matches(phrase(got.Args)):
		return false
	case want.Place != transcript.Place{}:
		if want.Place.DM != got.Where.DM || !strings.EqualFold(strings.TrimPrefix(want.Place.Name, "@"), got.Where.Name) {
			return false
		}
	case got.Place != transcript.Place{}:
		return false
	}
	switch {
	case want.Target != nil:
		return got.Subject.Is(*want.Target)
	case want.Verb == transcript.Edits:
		return got.Target == nil
	}
	return want.Verb != transcript.Replies || got.Subject != nil
}

func phrase(words []string) transcript.Text {
	return transcript.Text{{Text: strings.ToLower(strings.Join(words, " "))}}
}

func partsMeet(got harness.Event, want []transcript.Part) bool {
	if len(want) != len(got.Parts) {
		return false
	}
	for i := range want {
		if !partMeets(got, i, want[i]) {
			return false
		}
	}
	return true
}

func partMeets(event harness.Event, i int, want transcript.Part) bool {
	got := event.Parts[i]
	switch {
	case want.Kind != got.Kind || !(transcript.Text{{Text: want.Name}}).Matches(transcript.Text{{Text: got.Name}}):
		return false
	case want.Kind != transcript.File:
		return want.Bare || want.Text.Matches(got.Text)
	}
	data := event.Files[i-slices.IndexFunc(event.Parts, func(p transcript.Part) bool { return p.Kind == transcript.File })]
	switch {
	case want.Bare:
		return strings.HasPrefix(harness.Digest(data), want.Digest)
	case want.Base64:
		contents, err := harness.Contents(want)
		return err == nil && bytes.Equal(contents, data)
	}
	return want.Text.Matches(harness.FileText(data))
}

// refit returns an expectation that got meets, and that keeps all it can of want.
func refit(want transcript.Statement, got harness.Event) transcript.Statement {
	s := got.Statement
	if headMeets(got, want) {
		s = want
	}
	s.Text, s.Parts = want.Text.Refit(got.Text), slices.Clone(got.Parts)
	unused := slices.Clone(want.Parts)
	for i, part := range s.Parts {
		at := slices.IndexFunc(unused, func(old transcript.Part) bool { return partMeets(got, i, old) })
		if at >= 0 {
			s.Parts[i] = unused[at]
		} else if at = slices.IndexFunc(unused, func(old transcript.Part) bool { return old.Kind == part.Kind && old.Name == part.Name }); at < 0 {
			continue
		} else if !part.Bare {
			s.Parts[i].Text = unused[at].Text.Refit(part.Text)
		}
		unused = slices.Delete(unused, at, at+1)
	}
	return s
}
