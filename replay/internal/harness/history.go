package harness

import (
	"fmt"
	"slices"
	"strings"

	"github.com/execbot/execbot/replay/internal/transcript"
)

// Message is a message, or a use of the slash command, as a reader of the transcript knows it.
type Message struct {
	id, channelID string // a slash command has no id
	author        string
	line          int      // of the step in which a person wrote it
	texts         []string // every text that it has had at the end of a step
	origin        *Message // the message that it answers, if any
	deleted       bool
}

// Is reports whether ref describes m.
func (m *Message) Is(ref transcript.Ref) bool {
	if ref.Reply {
		return m != nil && m.author == transcript.Bot && m.origin.has(ref.Fragment)
	}
	return m.has(ref.Fragment)
}

// OriginLine returns the line of the step that wrote m, or the message that the bot's m answers.
// It returns 0 if there is no such step.
func (m *Message) OriginLine() int {
	switch {
	case m == nil:
		return 0
	case m.author == transcript.Bot:
		return m.origin.OriginLine()
	}
	return m.line
}

func (m *Message) has(fragment string) bool {
	return m != nil && slices.ContainsFunc(m.texts, func(text string) bool { return strings.Contains(text, fragment) })
}

// history holds the messages in the order in which the transcript shows them. That is the same in
// every run, whichever of two overlapping commands answered first.
type history struct {
	messages []*Message
	byID     map[string]*Message // also by the ID of an interaction
}

func (h *history) add(m *Message, id string) {
	h.messages, h.byID[id] = append(h.messages, m), m
}

// Remember adds the messages that events sent to the history, in the order given.
func (h *history) Remember(events []Event) {
	for _, event := range events {
		if event.sent != nil {
			h.messages = append(h.messages, event.sent)
		}
	}
}

// latest returns the newest message that passes test, after skipping the skip newest that do. It
// returns nil if there is none.
func (h *history) latest(skip int, test func(*Message) bool) *Message {
	for _, m := range slices.Backward(h.messages) {
		if test(m) {
			if skip--; skip < 0 {
				return m
			}
		}
	}
	return nil
}

// find returns the newest message that ref names and that fits accepts. what describes such messages
// in the error.
func (h *history) find(ref *transcript.Ref, what string, fits func(*Message) bool) (*Message, error) {
	skip, meant := 0, func(*Message) bool { return true }
	switch {
	case ref == nil:
	case ref.Reply && ref.Skip > 0:
		origin := h.latest(ref.Skip, func(m *Message) bool { return m.author != transcript.Bot && m.has(ref.Fragment) })
		meant = func(m *Message) bool { return origin != nil && m.origin == origin && m.Is(*ref) }
	default:
		skip, meant = ref.Skip, func(m *Message) bool { return m.Is(*ref) }
	}
	if m := h.latest(skip, func(m *Message) bool { return m.id != "" && !m.deleted && meant(m) && fits(m) }); m != nil {
		return m, nil
	}
	if ref != nil {
		return nil, fmt.Errorf("no %s fits %s", what, ref)
	}
	return nil, fmt.Errorf("there is no %s", what)
}

// refTo names m by a piece of its text that, if possible, no other message has.
func (h *history) refTo(m *Message) *transcript.Ref {
	ref := &transcript.Ref{Reply: m.author == transcript.Bot && m.origin != nil}
	if ref.Reply {
		m = m.origin
	}
	fragments := Fragments(m.texts[len(m.texts)-1])
	distinct := slices.IndexFunc(fragments, func(fragment string) bool {
		return h.latest(0, func(other *Message) bool {
			return other != m && (other.author == transcript.Bot) == (m.author == transcript.Bot) && other.has(fragment)
		}) == nil
	})
	ref.Fragment = fragments[max(distinct, 0)]
	return ref
}

// Fragments lists pieces of text that could name its message in a transcript, the most readable
// first. It returns at least one.
func Fragments(text string) []string {
	const short, long, most = 40, 120, 20
	var brief, full []string
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line == "" || strings.HasPrefix(line, "```") && len(line) <= len("```python") {
			continue
		}
		start := fmt.Sprintf("%.*s", short, line)
		if space := strings.LastIndexByte(start, ' '); start != line && space > short/2 {
			start = start[:space]
		}
		if before, _, _ := strings.Cut(start, `"`); len(before) > short/2 {
			start = strings.TrimSpace(before)
		}
		if brief, full = append(brief, start), append(full, fmt.Sprintf("%.*s", long, line)); len(brief) == most {
			break
		}
	}
	if len(brief) == 0 {
		return []string{""}
	}
	return append(brief, full...)
}
