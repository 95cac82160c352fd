package sandbox

import (
	"context"
	"fmt"

	"github.com/execbot/execbot/internal/loop"
	"github.com/execbot/execbot/internal/wire"
)

// withInterpreter calls start with the session's interpreter, and launches one
// if there is none. No lock is held during start. If start returns
// loop.ErrEnded, it is called again with a new interpreter.
func (s *Session) withInterpreter(ctx context.Context, start func(*interpreter) error) error {
	for {
		in, launched, err := s.interpreter()
		if err != nil {
			return err
		}
		select {
		case <-in.ready:
			err = start(in)
		case <-ctx.Done():
			err = loop.Cancelled(ctx)
		}
		if err != loop.ErrEnded {
			if err != nil && launched {
				s.dropUnused(in)
			}
			return fromLoop(err)
		}
		if wasCurrent := s.forgetEnded(in, !launched); wasCurrent && launched {
			return stopped(&loop.Reason{Status: loop.StatusError, Text: in.loop.Reason().Text, Cause: ErrReset})
		}
	}
}

// dropUnused ends an interpreter whose first job was refused. Its idle timer
// starts only when a job ends, so it would otherwise stay for good.
func (s *Session) dropUnused(in *interpreter) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current == in && in.loop.EndIfIdle(&loop.Reason{Text: "its first command was refused"}) {
		s.current = nil
	}
}

// forgetEnded makes way for the next interpreter, and reports whether in was
// still the session's. If it had been in use, and no result has said that it
// ended, the next result gets a notice.
func (s *Session) forgetEnded(in *interpreter, wasUsed bool) (wasCurrent bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current != in {
		return false
	}
	s.current = nil
	if wasUsed && !in.loop.EndReported() {
		s.notice = "This is a fresh session: the last one ended because " + in.loop.Reason().Text + "."
	}
	return true
}

// interpreter returns the session's interpreter, and whether this call launched it.
//
// Converting the globals and the modules can wait for the author's locks, so it
// is done with none of ours held. If two goroutines launch at once, the slower
// one discards its interpreter, which has cost little because it never started.
func (s *Session) interpreter() (in *interpreter, launched bool, err error) {
	for {
		s.mu.Lock()
		closed, current, recorder := s.closed, s.current, s.recorder
		s.mu.Unlock()
		if closed {
			return nil, false, errSessionClosed()
		}
		if current != nil {
			return current, false, nil
		}

		in = newInterpreter(s, interpreterConfig{limits: s.limits, extension: s.engine.extensions.mount(s.cfg.Extension), recorder: recorder})
		settings, err := in.settings()
		if err == nil {
			launched, err = s.adopt(in, recorder, settings)
		}
		if launched {
			in.registerAll()
			close(in.ready)
			return in, true, nil
		}
		in.bridge.Close()
		if err != nil {
			return nil, false, err
		}
	}
}

// adopt makes in the session's interpreter and starts it. It reports false if
// the session has changed since in was made for it.
func (s *Session) adopt(in *interpreter, recorder *recorder, settings []any) (bool, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed || s.current != nil || s.recorder != recorder {
		return false, nil
	}
	e := s.engine
	e.mu.Lock()
	defer e.mu.Unlock()
	if err := e.admitLocked(in); err != nil {
		return false, err
	}
	s.current = in
	s.recordLaunchLocked()
	in.Notify("setup", settings)
	return true, nil
}

// guestRevision tells the guest how to behave. A recording stores it with the session's set-up,
// so a change that would alter the replay of older recordings takes the next number.
const guestRevision = 2

// settings returns the argument of the guest's setup handler.
func (in *interpreter) settings() ([]any, error) {
	e, cfg := in.session.engine, in.session.cfg
	seed := make([]byte, 16)
	if err := e.loop.Random(seed); err != nil {
		return nil, fmt.Errorf("reading Config.Rand: %w", err)
	}
	globals, err := encodeNamed(in.bridge, cfg.Globals)
	if err != nil {
		return nil, fmt.Errorf("session globals: %w", err)
	}
	settings := []any{wire.Tag("seed", seed), wire.Tag("globals", globals), wire.Tag("keep_failures", true), wire.Tag("revision", guestRevision)}
	if cfg.PlainErrors {
		settings = append(settings, wire.Tag("plain_errors", true))
	}
	var path []any
	if cfg.Extension != nil {
		path = append(path, extensionDir)
		settings = append(settings, wire.Tag("extension", cfg.Extension.Module))
	}
	if e.cfg.Packages != nil {
		path = append(path, packagesDir)
	}
	if e.fetcher != nil && !cfg.Untrusted {
		get, err := in.bridge.Encode(e.fetcher.Get)
		if err != nil {
			return nil, err
		}
		settings = append(settings, wire.Tag("fetch", get))
	}
	if e.debug.frames {
		settings = append(settings, wire.Tag("all_frames", true))
	}
	return append(settings, wire.Tag("path", path)), nil
}
