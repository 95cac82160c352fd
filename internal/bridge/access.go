package bridge

import (
	"sync"

	"github.com/execbot/execbot/internal/bridgetypes"
	"github.com/execbot/execbot/internal/redact"
)

// access is the permission and the locks that go with a Go value. A field, an
// item or a result inherits them from the value that it was reached through.
type access struct {
	marks
	guard    mutex     // that guards it by Go's convention, or nil; see guard.go
	lifetime *lifetime // nil unless the value came from a call that left something open
}

// marks is the part of an access that the author chose. One value under
// different marks gets different proxies.
type marks struct {
	writable bool
	lock     sync.Locker // from Locked, or else Writable's own
	// plainLock is the mutex that lock is or embeds. It is nil for any other lock.
	plainLock mutex
	// unexported is the module whose unexported fields Python may read, or "".
	unexported string
	// private is set for what was reached through an unexported field. Secrets in
	// its text are masked.
	private bool
}

// marked returns a with the marks of m added.
func (b *Bridge) marked(a access, m *bridgetypes.Marked) access {
	a.writable = a.writable || m.Writable
	if m.Lock != nil {
		a.lock, a.plainLock = m.Lock, plainMutex(m.Lock)
		b.waiting.watch(m.Lock)
	} else if a.lock == nil && m.Fallback != nil {
		a.lock, a.plainLock = m.Fallback, m.Fallback
	}
	if m.Unexported {
		a.unexported = b.shared.moduleOfValue(m.Value)
	}
	return a
}

// yielded returns the access of an item that a channel or an iterator delivers.
// The item does not keep the producer's context alive.
func (a access) yielded() access {
	a.lifetime = nil
	return a
}

// mask removes secrets from text that was reached under m.
func (b *Bridge) mask(m marks, text string) string {
	if !m.private {
		return text
	}
	if b.config.Mask != nil {
		text = b.config.Mask(text)
	}
	return redact.Tokens(text)
}
