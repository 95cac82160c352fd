package machine

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/tetratelabs/wazero/api"

	"github.com/execbot/execbot/internal/loop"
	"github.com/execbot/execbot/sandbox/internal/linmem"
	"github.com/execbot/execbot/sandbox/internal/vfs"
	"github.com/execbot/execbot/sandbox/internal/wasmpatch"
)

// maxMemory is the most that an instance can use, whatever its cap. Beyond it, sizes turn negative in C.
const maxMemory = 2<<30 - wasmpatch.PageSize

// usualDepth is how many calls of wasmpatch.Stretch use as much of wazero's stack as a first command.
const usualDepth = 3200

// ErrMemory means that something does not fit under an instance's memory cap.
var ErrMemory = loop.ErrMemory

var errClosed = errors.New("the interpreter is closed")

// Instance is one isolated interpreter. At most one of its fibers may execute at a time, and its
// methods may be called only while none does, or from that fiber's Host.
type Instance struct {
	image    *Image
	snapshot *snapshot
	module   api.Module
	memory   *linmem.Memory
	files    *vfs.FS

	stackPointer, stackBase, stackLimit, stackMark, fuel api.MutableGlobal

	// failed holds the first error, after which no more guest code runs. Fibers may unwind together.
	failed atomic.Pointer[error]

	spareGate      api.Function // not in use, and with a stack that earlier calls have grown
	running        *Fiber       // the one that last entered
	freeStacks     []stack      // reserved ones, which cost no heap
	deepStacks     int64        // the steps by which live fibers have lowered their marks
	unread         int64        // the bytes of replies that wait to be read
	compilesItself bool         // gets no bytecode from the host
	reclaiming     bool         // see Fiber.reclaim
	ticks          int64        // so far
	reclaimFrom    int64        // the tick before which a small allocation fails without a collection
	prefaulted     bool
	closed         bool
}

// Files is an instance's view of the file system.
type Files struct {
	Scratch   int64             // bytes in /tmp and /out together
	OpenFiles int               // descriptors beyond the first four
	Mounts    map[string]*Mount // by absolute guest path
}

// File is a file that the guest wrote.
type File = vfs.File

// MinMemory returns the smallest cap that New accepts.
func (im *Image) MinMemory() int64 { return im.minMemory }

// New returns an instance whose linear memory never grows beyond memory bytes.
func (im *Image) New(memory int64) (*Instance, error) {
	for {
		im.snapshotMu.RLock()
		if im.snapshot != nil {
			defer im.snapshotMu.RUnlock()
			return im.newFrom(im.snapshot, memory)
		}
		im.snapshotMu.RUnlock()
		if err := im.reload(); err != nil {
			return nil, err
		}
	}
}

// reload undoes Unload.
func (im *Image) reload() (err error) {
	im.snapshotMu.Lock()
	defer im.snapshotMu.Unlock()
	if im.closed.Load() {
		return errClosed
	}
	if im.snapshot == nil {
		im.snapshot, err = im.loadSnapshot(context.Background(), nil)
	}
	return err
}

func (im *Image) newFrom(s *snapshot, memory int64) (*Instance, error) {
	if memory < int64(s.Size) {
		const mib = 1 << 20
		return nil, fmt.Errorf("%w: Python needs a memory limit of at least %d MiB, and it is %.4g MiB",
			ErrMemory, (s.Size+mib-1)/mib, float64(memory)/mib)
	}
	in, err := im.instantiate(s, int(min(memory, maxMemory))&^(wasmpatch.PageSize-1), im.guest)
	if err == nil {
		im.mappings.Add(1)
	}
	return in, err
}

