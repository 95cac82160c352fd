package sandbox

import (
	"io"
	"io/fs"
	"log/slog"
	"time"

	"github.com/execbot/execbot/loopbridge"
)

// Config sets up an Engine. The zero value works.
type Config struct {
	// Runtime holds pyodide.asm.wasm and python_stdlib.zip, for programs that
	// embed them and for offline machines. When nil they come from the cache,
	// from npm if it is installed and works, or else from RuntimeURL. Their hashes are
	// checked either way.
	Runtime fs.FS
	// RuntimeURL is the folder that the runtime is downloaded from.
	// Default: the jsDelivr copy of the pinned Pyodide release.
	RuntimeURL string
	// CacheDir keeps the runtime and what is derived from it. Default:
	// $EXECBOT_CACHE_DIR, else "execbot" in the user's cache directory.
	CacheDir string
	// Background makes New return at once and prepare the runtime meanwhile, so that
	// a bot can come online first. Commands wait for the runtime, and that counts
	// towards their wall time. If it cannot be prepared, the error is logged, each
	// command fails with it, and Engine.Ready returns it.
	Background bool
	// Progress gets a line for each slow step of the first start. Default:
	// standard error. Use io.Discard for silence.
	Progress io.Writer
	// Logger reports sessions that were ended by force. Default: slog.Default.
	Logger *slog.Logger

	// Limits are the defaults for every session.
	Limits Limits
	// Cores is how many sessions compute at once. Default: GOMAXPROCS.
	Cores int
	// MaxSessions is how many sessions have an interpreter at once. When one
	// more is needed, the one idle for longest loses its own; if none is idle
	// the command is refused. Default: 1000.
	MaxSessions int
	// MaxQueue is how many commands may be waiting to start. Default: 1000.
	MaxQueue int
	// WarmSessions is how many unused interpreters are kept ready.
	// Default: 2. Negative: none.
	WarmSessions int

	// Packages is a read-only folder of pure-Python modules, packages and
	// wheels that code may import. Pass the FS of an os.Root, which symbolic
	// links cannot lead out of.
	Packages fs.FS
	// HTTP grants open_url. By default it reaches nothing.
	HTTP HTTP
	// Charts draws the charts of plot: set it to chart.New(). By default drawing one is an error.
	Charts ChartDrawer

	// Clock is the time that code sees, sleeps on and is limited by.
	// Default: the system's.
	Clock loopbridge.Clock
	// Rand seeds each session and feeds os.urandom. Default: crypto/rand.
	Rand io.Reader
}

// HTTP says what open_url may fetch.
type HTTP struct {
	// AllowHosts lists the hosts that may be reached, redirects included:
	// "example.com" (ports 80 and 443), "example.com:8080" or "*.example.com".
	// A name that resolves to a loopback, private or link-local address is
	// refused; list the address itself to allow it.
	AllowHosts []string
	// MaxBytes is the largest response body. Default: 8 MiB.
	MaxBytes int64
	// Timeout covers one whole fetch. Default: 30 seconds.
	Timeout time.Duration
}

// SessionConfig sets up a Session. The zero value works.
type SessionConfig struct {
	// Name identifies the session in logs.
	Name string
	// Globals are the variables that the session starts with, and has again
	// after a reset.
	Globals map[string]any
	// Limits overrides the engine's, field by field.
	Limits Limits
	// Output gets what belongs to no command, such as the prints of a Python
	// callback that Go calls. It follows the rules of Options.Output.
	Output func(Output)
	// Untrusted marks a session for strangers. It has no registered modules
	// and no open_url, computes at low priority, and counts neither against
	// MaxQueue nor MaxSessions: an eighth as many such sessions may live
	// beside the others.
	Untrusted bool
	// Mask hides secrets in text that is about to be laid out or drawn, after
	// which they could not be found, and in text that Python reads from unexported
	// fields. Other output is left for the caller to mask.
	// It must be quick, and may be called from any goroutine.
	Mask func(text string) string
	// PlainErrors leaves errors as the Python runtime words them. Default: the
	// error of what cannot work in a sandbox gives the reason and the way out.
	PlainErrors bool
	// Extension is Python code that adapts the session.
	Extension *Extension
}

// Extension is a Python package that a session imports when it starts. Share
// one value between sessions, and do not change it once used. [Engine.Preload]
// saves them the import.
//
// The module may define these functions:
//
//	variables(given: dict) -> dict   turns Options.Vars into a command's variables
//	display(value) -> bool           is offered each echoed value; true means it was shown
//	mention(kind: str, id: int)      gives the "user", "role" or "channel" that a pasted mention stands for
//	custom_emoji(name, id, animated) gives the object that a pasted custom emoji stands for
//
// All but variables run as part of the command, and may be async. The
// package's frames are left out of tracebacks.
type Extension struct {
	// Files is put on the import path, read-only. Recordings keep a copy.
	Files fs.FS
	// Module is the name to import.
	Module string
}
