// Package transcript reads and prints transcripts.
//
// The format is a promise to users, and docs/replay.md describes it. Verbs and clauses may be
// added only where every older transcript keeps its meaning.
package transcript

import (
	"fmt"
	"slices"
)

const (
	// Version is the newest format that this package reads.
	Version = 2
	// Bot is the name of the bot under test.
	Bot = "bot"
	// Owner and Member are in every guild.
	Owner  = "owner"
	Member = "member"
	// General is the channel that every guild has.
	General = "general"
)

// Error says where and why a transcript cannot be run.
type Error struct {
	Line  int
	Cause string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Cause) }

// Transcript is a parsed transcript.
type Transcript struct {
	// Version is the format's version, which is 1 unless the transcript says otherwise.
	Version int
	// Lines is the source, so that an update can keep what it does not change.
	Lines []string
	// Settings are the statements that hold for the whole run.
	Settings []Statement
	Steps    []Step
}

// Step is something that happens, and what the bot must do about it.
type Step struct {
	Statement
	Expected []Statement
}

// Statement is one line, with the text and parts under it.
type Statement struct {
	// Line and End are its first and last line, counted from 1.
	Line, End int

	// Who is Bot or a user's name. It is empty for the set-up and for a wait.
	Who  string
	Verb string
	Args []string
	// With lists a user's roles or a role's permissions.
	With   []string
	Target *Ref
	Place  Place
	// Private marks what only one user sees, and Above a role that outranks the bot.
	Private, Above bool
	Text           Text
	Parts          []Part
}

// Errorf returns an *Error at the line of s.
func (s Statement) Errorf(format string, args ...any) error {
	return &Error{Line: s.Line, Cause: fmt.Sprintf(format, args...)}
}

// Ref names a message by some of its text.
type Ref struct {
	Fragment string
	// Skip is how many later messages have that text too.
	Skip int
	// Reply means the bot's reply to that message.
	Reply bool
}

// Place is a channel or thread, or the direct messages of a user. The zero value names none.
type Place struct {
	Name string
	DM   bool
}

// Part is what a statement has besides text.
type Part struct {
	Kind string
	// Name, Digest and Base64 are set only for files. Digest is the start of a SHA-256 in
	// hexadecimal.
	Name, Digest string
	Base64       bool
	// Bare marks a part that was written without a colon. It matches any text.
	Bare bool
	Text Text
}

// The kinds of part.
const (
	Embed   = "embed"
	File    = "file"
	Buttons = "buttons"
	Pings   = "pings"
	Reason  = "reason"
)

// PartKinds lists the kinds of part in the order in which they are printed.
func PartKinds() []string { return []string{Embed, File, Buttons, Pings, Reason} }

// The verbs. Those that describe the bot's other actions are in botForms.
const (
	VersionLine = "version"
	Set         = "set"
	Start       = "start"
	Seed        = "seed"

	User    = "user"
	App     = "app"
	Role    = "role"
	Channel = "channel"
	Thread  = "thread"
	Deny    = "deny"
	Allow   = "allow"
	In      = "in"
	Wait    = "wait"

	Says     = "says"
	Replies  = "replies"
	Edits    = "edits"
	Deletes  = "deletes"
	Reacts   = "reacts"
	Unreacts = "unreacts"
	Clicks   = "clicks"
	Uses     = "uses"
	Submits  = "submits"
	Leaves   = "leaves"

	Is     = "is"
	Clears = "clears"
	Pins   = "pins"
	Unpins = "unpins"
	Shows  = "shows"
)

// Silence is the expectation that the bot does nothing.
func Silence() Statement { return Statement{Who: Bot, Verb: Is, Args: []string{"silent"}} }

// clauses is the set of clauses that may follow a verb.
type clauses uint

const (
	takesText clauses = 1 << iota
	takesTarget
	takesPlace
	takesWith
	takesAbove
	takesPrivately
	// takesPhrase makes every word an argument.
	takesPhrase
	isSetting
)

// form is the grammar of one verb.
type form struct {
	verb        string
	least, most int // arguments
	clauses     clauses
	// before is the word that leads to the target.
	before  string
	parts   []string
	example string
}

func (f form) has(c clauses) bool { return f.clauses&c != 0 }

const many = 100

func formsOf(who string) []form {
	switch who {
	case "":
		return setupForms()
	case Bot:
		return botForms()
	}
	return peopleForms()
}

func formOf(who, verb string) (form, bool) {
	forms := formsOf(who)
	if i := slices.IndexFunc(forms, func(f form) bool { return f.verb == verb }); i >= 0 {
		return forms[i], true
	}
	return form{}, false
}

func verbsOf(who string) (verbs []string) {
	for _, f := range formsOf(who) {
		verbs = append(verbs, f.verb)
	}
	return verbs
}

