package bridgetypes

import "sync"

// Marked is a Go value together with what its author allows Python to do with
// it. loopbridge.Writable, Locked, Copy and Unexported each return one.
type Marked struct {
	Value      any
	Copy       bool
	Writable   bool
	Unexported bool
	// Lock is the author's lock, or nil.
	Lock sync.Locker
	// Fallback keeps sessions from racing on a writable value that has no Lock.
	Fallback *sync.RWMutex
}

// Mark returns a Marked for the caller to fill in. If v is marked already, the
// result starts with v's marks, and v does not change.
func Mark(v any) *Marked {
	if m, ok := v.(*Marked); ok {
		clone := *m
		return &clone
	}
	return &Marked{Value: v}
}
