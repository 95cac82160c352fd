// Package recording reads and writes recordings: JSON Lines that hold everything
// a session learnt from outside, and what it did in return.
//
// The format is a promise to users, and docs/replay.md describes it. Fields and
// kinds may be added only where an older recording keeps its meaning.
package recording

import (
	"encoding/json"

	"github.com/execbot/execbot/internal/wire"
)

const (
	// Format names the file type in the header.
	Format = "execbot-recording"
	// Version is the newest format that this package reads, and the one it writes.
	Version = 1
)

// Header is the first line.
type Header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	Python  string `json:"python"`
	Created string `json:"created"`
}

// The kinds of entry.
const (
	Session    = "session"   // an interpreter starts
	Poll       = "turn"      // it polls the host and gets events
	Call       = "call"      // it calls Go and waits
	Reply      = "reply"     // an overtaken call returns
	Start      = "start"     // it calls Go without waiting
	Clock      = "clock"     // it reads a clock
	Random     = "random"    // it draws random bytes
	Output     = "output"    // it prints
	Done       = "done"      // a command's code ends
	Result     = "result"    // the host gives a command's result
	Preempted  = "preempted" // a busy command gives way to another
	End        = "end"       // the interpreter ends
	Annotation = "note"      // data that the host stores beside the inputs
	Stop       = "stop"      // the recording ends
)

// When a poll took place.
const (
	Waiting = "waiting" // the loop had nothing to do
	Between = "between" // between two passes of the loop
	Busy    = "busy"    // in the middle of a long computation
)

// Entry is any line after the first. Which fields are set depends on Kind.
type Entry struct {
	// Line is where the entry was read.
	Line int `json:"-"`

	Kind    string `json:"kind"`
	Command int64  `json:"command,omitempty"`
	ID      int64  `json:"id,omitempty"`

	Limits *Limits           `json:"limits,omitempty"`
	Files  map[string]string `json:"files,omitempty"`

	While  string     `json:"while,omitempty"`
	Passes int        `json:"passes,omitempty"`
	Events *wire.JSON `json:"events,omitempty"`

	Request   *wire.JSON `json:"request,omitempty"`
	Reply     *wire.JSON `json:"reply,omitempty"`
	Overtaken bool       `json:"overtaken,omitempty"`
	Refused   bool       `json:"refused,omitempty"`

	Name   string          `json:"name,omitempty"`
	Values []int64         `json:"values,omitempty"`
	Bytes  []byte          `json:"bytes,omitempty"`
	Data   json.RawMessage `json:"data,omitempty"`

	Stream string `json:"stream,omitempty"`
	Status string `json:"status,omitempty"`
	Type   string `json:"type,omitempty"`
	Text   string `json:"text,omitempty"`
	Limit  string `json:"limit,omitempty"`
	Cut    bool   `json:"cut,omitempty"`
	Reset  bool   `json:"reset,omitempty"`
}

// Limits are those that shape what the guest sees.
type Limits struct {
	Memory    int64 `json:"memory"`
	Scratch   int64 `json:"scratch"`
	OpenFiles int   `json:"open_files"`
	// CPUSeconds tells a replay when to give up on code that runs on and on.
	CPUSeconds float64 `json:"cpu_seconds"`
}

// Value returns what j holds. A JSON null is read as a nil pointer.
func Value(j *wire.JSON) any {
	if j == nil {
		return nil
	}
	return j.Value
}
