package sandbox

import (
	"bytes"
	"io"
	"runtime"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// datedExtension tells a session whether it was imported in a snapshot, whose clock stands at 2026-01-01.
func datedExtension() *Extension {
	return &Extension{Module: "dated", Files: fstest.MapFS{"dated.py": {Data: []byte(`
import time
preloaded = time.strftime("%F") == "2026-01-01"
seen, ballast = [], b"x" * 3_000_000
def variables(given): return {"preloaded": preloaded, "seen": seen}
`)}}}
}

func runIn(t *testing.T, e *Engine, cfg SessionConfig, code string) string {
	t.Helper()
	session := e.NewSession(cfg)
	defer session.Close()
	result, err := session.Run(t.Context(), code, Options{})
	require.NoError(t, err)
	return strings.TrimSpace(result.Output)
}

func TestPreload(t *testing.T) {
	e, extension := newTestEngine(t), datedExtension()
	with := SessionConfig{Extension: extension}
	assert.Equal(t, "False", runIn(t, e, with, "preloaded"))
	require.NoError(t, e.Preload(t.Context(), extension))
	for range 2 {
		assert.Equal(t, "(True, [1])", runIn(t, e, with, "seen.append(1)\npreloaded, seen"), "sessions share no state")
	}
	assert.Equal(t, "(False, False)", runIn(t, e, SessionConfig{Untrusted: true},
		"import os, sys\n'dated' in sys.modules, os.path.exists('/lib/extension')"))

	require.NoError(t, e.Preload(t.Context(), datedExtension()))
	assert.Len(t, e.preloaded, 1, "the same files share a snapshot")

	t.Run("a session too small for the snapshot imports the extension", func(t *testing.T) {
		with.Limits.Memory = e.preloaded[0].image.MinMemory() - 1
		assert.Equal(t, "False", runIn(t, e, with, "preloaded"))
	})
	t.Run("a replay starts from the same snapshot", func(t *testing.T) {
		var file bytes.Buffer
		session := e.NewSession(SessionConfig{Extension: extension})
		require.NoError(t, session.Record(Recording{To: &file}))
		_, err := session.Run(t.Context(), "preloaded, id(seen), id(object())", Options{})
		require.NoError(t, err)
		session.Close()
		replay, err := e.Replay(t.Context(), &file, ReplayOptions{})
		require.NoError(t, err)
		replay.Session.Close()
	})

	require.NoError(t, e.Close())
	assert.ErrorIs(t, e.Preload(t.Context(), extension), ErrClosed)
}

func TestPlainSessionsStartAfterTheirSnapshotWasUnloaded(t *testing.T) {
	e := newTestEngine(t)
	require.NoError(t, e.Preload(t.Context(), datedExtension()))
	assert.Empty(t, e.pool.ready)
	assert.Equal(t, "False", runIn(t, e, SessionConfig{}, "import sys\n'dated' in sys.modules"))
	assert.Eventually(t, func() bool { return len(e.pool.ready) == 2 }, time.Minute, time.Millisecond)
}

func TestASessionWaitsForAPreloadUnderWay(t *testing.T) {
	e, err := New(t.Context(), Config{Background: true, Progress: io.Discard})
	require.NoError(t, err)
	defer e.Close()
	extension, done := datedExtension(), make(chan error)
	go func() { done <- e.Preload(t.Context(), extension) }()
	for e.extensions.mount(extension).preloaded == nil {
		runtime.Gosched()
	}
	assert.Equal(t, "True", runIn(t, e, SessionConfig{Extension: extension}, "preloaded"))
	assert.NoError(t, <-done)
}

func TestFailedPreloadLeavesTheExtensionUsable(t *testing.T) {
	e := newTestEngine(t)
	extension := &Extension{Module: "needy", Files: fstest.MapFS{"needy.py": {Data: []byte("from __main__ import given")}}}
	assert.ErrorContains(t, e.Preload(t.Context(), extension), "cannot import name 'given'")
	assert.Equal(t, "7", runIn(t, e, SessionConfig{Extension: extension, Globals: map[string]any{"given": 7}}, "import needy\nneedy.given"))
	assert.ErrorContains(t, e.Preload(t.Context(), nil), "no files")
}
