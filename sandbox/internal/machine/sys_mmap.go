package machine

import "github.com/execbot/execbot/sandbox/internal/vfs"

// WebAssembly cannot map a file, so a mapping is a copy of the file in the guest's heap. For a
// shared mapping, vfs keeps the copy and the file in step. The C library makes anonymous mappings
// without the host.
func mmapCalls() map[string]hostFunc {
	return map[string]hostFunc{
		"_mmap_js":   status((*Fiber).mmap),
		"_munmap_js": status((*Fiber).munmap),
		"_msync_js":  func(*Fiber, args) uint64 { return 0 }, // there is nothing to flush
	}
}

func (f *Fiber) mmap(a args) vfs.Errno {
	const protectWrite, mapShared = 2, 1
	size, allocatedAt, addressAt := a.ptr(0), a.ptr(5), a.ptr(6)
	request := vfs.MapRequest{
		FD: a.int(3), Offset: a.i64(4), Size: int64(size),
		Writable: a.int(1)&protectWrite != 0, Shared: a.int(2)&mapShared != 0,
	}
	address, errno := f.in.files.Map(request, func() (address uint32, memory []byte) {
		f.unwindOn(f.in.hostCall(func(helper *Fiber) { address = helper.call("malloc", size) }))
		if address != 0 {
			memory, _ = f.view(address, size) // nil if the guest has corrupted its allocator
			f.in.charge(int(size / bytesPerFuel))
		}
		return address, memory
	})
	if errno != 0 {
		return errno
	}
	// Zero tells the C library not to free the memory, which other mappings may still be using.
	return max(f.putU32(allocatedAt, 0), f.putU32(addressAt, address))
}

func (f *Fiber) munmap(a args) vfs.Errno {
	if address, size := f.in.files.Unmap(a.ptr(0)); address != 0 {
		f.in.charge(size / bytesPerFuel)
		f.unwindOn(f.in.hostCall(func(helper *Fiber) { helper.call("free", address) }))
	}
	return 0
}
