package bridge

import (
	"reflect"
	"sync"
)

// marked is a value with its author's wishes attached.
type marked struct {
	value    any
	copy     bool
	writable bool
	lock     sync.Locker   // the author's
	fallback *sync.RWMutex // for a writable value that has no other lock
}

func mark(v any) *marked {
	if m, ok := v.(*marked); ok {
		clone := *m
		return &clone
	}
	return &marked{value: v}
}

// Writable lets Python write to v and to all that it reaches through v.
func Writable(v any) any {
	m := mark(v)
	if !m.writable {
		m.writable, m.fallback = true, new(sync.RWMutex)
	}
	return m
}

// Locked makes Python hold lock while it reads or writes data through v.
func Locked(v any, lock sync.Locker) any {
	m := mark(v)
	if lock != nil && !reflect.TypeOf(lock).Comparable() {
		lock = &struct{ sync.Locker }{lock}
	}
	m.lock = lock
	return m
}

// Copy gives Python a deep copy of v.
func Copy(v any) any {
	m := mark(v)
	m.copy = true
	return m
}

// access is what a value inherits from the one it was reached through.
type access struct {
	writable bool
	lock     sync.Locker
}

func (a access) with(m *marked) access {
	a.writable = a.writable || m.writable
	if m.lock != nil {
		a.lock = m.lock
	} else if a.lock == nil && m.fallback != nil {
		a.lock = m.fallback
	}
	return a
}

type readLocker interface {
	RLock()
	RUnlock()
}

// read runs f, which may look at data but must run none of the author's code
// and take no other data lock.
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
