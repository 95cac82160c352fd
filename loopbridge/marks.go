package loopbridge

import (
	"reflect"
	"sync"

	"github.com/execbot/execbot/internal/bridgetypes"
)

// Writable lets Python assign to the fields, elements and map entries of v and
// of all that it reaches through v, and send on its channels. Pass a pointer
// for a struct, or for a slice that may grow.
//
// Sessions never race with each other on v. If Go code uses v at the same time,
// v's own methods included, add [Locked].
func Writable(v any) any {
	m := bridgetypes.Mark(v)
	if !m.Writable {
		m.Writable, m.Fallback = true, new(sync.RWMutex)
	}
	return m
}

// Locked makes Python hold lock for each read or write of data that it reaches
// through v. Reads use RLock if lock has it. The lock is not held while a
// method or function runs, so those may take it themselves.
//
// Waiting for the lock cannot be cancelled. With [Copy], the wait happens when v
// is handed over, so it delays the Start or Set that does that, and the first
// use of a session that has v as a global or in a module.
//
// A struct that declares a mutex above its fields needs no Locked: Python takes
// that mutex by itself.
//
// It combines with [Writable] and [Copy] in any order.
func Locked(v any, lock sync.Locker) any {
	if lock != nil && !reflect.TypeOf(lock).Comparable() { // the bridge compares locks with ==
		lock = &struct{ sync.Locker }{lock}
	}
	m := bridgetypes.Mark(v)
	m.Lock = lock
	return m
}

// Copy gives Python a deep copy of v in place of a proxy: structs and maps
// become dicts, slices and arrays lists, and a json.RawMessage the data that it
// spells. The copy is made each time the value crosses. Shared parts stay
// shared and cycles stay cycles. Functions, channels and values marked
// [Writable] or [Locked] inside v stay live.
func Copy(v any) any {
	m := bridgetypes.Mark(v)
	m.Copy = true
	return m
}

// Unexported lets Python read the unexported fields of v and of all that it
// reaches through v. That covers the types of the Go module that declares v's
// type, and no library's. Python can never assign to such a field, or to what it
// reaches through one, but it can call the methods of those values.
//
// A field tagged `py:"-"` stays hidden, and so does text in a field named like a
// token, secret, password or API key. In other text that Python reaches through
// an unexported field, Discord's tokens and the session's secrets are masked.
//
// It combines with [Writable], [Locked] and [Copy] in any order.
func Unexported(v any) any {
	m := bridgetypes.Mark(v)
	m.Unexported = true
	return m
}
