package execcmd

import (
	"crypto/sha256"
	"strings"
	"sync"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/bounded"
)

// maxSeen is how many messages, and interactions, are remembered so that none runs twice.
const maxSeen = 20_000

// seenMessages remembers the latest version of each recent invocation by message,
// so that no version runs twice.
type seenMessages struct {
	now func() time.Time

	mu       sync.Mutex
	versions *bounded.Map[version]
	// since is the time from which every command is remembered.
	since time.Time
}

type version struct {
	content      [sha256.Size]byte
	sent, edited time.Time
	head         string
	// heard is when the message was sent, by the bot's own clock.
	heard time.Time
}

// plainlyDiffers reports whether m is an edit of v, for servers that put no date on
// edits. It reports false for a message that came through Handle, since the bot's
// router may have changed the text.
func (v version) plainlyDiffers(m *discordgo.Message) bool {
	return v.edited.IsZero() && v.head == "" && m.Content != "" && v.content != sha256.Sum256([]byte(m.Content))
}

func newSeenMessages(now func() time.Time) *seenMessages {
	return &seenMessages{now: now, versions: bounded.NewMap[version](maxSeen), since: now().Truncate(time.Millisecond)}
}

func (s *seenMessages) get(id string) (version, bool) { return s.versions.Get(id) }

// wouldKnow reports whether m is recent enough that it would be remembered if it had
// ever been an invocation.
func (s *seenMessages) wouldKnow(m *discordgo.Message) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return !m.Timestamp.Before(s.since)
}

// claim reports whether m is new, or newly changed, and if so takes it as seen.
// Events may arrive twice and out of order.
func (s *seenMessages) claim(m *discordgo.Message, head string) (fresh, edited bool) {
	now := version{content: sha256.Sum256([]byte(m.Content)), sent: m.Timestamp, head: strings.Clone(head)}
	if m.EditedTimestamp != nil {
		now.edited = *m.EditedTimestamp
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	earlier, known := s.versions.Get(m.ID)
	if known && now.edited.Before(earlier.edited) {
		return false, false
	}
	if now.heard = earlier.heard; !known {
		now.heard = s.now().Add(-editedAfter(m))
	}
	if head == "" {
		now.head = earlier.head
	}
	_, forgotten := s.versions.Put(m.ID, now, 1)
	for _, old := range forgotten {
		if !old.sent.Before(s.since) {
			s.since = old.sent.Add(time.Millisecond)
		}
	}
	return !known || now.content != earlier.content, known
}
