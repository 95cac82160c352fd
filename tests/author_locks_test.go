package tests

import (
	"io"
	"io/fs"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/loopbridge"
	"github.com/execbot/execbot/sandbox"
)

// barrier stands for a lock, a file or a function of the author's that blocks.
// Once armed it lets some callers pass, and stops the next one until it is opened.
type barrier struct {
	countdown       atomic.Int64
	reached, opened chan struct{}
}

func (b *barrier) arm(passes int64) { b.countdown.Store(passes + 1) }

func (b *barrier) Lock() {
	if b.countdown.Add(-1) == 0 {
		close(b.reached)
		<-b.opened
	}
}

func (*barrier) Unlock() {}

func (b *barrier) Write(p []byte) (int, error) { b.Lock(); return len(p), nil }

func (b *barrier) Open(name string) (fs.File, error) {
	b.Lock()
	return fstest.MapFS{"extra.py": {}}.Open(name)
}

func (b *barrier) value() map[string]any {
	return map[string]any{"value": loopbridge.Locked(loopbridge.Copy([]int{1}), b)}
}

// Each case blocks inside the author's code. A lock of ours that is held there
// makes this test hang.
func TestAuthorsCodeRunsUnderNoLockOfOurs(t *testing.T) {
	t.Parallel()
	type fixture struct {
		*barrier
		engine  *sandbox.Engine
		session *sandbox.Session
	}
	run := func(f fixture, opts sandbox.Options) error {
		_, err := f.session.Run(t.Context(), "1", opts)
		return err
	}
	record := func(f fixture, r sandbox.Recording) error {
		assert.NoError(t, f.session.Record(r))
		assert.NoError(t, run(f, sandbox.Options{}))
		f.arm(0)
		return run(f, sandbox.Options{})
	}
	for name, block := range map[string]func(fixture) error{
		"module of a new session": func(f fixture) error {
			assert.NoError(t, f.engine.Register("app", f.value()))
			f.arm(0)
			return run(f, sandbox.Options{})
		},
		"module of a live session": func(f fixture) error {
			assert.NoError(t, run(f, sandbox.Options{}))
			f.arm(1) // Register tries the members out first
			return f.engine.Register("app", f.value())
		},
		"globals": func(f fixture) error { f.arm(0); return run(f, sandbox.Options{}) },
		"variables": func(f fixture) error {
			assert.NoError(t, run(f, sandbox.Options{}))
			f.arm(0)
			return run(f, sandbox.Options{Vars: f.value()})
		},
		"Set": func(f fixture) error {
			assert.NoError(t, run(f, sandbox.Options{}))
			f.arm(0)
			return f.session.Set(t.Context(), "x", f.value()["value"])
		},
		"recording's header": func(f fixture) error { f.arm(0); return f.session.Record(sandbox.Recording{To: f.barrier}) },
		"recording's writer": func(f fixture) error { return record(f, sandbox.Recording{To: f.barrier}) },
		"recording's mask": func(f fixture) error {
			return record(f, sandbox.Recording{To: io.Discard, Mask: func(text string) string { f.Lock(); return text }})
		},
		"recording's end": func(f fixture) error {
			assert.NoError(t, f.session.Record(sandbox.Recording{To: f.barrier}))
			f.arm(0)
			return f.session.Close()
		},
		"extension's files": func(f fixture) error { f.arm(0); return f.session.Record(sandbox.Recording{To: io.Discard}) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := fixture{barrier: &barrier{reached: make(chan struct{}), opened: make(chan struct{})}, engine: newEngine(t, sandbox.Config{Cores: 2})}
			var cfg sandbox.SessionConfig
			switch name {
			case "globals":
				cfg.Globals = f.value()
			case "extension's files":
				cfg.Extension = &sandbox.Extension{Files: f.barrier, Module: "extra"}
			}
			f.session = f.engine.NewSession(cfg)
			var blocked sync.WaitGroup
			blocked.Go(func() { assert.NoError(t, block(f)) })
			<-f.reached

			f.engine.Stats()
			f.session.Stats()
			f.session.Commands()
			if !strings.HasPrefix(name, "recording") { // an annotation waits for the recording's writer
				f.session.Annotate("event", nil)
			}
			require.NoError(t, f.engine.Register("other", map[string]any{"n": 2}))
			assert.Equal(t, "2\n", mustRun(t, f.engine.NewSession(sandbox.SessionConfig{}), "import other\nother.n"))
			close(f.opened)
			blocked.Wait()
		})
	}
}

func TestAModuleThatIsReplacedDuringALaunchArrivesInItsNewForm(t *testing.T) {
	t.Parallel()
	e, b := newEngine(t, sandbox.Config{}), &barrier{reached: make(chan struct{}), opened: make(chan struct{})}
	require.NoError(t, e.Register("app", b.value()))
	b.arm(0)
	go func() {
		<-b.reached
		assert.NoError(t, e.Register("app", map[string]any{"value": "new"}))
		close(b.opened)
	}()
	assert.Equal(t, "new\n", mustRun(t, e.NewSession(sandbox.SessionConfig{}), "import app\napp.value"))
}
