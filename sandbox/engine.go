package sandbox

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"maps"
	"runtime"
	"sync"
	"time"

	"github.com/execbot/execbot/internal/bridge"
	"github.com/execbot/execbot/internal/clock"
	"github.com/execbot/execbot/internal/loop"
	"github.com/execbot/execbot/loopbridge"
	"github.com/execbot/execbot/sandbox/internal/fetch"
	"github.com/execbot/execbot/sandbox/internal/machine"
)

// closeTimeout is how long Close waits for Go functions that ignore cancellation.
const closeTimeout = 3 * time.Second

// Engine runs sessions. A program needs only one.
type Engine struct {
	cfg        Config
	loop       *loop.Loop
	fetcher    *fetch.Client // nil when open_url is off
	extensions *extensionMounts
	debug      debugOptions
	shared     bridge.Shared
	running    sync.WaitGroup // interpreters that have not been released, and preloads under way

	stopPreparing context.CancelFunc
	// prepared is closed once the runtime is ready or has failed. The four fields after it may be read only then.
	prepared   chan struct{}
	prepareErr error
	image      *machine.Image
	pool       *pool
	packages   *machine.Mount

	mu        sync.Mutex
	closed    bool
	trusted   map[*interpreter]struct{}
	untrusted map[*interpreter]struct{}
	modules   map[string]*module
	preloaded []*preloaded
	ended     map[Status]int64
	resets    int64
}

// New starts an engine. The first start on a machine fetches the runtime
// (6.5 MB) and prepares it, which takes some seconds; ctx bounds only that.
// With Config.Background, New returns at once.
func New(ctx context.Context, cfg Config) (*Engine, error) {
	if cfg.Cores < 0 || cfg.MaxSessions < 0 || cfg.MaxQueue < 0 {
		return nil, fmt.Errorf("sandbox: Cores, MaxSessions and MaxQueue must not be negative")
	}
	cfg.Limits = cfg.Limits.over(DefaultLimits())
	cfg.Logger = cmp.Or(cfg.Logger, slog.Default())
	cfg.Cores = cmp.Or(cfg.Cores, runtime.GOMAXPROCS(0))
	cfg.MaxSessions = cmp.Or(cfg.MaxSessions, 1000)
	cfg.MaxQueue = cmp.Or(cfg.MaxQueue, 1000)
	if cfg.Clock == nil {
		cfg.Clock = clock.System{}
	}
	if cfg.Rand == nil {
		cfg.Rand = rand.Reader
	}
	e := &Engine{
		cfg: cfg, loop: loop.New(cfg.Clock, cfg.Rand, cfg.Cores, cfg.MaxQueue),
		trusted: map[*interpreter]struct{}{}, untrusted: map[*interpreter]struct{}{},
		modules: map[string]*module{},
		ended:   map[Status]int64{},

		extensions: newExtensionMounts(), prepared: make(chan struct{}), stopPreparing: func() {},
	}
	var err error
	if e.debug, err = readDebugOptions(); err != nil {
		cfg.Logger.Warn("debugging is off", "error", err)
	}
	if len(cfg.HTTP.AllowHosts) > 0 {
		if e.fetcher, err = fetch.New(fetch.Config(cfg.HTTP)); err != nil {
			return nil, fmt.Errorf("sandbox: %w", err)
		}
	}
	if cause := machine.WhyNoCompiler(); cause != "" {
		cfg.Logger.Warn("Python is interpreted, about 60 times slower", "cause", cause)
	}
	if cfg.Background {
		e.prepareInBackground(ctx)
	} else if e.prepare(ctx); e.prepareErr != nil {
		return nil, e.prepareErr
	}
	return e, nil
}

func (e *Engine) newPool(create func(memory int64) (*machine.Instance, error)) *pool {
	return newPool(create, e.cfg.Limits.Memory, max(cmp.Or(e.cfg.WarmSessions, 2), 0))
}

// Close ends every session and frees the engine. A second call does nothing.
func (e *Engine) Close() error {
	e.mu.Lock()
	again := e.closed
	e.closed = true
	live := e.interpretersLocked()
	e.mu.Unlock()
	if again {
		return nil
	}
	e.stopPreparing()
	for _, in := range live {
		in.loop.End(&loop.Reason{Text: "the engine was closed"})
	}
	freed := make(chan error, 1)
	go func() {
		e.running.Wait()
		if <-e.prepared; e.prepareErr != nil {
			freed <- nil
			return
		}
		e.pool.close()
		for _, p := range e.preloaded { // complete, since Preload counts in e.running
			p.close()
		}
		e.extensions.close()
		e.fetcher.Close()
		freed <- e.image.Close()
	}()
	select {
	case err := <-freed:
		return err
	case <-time.After(closeTimeout):
		if !e.preparing() {
			e.cfg.Logger.Warn("a Go function called from Python has not returned; its session will be freed when it does")
		}
		return nil
	}
}

// Clock returns the clock that the engine runs on.
func (e *Engine) Clock() loopbridge.Clock { return e.cfg.Clock }

// Run runs code in a session of its own, which it then closes. The command waits
// for its threads, as with Options.JoinThreads.
func (e *Engine) Run(ctx context.Context, code string, opts Options) (Result, error) {
	session := e.NewSession(SessionConfig{})
	defer session.Close()
	opts.JoinThreads = true
	return session.Run(ctx, code, opts)
}

// Stats is a view of an engine at one moment.
type Stats struct {
	// Sessions is how many have an interpreter, and Memory the bytes that they
	// can address. Much of that is shared, or was never touched.
	Sessions int
	Memory   int64
	// Commands is how many are live, and Queued how many of those are waiting to start.
	Commands, Queued int
	// Ended counts the commands so far by status, refusals included.
	Ended map[Status]int64
	// Resets counts the sessions that were ended by force.
	Resets int64
	// Python is the interpreter's version.
	Python string
	// Preparing says that the runtime is not ready yet. See Config.Background.
	Preparing bool
}

// Stats reports on the engine.
func (e *Engine) Stats() Stats {
	e.mu.Lock()
	stats := Stats{Queued: e.loop.Queued(), Ended: maps.Clone(e.ended), Resets: e.resets, Python: machine.PythonVersion}
	live := e.interpretersLocked()
	e.mu.Unlock()
	stats.Preparing = e.preparing()
	for _, in := range live {
		if in.loop.Reason() == nil {
			stats.Sessions++
			stats.Memory += in.memory()
			stats.Commands += len(in.loop.Owners())
		}
	}
	return stats
}

func (e *Engine) count(status Status) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.ended[status]++
}
