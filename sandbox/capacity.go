package sandbox

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/execbot/execbot/internal/loop"
)

// untrustedShare is how many trusted sessions may live for each untrusted one.
const untrustedShare = 8

// interpretersLocked lists the live interpreters.
func (e *Engine) interpretersLocked() []*interpreter {
	return slices.AppendSeq(slices.Collect(maps.Keys(e.trusted)), maps.Keys(e.untrusted))
}

// admitLocked finds room for an interpreter.
func (e *Engine) admitLocked(in *interpreter) error {
	if e.closed {
		return fmt.Errorf("the engine is closed: %w", ErrClosed)
	}
	peers, most := e.trusted, e.cfg.MaxSessions
	if in.session.cfg.Untrusted {
		peers, most = e.untrusted, max(most/untrustedShare, 1)
	}
	if len(peers) >= most && !evictLocked(peers, most) {
		return refusal(LimitSessions, fmt.Sprintf("reached the limit of %d live sessions, and all are busy", most))
	}
	peers[in] = struct{}{}
	e.running.Add(1)
	return nil
}

// evictLocked removes one of peers: any that has ended, or else the one that
// has been idle for longest. It reports false if all are busy.
func evictLocked(peers map[*interpreter]struct{}, most int) bool {
	for {
		var oldest *interpreter
		var oldestSince time.Time
		for in := range peers {
			if in.loop.Reason() != nil {
				delete(peers, in)
				return true
			}
			if since, idle := in.loop.IdleSince(); idle && (oldest == nil || since.Before(oldestSince)) {
				oldest, oldestSince = in, since
			}
		}
		if oldest == nil {
			return false
		}
		// If work has just come to it, the next round finds another.
		oldest.loop.EndIfIdle(&loop.Reason{Text: fmt.Sprintf("it was idle when the limit of %d live sessions was reached", most)})
	}
}

// remove forgets an interpreter that has ended.
func (e *Engine) remove(in *interpreter, reason *loop.Reason) {
	if reason.Forced {
		e.cfg.Logger.Warn("session was reset", "session", in.session.cfg.Name, "reason", reason.Text)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	delete(e.trusted, in)
	delete(e.untrusted, in)
	if reason.Forced {
		e.resets++
	}
}
