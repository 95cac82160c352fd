package machine

import (
	"bytes"
	"context"
	"embed"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"slices"

	"github.com/execbot/execbot/sandbox/internal/linmem"
	"github.com/execbot/execbot/sandbox/internal/vfs"
	"github.com/execbot/execbot/sandbox/internal/wasmpatch"
)

//go:embed guest/*.py
var embedded embed.FS

func bootFiles() fs.FS {
	files, _ := fs.Sub(embedded, "guest")
	return files
}

const (
	bootModule   = "_execbot_boot"
	nativeModule = "_execbot_native"
	guestDir     = "/lib/execbot"

	// environment is the guest's whole environment. The boot module removes the PYTHON variables once
	// the interpreter has read them.
	environment = "HOME=/tmp\x00LANG=C.UTF-8\x00TZ=UTC\x00" +
		"PYTHONHOME=/\x00PYTHONPATH=" + guestDir + "\x00PYTHONHASHSEED=0\x00PYTHONUTF8=1\x00" +
		"PYTHONUNBUFFERED=1\x00PYTHONDONTWRITEBYTECODE=1\x00PYTHONNOUSERSITE=1\x00"

	bootMemory    = 512 << 20
	bootScratch   = 16 << 20
	bootOpenFiles = 64
	bootTicks     = 20_000
	bootTime      = 1767225600e9 // 2026-01-01

	// headroom is free memory that a snapshot includes, so that a first command need not grow it.
	headroom = 2 << 20
)

// bootHost is the Host for guest code that runs outside any session. Its clock and random bytes are
// fixed, so a boot gives the same memory on every machine and every run.
type bootHost struct {
	ctx    context.Context
	ticks  int
	now    int64
	random *rand.ChaCha8
	stderr []byte
}

func newBootHost(ctx context.Context) *bootHost {
	return &bootHost{ctx: ctx, random: rand.NewChaCha8([32]byte{})}
}

var errTooSlow = errors.New("it ran for too long")

func (h *bootHost) Message([]byte) ([]byte, error) {
	return nil, errors.New("the guest called the host, which it cannot do at boot")
}

func (h *bootHost) Tick() (bool, error) {
	if h.ticks++; h.ticks > bootTicks {
		return false, errTooSlow
	}
	return false, h.ctx.Err()
}

func (h *bootHost) Now(clock int) (int64, error) {
	h.now += 1000
	if clock == clockWall {
		return bootTime + h.now, nil
	}
	return h.now, nil
}

func (h *bootHost) Random(p []byte) error {
	_, err := h.random.Read(p)
	return err
}

func (h *bootHost) Write(fd int, p []byte) error {
	if fd == 2 && len(h.stderr) < maxErrorText {
		h.stderr = append(h.stderr, p[:min(len(p), maxErrorText)]...)
	}
	return nil
}

// runTemporary runs work in a new instance of s, and then frees the instance. If s has booted, work
// holds the GIL.
func (im *Image) runTemporary(ctx context.Context, s *snapshot, guest *vfs.Tree, work func(*Fiber)) error {
	in, err := im.instantiate(s, bootMemory, guest)
	if err != nil {
		return err
	}
	defer in.release()
	in.files.SetLimits(bootScratch, bootOpenFiles)
	// The interpreter that compiles bytecode cannot itself ask for any.
	in.compilesItself = guest != im.guest
	host := newBootHost(ctx)
	f := in.fiberOn(stack{wasmpatch.StacksStart, wasmpatch.StacksEnd}, s.MainThread)
	f.host = host
	f.enter()
	if s.MainThread != 0 {
		f.call("PyEval_RestoreThread", s.MainThread)
	}
	work(f)
	if text := bytes.TrimSpace(host.stderr); in.failure() != nil && len(text) > 0 {
		return fmt.Errorf("%w\n%s", in.failure(), text)
	}
	return in.failure()
}

// prepareHeapForSharing halves the number of snapshot pages that a first command writes to, each of
// which costs a copy. It makes every object immortal, so that using one does not change its reference
// count. It also fills the gaps in the heap, so that new objects go on new pages.
func (f *Fiber) prepareHeapForSharing() {
	for list := f.callBoot("list_objects", nil); len(list) > 0; list = list[4:] {
		if object := binary.LittleEndian.Uint32(list); f.u32(object) < wasmpatch.ImmortalCount {
			f.putU32(object, wasmpatch.ImmortalCount+wasmpatch.ImmortalCount/4)
		}
	}
	f.callBoot("plug_holes", nil)
}

