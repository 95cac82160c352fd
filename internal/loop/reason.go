package loop

import (
	"context"
	"errors"
)

// The ways in which a job ends. sandbox.Status says what each means.
const (
	StatusOK        = "ok"
	StatusError     = "error"
	StatusExit      = "exit"
	StatusTimeout   = "timeout"
	StatusCancelled = "cancelled"
	StatusLimit     = "limit"
)

// Reason says why a job was stopped or refused, or why an interpreter ended.
type Reason struct {
	Status string
	Limit  string
	Text   string
	Cause  error
	// Forced is set when an interpreter crashed or would not stop.
	Forced bool
}

func (r *Reason) Error() string { return r.Text }

// Cancelled is the reason that ctx gives for stopping.
func Cancelled(ctx context.Context) *Reason {
	reason := &Reason{Status: StatusCancelled, Text: "cancelled", Cause: ctx.Err()}
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		reason.Status, reason.Text = StatusTimeout, "timed out"
	}
	if cause := context.Cause(ctx); cause != ctx.Err() {
		reason.Text += ": " + cause.Error()
		reason.Cause = errors.Join(reason.Cause, cause)
	}
	return reason
}
