package objects

import (
	"encoding/json"
	"slices"
	"sync"

	"github.com/bwmarrin/discordgo"
)

// message is a message that Discord gave us: the data for Python, and the few
// fields that Go needs.
type message struct {
	data any // an object, or Discord's own JSON

	id, channelID, authorID, content string
	hasComponents                    bool
	attachments                      []attachment
	// private is set for an ephemeral message: only this invocation can change it.
	private *Invocation
}

type attachment struct{ ID, URL string }

// typedMessage must be called under cache.read.
func typedMessage(m *discordgo.Message) message {
	known := message{
		data: messageData(m), id: m.ID, channelID: m.ChannelID, content: m.Content,
		hasComponents: len(m.Components) > 0,
	}
	if m.Author != nil {
		known.authorID = m.Author.ID
	}
	for _, a := range m.Attachments {
		if a != nil {
			known.attachments = append(known.attachments, attachment{a.ID, a.URL})
		}
	}
	return known
}

// rawMessage also reads the messages that discordgo cannot decode.
func rawMessage(raw json.RawMessage) (message, bool) {
	var m struct {
		ID, Content string
		ChannelID   string `json:"channel_id"`
		Author      struct{ ID string }
		Components  []struct{}
		Attachments []attachment
	}
	_ = json.Unmarshal(raw, &m) // a field of another type is skipped, and the rest still counts
	return message{
		data: raw, id: m.ID, channelID: m.ChannelID, authorID: m.Author.ID, content: m.Content,
		hasComponents: len(m.Components) > 0, attachments: m.Attachments,
	}, m.ID != ""
}

func (m message) attachmentURL(id string) string {
	if i := slices.IndexFunc(m.attachments, func(a attachment) bool { return a.ID == id }); i >= 0 {
		return m.attachments[i].URL
	}
	return ""
}

const maxRecentMessages = 1000

// recentMessages remembers the last messages that commands could have seen.
// discordgo keeps none by default, and events name a message by its ID alone.
type recentMessages struct {
	mu    sync.Mutex
	byID  map[string]*recentMessage
	order []string // oldest first
}

type recentMessage struct {
	message
	announced []string
}

func (r *recentMessages) get(id string) (message, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if known, ok := r.byID[id]; ok {
		return known.message, true
	}
	return message{}, false
}

func (r *recentMessages) put(m message) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.entry(m).message = m
}

// add is put for a message that is not yet known. It never replaces what an
// edit's event has stored, or has yet to read.
func (r *recentMessages) add(m message) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.entry(m)
}

// announce reports false if the bot has had this message's event before, as
// happens when a gateway session is resumed.
func (r *recentMessages) announce(id, botID string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	known := r.byID[id]
	if known == nil {
		return true
	}
	if slices.Contains(known.announced, botID) {
		return false
	}
	known.announced = append(known.announced, botID)
	return true
}

func (r *recentMessages) entry(m message) *recentMessage {
	if known, ok := r.byID[m.id]; ok {
		return known
	}
	if r.byID == nil {
		r.byID = make(map[string]*recentMessage)
	}
	if len(r.order) == maxRecentMessages {
		delete(r.byID, r.order[0])
		r.order = r.order[1:]
	}
	known := &recentMessage{message: m}
	r.byID[m.id], r.order = known, append(r.order, m.id)
	return known
}
