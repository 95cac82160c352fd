package sandbox

import (
	"context"
	"io/fs"
	"os"

	"github.com/execbot/execbot/internal/bridge"
	"github.com/execbot/execbot/internal/display"
	"github.com/execbot/execbot/internal/loop"
	"github.com/execbot/execbot/internal/transformfs"
	"github.com/execbot/execbot/sandbox/internal/machine"
	"github.com/execbot/execbot/sandbox/internal/stdlib"
	_ "github.com/execbot/execbot/transform" // sets transformfs.Guest
)

// RuntimeInfo describes the pinned Python runtime.
type RuntimeInfo struct {
	// Version is that of the Pyodide release, and Python that of its CPython.
	Version, Python string
	// CacheDir is where it is kept, or "" if there is no such place.
	CacheDir string
	// NoCompiler says why this process cannot compile the runtime to machine code, and what to do
	// about it. Python then runs about 60 times slower. It is normally empty.
	NoCompiler string
}

// DescribeRuntime says which runtime an engine would use. It fetches nothing.
func DescribeRuntime(cfg Config) RuntimeInfo {
	return RuntimeInfo{
		Version: machine.RuntimeVersion, Python: machine.PythonVersion, CacheDir: machine.CacheDir(cfg.CacheDir),
		NoCompiler: machine.WhyNoCompiler(),
	}
}

// PrepareRuntime fills the cache ahead of time, as when an image is built. Afterwards New starts
// quickly and needs neither the network nor Config.Runtime, even as another user or with a
// read-only cache. Unlike New, it fails if the cache cannot be written.
//
// In a program that imports package execcmd, it also prepares the snapshot for chat sessions.
func PrepareRuntime(ctx context.Context, cfg Config) error {
	var extensions []machine.Extension
	if chat := chatExtension(); chat != nil {
		extensions = append(extensions, chat.forSnapshot())
	}
	return machine.Prepare(ctx, cfg.runtimeSource(), extensions...)
}

// ExportRuntime writes the runtime's files to dir, fetching them if need be.
// That folder can then be Config.Runtime on a machine with no network.
func ExportRuntime(ctx context.Context, cfg Config, dir string) error {
	return machine.Export(ctx, cfg.runtimeSource(), dir)
}

func (c Config) runtimeSource() machine.Config {
	source := machine.Config{
		Files: c.Runtime, CacheDir: c.CacheDir, BaseURL: c.RuntimeURL, Progress: c.Progress,
		Guest: []fs.FS{loop.GuestFiles(), transformfs.Guest, bridge.Guest(), stdlib.Guest(), display.GuestFiles()},
		Entry: loop.Entry,
	}
	if source.Progress == nil {
		source.Progress = os.Stderr
	}
	return source
}
