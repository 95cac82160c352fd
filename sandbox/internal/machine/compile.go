package machine

import (
	"archive/zip"
	"bytes"
	"context"
	"io/fs"
	"os"
	"path"
	"runtime"
	"slices"
	"strings"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/experimental"

	"github.com/execbot/execbot/sandbox/internal/dist"
	"github.com/execbot/execbot/sandbox/internal/vfs"
	"github.com/execbot/execbot/sandbox/internal/wasmpatch"
)

// keptBuilds is how many versions of the patched and the compiled module the cache holds.
const keptBuilds = 4

// openStdlib leaves out the packages that need JavaScript.
func openStdlib(archive []byte) (*vfs.Tree, error) {
	r, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		return nil, err
	}
	r.File = slices.DeleteFunc(r.File, func(f *zip.File) bool {
		top, _, _ := strings.Cut(f.Name, "/")
		return top == "ctypes" || top == "pyodide" || top == "_pyodide"
	})
	return vfs.NewTree(r), nil
}

func loadPatched(ctx context.Context, source dist.Source) (wasmpatch.Runtime, error) {
	const name = "patched/" + wasmpatch.Digest
	// Supplied files are always checked, so that a fault in them does not hide behind the cache.
	if source.Files != nil {
		if _, err := source.Load(ctx, dist.WasmName); err != nil {
			return wasmpatch.Runtime{}, err
		}
	}
	if data, ok := source.Cache.Get(name); ok && len(data) > wasmpatch.StacksStart {
		return wasmpatch.Runtime{Memory: data[:wasmpatch.StacksStart], Module: data[wasmpatch.StacksStart:]}, nil
	}
	original, err := source.Load(ctx, dist.WasmName)
	if err != nil {
		return wasmpatch.Runtime{}, err
	}
	patched, err := wasmpatch.Patch(original)
	if err == nil {
		source.Cache.Put(name, patched.Memory, patched.Module)
		source.Cache.Prune("patched", keptBuilds)
	}
	return patched, err
}

func (im *Image) compile(ctx context.Context, module []byte) error {
	const dir = "compiled/" + wasmpatch.Digest
	if im.hasCompiled(dir) && im.compileIn(ctx, im.cache.Path(dir), module) == nil {
		im.cache.Touch(dir)
		return nil
	}
	unlock, err := im.cache.Lock(ctx, "compile")
	if err != nil {
		return err
	}
	defer unlock()
	if im.hasCompiled(dir) && im.compileIn(ctx, im.cache.Path(dir), module) == nil {
		return nil
	}
	im.cache.Logf("compiling the Python runtime, which takes a few seconds and is done once")
	if im.cache.MakeDir(dir) == nil {
		_ = os.RemoveAll(im.cache.Path(dir))
		err := im.compileIn(ctx, im.cache.Path(dir), module)
		if err == nil {
			im.cache.Put(dir + "/done")
			im.cache.Prune("compiled", keptBuilds)
			return nil
		}
		im.cache.Unwritable(err)
	}
	return im.compileIn(ctx, "", module)
}

func (im *Image) hasCompiled(dir string) bool {
	_, err := fs.Stat(os.DirFS(im.cache.Path(dir)), path.Clean("done"))
	return err == nil
}

// compileIn sets up the runtime, with wazero's cache in dir unless that is "".
func (im *Image) compileIn(ctx context.Context, dir string, module []byte) error {
	config := wazero.NewRuntimeConfig().WithDebugInfoEnabled(false)
	if dir != "" {
		cache, err := wazero.NewCompilationCacheWithDir(dir)
		if err != nil {
			return err
		}
		config = config.WithCompilationCache(cache)
	}
	r := wazero.NewRuntimeWithConfig(ctx, config)
	compiled, err := r.CompileModule(experimental.WithCompilationWorkers(ctx, runtime.GOMAXPROCS(0)), module)
	if err == nil {
		err = provideImports(ctx, r, module)
	}
	if err != nil {
		r.Close(ctx)
		return err
	}
	im.runtime, im.compiled = r, compiled
	return nil
}
