package sandbox

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/execbot/execbot/internal/bridge"
	"github.com/execbot/execbot/internal/clock"
	"github.com/execbot/execbot/internal/loop"
	"github.com/execbot/execbot/internal/recording"
	"github.com/execbot/execbot/internal/wire"
	"github.com/execbot/execbot/sandbox/internal/machine"
)

// Folders of the guest.
const (
	packagesDir  = "/lib/packages"
	extensionDir = "/lib/extension"
	outputDir    = "/out"
)

// interpreter joins the parts of one life of a session, up to a reset.
type interpreter struct {
	session     *Session
	loop        *loop.Session
	bridge      *bridge.Bridge
	instance    atomic.Pointer[machine.Instance]
	lastRequest atomic.Int64
	// taskIDs is keyed by the guest's numbers, as of the last listing. The session's lock guards it.
	taskIDs map[int64]int64
}

// blueprint is what an interpreter is made from, live or in a replay.
type blueprint struct {
	limits    Limits
	extension *machine.Mount
	journal   *recording.Writer
	offline   bool
}

func newInterpreter(s *Session, plan blueprint) *interpreter {
	e, limits := s.engine, plan.limits
	in := &interpreter{session: s}
	in.bridge = bridge.New(in, bridge.Config{Shared: &e.shared, Logger: e.cfg.Logger})
	in.loop = e.loop.NewSession(loop.SessionConfig{
		Open:     func() (loop.Guest, error) { return in.open(plan) },
		Services: services{in.bridge},
		Limits: loop.Limits{
			CPUTime: limits.CPUTime, Grace: limits.Grace, Idle: limits.Idle,
			Output: limits.Output, HostCalls: limits.HostCalls, Commands: limits.Commands,
			Describe: func(limit string) string { return limits.describe(Limit(limit)) },
		},
		LowPriority: s.cfg.Untrusted,
		Offline:     plan.offline,
		Journal:     plan.journal,
		Ended: func(reason *loop.Reason) {
			e.dismiss(in, reason)
			in.bridge.Close()
		},
		Released: e.running.Done,
	})
	return in
}

func (in *interpreter) open(plan blueprint) (loop.Guest, error) {
	e := in.session.engine
	instance, err := e.pool.get(plan.limits.Memory)
	if err != nil {
		return nil, err
	}
	files := machine.Files{Scratch: plan.limits.Scratch, OpenFiles: plan.limits.OpenFiles, Mounts: map[string]*machine.Mount{}}
	if e.packages != nil {
		files.Mounts[packagesDir] = e.packages
	}
	if plan.extension != nil {
		files.Mounts[extensionDir] = plan.extension
	}
	instance.Setup(files)
	in.instance.Store(instance)
	return guest{instance}, nil
}

// launch starts a live interpreter for the session.
func (s *Session) launch() (*interpreter, error) {
	e := s.engine
	in := newInterpreter(s, blueprint{limits: s.limits, extension: e.mount(s.cfg.Extension), journal: s.journal})
	settings, err := in.settings()
	if err != nil {
		in.bridge.Close()
		return nil, err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if err := e.admit(in); err != nil {
		in.bridge.Close()
		return nil, err
	}
	s.recordLaunch()
	in.Notify("setup", settings)
	if !s.cfg.Untrusted {
		for _, name := range slices.Sorted(maps.Keys(e.modules)) {
			in.register(name, e.modules[name])
		}
	}
	return in, nil
}

func (in *interpreter) settings() ([]any, error) {
	e, cfg := in.session.engine, in.session.cfg
	seed := make([]byte, 16)
	if err := e.loop.Random(seed); err != nil {
		return nil, fmt.Errorf("reading Config.Rand: %w", err)
	}
	globals, err := encodeNamed(in.bridge, cfg.Globals)
	if err != nil {
		return nil, fmt.Errorf("session globals: %w", err)
	}
	settings := []any{wire.Tag("seed", seed), wire.Tag("globals", globals)}
	var path []any
	if cfg.Extension != nil {
		path = append(path, extensionDir)
		settings = append(settings, wire.Tag("extension", cfg.Extension.Module))
	}
	if e.packages != nil {
		path = append(path, packagesDir)
	}
	if e.fetcher != nil && !cfg.Untrusted {
		get, err := in.bridge.Encode(e.fetcher.Get)
		if err != nil {
			return nil, err
		}
		settings = append(settings, wire.Tag("fetch", get))
	}
	return append(settings, wire.Tag("path", path)), nil
}

func (e *Engine) mount(extension *Extension) *machine.Mount {
	if extension == nil || extension.Files == nil {
		return nil
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.extensions[extension] == nil {
		e.extensions[extension] = e.image.NewMount(extension.Files)
	}
	return e.extensions[extension]
}

func (in *interpreter) memory() int64 {
	if instance := in.instance.Load(); instance != nil {
		return instance.MemorySize()
	}
	return 0
}

// Request implements bridge.Link.
func (in *interpreter) Request(ctx context.Context, op string, args ...any) (value any, err error) {
	defer in.loop.AwaitRoom(ctx)()
	wait, err := in.ask(ctx, wire.Tag(op, args...), func(v any) error {
		value = v
		return nil
	})
	if err == loop.ErrEnded {
		return nil, ErrClosed
	}
	if err == nil {
		err = wait()
	}
	return value, err
}

// ask starts a job of the guest's. use is given its value while the session
// still has the turn.
func (in *interpreter) ask(ctx context.Context, job wire.Tagged, use func(any) error) (wait func() error, err error) {
	if ctx.Err() != nil {
		return nil, stopped(loop.Cancelled(ctx))
	}
	done := make(chan error, 1)
	_, err = in.loop.Start(ctx, loop.Spec{
		ID: -in.lastRequest.Add(1), Job: job, WallTime: in.session.limits.WallTime,
		Output: outputTo(in.session.cfg.Output),
		Done: func(outcome loop.Outcome) {
			if failure := in.failure(outcome); failure != nil {
				done <- failure
			} else {
				done <- use(outcome.Value)
			}
		},
	})
	if reason, refused := err.(*loop.Reason); refused {
		err = stopped(reason)
	}
	return func() error { return <-done }, err
}

// Notify implements bridge.Link.
func (in *interpreter) Notify(op string, args ...any) {
	in.loop.Post(wire.Tag("notify", wire.Tag(op, args...)))
}

// Hold implements bridge.Link.
func (in *interpreter) Hold() (release func()) { return clock.BeginWork(in.session.engine.cfg.Clock) }

type services struct{ *bridge.Bridge }

func (services) Counted(op string) bool { return bridge.Counted(op) }

// guest presents an instance to the loop.
type guest struct{ *machine.Instance }

func (g guest) NewFiber() (func(loop.Host) error, error) {
	fiber, err := g.Instance.NewFiber()
	if err != nil {
		return nil, err
	}
	return func(host loop.Host) error {
		err := fiber.Run(host)
		if errors.Is(err, machine.ErrMemory) {
			return loop.ErrMemory
		}
		return err
	}, nil
}

func (g guest) TakeFiles(command int64) []loop.File {
	var files []loop.File
	for _, file := range g.Instance.TakeFiles(outputDir, command) {
		files = append(files, loop.File(file))
	}
	return files
}
