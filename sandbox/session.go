package sandbox

import (
	"fmt"
	"maps"
	"sync"

	"github.com/execbot/execbot/internal/loop"
	"github.com/execbot/execbot/internal/recording"
)

// Session is one Python namespace, isolated from all others.
//
// It gets an interpreter with its first command. When that is lost, to a reset,
// a crash or an idle expiry, the next command gets a fresh one. A session
// without an interpreter holds nothing that needs closing.
type Session struct {
	engine *Engine
	cfg    SessionConfig
	limits Limits

	mu      sync.Mutex
	closed  bool
	current *interpreter
	lastID  int64
	notice  string // for the next command's result
	journal *recording.Writer
	// recordedFiles is the recording that already has the extension's source.
	recordedFiles *recording.Writer
}

// NewSession returns a session. It costs nothing until it is used.
func (e *Engine) NewSession(cfg SessionConfig) *Session {
	cfg.Globals = maps.Clone(cfg.Globals)
	return &Session{engine: e, cfg: cfg, limits: cfg.Limits.over(e.cfg.Limits)}
}

// use calls start with a live interpreter, under the lock, and again with a new
// one if that has just ended.
func (s *Session) use(start func(*interpreter) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for launched := false; ; {
		if s.closed {
			return fmt.Errorf("the session is closed: %w", ErrClosed)
		}
		if s.current == nil {
			in, err := s.launch()
			if err != nil {
				return err
			}
			s.current, launched = in, true
		}
		if err := start(s.current); err != loop.ErrEnded {
			if err != nil && launched {
				// Never having had work, it would never count as idle, and so would stay for good.
				s.current.loop.End(&loop.Reason{Text: "its first command was refused"})
				s.current = nil
			}
			return err
		}
		ended := s.current.loop
		s.current = nil
		if launched {
			return stopped(&loop.Reason{Status: loop.StatusError, Text: ended.Reason().Text, Cause: ErrReset})
		}
		if !ended.Told() {
			s.notice = "This is a fresh session: the last one ended because " + ended.Reason().Text + "."
		}
	}
}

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
	s.drop("it was reset")
}

func (s *Session) drop(why string) {
	if s.current != nil {
		s.current.loop.End(&loop.Reason{Text: why})
	}
	s.current, s.notice = nil, ""
}

// Close ends the session's commands and its recording. Later commands are
// refused with ErrClosed. A second call does nothing.
func (s *Session) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	s.drop("it was closed")
	s.stopRecording()
	return nil
}

// SessionStats is a view of a session at one moment.
type SessionStats struct {
	// Live says whether it has an interpreter, and Memory how many bytes that can address.
	Live   bool
	Memory int64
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
	stats := SessionStats{Limits: s.limits, Recording: s.journal.Active()}
	s.mu.Unlock()
	if in := s.live(); in != nil {
		stats.Live, stats.Memory = true, in.memory()
		stats.Commands, stats.Handles = len(in.loop.Owners()), in.bridge.Handles()
	}
	return stats
}
