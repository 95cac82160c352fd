// Package convert turns the conversation in a recording into the steps of a transcript.
package convert

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/execbot/execbot/internal/conversation"
	"github.com/execbot/execbot/internal/recording"
	"github.com/execbot/execbot/replay/internal/harness"
	"github.com/execbot/execbot/replay/internal/transcript"
)

// slowAnswer is how long an answer must have taken to get a wait of its own.
const slowAnswer = 500 * time.Millisecond

// Draft is a transcript that has no expectations yet.
type Draft struct {
	Setup []transcript.Statement
	Items []Item
	// GoValues has the names of the globals and modules that Go gave the recorded session.
	GoValues map[string]bool
}

// Item is a step, or an answer that the bot gave when it was recorded.
type Item struct {
	transcript.Statement
	// Caveat says which part of the step could not be converted, if any.
	Caveat string
	// For an answer, Origin is the index of the step that wrote the message that it answers, or -1.
	// Cause is that of the step that led to it, which may be a later edit or click.
	Origin, Cause int
}

type builder struct {
	Draft
	setup    conversation.Setup
	users    map[string]string // the name of each ID
	mentions *strings.Replacer
	origins  map[string]string // what each of the bot's messages answers
	causes   map[string]int    // for each message or interaction, the latest step that made the bot answer it
	written  map[string]int    // for each of those, the first such step
	said     []*message
	now      time.Time
}

// message is a person's message or use of the slash command.
type message struct {
	id, author string
	texts      []string
}

// FromRecording builds a draft from the annotations in which execcmd recorded the conversation.
func FromRecording(parsed *recording.Recording) (*Draft, error) {
	b := &builder{users: map[string]string{}, origins: map[string]string{}, causes: map[string]int{}, written: map[string]int{}}
	b.GoValues = goValueNames(parsed.Entries)
	var events []conversation.Event
	for _, entry := range parsed.Entries {
		var err error
		switch {
		case entry.Kind != recording.Annotation:
		case entry.Name == conversation.SetupAnnotation:
			err = json.Unmarshal(entry.Data, &b.setup)
		case entry.Name == conversation.EventAnnotation:
			var event conversation.Event
			err = json.Unmarshal(entry.Data, &event)
			events = append(events, event)
		}
		if err != nil {
			return nil, &transcript.Error{Line: entry.Line, Cause: "the annotation is damaged: " + err.Error()}
		}
	}
	if len(events) == 0 || b.setup.Owner.ID == "" {
		return nil, errors.New("the recording holds no conversation: it was not made in chat, or nothing was said")
	}
	b.begin(events)
	for _, event := range events {
		b.add(event)
	}
	if last := slices.MaxFunc(events, func(a, b conversation.Event) int { return a.At.Compare(b.At) }); last.Kind == conversation.Reply {
		b.waitUntil(last.At)
	}
	return &b.Draft, nil
}

func (b *builder) declare(verb string, args ...string) {
	b.Setup = append(b.Setup, transcript.Statement{Verb: verb, Args: args})
}

