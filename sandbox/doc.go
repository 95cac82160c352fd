// Package sandbox runs Python, as typed in chat, in isolated sessions.
//
// An [Engine] has the Python runtime: CPython compiled to WebAssembly, fetched
// and prepared on first use. A [Session] is one namespace with its own memory.
// Each piece of code that runs in it is a [Command]. Calls are awaited for the
// user and top-level expressions are echoed; any number of commands wait side
// by side.
//
// Code reaches no host file, environment variable, socket or process. It sees
// the Go values that it is given (see package loopbridge) and works under
// [Limits].
//
// Every method may be called from any goroutine.
package sandbox