func setupForms() []form {
	return []form{
		{verb: VersionLine, least: 1, most: 1, clauses: isSetting | takesPhrase, example: "version 2"},
		{verb: Set, least: 2, most: many, clauses: isSetting | takesPhrase, example: "set limits.wall_time 30s"},
		{verb: Start, least: 1, most: 3, clauses: isSetting | takesPhrase, example: "start 2026-01-31 09:30"},
		{verb: Seed, least: 1, most: 1, clauses: isSetting | takesPhrase, example: "seed 7"},
		{verb: User, least: 1, most: 1, clauses: takesWith, example: "user alice with mods"},
		{verb: App, least: 1, most: 1, clauses: takesWith, example: "app helper"},
		{verb: Role, least: 1, most: 1, clauses: takesWith | takesAbove, example: `role "Senior mods" with kick_members above the bot`},
		{verb: Channel, least: 1, most: 1, example: "channel logs"},
		{verb: Thread, least: 1, most: 1, clauses: takesPlace, example: "thread ideas in #general"},
		{verb: Deny, least: 1, most: many, clauses: takesPlace, example: "deny attach_files in #general"},
		{verb: Allow, least: 1, most: many, clauses: takesPlace, example: "allow attach_files in #general"},
		{verb: In, clauses: takesPlace, example: "in #logs"},
		{verb: Wait, least: 1, most: many, clauses: takesPhrase, example: "wait 1h 30m"},
	}
}

func peopleForms() []form {
	files := []string{File}
	return []form{
		{verb: Says, clauses: takesText | takesPlace, parts: files, example: "owner: !exec 1 + 1"},
		{verb: Replies, clauses: takesText | takesTarget, before: "to", parts: files, example: `owner replies to "1 + 1": !exec`},
		{verb: Edits, clauses: takesText | takesTarget, example: `owner edits "1 + 1": !exec 1 + 2`},
		{verb: Deletes, clauses: takesTarget, example: `owner deletes reply to "1 + 1"`},
		{verb: Reacts, least: 1, most: 1, clauses: takesTarget, before: "to", example: `owner reacts 👍 to "Ready?"`},
		{verb: Unreacts, least: 1, most: 1, clauses: takesTarget, before: "to", example: `owner unreacts 👍 to "Ready?"`},
		{verb: Clicks, least: 1, most: many, clauses: takesTarget, before: "on", example: `owner clicks Cancel on reply to "sleep"`},
		{verb: Uses, least: 1, most: 1, clauses: takesText | takesPlace | takesPrivately, example: "owner uses /exec privately: 1 + 1"},
		{verb: Submits, clauses: takesText, example: "owner submits: 1 + 1"},
		{verb: Leaves, example: "member leaves"},
	}
}

func botForms() []form {
	message, reason := []string{Embed, File, Buttons, Pings}, []string{Reason}
	const sent = takesText | takesPlace | takesPrivately
	forms := []form{
		{verb: Says, clauses: sent, parts: message, example: "bot in #logs: hello"},
		{verb: Replies, clauses: sent | takesTarget, before: "to", parts: message, example: `bot replies to "1 + 1": hello`},
		{verb: Edits, clauses: takesText | takesTarget, parts: message, example: `bot edits reply to "1 + 1": hello`},
		{verb: Deletes, clauses: takesTarget, parts: reason, example: `bot deletes "spam"`},
		{verb: Pins, clauses: takesTarget, parts: reason, example: `bot pins "rules"`},
		{verb: Unpins, clauses: takesTarget, parts: reason, example: `bot unpins "rules"`},
		{verb: Reacts, least: 1, most: 1, clauses: takesTarget, before: "to", example: `bot reacts 👍 to "Ready?"`},
		{verb: Unreacts, least: 1, most: 3, clauses: takesTarget, before: "to", example: `bot unreacts 👍 for member to "Ready?"`},
		{verb: Clears, least: 1, most: 1, clauses: takesTarget, before: "on", example: `bot clears reactions on "Ready?"`},
		{verb: Shows, least: 1, most: many, clauses: takesText | takesPhrase, example: `bot shows form "Run Python"`},
		{verb: Is, least: 1, most: 1, clauses: takesPhrase, example: "bot is silent"},
	}
	for _, action := range [][2]string{
		{"kicks", "member"}, {"bans", "member"}, {"unbans", "member"},
		{"times", "out member until 2026-01-01T13:00:00Z"}, {"lifts", "the timeout of member"}, {"nicknames", "member Mem"},
		{"gives", "role mods to member"}, {"takes", "role mods from member"},
		{"creates", "channel logs"}, {"changes", "role mods"}, {"removes", "channel logs"},
		{"has", "created the webhook Relay"},
	} {
		forms = append(forms, form{verb: action[0], least: 1, most: many, clauses: takesPhrase, parts: reason, example: "bot " + action[0] + " " + action[1]})
	}
	return forms
}
