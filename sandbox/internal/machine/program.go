package machine

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"reflect"
	"runtime"
	"runtime/debug"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"
	"github.com/tetratelabs/wazero/experimental"

	"github.com/execbot/execbot/sandbox/internal/diskcache"
	"github.com/execbot/execbot/sandbox/internal/dist"
	"github.com/execbot/execbot/sandbox/internal/linmem"
	"github.com/execbot/execbot/sandbox/internal/wasmpatch"
)

// wazero validates and hashes a whole module before it looks in its cache, which would be most of a
// warm start. To skip that work, a warm start gives wazero the module's outline: a copy with the same
// types, imports and globals, but empty functions. The real machine code is stored under the
// outline's cache key.
const (
	programDir  = "compiled/" + wasmpatch.Digest
	outlineName = programDir + "/outline.wasm"
	staticsName = programDir + "/statics"

	keptPrograms = 3
)

// codeDir returns the cache entry that holds wazero's own cache. The name includes wazero's version,
// taken from the path of its source. wazero cannot find its version in a test binary, and would
// otherwise load code that another release compiled.
func codeDir() string {
	entry := reflect.ValueOf(wazero.NewRuntime).Pointer()
	file, _ := runtime.FuncForPC(entry).FileLine(entry)
	dir := programDir + "/" + path.Base(path.Dir(file))
	if info, ok := debug.ReadBuildInfo(); !ok || len(info.Deps) == 0 {
		dir += "-unversioned"
	}
	return dir
}

// program is the compiled interpreter.
type program struct {
	cache    wazero.CompilationCache // may be nil
	runtime  wazero.Runtime
	compiled wazero.CompiledModule
	statics  *keptData
}

func loadProgram(ctx context.Context, source *dist.Source) (*program, error) {
	if WhyNoCompiler() != "" {
		return buildProgram(ctx, source, "") // wazero's interpreter has nothing to cache
	}
	// Supplied files are always checked, so that a fault in them does not hide behind the cache.
	if source.Files != nil {
		if _, err := source.Load(ctx, dist.WasmName); err != nil {
			return nil, err
		}
	}
	if p := cachedProgram(ctx, source.Cache, false); p != nil {
		return p, nil
	}
	unlock, err := source.Cache.Lock(ctx, "compile")
	if err != nil {
		return nil, err
	}
	defer unlock()
	if p := cachedProgram(ctx, source.Cache, true); p != nil {
		return p, nil
	}
	defer collectOften()()
	work, err := source.Cache.TempDir("compiled")
	if err != nil {
		return buildProgram(ctx, source, "")
	}
	defer os.RemoveAll(work)
	p, err := buildProgram(ctx, source, work)
	if errors.Is(err, errCompile) && ctx.Err() == nil { // most likely, wazero could not write to work
		source.Cache.Unwritable(err)
		return buildProgram(ctx, source, "")
	}
	return p, err
}

// cachedProgram returns nil unless the cache has intact code for this processor and this wazero.
// Only the holder of the lock may repair the cache, since another process may be writing to it.
func cachedProgram(ctx context.Context, cache *diskcache.Cache, repair bool) *program {
	outline, hasOutline := cache.Get(outlineName)
	packed, hasStatics := cache.Get(staticsName)
	if intact := cache.Sealed(codeDir(), repair); !hasOutline || !hasStatics || !intact {
		return nil
	}
	p, err := compile(ctx, cache.Path(codeDir()), outline)
	if err != nil {
		return nil
	}
	if !p.hasCode() {
		p.close()
		return nil
	}
	cache.Touch(programDir)
	p.statics = keep(packed, cache.Path(staticsName))
	return p
}

var errCompile = errors.New("compiling the Python runtime")

