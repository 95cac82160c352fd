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
	ephemeral                        bool
}

type attachment struct{ ID, URL string }

// typedMessage copies a message that discordgo has decoded. It must be called under cache.read.
func typedMessage(m *discordgo.Message) message {
	known := message{
		data: messageData(m), id: m.ID, channelID: m.ChannelID, content: m.Content,
		hasComponents: len(m.Components) > 0, ephemeral: m.Flags&discordgo.MessageFlagsEphemeral != 0,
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

// rawMessage reads Discord's JSON of a message, even one that discordgo cannot decode.
func rawMessage(raw json.RawMessage) (message, bool) {
	var m struct {
		ID, Content string
		ChannelID   string `json:"channel_id"`
		Author      struct{ ID string }
		Components  []struct{}
		Attachments []attachment
		Flags       discordgo.MessageFlags
		Forwarded   []struct {
			Message struct{ Attachments []attachment }
		} `json:"message_snapshots"`
	}
	_ = json.Unmarshal(raw, &m) // a field of another type is skipped, and the rest still counts
	for _, forwarded := range m.Forwarded {
		m.Attachments = append(m.Attachments, forwarded.Message.Attachments...)
	}
	return message{
		data: raw, id: m.ID, channelID: m.ChannelID, authorID: m.Author.ID, content: m.Content,
		hasComponents: len(m.Components) > 0, attachments: m.Attachments, ephemeral: m.Flags&discordgo.MessageFlagsEphemeral != 0,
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

// public returns the data of the messages that are not ephemeral, oldest first.
func (r *recentMessages) public() []any {
	r.mu.Lock()
	defer r.mu.Unlock()
	list := []any{}
	for _, id := range r.order {
		if m := r.byID[id]; !m.ephemeral {
			list = append(list, m.data)
		}
	}
	return list
}

func (r *recentMessages) put(m message) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.entryLocked(m).message = m
}

// add stores a message unless it is known. The event of an edit needs the earlier
// state, and may arrive before or after the answer to the request that made it.
func (r *recentMessages) add(m message) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.entryLocked(m)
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

func (r *recentMessages) entryLocked(m message) *recentMessage {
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
