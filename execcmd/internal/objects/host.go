package objects

import (
	"encoding/json"
	"fmt"

	"github.com/execbot/execbot/loopbridge"
)

// host is the only Go value that the Python package holds, one per command.
// Python can call its exported methods with any arguments, and nothing else.
type host struct {
	hub        *Hub
	invocation Invocation
	cache      cache
	botID      string
	trigger    *message // nil for a slash command
	window     window
	presences  presenceIndex
}

func (g *host) authorID() string {
	if g.invocation.Author == nil {
		return ""
	}
	return g.invocation.Author.ID
}

// plain hands data to Python as JSON, which it parses in C.
func plain(data any) any {
	text, _ := json.Marshal(data) // plain data always encodes
	return loopbridge.Copy(json.RawMessage(text))
}

func invalid(format string, args ...any) error {
	return &loopbridge.Exception{Class: "ValueError", Err: fmt.Errorf(format, args...)}
}

// checkIDs keeps anything but a snowflake out of a URL.
func checkIDs(ids ...string) error {
	for _, id := range ids {
		valid := len(id) > 0 && len(id) <= 20
		for _, c := range []byte(id) {
			valid = valid && '0' <= c && c <= '9'
		}
		if !valid {
			return invalid("%.40q is not a Discord ID", id)
		}
	}
	return nil
}
