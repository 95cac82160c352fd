package execcmd

import (
	"maps"
	"slices"
	"sync"
)

const (
	// firstSweep is the size at which the table first drops its sessions that have
	// no interpreter. It does so again each time it has doubled. The engine bounds
	// the sessions that do have one.
	firstSweep = 256
	// maxREPLs is the size beyond which REPL mode no longer keeps a session in the table.
	maxREPLs = 4096
)

// sessionTable holds the admins' sessions.
type sessionTable struct {
	mu            sync.Mutex
	channels      map[string]map[string]*session // by channel, then user
	size, sweepAt int
}

func newSessionTable() *sessionTable {
	return &sessionTable{channels: map[string]map[string]*session{}, sweepAt: firstSweep}
}

// get returns the session of key, or nil if it has none.
func (t *sessionTable) get(key sessionKey) *session {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.channels[key.channelID][key.userID]
}

func (t *sessionTable) inREPL(key sessionKey) bool {
	s := t.get(key)
	return s != nil && s.repl.Load()
}

// recordedIn returns a channel's sessions that are being recorded.
func (t *sessionTable) recordedIn(channelID string) (recorded []*session) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, s := range t.channels[channelID] {
		if s.recording.active.Load() {
			recorded = append(recorded, s)
		}
	}
	return recorded
}

// acquire returns the session of key, making it if need be, and adds a reference.
// The session stays in the table until the caller takes that reference back.
func (t *sessionTable) acquire(key sessionKey, create func() *session) *session {
	t.mu.Lock()
	defer t.mu.Unlock()
	s := t.channels[key.channelID][key.userID]
	if s == nil {
		if t.channels[key.channelID] == nil {
			t.channels[key.channelID] = map[string]*session{}
		}
		s = create()
		t.channels[key.channelID][key.userID] = s
		t.size++
	}
	s.references.Add(1)
	s.acquired.Add(1)
	return s
}

// sweep removes and returns the sessions that are not in use and that keep does
// not ask for. It does nothing until the table has grown to sweepAt.
func (t *sessionTable) sweep(keep func(*session) bool) (removed []*session) {
	var candidates []*session
	t.mu.Lock()
	if t.size >= t.sweepAt {
		candidates, t.sweepAt = t.allLocked(), 2*t.size
	}
	t.mu.Unlock()
	if candidates == nil {
		return nil
	}
	for _, s := range candidates {
		// keep asks the sandbox, so it runs without the table's lock, which every
		// gateway event needs. A session that was acquired meanwhile stays.
		acquired := s.acquired.Load()
		if s.references.Load() == 0 && !keep(s) && t.removeUnused(s, acquired) {
			removed = append(removed, s)
		}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.sweepAt = max(firstSweep, 2*t.size)
	return removed
}

// removeUnused removes s, unless REPL mode keeps it or it has been acquired again.
func (t *sessionTable) removeUnused(s *session, acquired int64) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	users := t.channels[s.key.channelID]
	if users[s.key.userID] != s || s.acquired.Load() != acquired || s.repl.Load() && t.size <= maxREPLs {
		return false
	}
	if delete(users, s.key.userID); len(users) == 0 {
		delete(t.channels, s.key.channelID)
	}
	t.size--
	return true
}

func (t *sessionTable) allLocked() (all []*session) {
	for _, users := range t.channels {
		all = slices.AppendSeq(all, maps.Values(users))
	}
	return all
}

// drain empties the table and returns what it held.
func (t *sessionTable) drain() []*session {
	t.mu.Lock()
	defer t.mu.Unlock()
	all := t.allLocked()
	clear(t.channels)
	t.size = 0
	return all
}
