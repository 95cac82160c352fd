package bridge

import (
	"sync"

	"github.com/execbot/execbot/internal/bridgetypes"
)

// access is the permission and the lock that go with a Go value. A field, an
// item or a result inherits them from the value that it was reached through.
type access struct {
	marks
	lifetime *lifetime // nil unless the value came from a call that left something open
}

// marks is the part of an access that the author chose. One value under
// different marks gets different proxies.
type marks struct {
	writable bool
	lock     sync.Locker
}

func (a access) with(m *bridgetypes.Marked) access {
	a.writable = a.writable || m.Writable
	if m.Lock != nil {
		a.lock = m.Lock
	} else if a.lock == nil && m.Fallback != nil {
		a.lock = m.Fallback
	}
	return a
}

type readLocker interface {
	RLock()
	RUnlock()
}

// read runs f under the data locks: the author's, then the engine's. f may read
// the author's data. It must not run the author's code or take another data lock.
func (b *Bridge) read(a access, f func()) {
	if shared, ok := a.lock.(readLocker); ok {
		shared.RLock()
		defer shared.RUnlock()
	} else if a.lock != nil {
		a.lock.Lock()
		defer a.lock.Unlock()
	}
	b.shared.data.RLock()
	defer b.shared.data.RUnlock()
	f()
}

// write is read for an f that changes data.
func (b *Bridge) write(a access, f func()) {
	if a.lock != nil {
		a.lock.Lock()
		defer a.lock.Unlock()
	}
	b.shared.data.Lock()
	defer b.shared.data.Unlock()
	f()
}

// yielded returns the access of an item that a channel or an iterator delivers.
// The item does not keep the producer's context alive.
func (a access) yielded() access {
	a.lifetime = nil
	return a
}
