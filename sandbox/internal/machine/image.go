// Package machine runs CPython on wazero. An Image is the compiled interpreter and a snapshot of
// its memory after boot; an Instance is one isolated copy of that; a Fiber is one C stack and
// thread state within an instance, which can wait in the host while others run.
package machine

import (
	"archive/zip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/execbot/execbot/sandbox/internal/diskcache"
	"github.com/execbot/execbot/sandbox/internal/dist"
	"github.com/execbot/execbot/sandbox/internal/vfs"
	"github.com/execbot/execbot/sandbox/internal/zoneinfo"
)

// The versions of the runtime.
const (
	RuntimeVersion = dist.Version // of Pyodide
	PythonVersion  = dist.PythonVersion
)

// Config says where the runtime comes from and what the snapshot holds.
type Config struct {
	Files    fs.FS     // supplied runtime files; nil: the cache, then npm, then HTTPS
	CacheDir string    // "": $EXECBOT_CACHE_DIR if set, else execbot in the user's cache directory
	BaseURL  string    // "": dist.DefaultBaseURL
	Progress io.Writer // gets one line per slow step and per warning; nil: silent
	Guest    []fs.FS   // overlaid at /lib/execbot, which is on sys.path

	// Entry is the module imported at boot. Each fiber calls its main(). If it has a warm_up(),
	// that is run once in a scratch instance, to learn which pages Prefault should touch.
	// If the snapshot is for an Extension, its preload() is called first; see [Image.Extend].
	Entry string
}

func (c Config) source() *dist.Source {
	return &dist.Source{Files: c.Files, BaseURL: c.BaseURL, Cache: diskcache.New(CacheDir(c.CacheDir), c.Progress)}
}

// CacheDir returns the directory that Config.CacheDir stands for, or "" if the user has none.
func CacheDir(configured string) string { return diskcache.Dir(configured) }

// Export writes the runtime's two verified files to dir, which can then serve as Config.Files.
func Export(ctx context.Context, config Config, dir string) error {
	return config.source().Export(ctx, dir)
}

// Prepare fills the cache with all that a later Open needs, so that it is quick and needs neither
// the network nor Config.Files. It does the same for each Extend with one of extensions. It is an
// error if any of that cannot be stored.
func Prepare(ctx context.Context, config Config, extensions ...Extension) error {
	source := config.source()
	err := source.Store(ctx)
	if err == nil && source.Cache.Err() == nil {
		var im *Image
		if im, err = openFrom(ctx, source, config); err == nil {
			err = errors.Join(im.prepareExtensions(ctx, extensions), im.Close())
		}
	}
	if cause := source.Cache.Err(); cause != nil {
		return fmt.Errorf("the cache cannot be written (%w); set %s to a writable directory", cause, diskcache.EnvDir)
	}
	return err
}

// Image makes instances. It is safe for concurrent use.
type Image struct {
	cache    *diskcache.Cache
	program  *program
	zones    *vfs.Tree
	stdlib   *vfs.Tree
	archive  *keptData // that stdlib reads
	guest    *vfs.Tree
	bytecode bytecodeCache
	entry    string

	snapshotMu sync.RWMutex
	snapshot   *snapshot // nil after Unload
	minMemory  int64

	baseMu sync.Mutex
	base   *snapshot // the bare interpreter, booted when first needed

	mappings atomic.Int64
	closed   atomic.Bool
}

// Open fetches, checks, patches, compiles and boots the runtime. Each step is cached on disk.
func Open(ctx context.Context, config Config) (*Image, error) {
	return openFrom(ctx, config.source(), config)
}

func openFrom(ctx context.Context, source *dist.Source, config Config) (*Image, error) {
	if config.Entry == "" {
		return nil, errors.New("no entry module is configured")
	}
	im := &Image{
		cache: source.Cache, entry: config.Entry, zones: vfs.NewTree(zoneinfo.FS()),
		guest: vfs.NewTree(append([]fs.FS{bootFiles()}, config.Guest...)...),
	}
	if err := im.open(ctx, source); err != nil {
		im.Close()
		return nil, err
	}
	return im, nil
}

func (im *Image) open(ctx context.Context, source *dist.Source) (err error) {
	name := im.snapshotName(nil)
	var reading sync.WaitGroup
	reading.Go(func() { im.snapshot = im.cachedSnapshot(name) })
	im.program, err = loadProgram(ctx, source)
	reading.Wait()
	if err != nil {
		return err
	}
	preferHugePagesForCode()
	// Only now, since memory use peaks while the program is compiled.
	archive, err := source.Load(ctx, dist.StdlibName)
	if err != nil {
		return err
	}
	im.archive = keep(archive, source.CachePath(dist.StdlibName))
	if im.stdlib, err = openStdlib(im.archive); err != nil {
		return fmt.Errorf("reading the standard library: %w", err)
	}
	if im.snapshot == nil {
		if im.snapshot, err = im.makeSnapshot(ctx, name, nil); err != nil {
			return fmt.Errorf("starting Python: %w", err)
		}
	}
	im.minMemory = int64(im.snapshot.Size)
	return nil
}

// Cached reports whether the cache has taken all that was written to it.
func (im *Image) Cached() bool { return im.cache.Err() == nil }

// Unload frees the memory of the snapshot, which the next New loads again. Instances stay usable.
func (im *Image) Unload() {
	im.snapshotMu.Lock()
	defer im.snapshotMu.Unlock()
	if im.snapshot != nil {
		im.snapshot.template.Close()
		im.snapshot = nil
	}
}

// openStdlib leaves out the packages that need JavaScript.
func openStdlib(archive *keptData) (*vfs.Tree, error) {
	r, err := zip.NewReader(archive, archive.size)
	if err != nil {
		return nil, err
	}
	r.File = slices.DeleteFunc(r.File, func(f *zip.File) bool {
		top, _, _ := strings.Cut(f.Name, "/")
		return top == "ctypes" || top == "pyodide" || top == "_pyodide"
	})
	return vfs.NewTree(r), nil
}

// Close frees the image. Close its instances first. A second call does nothing.
func (im *Image) Close() error {
	if im.closed.Swap(true) {
		return nil
	}
	im.Unload()
	im.archive.close()
	im.baseMu.Lock()
	defer im.baseMu.Unlock()
	if im.base != nil {
		im.base.template.Close()
	}
	if im.program == nil {
		return nil
	}
	return im.program.close()
}

// Mappings counts the instances that have not been closed.
func (im *Image) Mappings() int { return int(im.mappings.Load()) }

// Mount is a read-only tree that instances can share.
type Mount struct{ tree *vfs.Tree }

// NewMount shows fsys as it is. To keep symbolic links from leading out of a directory, pass the
// FS of an os.Root.
func NewMount(fsys fs.FS) *Mount { return &Mount{vfs.NewTree(fsys)} }

// NewPackageMount is NewMount for a directory of Python packages: each *.whl file in its root also
// appears unpacked there. The wheels are read now, and must be pure Python.
func (im *Image) NewPackageMount(fsys fs.FS) (*Mount, error) {
	wheels, err := vfs.OpenWheels(fsys)
	if err != nil {
		return nil, err
	}
	return &Mount{vfs.NewTree(append([]fs.FS{fsys}, wheels...)...)}, nil
}