// begin writes the set-up, leaving out what is the default.
func (b *builder) begin(events []conversation.Event) {
	setup := b.setup
	b.now = events[0].At
	b.declare(transcript.VersionLine, fmt.Sprint(transcript.Version))
	if start := strings.Fields(b.now.UTC().Format(time.DateTime)); b.now.Year() >= transcript.FirstYear && b.now.Year() <= transcript.LastYear {
		b.declare(transcript.Start, start...)
	}
	if setup.Prefix != "!" {
		b.declare(transcript.Set, "prefix", setup.Prefix)
	}
	if setup.Name != "exec" || !slices.Equal(setup.Aliases, []string{"eval"}) {
		b.declare(transcript.Set, "name", setup.Name)
		b.declare(transcript.Set, "aliases", strings.Join(setup.Aliases, " "))
	}
	if setup.Echo != "" && setup.Echo != "all" {
		b.declare(transcript.Set, "echo", setup.Echo)
	}
	if setup.IgnoreSemicolon {
		b.declare(transcript.Set, "ignore_semicolon", "true")
	}
	if setup.PlainDisplay {
		b.declare(transcript.Set, "plain_display", "true")
	}
	if setup.ReadOnly {
		b.declare(transcript.Set, "read_only", "true")
	}
	for _, setting := range setup.WithoutIntents {
		b.declare(transcript.Set, setting, "false")
	}

	people := []conversation.Named{setup.Owner}
	for _, event := range events {
		if event.Kind == conversation.Reply {
			b.origins[event.ID] = event.To
		} else {
			people = append(people, event.User)
		}
	}
	// A reaction has its user's ID but no name. People with names are sorted first, so that a user
	// who also wrote a message gets their real name.
	slices.SortStableFunc(people, func(a, b conversation.Named) int { return min(len(b.Name), 1) - min(len(a.Name), 1) })
	b.users[setup.Bot.ID] = transcript.Bot
	for _, person := range people {
		b.introduce(person)
	}
	owner := b.users[setup.Owner.ID]
	if owner != transcript.Owner {
		b.declare(transcript.Set, "owners", owner)
	}

	place := transcript.Place{Name: cmp.Or(setup.Channel.Name, transcript.General)}
	var pairs []string
	if setup.Guild.ID == "" {
		place = transcript.Place{Name: owner, DM: true}
	} else if pairs = []string{"<#" + setup.Channel.ID + ">", "<#" + place.Name + ">"}; place.Name != transcript.General {
		b.declare(transcript.Channel, place.Name)
	}
	if place != (transcript.Place{Name: transcript.General}) {
		b.Setup = append(b.Setup, transcript.Statement{Verb: transcript.In, Place: place})
	}
	for id, name := range b.users {
		pairs = append(pairs, "<@"+id+">", "<@"+name+">", "<@!"+id+">", "<@!"+name+">")
	}
	b.mentions = strings.NewReplacer(pairs...)
	if setup.REPL {
		b.Items = append(b.Items, Item{
			Statement: transcript.Statement{Who: owner, Verb: transcript.Says, Text: transcript.TextOf(setup.Prefix + setup.Name + " .repl on")},
			Caveat:    "REPL mode was on when the recording began.",
		})
	}
}

// introduce gives a person a name that a transcript can use.
func (b *builder) introduce(person conversation.Named) {
	if b.users[person.ID] != "" {
		return
	}
	stem := strings.Map(func(r rune) rune {
		if transcript.InName(r) {
			return r
		}
		return '_'
	}, fmt.Sprintf("%.24s", cmp.Or(person.Name, "someone")))
	taken := func(name string) bool {
		for _, other := range b.users {
			if strings.EqualFold(other, name) {
				return true
			}
		}
		return transcript.Reserved(name)
	}
	name := stem
	for n := 2; taken(name); n++ {
		name = fmt.Sprint(stem, n)
	}
	if lower := strings.ToLower(name); lower == transcript.Owner || lower == transcript.Member {
		name = lower
	} else {
		b.declare(transcript.User, name)
	}
	b.users[person.ID] = name
}

// waitUntil adds a wait step that reaches the time at. It rounds the wait up, so that whatever had
// ended by then in the recording has also ended in the transcript.
func (b *builder) waitUntil(at time.Time) {
	gap := at.Sub(b.now)
	if gap <= 0 {
		return
	}
	grain := 10 * time.Millisecond
	for grain < time.Second && gap >= 100*grain {
		grain *= 10
	}
	words := strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace((gap + grain - 1).Truncate(grain).String())
	b.Items, b.now = append(b.Items, Item{Statement: transcript.Statement{Verb: transcript.Wait, Args: []string{words}}}), at
}

