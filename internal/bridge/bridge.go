package bridge

import (
	"cmp"
	"context"
	"embed"
	"io/fs"
	"log/slog"
	"sync"
	"sync/atomic"
	"weak"
)

//go:embed guest/_execbot_bridge/*.py guest/execbot/*.py
var guest embed.FS

// Guest returns the Python half: the packages _execbot_bridge and execbot.
func Guest() fs.FS {
	files, _ := fs.Sub(guest, "guest") // fails only for an invalid path
	return files
}

// Limits that no setting changes.
const (
	maxDepth      = 100       // levels of a converted value
	maxSize       = 64 << 20  // bytes of a converted value
	itemSize      = 16        // what each item adds to that size
	maxWritten    = 256 << 20 // bytes that a session may store through Writable values
	maxCursors    = 1024      // iterations under way
	maxCursorKeys = 1 << 22   // map keys that they remember
	chunkItems    = 1024      // items in one reply of an iteration
	chunkSize     = 1 << 20   // bytes after which such a reply is cut short
)

// Link is the way into the guest. Its methods may be called from any goroutine.
type Link interface {
	// Request runs the guest's handler for op and waits for its result. It works
	// from inside Serve too.
	Request(ctx context.Context, op string, args ...any) (any, error)
	// Notify queues a call of the guest's handler for op. It never blocks.
	Notify(op string, args ...any)
	// BeginWork marks work as pending, which keeps a virtual clock still, until release is called.
	BeginWork() (release func())
}

// Config tunes a Bridge. The zero value works.
type Config struct {
	// MaxHandles bounds the Go values that the guest holds, and likewise the
	// Python objects that Go holds. The default is 262,144.
	MaxHandles int
	// Shared should be the same for all Bridges of an engine.
	Shared *Shared
	// Logger gets panics, and failures of callbacks that cannot return an error.
	// The default is slog.Default().
	Logger *slog.Logger
	// Mask hides secrets in text that was reached through an unexported field.
	Mask func(string) string
}

// Shared is what Bridges have in common. The zero value is ready for use.
type Shared struct {
	types     sync.Map // reflect.Type -> *typeInfo
	labels    sync.Map // string -> reflect.Type
	cellTypes cellTypes
	modules   modules
	calls     atomic.Int64 // numbers the calls that get a profiler label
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

	quota   quota
	waiting waiting
	serial  atomic.Int64 // numbers the calls from Go into Python
	idle    atomic.Pointer[worker]
	closers atomic.Int64 // the length of closing, to read without mu
	closed  atomic.Bool  // set while mu is held

	mu         sync.Mutex // guards the rest; never held across the author's code
	lastID     int64
	entries    map[int64]*entry
	identities map[identity]*entry
	named      map[string]*typeInfo // by label: the named basic types that the guest has met
	inSlices   map[*entry]struct{}  // those that have a home
	objects    int                  // Python objects that Go holds
	callbacks  map[uintptr]weak.Pointer[callback]
	pending    map[*operation]struct{}
	cursors    int
	cursorKeys int
	lifetimes  lifetimeTable
	rolledBack bool                     // a transaction that Python dropped; the guest has not been told yet
	closing    map[*connection]struct{} // those on which a resource is being closed
}

// New returns a Bridge that reaches its guest through link.
func New(link Link, config Config) *Bridge {
	config.MaxHandles = cmp.Or(config.MaxHandles, 1<<18)
	if config.Shared == nil {
		config.Shared = new(Shared)
	}
	return &Bridge{link: link, shared: config.Shared, config: config, lifetimes: newLifetimeTable()}
}

// Close frees every handle, cancels every call and closes every resource.
// Objects then give ErrClosed.
func (b *Bridge) Close() {
	b.mu.Lock()
	entries, pending := b.entries, b.pending
	b.closed.Store(true)
	b.objects = 0
	b.entries, b.identities, b.callbacks, b.pending, b.inSlices = nil, nil, nil, nil, nil
	b.mu.Unlock()
	b.dismissWorker()
	for op := range pending {
		op.cancel()
	}
	for _, e := range entries {
		e.free()
	}
	b.endLifetimes("the session ended", (*lifetimeTable).all)
}

func (b *Bridge) logger() *slog.Logger { return cmp.Or(b.config.Logger, slog.Default()) }
