package execcmd_test

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/sandbox"
)

func TestPrepareRuntimeCoversChatSessions(t *testing.T) {
	files, cache := t.TempDir(), t.TempDir()
	require.NoError(t, sandbox.ExportRuntime(t.Context(), sandbox.Config{}, files))
	// The machine code only saves time here, so a failed copy does no harm.
	usual := sandbox.DescribeRuntime(sandbox.Config{}).CacheDir
	_ = os.CopyFS(filepath.Join(cache, "compiled"), os.DirFS(filepath.Join(usual, "compiled")))
	require.NoError(t, sandbox.PrepareRuntime(t.Context(), sandbox.Config{CacheDir: cache, Runtime: os.DirFS(files), Progress: io.Discard}))

	var slowSteps strings.Builder
	engine, err := sandbox.New(t.Context(), sandbox.Config{CacheDir: cache, Progress: &slowSteps})
	require.NoError(t, err)
	defer engine.Close()
	command, err := execcmd.New(engine, execcmd.Config{})
	require.NoError(t, err)
	require.NoError(t, command.Shutdown(t.Context()))
	assert.Empty(t, slowSteps.String())
	snapshots, err := os.ReadDir(filepath.Join(cache, "snapshots"))
	require.NoError(t, err)
	assert.Len(t, snapshots, 2, "the plain one, and that of chat sessions")
}