// freeze releases the GIL and copies the instance's memory.
func (f *Fiber) freeze(info *snapshotInfo) []linmem.Extent {
	info.MainThread = f.call("PyEval_SaveThread")
	memory := slices.Clone(f.in.memory.Bytes())
	clear(memory[wasmpatch.StacksStart:wasmpatch.StacksEnd])
	info.Size = len(memory) + headroom
	return linmem.Extents(memory)
}

// baseSnapshot boots the bare interpreter, which depends on no guest code but the boot module.
func (im *Image) baseSnapshot(ctx context.Context) (*snapshot, error) {
	im.baseMu.Lock()
	defer im.baseMu.Unlock()
	if im.base != nil {
		return im.base, nil
	}
	memory, err := unpackStatics(im.program.statics)
	if err != nil {
		return nil, err
	}
	blank := &snapshot{snapshotInfo{Size: wasmpatch.InitialSize}, linmem.NewTemplate(linmem.Extents(memory))}
	defer blank.template.Close()
	var info snapshotInfo
	var extents []linmem.Extent
	err = im.runTemporary(ctx, blank, vfs.NewTree(bootFiles()), func(f *Fiber) {
		f.call("__wasm_call_ctors")
		f.call("Py_InitializeEx", 0)
		info.Interpreter = f.call("PyInterpreterState_Main")
		name := f.newBytes([]byte(nativeModule))
		f.call("PyModule_AddFunctions", f.check(f.call("PyImport_AddModule", name+wasmpatch.BytesData)), wasmpatch.NativeMethods)
		f.callBoot("prepare", nil)
		extents = f.freeze(&info)
	})
	if err != nil {
		return nil, err
	}
	im.base = &snapshot{info, linmem.NewTemplate(extents)}
	return im.base, nil
}

// boot imports the entry module into the bare interpreter, and then the extension unless it is nil.
func (im *Image) boot(ctx context.Context, extension *Extension) (info snapshotInfo, extents []linmem.Extent, err error) {
	base, err := im.baseSnapshot(ctx)
	if err != nil {
		return info, nil, err
	}
	info = base.snapshotInfo
	entry := im.entry
	var warmUp uint32
	err = im.runTemporary(ctx, base, im.guest, func(f *Fiber) {
		if addresses := f.callBoot("load", []byte(entry)); addresses != nil {
			info.Main, warmUp = binary.LittleEndian.Uint32(addresses), binary.LittleEndian.Uint32(addresses[4:])
		}
		if extension != nil {
			extension.mountIn(f.in)
			f.check(f.callPython(entry, "preload", f.newBytes([]byte(extension.Dir+"\x00"+extension.Module))))
		}
		f.prepareHeapForSharing()
		extents = f.freeze(&info)
	})
	if err != nil {
		return info, nil, fmt.Errorf("importing %s: %w", entry, err)
	}
	trial := &snapshot{info, linmem.NewTemplate(extents)}
	defer trial.template.Close()
	trial.Main = warmUp
	if info.Footprint, err = im.footprint(ctx, trial, extension); err != nil {
		return info, nil, fmt.Errorf("in %s.warm_up: %w", entry, err)
	}
	return info, extents, nil
}

// footprint runs one fiber of s, and lists the pages that it uses.
func (im *Image) footprint(ctx context.Context, s *snapshot, extension *Extension) (linmem.Footprint, error) {
	in, err := im.instantiate(s, bootMemory, im.guest)
	if err != nil {
		return linmem.Footprint{}, err
	}
	defer in.release()
	in.files.SetLimits(bootScratch, bootOpenFiles)
	if extension != nil {
		extension.mountIn(in)
	}
	f, err := in.NewFiber()
	if err == nil {
		err = f.Run(newBootHost(ctx))
	}
	if err != nil {
		return linmem.Footprint{}, err
	}
	return in.memory.Footprint(s.template, s.Size)
}
