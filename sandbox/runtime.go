package sandbox

import (
	"context"
	"os"

	"github.com/execbot/execbot/sandbox/internal/machine"
)

// RuntimeInfo describes the pinned Python runtime.
type RuntimeInfo struct {
	// Version is that of the Pyodide release, and Python that of its CPython.
	Version, Python string
	// CacheDir is where it is kept, or "" if there is no such place.
	CacheDir string
}

// DescribeRuntime says which runtime an engine would use. It fetches nothing.
func DescribeRuntime(cfg Config) RuntimeInfo {
	return RuntimeInfo{
		Version: machine.RuntimeVersion, Python: machine.PythonVersion, CacheDir: machine.CacheDir(cfg.CacheDir),
	}
}

// ExportRuntime writes the runtime's files to dir, fetching them if need be.
// That folder can then be Config.Runtime on a machine with no network.
func ExportRuntime(ctx context.Context, cfg Config, dir string) error {
	return machine.Export(ctx, cfg.runtimeSource(), dir)
}

func (c Config) runtimeSource() machine.Config {
	source := machine.Config{Files: c.Runtime, CacheDir: c.CacheDir, BaseURL: c.RuntimeURL, Progress: c.Progress}
	if source.Progress == nil {
		source.Progress = os.Stderr
	}
	return source
}