// buildProgram patches and compiles the module. Unless work is "", it caches the result, using
// that directory for temporary files.
func buildProgram(ctx context.Context, source *dist.Source, work string) (*program, error) {
	original, err := source.Load(ctx, dist.WasmName)
	if err != nil {
		return nil, err
	}
	if WhyNoCompiler() == "" {
		source.Cache.Logf("compiling the Python runtime, which takes a few seconds")
	}
	patched, err := wasmpatch.Patch(original)
	if err != nil {
		return nil, err
	}
	dir := ""
	if work != "" {
		dir = filepath.Join(work, "module")
	}
	// wazero copies the module, so ours can be collected before memory use peaks.
	module, outline, packed := patched.Module, patched.Outline, packStatics(patched.Memory)
	patched = wasmpatch.Runtime{}
	p, err := compile(ctx, dir, module)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errCompile, err)
	}
	if work != "" {
		if err := publish(ctx, source.Cache, work, outline, packed); err != nil {
			source.Cache.Unwritable(err)
		}
	}
	p.statics = keep(packed, source.Cache.Path(staticsName))
	return p, nil
}

// publish moves the module's machine code to where wazero will look for the outline's.
func publish(ctx context.Context, cache *diskcache.Cache, work string, outline, packed []byte) error {
	empty, err := compile(ctx, filepath.Join(work, "outline"), outline)
	if err != nil {
		return err
	}
	empty.close()
	code, key := diskcache.Files(filepath.Join(work, "module")), diskcache.Files(filepath.Join(work, "outline"))
	if len(code) != 1 || len(key) != 1 {
		return errors.New("wazero keeps no machine code on this system")
	}
	if err := cache.Seal(codeDir(), key[0], filepath.Join(work, "module", code[0])); err != nil {
		return err
	}
	cache.Put(staticsName, packed)
	cache.Put(outlineName, outline)
	cache.Touch(programDir)
	cache.Prune("compiled", keptPrograms)
	return nil
}

// compile makes a runtime for a module, with wazero's cache in dir unless that is "".
//
// It compiles on one core. Each further worker would keep the buffers of its largest function,
// about 40 MB, and a small container has less memory to spare than time. wazero does not watch ctx
// in that mode, so when ctx ends, the compilation is left to finish in the background.
func compile(ctx context.Context, dir string, module []byte) (p *program, err error) {
	p = &program{}
	config := wazero.NewRuntimeConfig().WithDebugInfoEnabled(false)
	if dir != "" {
		if p.cache, err = wazero.NewCompilationCacheWithDir(dir); err != nil {
			return nil, err
		}
		config = config.WithCompilationCache(p.cache)
	}
	p.runtime = wazero.NewRuntimeWithConfig(ctx, config)
	if err := provideImports(ctx, p.runtime, module); err != nil {
		p.close()
		return nil, err
	}
	done := make(chan error)
	go func(p *program, modules chan []byte) {
		var err error
		p.compiled, err = p.runtime.CompileModule(ctx, <-modules)
		select {
		case done <- err:
		case <-ctx.Done():
			p.close()
		}
	}(p, handOver(module))
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case err := <-done:
		if err != nil {
			p.close()
			return nil, err
		}
		return p, nil
	}
}

// handOver passes data to a goroutine that must not keep it alive, as it would a captured variable.
func handOver(data []byte) chan []byte {
	c := make(chan []byte, 1)
	c <- data
	return c
}

// hasCode reports whether p is the real interpreter. It is false if wazero compiled the outline
// itself, whose functions all trap.
func (p *program) hasCode() bool {
	memory, err := new(linmem.Template).New(wasmpatch.InitialSize, wasmpatch.InitialSize)
	if err != nil {
		return false
	}
	defer memory.Free()
	module, err := p.instantiate(memory)
	if err != nil {
		return false
	}
	defer module.Close(context.Background())
	_, err = module.ExportedFunction(wasmpatch.Probe).Call(context.Background())
	return err == nil
}

func (p *program) instantiate(memory *linmem.Memory) (api.Module, error) {
	ctx := experimental.WithMemoryAllocator(context.Background(),
		experimental.MemoryAllocatorFunc(func(_, _ uint64) experimental.LinearMemory { return memory }))
	return p.runtime.InstantiateModule(ctx, p.compiled, wazero.NewModuleConfig().WithName("").WithStartFunctions())
}

func (p *program) close() error {
	p.statics.close()
	err := p.runtime.Close(context.Background())
	if p.cache != nil {
		err = errors.Join(err, p.cache.Close(context.Background()))
	}
	return err
}
