// Package draft turns the conversation in a recording into the steps of a transcript.
package draft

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
	"github.com/execbot/execbot/replay/internal/script"
	"github.com/execbot/execbot/replay/internal/stage"
)

// slowAnswer is how long an answer must have taken to get a wait of its own.
const slowAnswer = 500 * time.Millisecond

// Draft is a transcript that has no expectations yet.
type Draft struct {
	Setup []script.Statement
	Items []Item
}

// Item is a step, or an answer that the bot gave when it was recorded.
type Item struct {
	script.Statement
	// Caveat says what of the step could not be carried over.
	Caveat string
}

type builder struct {
	Draft
	setup    conversation.Setup
	users    map[string]string // the name of each ID
	mentions *strings.Replacer
	origins  map[string]string // what each of the bot's messages answers
	said     []*message
	now      time.Time
}

// message is a person's message or use of the slash command.
type message struct {
	id, author string
	texts      []string
}

// New reads the conversation's notes in a recording.
func New(parsed *recording.Recording) (*Draft, error) {
	b := &builder{users: map[string]string{}, origins: map[string]string{}}
	var events []conversation.Event
	for _, entry := range parsed.Entries {
		var err error
		switch {
		case entry.Kind != recording.Note:
		case entry.Name == conversation.SetupNote:
			err = json.Unmarshal(entry.Data, &b.setup)
		case entry.Name == conversation.EventNote:
			var event conversation.Event
			err = json.Unmarshal(entry.Data, &event)
			events = append(events, event)
		}
		if err != nil {
			return nil, &script.Error{Line: entry.Line, Cause: "the note is damaged: " + err.Error()}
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
	b.Setup = append(b.Setup, script.Statement{Verb: verb, Args: args})
}

// begin writes the set-up, leaving out what is the default.
func (b *builder) begin(events []conversation.Event) {
	setup := b.setup
	b.now = events[0].At
	b.declare(script.VersionLine, fmt.Sprint(script.Version))
	if start := strings.Fields(b.now.UTC().Format(time.DateTime)); b.now.Year() >= script.FirstYear && b.now.Year() <= script.LastYear {
		b.declare(script.Start, start...)
	}
	if setup.Prefix != "!" {
		b.declare(script.Set, "prefix", setup.Prefix)
	}
	if setup.Name != "exec" || !slices.Equal(setup.Aliases, []string{"eval"}) {
		b.declare(script.Set, "name", setup.Name)
		b.declare(script.Set, "aliases", strings.Join(setup.Aliases, " "))
	}
	if setup.Echo != "" && setup.Echo != "all" {
		b.declare(script.Set, "echo", setup.Echo)
	}
	if setup.IgnoreSemicolon {
		b.declare(script.Set, "ignore_semicolon", "true")
	}

	people := []conversation.Named{setup.Owner}
	for _, event := range events {
		if event.Kind == conversation.Reply {
			b.origins[event.ID] = event.To
		} else {
			people = append(people, event.User)
		}
	}
	// A reaction does not tell its user's name, so those with one go first.
	slices.SortStableFunc(people, func(a, b conversation.Named) int { return min(len(b.Name), 1) - min(len(a.Name), 1) })
	b.users[setup.Bot.ID] = script.Bot
	for _, person := range people {
		b.introduce(person)
	}
	owner := b.users[setup.Owner.ID]
	if owner != script.Owner {
		b.declare(script.Set, "owners", owner)
	}

	place := script.Place{Name: cmp.Or(setup.Channel.Name, script.General)}
	var pairs []string
	if setup.Guild.ID == "" {
		place = script.Place{Name: owner, DM: true}
	} else if pairs = []string{"<#" + setup.Channel.ID + ">", "<#" + place.Name + ">"}; place.Name != script.General {
		b.declare(script.Channel, place.Name)
	}
	if place != (script.Place{Name: script.General}) {
		b.Setup = append(b.Setup, script.Statement{Verb: script.In, Place: place})
	}
	for id, name := range b.users {
		pairs = append(pairs, "<@"+id+">", "<@"+name+">", "<@!"+id+">", "<@!"+name+">")
	}
	b.mentions = strings.NewReplacer(pairs...)
	if setup.REPL {
		b.Items = append(b.Items, Item{
			Statement: script.Statement{Who: owner, Verb: script.Says, Text: script.TextOf(setup.Prefix + setup.Name + " .repl on")},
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
		if script.InName(r) {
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
		return script.Reserved(name)
	}
	name := stem
	for n := 2; taken(name); n++ {
		name = fmt.Sprint(stem, n)
	}
	if lower := strings.ToLower(name); lower == script.Owner || lower == script.Member {
		name = lower
	} else {
		b.declare(script.User, name)
	}
	b.users[person.ID] = name
}

// waitUntil rounds up, so that what had ended by then has ended in the transcript.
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
	b.Items, b.now = append(b.Items, Item{Statement: script.Statement{Verb: script.Wait, Args: []string{words}}}), at
}

func (b *builder) add(event conversation.Event) {
	text := b.mentions.Replace(event.Text)
	item := Item{Statement: script.Statement{Who: b.users[event.User.ID], Verb: script.Says, Text: script.TextOf(text)}}
	for _, name := range event.Files {
		item.Parts = append(item.Parts, script.Part{Kind: script.File, Name: name, Bare: true})
		item.Caveat = "The recording has the names of the files. Write their contents under them."
	}
	switch event.Kind {
	case conversation.Reply:
		item.Who, item.Private, item.Caveat = script.Bot, event.Private, ""
		if event.At.Sub(b.now) >= slowAnswer {
			b.waitUntil(event.At)
		}
		b.Items = append(b.Items, item)
		return
	case conversation.Say:
		if item.Target = b.ref(event.To, ""); item.Target != nil {
			item.Verb = script.Replies
		} else if event.To != "" {
			item.Caveat = strings.TrimSpace(item.Caveat + " This was a reply to a message that the recording does not have.")
		}
	case conversation.Edit:
		b.edit(&item, event.ID)
	case conversation.Slash:
		item.Verb, item.Args, item.Private = script.Uses, []string{"/" + strings.ToLower(b.setup.Name)}, event.Private
		if item.Parts != nil {
			item.Parts, item.Caveat = nil, "This came with a file, which a transcript cannot give to the slash command."
		}
	case conversation.Click, conversation.React, conversation.Unreact:
		item.Verb, item.Args, item.Text, item.Target = string(event.Kind)+"s", []string{event.Text}, nil, b.ref(event.ID, "")
		if item.Target == nil && event.Kind != conversation.Click {
			item.Caveat = "The recording does not have the message that this was for, so it goes to the latest."
		}
	default:
		return // of a later release
	}
	if item.Verb == script.Says || item.Verb == script.Replies || item.Verb == script.Uses {
		b.said = append(b.said, &message{id: event.ID, author: item.Who, texts: []string{text}})
	}
	b.waitUntil(event.At)
	b.Items = append(b.Items, item)
}

func (b *builder) edit(item *Item, id string) {
	at := b.index(id)
	if at < 0 {
		item.Caveat = "This was an edit of a message that the recording does not have."
		return
	}
	item.Verb = script.Edits
	if slices.ContainsFunc(b.said[at+1:], func(m *message) bool { return m.author == item.Who }) {
		item.Target = b.ref(id, item.Who)
	}
	b.said[at].texts = append(b.said[at].texts, item.Text.String())
}

func (b *builder) index(id string) int {
	return slices.IndexFunc(b.said, func(m *message) bool { return m.id == id })
}

// ref names a message among those of author, or of everyone. It is nil for an unknown one.
func (b *builder) ref(id, author string) *script.Ref {
	origin, reply := b.origins[id]
	at := b.index(cmp.Or(origin, id))
	if at < 0 {
		return nil
	}
	var best *script.Ref
	for _, fragment := range stage.Fragments(b.said[at].texts[len(b.said[at].texts)-1]) {
		ref := &script.Ref{Fragment: fragment, Reply: reply}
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
