package replay

import (
	"bytes"
	"slices"
	"strings"

	"github.com/execbot/execbot/replay/internal/script"
	"github.com/execbot/execbot/replay/internal/stage"
)

// answer is one line of a step's outcome: an expectation, an event, or both.
type answer struct {
	expected *script.Statement
	event    *stage.Event
	met      bool
}

// compare lines up expectations and events. Their order makes no difference, since commands that
// overlap may answer in any. The result follows the expectations, and puts each further event
// near those that happened around it.
func compare(expected []script.Statement, events []stage.Event) []answer {
	holder := pairUp(len(expected), len(events), func(want, got int) bool { return meets(events[got], expected[want]) })
	answers, held := make([]answer, len(expected)), make([]int, len(expected))
	for want := range expected {
		answers[want].expected, held[want] = &expected[want], -1
	}
	for got, want := range holder {
		if want >= 0 {
			answers[want].event, answers[want].met, held[want] = &events[got], true, got
		}
	}
	// What is left over was most likely meant for each other: first what is much alike, then any.
	for _, least := range []float64{1.5, 1, 0} {
		for want := range expected {
			if held[want] >= 0 {
				continue
			}
			best := -1.0
			for got := range events {
				if holder[got] >= 0 {
					continue
				}
				if score := likeness(expected[want], events[got]); score >= least && score > best {
					held[want], best = got, score
				}
			}
			if got := held[want]; got >= 0 {
				answers[want].event, holder[got] = &events[got], want
			}
		}
	}
	var all []answer
	next := 0
	addUpTo := func(end int) {
		for ; next < end; next++ {
			if holder[next] < 0 {
				all = append(all, answer{event: &events[next]})
			}
		}
	}
	for want, a := range answers {
		addUpTo(held[want])
		a.met = a.met || a.expected.Verb == script.Is && len(events) == 0
		all = append(all, a)
	}
	addUpTo(len(events))
	return all
}

// pairUp gives as many wants as it can one got each, and returns the want of each got, or -1.
// Taking the first that fits would let a wildcard use up another expectation's only match.
func pairUp(wants, gots int, fits func(want, got int) bool) []int {
	holder := slices.Repeat([]int{-1}, gots)
	triedBy := slices.Clone(holder)
	var place func(want, round int) bool
	place = func(want, round int) bool {
		for _, taken := range []bool{false, true} {
			for got := range gots {
				if holder[got] >= 0 != taken || triedBy[got] == round || !fits(want, got) {
					continue
				}
				if triedBy[got] = round; !taken || place(holder[got], round) {
					holder[got] = want
					return true
				}
			}
		}
		return false
	}
	for want := range wants {
		place(want, want)
	}
	return holder
}

func sends(verb string) bool { return verb == script.Says || verb == script.Replies }

func sameVerb(want script.Statement, got stage.Event) bool {
	return want.Verb == got.Verb || sends(want.Verb) && sends(got.Verb)
}

// likeness is 1 for the same verb, and up to 1 more for the text.
func likeness(want script.Statement, got stage.Event) float64 {
	if !sameVerb(want, got) {
		return 0
	}
	return 1 + want.Text.Likeness(got.Text)
}

func meets(got stage.Event, want script.Statement) bool {
	return headMeets(got, want) && want.Text.Matches(got.Text) && partsMeet(got, want.Parts)
}

func headMeets(got stage.Event, want script.Statement) bool {
	switch {
	case !sameVerb(want, got) || want.Private != got.Private || !phrase(want.Args).Matches(phrase(got.Args)):
		return false
	case want.Place != script.Place{}:
		if want.Place.DM != got.Where.DM || !strings.EqualFold(strings.TrimPrefix(want.Place.Name, "@"), got.Where.Name) {
			return false
		}
	case got.Place != script.Place{}:
		return false
	}
	switch {
	case want.Target != nil:
		return got.Subject.Is(*want.Target)
	case want.Verb == script.Edits:
		return got.Target == nil
	}
	return want.Verb != script.Replies || got.Subject != nil
}

func phrase(words []string) script.Text {
	return script.Text{{Text: strings.ToLower(strings.Join(words, " "))}}
}

func partsMeet(got stage.Event, want []script.Part) bool {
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

func partMeets(event stage.Event, i int, want script.Part) bool {
	got := event.Parts[i]
	switch {
	case want.Kind != got.Kind || !(script.Text{{Text: want.Name}}).Matches(script.Text{{Text: got.Name}}):
		return false
	case want.Kind != script.File:
		return want.Bare || want.Text.Matches(got.Text)
	}
	data := event.Files[i-slices.IndexFunc(event.Parts, func(p script.Part) bool { return p.Kind == script.File })]
	switch {
	case want.Bare:
		return strings.HasPrefix(stage.Digest(data), want.Digest)
	case want.Base64:
		contents, err := stage.Contents(want)
		return err == nil && bytes.Equal(contents, data)
	}
	return want.Text.Matches(stage.FileText(data))
}

// refit returns an expectation that got meets, and that keeps all it can of want.
func refit(want script.Statement, got stage.Event) script.Statement {
	s := got.Statement
	if headMeets(got, want) {
		s = want
	}
	s.Text, s.Parts = want.Text.Refit(got.Text), slices.Clone(got.Parts)
	unused := slices.Clone(want.Parts)
	for i, part := range s.Parts {
		at := slices.IndexFunc(unused, func(old script.Part) bool { return partMeets(got, i, old) })
		if at >= 0 {
			s.Parts[i] = unused[at]
		} else if at = slices.IndexFunc(unused, func(old script.Part) bool { return old.Kind == part.Kind && old.Name == part.Name }); at < 0 {
			continue
		} else if !part.Bare {
			s.Parts[i].Text = unused[at].Text.Refit(part.Text)
		}
		unused = slices.Delete(unused, at, at+1)
	}
	return s
}
