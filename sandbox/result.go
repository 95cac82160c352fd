package sandbox

import (
	"errors"
	"time"

	"github.com/execbot/execbot/internal/loop"
	"github.com/execbot/execbot/loopbridge"
)

// Status says how a command ended.
type Status string

const (
	// StatusOK means that the code ran to its end.
	StatusOK Status = loop.StatusOK
	// StatusError means an uncaught exception, or a crash of the interpreter.
	StatusError Status = loop.StatusError
	// StatusExit means exit() or SystemExit.
	StatusExit Status = loop.StatusExit
	// StatusTimeout means that the wall time or the context's deadline passed.
	StatusTimeout Status = loop.StatusTimeout
	// StatusCancelled means that the command was cancelled, or its session ended.
	StatusCancelled Status = loop.StatusCancelled
	// StatusLimit means that another limit stopped or refused the command.
	StatusLimit Status = loop.StatusLimit
)

// Result is the outcome of a command.
type Result struct {
	Status Status
	// Output is stdout, stderr and echoes in order.
	Output string
	// Display, unless it is empty, is Output as people should see it. Tables has
	// the text of each table in that, whose first two lines are its header.
	// Both need Options.Display.
	Display string
	Tables  []string
	// Err is nil for StatusOK, and otherwise an *Error.
	Err error
	// Files are those that the command wrote to /out.
	Files []File
	// Reset says that the session lost its variables as this command ended.
	Reset bool
	// Notice is a sentence for the user when the session had lost its
	// variables before this command began and no result has said so, as after
	// an idle expiry.
	Notice string
	// Notes are up to five remarks about the code, for the person who ran it,
	// such as that a variable hides `channel`. Their wording may change, and
	// code can forge one, so show them as untrusted text and do not parse them.
	Notes []string
	// Tasks is how many tasks and timers the command left running.
	Tasks int
	// Duration is the time from Start to the end, and CPUTime the part of it
	// spent computing.
	Duration, CPUTime time.Duration
}

var (
	// ErrLimit matches every Error whose Limit is set.
	ErrLimit = errors.New("sandbox: limit reached")
	// ErrReset matches the Error of a command that ended with its interpreter.
	ErrReset = errors.New("sandbox: session was reset")
	// ErrClosed matches errors from using a closed engine or session, or a
	// handle that has outlived its interpreter.
	ErrClosed = loopbridge.ErrClosed
)

// Error says why a command did not succeed, or was refused.
//
// With errors.Is it matches context.DeadlineExceeded after a time-out,
// context.Canceled after a cancellation, ErrLimit, ErrReset, and the error of a
// Go function whose exception the code did not catch.
type Error struct {
	Status Status
	// Type is the exception's class, such as "KeyError". It is empty when the
	// command was stopped or refused.
	Type string
	// Message is the exception's text, or the reason for the stop.
	Message string
	// Traceback is as Python prints it. After a stop it shows where the code
	// was, when that is known.
	Traceback string
	// Limit is the limit that was reached, if any.
	Limit Limit

	causes []error
}

// Error returns the type and message, without the traceback.
func (e *Error) Error() string {
	if e.Type == "" || e.Message == "" {
		return e.Type + e.Message
	}
	return e.Type + ": " + e.Message
}

// Report returns all that a user should read: the traceback, and the reason
// for a stop.
func (e *Error) Report() string {
	if e.Type != "" && e.Traceback != "" {
		return e.Traceback
	}
	return e.Traceback + e.Error() + "\n"
}

// Is makes the error match ErrLimit.
func (e *Error) Is(target error) bool { return target == ErrLimit && e.Limit != "" }

// Unwrap returns the Go errors behind this one.
func (e *Error) Unwrap() []error { return e.causes }

func refusal(limit Limit, message string) *Error {
	return &Error{Status: StatusLimit, Limit: limit, Message: message}
}

// failed is the result of a command that never started.
func failed(err error) (Result, error) {
	var known *Error
	if !errors.As(err, &known) {
		known = &Error{Status: StatusError, Message: err.Error(), causes: []error{err}}
	}
	return Result{Status: known.Status, Err: known}, known
}
