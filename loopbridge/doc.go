// Package loopbridge holds the types with which Go code meets Python code in a
// sandbox session.
//
// Most Go values need nothing from here. Hand one to a session as a global, a
// variable or a module, and Python sees a plain value (numbers, strings, bytes,
// times) or a live, read-only proxy (structs, maps, slices, functions,
// channels, iterators). [Writable], [Locked], [Copy] and [Unexported] change
// that. The field tag `py:"-"` hides a field, `py:"name"` renames it, and
// `py:",lock=mu"` names the mutex that guards it.
//
// A function whose first parameter is a context.Context is asynchronous: it
// runs on its own goroutine and is cancelled with its command. One that returns
// a [*Future] waits without a goroutine. An [*Exception] picks the Python class
// of an error. In the other direction an [*Object] holds a Python object, and a
// Python callable given for a parameter of func type becomes that func.
//
// # The shared loop
//
// All commands of a session run on one asyncio event loop, each as a task, so
// they share variables, locks and futures. When a command waits, the others go
// on. That holds for every kind of waiting: an await, a sleep deep inside a plain
// function, or a Go function that blocks. Go joins the same loop from any
// goroutine: resolving a [Future] wakes the task that awaits it, and calling an
// [Object] or a callback starts a task and waits for its result. Python code in
// one session never runs in parallel, but the Go functions that it calls do.
//
// The machinery is not exported. The loop is in internal/loop, and the conversion
// of values and the proxies are in internal/bridge. Each has its Python half in a
// folder named guest. docs/architecture.md explains both, and docs/bridge.md is
// the manual for this package.
//
// # Time
//
// A session takes its time from a [Clock]. In tests, give the engine a
// [VirtualClock] and call its Advance method: an hour's sleep or time-out then
// passes at once, and in the same order on every run.
package loopbridge
