package loop

import (
	"context"
	"errors"
	"time"
)

// The ways in which a command ends.
const (
	StatusOK        = "ok"
	StatusError     = "error"
	StatusExit      = "exit"
	StatusTimeout   = "timeout"
	StatusCancelled = "cancelled"
	StatusLimit     = "limit"
)

// The limits that the loop enforces or learns of.
const (
	limitWallTime  = "wall_time"
	limitCPUTime   = "cpu_time"
	limitMemory    = "memory"
	limitOutput    = "output"
	limitHostCalls = "host_calls"
	limitCommands  = "commands"
	limitQueue     = "max_queue"
)

// Limits are a session's limits, all positive.
type Limits struct {
	CPUTime, Grace, Idle time.Duration
	Output               int64
	HostCalls, Commands  int
	// Describe words the named limit with its value.
	Describe func(limit string) string
}

// Reason says why a command was stopped or refused, or a session ended.
type Reason struct {
	Status string
	Limit  string
	Text   string
	Cause  error
	// Forced marks the end of a session that did not ask for it.
	Forced bool
}

func (r *Reason) Error() string { return r.Text }

func (l Limits) reached(limit string) *Reason {
	return &Reason{Status: StatusLimit, Limit: limit, Text: "reached " + l.Describe(limit)}
}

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