func (im *Image) instantiate(s *snapshot, limit int, guest *vfs.Tree) (*Instance, error) {
	if im.closed.Load() {
		return nil, errClosed
	}
	memory, err := s.template.New(s.Size, limit)
	if err != nil {
		return nil, fmt.Errorf("mapping the interpreter's memory: %w", err)
	}
	module, err := im.program.instantiate(memory)
	if err != nil {
		memory.Free()
		return nil, fmt.Errorf("instantiating the interpreter: %w", err)
	}
	module.Memory().Grow(uint32((s.Size - wasmpatch.InitialSize) / wasmpatch.PageSize))
	global := func(name string) api.MutableGlobal { return module.ExportedGlobal(name).(api.MutableGlobal) }
	in := &Instance{
		image: im, snapshot: s, module: module, memory: memory, freeStacks: reservedStacks(),
		stackPointer: global(wasmpatch.StackPointer), stackBase: global(wasmpatch.StackBase),
		stackLimit: global(wasmpatch.StackLimit), stackMark: global(wasmpatch.StackMark), fuel: global(wasmpatch.Fuel),
	}
	in.files = vfs.New(fileEnv{in})
	in.files.Mount("/lib/python"+PythonVersion, im.stdlib)
	in.files.Mount(guestDir, guest)
	in.files.Mount("/usr/share/zoneinfo", im.zones)
	return in, nil
}

// Prefault takes the page faults of a first command ahead of time. It changes no byte.
func (in *Instance) Prefault() {
	if in.failure() == nil {
		in.prefaultWrites()
		in.memory.PrefaultReads(in.snapshot.Footprint.Read)
		in.fiberOn(stack{}, 0).call(wasmpatch.Stretch, usualDepth)
	}
}

// prefaultWrites copies the pages that a first command will write to. Copying them in batches is
// faster than taking the faults, so it is worth doing even when a command is already waiting.
func (in *Instance) prefaultWrites() {
	if !in.prefaulted {
		in.prefaulted = true
		in.memory.PrefaultWrites(in.snapshot.Footprint.Written)
	}
}

// Setup is called once, before the first fiber.
func (in *Instance) Setup(files Files) {
	in.files.SetLimits(files.Scratch, files.OpenFiles)
	for _, dir := range slices.Sorted(maps.Keys(files.Mounts)) {
		in.files.Mount(dir, files.Mounts[dir].tree)
	}
}

// SetWriter sets the tag that files get when they are opened for writing.
func (in *Instance) SetWriter(tag int64) { in.files.Writer = tag }

// TakeFiles removes and returns the closed files under dir that have the tag, sorted by their
// names, which are relative to dir.
func (in *Instance) TakeFiles(dir string, tag int64) []File { return in.files.Take(dir, tag) }

// MemorySize returns the size of linear memory. It may be called from any goroutine.
func (in *Instance) MemorySize() int64 { return in.memory.Size() }

// Close frees the instance. No Run may be in progress. A second call does nothing.
func (in *Instance) Close() {
	if !in.closed {
		in.release()
		in.image.mappings.Add(-1)
	}
}

func (in *Instance) release() {
	in.closed = true
	in.fail(errClosed)
	in.files.CloseAll()
	_ = in.module.Close(context.Background())
	in.memory.Free()
}

// fail marks the instance as dead, and keeps the first reason.
func (in *Instance) fail(err error) { in.failed.CompareAndSwap(nil, &err) }

func (in *Instance) failure() error {
	if err := in.failed.Load(); err != nil {
		return *err
	}
	return nil
}

// fileEnv connects the file system to the host of whichever fiber is running.
type fileEnv struct{ in *Instance }

func (e fileEnv) Now() int64      { return e.in.running.now(clockWall) }
func (e fileEnv) Random(p []byte) { e.in.running.random(p) }
func (e fileEnv) Output(stream int, p []byte) {
	e.in.running.unwindOn(e.in.running.host.Write(stream, p))
}

func (e fileEnv) Bytecode(path string, source []byte) []byte {
	if e.in.compilesItself {
		return nil
	}
	e.in.charge(importCost + len(source)/bytesPerFuel)
	data, err := e.in.image.bytecodeFor(path, source)
	e.in.running.unwindOn(err)
	return data
}
