package sandbox

import (
	"errors"
	"io"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/sandbox/internal/machine"
)

func newTestEngine(t *testing.T) *Engine {
	e, err := New(t.Context(), Config{Progress: io.Discard})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, e.Close()) })
	return e
}

func TestPoolRefillsAfterAnError(t *testing.T) {
	e := newTestEngine(t)
	var attempts atomic.Int64
	failed := make(chan struct{})
	p := newPool(func(memory int64) (*machine.Instance, error) {
		if attempts.Add(1) == 1 {
			close(failed)
			return nil, errors.New("no memory to map")
		}
		return e.image.New(memory)
	}, e.cfg.Limits.Memory, 2)
	defer p.close()
	<-failed
	instance, err := p.get(e.cfg.Limits.Memory)
	require.NoError(t, err)
	instance.Close()
	assert.Eventually(t, func() bool { return len(p.ready) == 2 }, time.Minute, time.Millisecond)
}

func TestMountsGoWithTheirExtensions(t *testing.T) {
	e := newTestEngine(t)
	newExtension := func() *Extension { return &Extension{Files: fstest.MapFS{"extra.py": {}}, Module: "extra"} }
	kept := newExtension()
	mount := e.extensions.mount(kept)
	for range 5 {
		session := e.NewSession(SessionConfig{Extension: newExtension()})
		_, err := session.Run(t.Context(), "import extra", Options{})
		require.NoError(t, err)
		session.Close()
	}
	assert.Eventually(t, func() bool {
		runtime.GC()
		e.extensions.mu.Lock()
		defer e.extensions.mu.Unlock()
		return len(e.extensions.mounts) == 1
	}, time.Minute, time.Millisecond)
	assert.Same(t, mount.mount, e.extensions.mount(kept).mount)
}

func TestDebugVariable(t *testing.T) {
	fail := func(e *Engine) string {
		_, err := e.Run(t.Context(), "1 / 0", Options{})
		return err.(*Error).Traceback
	}
	t.Setenv(debugVariable, "")
	assert.NotContains(t, fail(newTestEngine(t)), "_execbot")

	t.Setenv(debugVariable, "Frames, messages")
	e := newTestEngine(t)
	require.NotNil(t, e.debug.messages)
	var trace strings.Builder
	e.debug.messages = &trace
	assert.Contains(t, fail(e), "_execbot/execute.py")
	require.NoError(t, e.Close())
	assert.Contains(t, trace.String(), "fiber 1 -> {\"hello\":[]}\nfiber 1 <- [1,0]\n")
	assert.Contains(t, trace.String(), `-> {"done":[1,0,"error","ZeroDivisionError"`)

	t.Setenv(debugVariable, "frams")
	_, err := readDebugOptions()
	assert.ErrorContains(t, err, `"frams": want frames, messages`)
}