func (b *builder) add(event conversation.Event) {
	text := b.mentions.Replace(event.Text)
	item := Item{Statement: transcript.Statement{Who: b.users[event.User.ID], Verb: transcript.Says, Text: transcript.TextOf(text)}}
	for _, name := range event.Files {
		item.Parts = append(item.Parts, transcript.Part{Kind: transcript.File, Name: name, Bare: true})
		item.Caveat = "The recording has the names of the files. Write their contents under them."
	}
	switch event.Kind {
	case conversation.Reply:
		item.Who, item.Private, item.Caveat = transcript.Bot, event.Private, ""
		if event.At.Sub(b.now) >= slowAnswer {
			b.waitUntil(event.At)
		}
		var known bool
		item.Cause = b.causes[event.To]
		if item.Origin, known = b.written[event.To]; !known { // its command came before the recording
			item.Origin, item.Cause = -1, len(b.Items)
		}
		b.Items = append(b.Items, item)
		return
	case conversation.Say:
		if item.Target = b.ref(event.To, ""); item.Target != nil {
			item.Verb = transcript.Replies
		} else if event.To != "" {
			item.Caveat = strings.TrimSpace(item.Caveat + " This was a reply to a message that the recording does not have.")
		}
	case conversation.Edit:
		b.edit(&item, event.ID)
	case conversation.Slash:
		item.Verb, item.Args, item.Private = transcript.Uses, []string{"/" + strings.ToLower(b.setup.Name)}, event.Private
		if item.Parts != nil {
			item.Parts, item.Caveat = nil, "This came with a file, which a transcript cannot give to the slash command."
		}
	case conversation.Click, conversation.React, conversation.Unreact:
		item.Verb, item.Args, item.Text, item.Target = string(event.Kind)+"s", []string{event.Text}, nil, b.ref(event.ID, "")
		if item.Target == nil && event.Kind != conversation.Click {
			item.Caveat = "The recording does not have the message that this was for, so it goes to the latest."
		}
	default:
		return // a kind of event that a later release added
	}
	if item.Verb == transcript.Says || item.Verb == transcript.Replies || item.Verb == transcript.Uses {
		b.said = append(b.said, &message{id: event.ID, author: item.Who, texts: []string{text}})
	}
	b.waitUntil(event.At)
	switch event.Kind {
	case conversation.Say, conversation.Edit, conversation.Slash:
		b.causes[event.ID] = len(b.Items)
		if _, known := b.written[event.ID]; !known {
			b.written[event.ID] = len(b.Items)
		}
	case conversation.Click:
		b.causes[b.origins[event.ID]] = len(b.Items)
	}
	b.Items = append(b.Items, item)
}

func (b *builder) edit(item *Item, id string) {
	at := b.index(id)
	if at < 0 {
		item.Caveat = "This was an edit of a message that the recording does not have."
		return
	}
	item.Verb = transcript.Edits
	if slices.ContainsFunc(b.said[at+1:], func(m *message) bool { return m.author == item.Who }) {
		item.Target = b.ref(id, item.Who)
	}
	b.said[at].texts = append(b.said[at].texts, item.Text.String())
}

func (b *builder) index(id string) int {
	return slices.IndexFunc(b.said, func(m *message) bool { return m.id == id })
}

// ref returns a reference to the message with that ID, or nil if the recording lacks the message. The
// reference counts back among author's messages, or everyone's if author is empty.
func (b *builder) ref(id, author string) *transcript.Ref {
	origin, reply := b.origins[id]
	at := b.index(cmp.Or(origin, id))
	if at < 0 {
		return nil
	}
	var best *transcript.Ref
	for _, fragment := range harness.Fragments(b.said[at].texts[len(b.said[at].texts)-1]) {
		ref := &transcript.Ref{Fragment: fragment, Reply: reply}
		for _, later := range b.said[at+1:] {
			if (author == "" || later.author == author) && slices.ContainsFunc(later.texts, func(text string) bool { return strings.Contains(text, fragment) }) {
				ref.Skip++
			}
		}
		if best == nil || ref.Skip < best.Skip {
			best = ref
		}
	}
	return best
}
