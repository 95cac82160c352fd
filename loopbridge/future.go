package loopbridge

import "github.com/execbot/execbot/internal/bridgetypes"

// Future is a result that Go supplies later. A Go function that returns a
// *Future gives Python a coroutine, and no goroutine waits for it. The zero
// value is unfinished. Its methods may be called from any goroutine.
type Future bridgetypes.Future

// NewFuture returns an unfinished [Future].
func NewFuture() *Future { return new(Future) }

// Resolve finishes f with a value. It reports false if f had already ended.
func (f *Future) Resolve(v any) bool { return (*bridgetypes.Future)(f).Resolve(v) }

// Reject finishes f with an error, which Python raises. It reports false if f
// had already ended.
func (f *Future) Reject(err error) bool { return (*bridgetypes.Future)(f).Reject(err) }

// OnCancel has fn called if Python stops waiting before f is finished, at once
// if it has stopped already. fn must not block.
//
// Python stops waiting when its last waiter is cancelled, when it drops the
// coroutine unawaited, and when the session ends.
func (f *Future) OnCancel(fn func()) { (*bridgetypes.Future)(f).OnCancel(fn) }
