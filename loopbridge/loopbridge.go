// Package loopbridge holds the types with which Go code meets Python code in a
// sandbox session.
//
// Most Go values need nothing from here. Hand one to a session as a global, a
// variable or a module, and Python sees a plain value (numbers, strings, bytes,
// times) or a live, read-only proxy (structs, maps, slices, functions,
// channels, iterators). [Writable], [Locked] and [Copy] change that. The field
// tag `py:"-"` hides a field and `py:"name"` renames it.
//
// A function whose first parameter is a context.Context is asynchronous: it
// runs on its own goroutine and is cancelled with its command. One that returns
// a [*Future] waits without a goroutine. An [*Exception] picks the Python class
// of an error. In the other direction an [*Object] holds a Python object, and a
// Python callable given for a parameter of func type becomes that func.
//
// # Time
//
// A session takes its time from a [Clock]. In tests, give the engine a
// [VirtualClock] and call its Advance method: an hour's sleep or time-out then
// passes at once, and in the same order on every run.
package loopbridge

import (
	"sync"
	"time"

	"github.com/execbot/execbot/internal/bridge"
	"github.com/execbot/execbot/internal/clock"
)

var (
	// ErrClosed reports the use of an [Object] or callback whose session has ended.
	ErrClosed = bridge.ErrClosed
	// ErrReleased reports the use of an [Object] after Release, or a second call
	// of a once-only callback.
	ErrReleased = bridge.ErrReleased
)

// Writable lets Python assign to the fields, elements and map entries of v and
// of all that it reaches through v, and send on its channels. Pass a pointer
// for a struct, or for a slice that may grow.
//
// Sessions never race with each other on v. If Go code uses v at the same time,
// v's own methods included, add [Locked].
func Writable(v any) any { return bridge.Writable(v) }

// Locked makes Python hold lock for each read or write of data that it reaches
// through v. Reads use RLock if lock has it. The lock is not held while a
// method or function runs, so those may take it themselves.
//
// It combines with [Writable] and [Copy] in any order.
func Locked(v any, lock sync.Locker) any { return bridge.Locked(v, lock) }

// Copy gives Python a deep copy of v in place of a proxy: structs and maps
// become dicts, slices and arrays lists, and a json.RawMessage the data that it
// spells. The copy is made each time the value crosses. Shared parts stay
// shared and cycles stay cycles. Functions, channels and values marked
// [Writable] or [Locked] inside v stay live.
func Copy(v any) any { return bridge.Copy(v) }

// Kwargs holds keyword arguments. As a function's last parameter it receives
// those of the Python call. As the last argument of an [Object]'s Call it
// supplies them.
type Kwargs = bridge.Kwargs

// Object is a handle that keeps a Python object alive. Get one by using *Object
// as a parameter type or as the target of decoding. Passed back to its session,
// it is the same Python object.
//
// Its methods may be called from any goroutine, also from a Go function that
// Python is calling. They store their result in the pointer into, or discard it
// if into is nil, and give [ErrClosed] once the session has ended.
//
//	Call(ctx, into, args...) error     // calls it, and awaits a coroutine that results
//	CallOnce(ctx, into, args...) error // Call, then Release; only one caller succeeds
//	Attr(ctx, name, into) error        // reads an attribute
//	SetAttr(ctx, name, value) error    // sets an attribute
//	Decode(ctx, into) error            // converts the object itself
//	Type() string                      // the name of its Python class
//	Release()                          // lets go of it now; later use gives ErrReleased
//
// An Object that is dropped without Release is freed by Go's garbage collector.
type Object = bridge.Object

// Future is a result that Go supplies later. A Go function that returns a
// *Future gives Python a coroutine, and no goroutine waits for it.
//
// Its methods may be called from any goroutine.
//
//	Resolve(v any) bool    // finishes it with a value; false if it had already ended
//	Reject(err error) bool // finishes it with an error; false if it had already ended
//	OnCancel(f func())     // f runs if Python stops waiting first; it must not block
//
// Python stops waiting when its last waiter is cancelled, when it drops the
// coroutine unawaited, and when the session ends.
type Future = bridge.Future

// NewFuture returns an unfinished [Future].
func NewFuture() *Future { return new(Future) }

// Exception is an error that chooses how Python sees it. It also works when
// wrapped in another error. Its fields are:
//
//	Class string         // "KeyError" or "module.Class"; if empty or unknown, execbot.GoError
//	Err   error          // gives the message, and is what Unwrap returns
//	Attrs map[string]any // become attributes of the Python exception
type Exception = bridge.Exception

// Clock tells the time and runs timers. Its methods may be called from any
// goroutine.
//
//	Now() time.Time
//	AfterFunc(d time.Duration, f func()) (stop func() bool)
//
// AfterFunc calls f once d has passed, never from within AfterFunc itself, and
// stop reports whether it prevented the call.
type Clock = clock.Clock

// VirtualClock is a [Clock] that moves only when told to.
//
//	Advance(ctx, d) error // moves on by d, letting the work of each timer settle before the next
//	Settle(ctx) error     // waits until all sessions are waiting for time or for outside events
//
// A running Go function counts as work, so the clock stands still until it
// returns. To wait for virtual time in Go, return a [Future] and resolve it from
// AfterFunc.
type VirtualClock = clock.Virtual

// NewVirtualClock returns a clock that stands at start.
func NewVirtualClock(start time.Time) *VirtualClock { return clock.NewVirtual(start) }
