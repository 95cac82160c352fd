package sandbox

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/execbot/execbot/internal/loop"
)

// Limits bound what code may use. A zero field takes its default and a
// negative one lifts the limit. A command's tasks share its limits, also after
// the command itself has ended.
type Limits struct {
	// WallTime is how long a command may take, waiting included. Default: 15 minutes.
	WallTime time.Duration
	// CPUTime is how long a command may compute. Default: 30 seconds.
	CPUTime time.Duration
	// Grace is how long a stopped command has to tidy up before its session
	// is reset. Default: 2 seconds.
	Grace time.Duration
	// Idle is how long a session with nothing running keeps its variables.
	// Default: 1 hour.
	Idle time.Duration

	// Memory is the bytes that a session may address, the interpreter's own
	// included. Default: 256 MiB. At most 2 GiB.
	Memory int64
	// Source is the bytes of code in a command. Default: 1 MiB.
	Source int64
	// Output is the bytes that a command may print and echo. Default: 4 MiB.
	Output int64
	// Scratch is the bytes of files that a session may hold. Default: 64 MiB.
	Scratch int64

	// OpenFiles is the files that a session may have open. Default: 128.
	OpenFiles int
	// HostCalls is the Go functions that a command may call. Default: 1,000,000.
	HostCalls int
	// Commands is the commands that a session may run at once, counting
	// those that left tasks behind. Default: 256.
	Commands int
}

// DefaultLimits returns the limits that apply where none is set.
func DefaultLimits() Limits {
	return Limits{
		WallTime: 15 * time.Minute, CPUTime: 30 * time.Second, Grace: 2 * time.Second, Idle: time.Hour,
		Memory: 256 << 20, Source: 1 << 20, Output: 4 << 20, Scratch: 64 << 20,
		OpenFiles: 128, HostCalls: 1_000_000, Commands: 256,
	}
}

// maxMemory keeps every guest address positive as a 32-bit integer.
const maxMemory = 2 << 30

// forever stands for a lifted time limit, with room to add it to a time.
const forever = 100 * 365 * 24 * time.Hour

// over fills the unset fields of l from base, and turns lifted limits into
// ones that cannot be reached.
func (l Limits) over(base Limits) Limits {
	return Limits{
		WallTime:  setting(l.WallTime, base.WallTime, forever),
		CPUTime:   setting(l.CPUTime, base.CPUTime, forever),
		Grace:     setting(l.Grace, base.Grace, forever),
		Idle:      setting(l.Idle, base.Idle, forever),
		Memory:    setting(l.Memory, base.Memory, maxMemory),
		Source:    setting(l.Source, base.Source, maxMemory),
		Output:    setting(l.Output, base.Output, math.MaxInt64),
		Scratch:   setting(l.Scratch, base.Scratch, 1<<50),
		OpenFiles: setting(l.OpenFiles, base.OpenFiles, 1<<20),
		HostCalls: setting(l.HostCalls, base.HostCalls, math.MaxInt),
		Commands:  setting(l.Commands, base.Commands, math.MaxInt),
	}
}

func setting[T ~int | ~int64](value, fallback, most T) T {
	if value = cmp.Or(value, fallback); value < 0 {
		return most
	}
	return min(value, most)
}

// Limit names a limit in an Error.
type Limit string

// The limits that an Error can name.
const (
	LimitWallTime  Limit = loop.LimitWallTime
	LimitCPUTime   Limit = loop.LimitCPUTime
	LimitMemory    Limit = loop.LimitMemory
	LimitSource    Limit = loop.LimitSource
	LimitOutput    Limit = loop.LimitOutput
	LimitScratch   Limit = loop.LimitScratch
	LimitOpenFiles Limit = loop.LimitOpenFiles
	LimitHostCalls Limit = loop.LimitHostCalls
	LimitCommands  Limit = loop.LimitCommands
	LimitSessions  Limit = loop.LimitSessions
	LimitQueue     Limit = loop.LimitQueue
)

// namedLimits implements loop.Limits.
type namedLimits struct{ Limits }

func (l *namedLimits) Describe(limit string) string { return l.describe(Limit(limit)) }

func (l *namedLimits) Value(limit string) int64 {
	switch limit {
	case loop.LimitCPUTime:
		return int64(l.CPUTime)
	case loop.LimitGrace:
		return int64(l.Grace)
	case loop.LimitIdle:
		return int64(l.Idle)
	case loop.LimitOutput:
		return l.Output
	case loop.LimitHostCalls:
		return int64(l.HostCalls)
	case loop.LimitCommands:
		return int64(l.Commands)
	}
	panic("sandbox: the loop does not enforce the limit " + limit)
}

// describe names a limit with its value. It returns "" for one that is not in Limits.
func (l Limits) describe(limit Limit) string {
	switch limit {
	case LimitWallTime:
		return fmt.Sprintf("the wall time limit of %s", l.WallTime)
	case LimitCPUTime:
		return fmt.Sprintf("the CPU time limit of %s", l.CPUTime)
	case LimitMemory:
		return "the memory limit of " + size(l.Memory)
	case LimitSource:
		return "the source size limit of " + size(l.Source)
	case LimitOutput:
		return "the output limit of " + size(l.Output)
	case LimitScratch:
		return "the scratch space limit of " + size(l.Scratch)
	case LimitOpenFiles:
		return fmt.Sprintf("the limit of %d open files", l.OpenFiles)
	case LimitHostCalls:
		return fmt.Sprintf("the limit of %d host calls per command", l.HostCalls)
	case LimitCommands:
		return fmt.Sprintf("the limit of %d commands per session", l.Commands)
	}
	return ""
}

func size(bytes int64) string {
	units := []string{"bytes", "KiB", "MiB", "GiB"}
	for len(units) > 1 && bytes >= 1024 && bytes%1024 == 0 {
		bytes, units = bytes/1024, units[1:]
	}
	return fmt.Sprintf("%d %s", bytes, units[0])
}
