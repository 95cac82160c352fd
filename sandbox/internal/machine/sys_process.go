package machine

import (
	"errors"
	"fmt"
	"strings"

	"github.com/execbot/execbot/sandbox/internal/vfs"
	"github.com/execbot/execbot/sandbox/internal/wasmpatch"
)

// guestUser owns every file.
const guestUser = 1000

func processCalls() map[string]hostFunc {
	exit := func(f *Fiber, a args) uint64 {
		f.unwindOn(fmt.Errorf("the interpreter exited with status %d", a.int(0)))
		return 0
	}
	abort := func(f *Fiber, _ args) uint64 {
		f.unwindOn(errors.New("the interpreter aborted"))
		return 0
	}
	calls := map[string]hostFunc{
		wasmpatch.TickImport:    func(f *Fiber, _ args) uint64 { f.tick(); return 0 },
		wasmpatch.DeepenImport:  func(f *Fiber, _ args) uint64 { f.deepen(); return 0 },
		wasmpatch.ReclaimImport: (*Fiber).reclaim,

		"exit": exit, "proc_exit": exit, "_abort_js": abort, "__assert_fail": abort,

		"environ_sizes_get":       wasi((*Fiber).environSizes),
		"environ_get":             wasi((*Fiber).environ),
		"random_get":              wasi((*Fiber).randomGet),
		"emscripten_resize_heap":  (*Fiber).resizeHeap,
		"emscripten_get_heap_max": func(f *Fiber, _ args) uint64 { return uint64(f.in.memory.Limit()) },
		"__syscall_getuid32_js":   func(*Fiber, args) uint64 { return guestUser },
		"__syscall_umask_js":      func(f *Fiber, a args) uint64 { return uint64(f.in.files.Umask(a.ptr(0))) },
		"__syscall_pipe":          refuse(vfs.ENOSYS),
		"__syscall_socket":        refuse(vfs.EACCES),
	}
	for name := range strings.FieldsSeq("accept4 bind connect getpeername getsockname getsockopt listen recvfrom recvmsg sendmsg sendto") {
		calls["__syscall_"+name] = refuse(vfs.ENOTSOCK)
	}
	return calls
}

func (f *Fiber) environSizes(a args) vfs.Errno {
	return max(f.putU32(a.ptr(0), uint32(strings.Count(environment, "\x00"))), f.putU32(a.ptr(1), uint32(len(environment))))
}

func (f *Fiber) environ(a args) vfs.Errno {
	pointers, text := a.ptr(0), a.ptr(1)
	errno := f.put(text, []byte(environment))
	for variable := range strings.SplitSeq(strings.TrimSuffix(environment, "\x00"), "\x00") {
		errno = max(errno, f.putU32(pointers, text))
		pointers += 4
		text += uint32(len(variable)) + 1
	}
	return errno
}

func (f *Fiber) random(p []byte) {
	f.in.charge(len(p) / 8)
	f.unwindOn(f.host.Random(p))
}

func (f *Fiber) randomGet(a args) vfs.Errno {
	p, errno := f.view(a.ptr(0), a.ptr(1))
	if errno == 0 {
		f.random(p)
	}
	return errno
}

// resizeHeap grows memory to the size asked for and the spare page that the patched code needs.
// Refusing makes malloc fail.
func (f *Fiber) resizeHeap(a args) uint64 {
	const step = 1 << 20
	want, size, limit := int64(a.ptr(0))+wasmpatch.PageSize, f.in.memory.Size(), f.in.memory.Limit()
	if want > limit {
		return 0
	}
	target := min((want+step-1)&^(step-1), limit)
	if target > size {
		if _, ok := f.in.module.Memory().Grow(uint32((target - size) / wasmpatch.PageSize)); !ok {
			return 0
		}
	}
	return 1
}
