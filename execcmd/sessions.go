package execcmd

import (
	"fmt"
	"maps"
	"sync"
	"sync/atomic"

	"github.com/execbot/execbot/sandbox"
)

// sessionKey names one user in one channel. Each key has one session and one queue of invocations.
type sessionKey struct{ channelID, userID string }

func (key sessionKey) String() string { return key.channelID + "-" + key.userID }

// session is one admin's sandbox session in one channel, with what chat knows about it.
type session struct {
	*sandbox.Session
	key sessionKey
	// callbackOutput gets the output that belongs to no command.
	callbackOutput *lateOutput
	recording      sessionRecording
	repl           atomic.Bool // REPL mode is on
	// references counts the invocations and runs that are using the session.
	// It rises from zero only under the table's lock.
	references atomic.Int32
	acquired   atomic.Int64 // how often the table has handed it out

	mu         sync.Mutex
	runs       map[*run]struct{} // those that are running or have left tasks
	failedCode string            // from the slash command, for the next modal
}

func (c *Command) newSession(inv *invocation) *session {
	s := &session{key: inv.sessionKey(), runs: map[*run]struct{}{}, callbackOutput: c.newLateOutput(inv, "Output from a callback")}
	s.callbackOutput.open()
	s.Session = c.engine.NewSession(sandbox.SessionConfig{
		Name:    fmt.Sprintf("user %s in channel %s", s.key.userID, s.key.channelID),
		Globals: c.config.Globals, Limits: c.config.Limits, Extension: c.hub.Extension(), Mask: c.secrets.Mask,
		PlainErrors: c.config.PlainDisplay,
		Output:      func(out sandbox.Output) { s.callbackOutput.write(out.Text) },
	})
	return s
}

func (c *Command) closeSession(s *session) {
	s.Close()
	c.recorder.closeStore(s)
}

// track adds a run, and forgets the runs that have ended and left no tasks.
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
			// The reset adds a notice of its own, which would come too late to be sent.
			r.late.writeLast("background tasks were stopped: the bot is shutting down\n")
		}
	}
	s.Reset()
}

// answered tells a session's runs that their input() has got its message.
func (c *Command) answered(key sessionKey) {
	if s := c.sessions.get(key); s != nil {
		for _, r := range keys(&s.mu, s.runs) {
			r.answered()
		}
	}
}
