package sandbox

import (
	"cmp"
	"context"
	"sync/atomic"

	"github.com/execbot/execbot/internal/bridge"
	"github.com/execbot/execbot/internal/clock"
	"github.com/execbot/execbot/internal/loop"
	"github.com/execbot/execbot/internal/wire"
	"github.com/execbot/execbot/sandbox/internal/machine"
)

// Folders of the guest.
const (
	packagesDir  = "/lib/packages"
	extensionDir = "/lib/extension"
	outputDir    = "/out"
)

// interpreter joins the parts of one running CPython: its place in the loop,
// its bridge and its virtual machine. A session gets a new one after each reset.
type interpreter struct {
	session  *Session
	loop     *loop.Interpreter
	bridge   *bridge.Bridge
	instance atomic.Pointer[machine.Instance]
	// ready is closed once the registered modules have been sent to the guest. No job starts before that.
	ready chan struct{}
	// taskIDs is keyed by the guest's numbers, as of the last listing. The session's lock guards it.
	taskIDs map[int64]int64
}

// interpreterConfig is what an interpreter is made from, live or in a replay.
type interpreterConfig struct {
	limits    Limits
	extension mountedExtension
	recorder  *recorder
	offline   bool
}

func newInterpreter(s *Session, cfg interpreterConfig) *interpreter {
	e := s.engine
	in := &interpreter{session: s, ready: make(chan struct{})}
	in.bridge = bridge.New(in, bridge.Config{Shared: &e.shared, Logger: e.cfg.Logger, Mask: s.cfg.Mask})
	in.loop = e.loop.NewInterpreter(loop.InterpreterConfig{
		Open:        func() (loop.Guest, error) { return in.open(cfg) },
		Services:    services{in.bridge, in},
		Limits:      &namedLimits{cfg.limits},
		LowPriority: s.cfg.Untrusted,
		Offline:     cfg.offline,
		Recording:   cfg.recorder.writer(),
		Trace:       e.debug.messages,
		Ended: func(reason *loop.Reason) {
			e.remove(in, reason)
			in.bridge.Close()
		},
		Released: e.running.Done,
	})
	return in
}

func (in *interpreter) open(cfg interpreterConfig) (loop.Guest, error) {
	e := in.session.engine
	if err := e.Ready(context.Background()); err != nil {
		return nil, err
	}
	source := e.pool
	if cfg.extension.preloaded != nil {
		if p := cfg.extension.preloaded(); p != nil && cfg.limits.Memory >= p.image.MinMemory() {
			source = p.pool
		}
	}
	instance, err := source.get(cfg.limits.Memory)
	if err != nil {
		return nil, err
	}
	files := machine.Files{Scratch: cfg.limits.Scratch, OpenFiles: cfg.limits.OpenFiles, Mounts: map[string]*machine.Mount{}}
	if e.packages != nil {
		files.Mounts[packagesDir] = e.packages
	}
	if cfg.extension.mount != nil {
		files.Mounts[extensionDir] = cfg.extension.mount
	}
	instance.Setup(files)
	in.instance.Store(instance)
	return guest{instance}, nil
}

func (in *interpreter) memory() int64 {
	if instance := in.instance.Load(); instance != nil {
		return instance.MemorySize()
	}
	return 0
}

// Request implements bridge.Link.
func (in *interpreter) Request(ctx context.Context, op string, args ...any) (value any, err error) {
	refusal := in.loop.RunCallback(ctx, in.requestSpec(wire.Tag(op, args...), args, func(result any, failure error) {
		value, err = result, failure
	}))
	if refusal == loop.ErrEnded {
		return nil, ErrClosed
	}
	return value, cmp.Or(fromLoop(refusal), err)
}

// requestSpec describes a request. values lists the Go values among the
// handler's arguments. If the request succeeds, done is called before the guest
// runs any further.
func (in *interpreter) requestSpec(handler wire.Tagged, values []any, done func(value any, err error)) loop.JobSpec {
	return loop.JobSpec{
		Handler: handler, WallTime: in.session.limits.WallTime, Output: outputTo(in.session.cfg.Output),
		Done: func(outcome loop.Outcome) {
			if outcome.Unsent {
				in.discard(values)
			}
			if failure := in.failure(outcome); failure != nil {
				done(nil, failure)
			} else {
				done(outcome.Value, nil)
			}
		},
	}
}

// discard frees the handles in values that were encoded and then not needed.
// Only the guest can release a handle, so it is sent the values to drop.
func (in *interpreter) discard(values []any) {
	if len(values) > 0 {
		in.Notify("dropped", values)
	}
}

// Notify implements bridge.Link.
func (in *interpreter) Notify(op string, args ...any) { in.loop.Notify(wire.Tag(op, args...)) }

// BeginWork implements bridge.Link.
func (in *interpreter) BeginWork() (done func()) { return clock.BeginWork(in.session.engine.cfg.Clock) }

// services answers the guest's calls: those for charts itself, and all others through the bridge.
type services struct {
	*bridge.Bridge
	in *interpreter
}

func (s services) Begin(ctx context.Context, job int64, op string, args []any, done func(reply any)) error {
	if op == drawChartOp {
		return s.in.beginChart(ctx, args, done)
	}
	return s.Bridge.Begin(ctx, job, op, args, done)
}

func (services) Counted(op string) bool { return bridge.Counted(op) }

// guest presents an instance to the loop.
type guest struct{ *machine.Instance }

func (g guest) NewFiber() (func(loop.Host) error, error) {
	fiber, err := g.Instance.NewFiber()
	if err != nil {
		return nil, err
	}
	return fiber.Run, nil
}

func (g guest) TakeFiles(command int64) []loop.File {
	var files []loop.File
	for _, file := range g.Instance.TakeFiles(outputDir, command) {
		files = append(files, loop.File(file))
	}
	return files
}
