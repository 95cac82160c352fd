// Package conversation defines the annotations in which a recording keeps the chat
// around a session, so that it can be exported as a transcript.
//
// They are stored data: add fields and kinds, but change none.
package conversation

import "time"

// The names of the annotations.
const (
	// SetupAnnotation holds a Setup. It comes first, once.
	SetupAnnotation = "conversation.setup"
	// EventAnnotation holds an Event.
	EventAnnotation = "conversation.event"
)

// Named is a user, guild or channel. Name is empty if the bot did not know it.
type Named struct {
	ID   string `json:"id"`
	Name string `json:"name,omitempty"`
}

// Setup says where the conversation took place and how the command was set up.
type Setup struct {
	At time.Time `json:"at"`
	// Guild is zero in a direct message.
	Guild   Named `json:"guild,omitzero"`
	Channel Named `json:"channel"`
	Bot     Named `json:"bot"`
	// Owner is the admin whose session this is.
	Owner Named `json:"owner"`

	Prefix          string   `json:"prefix"`
	Name            string   `json:"name"`
	Aliases         []string `json:"aliases,omitempty"`
	Echo            string   `json:"echo,omitempty"`
	IgnoreSemicolon bool     `json:"ignore_semicolon,omitempty"`
	PlainDisplay    bool     `json:"plain_display,omitempty"`
	ReadOnly        bool     `json:"read_only,omitempty"`
	// WithoutIntents has the settings of the privileged intents that the bot lacked, such as "members".
	WithoutIntents []string `json:"without_intents,omitempty"`
	// REPL says that REPL mode was already on.
	REPL bool `json:"repl,omitempty"`
}

// Kind says what happened.
type Kind string

// The kinds of event, each with the fields of Event that it sets.
const (
	// Say: User wrote message ID with Text and Files, perhaps as a reply To another.
	Say Kind = "say"
	// Edit: User changed message ID to Text.
	Edit Kind = "edit"
	// Slash: User ran Text through the slash command, as interaction ID, perhaps Private.
	Slash Kind = "slash"
	// Click: User pressed the button labelled Text on the bot's message ID.
	Click Kind = "click"
	// React: User added the emoji Text to message ID. A custom one is "name:id".
	React Kind = "react"
	// Unreact: User took such a reaction back.
	Unreact Kind = "unreact"
	// Reply: the bot's message ID came to rest with Text and Files, in answer To
	// a message or interaction. The same ID recurs after an edit or a click.
	// Signs of progress are left out, and so is what the code itself sent.
	Reply Kind = "reply"
)

// Event is one step of the conversation. Other people's are recorded only while
// the session has code running that could be waiting for them.
type Event struct {
	At      time.Time `json:"at"`
	Kind    Kind      `json:"kind"`
	User    Named     `json:"user,omitzero"`
	ID      string    `json:"id,omitempty"`
	To      string    `json:"to,omitempty"`
	Text    string    `json:"text,omitempty"`
	Files   []string  `json:"files,omitempty"` // names only
	Private bool      `json:"private,omitempty"`
}
