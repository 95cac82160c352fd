package execcmd

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/execbot/execbot/execcmd/internal/bounded"
	"github.com/execbot/execbot/execcmd/internal/tape"
	"github.com/execbot/execbot/sandbox"
)

const (
	// The table is swept of sessions without an interpreter when it has this
	// many, or has doubled. The engine bounds the others.
	firstSweep = 256
	// maxREPLs is the size beyond which REPL mode no longer keeps a session in the table.
	maxREPLs = 4096
)

// session is one admin's namespace in one channel.
type session struct {
	*sandbox.Session
	seat seat
	// stray gets the output that belongs to no command.
	stray *lateOutput
	repl  atomic.Bool
	users atomic.Int32 // requests and runs; it rises under the table's lock

	mu         sync.Mutex
	runs       map[*run]struct{} // those that are running or have left tasks
	failedCode string            // from the slash command, for the next modal
	tape       *tape.Tape        // the latest recording
	recording  atomic.Bool
	optedOut   bool // of Config.RecordDir, by command
}

func (c *Command) newSession(req *request) *session {
	s := &session{seat: req.seat(), runs: map[*run]struct{}{}, stray: c.newLateOutput(req, "Output from a callback")}
	s.stray.open()
	s.Session = c.engine.NewSession(sandbox.SessionConfig{
		Name:    fmt.Sprintf("user %s in channel %s", s.seat.userID, s.seat.channelID),
		Globals: c.config.Globals, Limits: c.config.Limits, Extension: c.hub.Extension(),
		Output: func(out sandbox.Output) { s.stray.write(out.Text) },
	})
	return s
}

func (c *Command) closeSession(s *session) {
	s.Close()
	c.closeTape(s)
}

// track adds a run, and forgets those of which nothing is left.
func (s *session) track(r *run) {
	live := s.Commands()
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.DeleteFunc(s.runs, func(old *run, _ struct{}) bool { return old.over(live) })
	s.runs[r] = struct{}{}
}

func (s *session) untrack(r *run) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.runs, r)
}

// stopBackground ends a session's leftover tasks for a shutdown, and tells their author.
func (c *Command) stopBackground(s *session) {
	live := s.Commands()
	for _, r := range keys(&s.mu, s.runs) {
		if !r.over(live) {
			r.late.write("background tasks were stopped: the bot is shutting down\n")
		}
	}
	s.Reset()
}

// answered tells the runs at a seat that their input() has its message.
func (c *Command) answered(at seat) {
	if s := c.sessions.get(at); s != nil {
		for _, r := range keys(&s.mu, s.runs) {
			r.answered()
		}
	}
}

// sessionTable holds the admins' sessions.
type sessionTable struct {
	// inMemory holds the sessions whose recordings are kept in memory.
	inMemory *bounded.Map[*session]

	mu            sync.Mutex
	channels      map[string]map[string]*session // by channel, then user
	size, sweepAt int
}

func newSessionTable() sessionTable {
	return sessionTable{
		channels: map[string]map[string]*session{}, sweepAt: firstSweep,
		inMemory: bounded.NewMap[*session](maxRecordingsInMemory),
	}
}

// get returns nil if the seat has no session.
func (t *sessionTable) get(at seat) *session {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.channels[at.channelID][at.userID]
}

func (t *sessionTable) inREPL(at seat) bool {
	s := t.get(at)
	return s != nil && s.repl.Load()
}

// recordedIn returns a channel's sessions that are being recorded.
func (t *sessionTable) recordedIn(channelID string) (recorded []*session) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, s := range t.channels[channelID] {
		if s.recording.Load() {
			recorded = append(recorded, s)
		}
	}
	return recorded
}

// acquire returns the seat's session, which stays in the table until it is released.
func (t *sessionTable) acquire(at seat, create func() *session) *session {
	t.mu.Lock()
	defer t.mu.Unlock()
	s := t.channels[at.channelID][at.userID]
	if s == nil {
		if t.channels[at.channelID] == nil {
			t.channels[at.channelID] = map[string]*session{}
		}
		s = create()
		t.channels[at.channelID][at.userID] = s
		t.size++
	}
	s.users.Add(1)
	return s
}

// sweep removes and returns the sessions that hold nothing worth keeping, if it is time to.
func (t *sessionTable) sweep() (removed []*session) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.size < t.sweepAt {
		return nil
	}
	for channelID, users := range t.channels {
		for userID, s := range users {
			held, _ := t.inMemory.Get(s.seat.String())
			if s.users.Load() == 0 && held != s && !s.Stats().Live && (!s.repl.Load() || t.size > maxREPLs) {
				delete(users, userID)
				t.size--
				removed = append(removed, s)
			}
		}
		if len(users) == 0 {
			delete(t.channels, channelID)
		}
	}
	t.sweepAt = max(firstSweep, 2*t.size)
	return removed
}

func (t *sessionTable) drain() (all []*session) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, users := range t.channels {
		all = slices.AppendSeq(all, maps.Values(users))
	}
	clear(t.channels)
	t.size = 0
	return all
}

func (at seat) String() string { return at.channelID + "-" + at.userID }
