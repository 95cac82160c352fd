package bridge

import (
	"cmp"
	"context"
	"embed"
	"errors"
	"io/fs"
	"log/slog"
	"sync"
)

//go:embed guest/_execbot_bridge/*.py guest/execbot/*.py
var guest embed.FS

// Guest returns the Python half: the packages _execbot_bridge and execbot.
func Guest() fs.FS {
	files, _ := fs.Sub(guest, "guest") // fails only for an invalid path
	return files
}

var (
	// ErrClosed reports the use of a Python object whose session has ended.
	ErrClosed = errors.New("the Python session has ended")
	// ErrReleased reports the use of a Python object after its release.
	ErrReleased = errors.New("the Python object has been released")
)

// Link is the way into the guest. Its methods may be called from any goroutine.
type Link interface {
	// Request runs the guest's handler for op and waits for its result. It works
	// from inside Serve too.
	Request(ctx context.Context, op string, args ...any) (any, error)
	// Notify queues a call of the guest's handler for op. It never blocks.
	Notify(op string, args ...any)
	// Hold keeps a virtual clock still until release is called.
	Hold() (release func())
}

// Config tunes a Bridge. The zero value works.
type Config struct {
	// MaxHandles bounds the Go values that the guest holds, and likewise the
	// Python objects that Go holds. The default is 262,144.
	MaxHandles int
	// MaxPending bounds the asynchronous calls under way. The default is 16,384.
	MaxPending int
	// Shared should be the same for all Bridges of an engine.
	Shared *Shared
	// Logger gets panics, and failures of callbacks that cannot return an error.
	// The default is slog.Default().
	Logger *slog.Logger
}

// Shared is what Bridges have in common. The zero value is ready for use.
type Shared struct {
	types sync.Map // reflect.Type -> *typeInfo
	// data keeps one session's writes from another's reads, even where the same
	// map was handed over twice with different marks.
	data sync.RWMutex
}

// Bridge serves one live interpreter. Its methods may be called from any
// goroutine.
type Bridge struct {
	link   Link
	shared *Shared
	config Config
}

// New returns a Bridge that reaches its guest through link.
func New(link Link, config Config) *Bridge {
	config.MaxHandles = cmp.Or(config.MaxHandles, 1<<18)
	config.MaxPending = cmp.Or(config.MaxPending, 1<<14)
	if config.Shared == nil {
		config.Shared = new(Shared)
	}
	return &Bridge{link: link, shared: config.Shared, config: config}
}
