package sandbox

import (
	"fmt"
	"maps"
	"sync"

	"github.com/execbot/execbot/internal/loop"
)

// Session is one Python namespace, isolated from all others.
//
// It gets an interpreter with its first command. When that is lost, to a reset,
// a crash or an idle expiry, the next command gets a fresh one. A session
// without an interpreter has nothing that needs closing.
//
// Get, Set, Variables, Tasks and the other methods that ask the interpreter a
// question wait while it is [SessionStats.Busy]. When their context ends they
// return at once, and the session's commands and variables are unharmed.
type Session struct {
	engine *Engine
	cfg    SessionConfig
	limits Limits

	mu       sync.Mutex
	closed   bool
	current  *interpreter
	lastID   int64
	notice   string    // for the next command's result
	recorder *recorder // nil unless the session is being recorded
}

// NewSession returns a session. It costs nothing until it is used.
func (e *Engine) NewSession(cfg SessionConfig) *Session {
	cfg.Globals = maps.Clone(cfg.Globals)
	return &Session{engine: e, cfg: cfg, limits: cfg.Limits.over(e.cfg.Limits)}
}

func errSessionClosed() error { return fmt.Errorf("the session is closed: %w", ErrClosed) }

// live returns the interpreter, or nil if there is none.
func (s *Session) live() *interpreter {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current == nil || s.current.loop.Reason() != nil {
		return nil
	}
	return s.current
}

// Reset cancels the session's commands at once and drops its variables and files.
func (s *Session) Reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.dropLocked("it was reset")
}

// dropLocked ends the interpreter, if there is one.
func (s *Session) dropLocked(why string) {
	if s.current != nil {
		s.current.loop.End(&loop.Reason{Text: why})
	}
	s.current, s.notice = nil, ""
}

// Close ends the session's commands and its recording. Later commands are
// refused with ErrClosed. A second call does nothing.
func (s *Session) Close() error {
	s.mu.Lock()
	s.closed = true
	s.dropLocked("it was closed")
	s.mu.Unlock()
	s.StopRecording()
	return nil
}

// SessionStats is a view of a session at one moment.
type SessionStats struct {
	// Live says whether it has an interpreter, and Memory how many bytes that can address.
	Live   bool
	Memory int64
	// Busy says that the interpreter is in a long computation that cannot be
	// interrupted, such as sum(range(10**9)). It answers nothing before that ends.
	Busy bool
	// Commands is how many are live.
	Commands int
	// Handles is how many values Go and Python hold of each other.
	Handles   int
	Recording bool
	// Limits are those in force, with no field left zero.
	Limits Limits
}

// Stats reports on the session.
func (s *Session) Stats() SessionStats {
	s.mu.Lock()
	stats := SessionStats{Limits: s.limits, Recording: s.recorder.writer().Active()}
	s.mu.Unlock()
	if in := s.live(); in != nil {
		stats.Live, stats.Memory, stats.Busy = true, in.memory(), in.loop.Busy()
		stats.Commands, stats.Handles = len(in.loop.Owners()), in.bridge.Handles()
	}
	return stats
}
