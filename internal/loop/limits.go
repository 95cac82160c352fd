package loop

import "time"

// The names of the limits. sandbox.Limits and sandbox.Config hold their values
// and say what each means.
const (
	LimitWallTime  = "wall_time"
	LimitCPUTime   = "cpu_time"
	LimitGrace     = "grace"
	LimitIdle      = "idle"
	LimitMemory    = "memory"
	LimitSource    = "source"
	LimitOutput    = "output"
	LimitScratch   = "scratch"
	LimitOpenFiles = "open_files"
	LimitHostCalls = "host_calls"
	LimitCommands  = "commands"
	LimitSessions  = "max_sessions"
	LimitQueue     = "max_queue"
)

// Limits looks up one of an interpreter's limits by name.
type Limits interface {
	// Value is positive. A time is in nanoseconds.
	Value(limit string) int64
	// Describe names the limit with its value, as in "the output limit of 4 MiB".
	Describe(limit string) string
}

func (in *Interpreter) limit(name string) int64 { return in.cfg.Limits.Value(name) }

func (in *Interpreter) timeLimit(name string) time.Duration { return time.Duration(in.limit(name)) }

// reached is the reason for stopping at a limit.
func (in *Interpreter) reached(limit string) *Reason {
	return &Reason{Status: StatusLimit, Limit: limit, Text: "reached " + in.cfg.Limits.Describe(limit)}
}
