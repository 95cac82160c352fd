package machine

import (
	"encoding/binary"

	"github.com/execbot/execbot/sandbox/internal/vfs"
)

func descriptorCalls() map[string]hostFunc {
	sync := func(f *Fiber, a args) vfs.Errno {
		_, errno := f.in.files.Flags(a.int(0))
		return errno
	}
	positioned := func(transfer transferFunc) hostFunc {
		return wasi(func(f *Fiber, a args) vfs.Errno {
			if a.i64(3) < 0 {
				return vfs.EINVAL
			}
			return f.vectored(transfer, a, a.i64(3), a.ptr(4))
		})
	}
	return map[string]hostFunc{
		"fd_read":       wasi(func(f *Fiber, a args) vfs.Errno { return f.vectored((*Fiber).read, a, vfs.Current, a.ptr(3)) }),
		"fd_write":      wasi(func(f *Fiber, a args) vfs.Errno { return f.vectored((*Fiber).write, a, vfs.Current, a.ptr(3)) }),
		"fd_pread":      positioned((*Fiber).read),
		"fd_pwrite":     positioned((*Fiber).write),
		"fd_seek":       wasi((*Fiber).seek),
		"fd_close":      wasi((*Fiber).close),
		"fd_sync":       wasi(sync),
		"fd_fdstat_get": wasi((*Fiber).fdstat),

		"__syscall_fdatasync":   status(sync),
		"__syscall_fadvise64":   status(sync),
		"__syscall_fallocate":   status((*Fiber).fallocate),
		"__syscall_ftruncate64": status((*Fiber).ftruncate),
		"__syscall_fstat64":     status(func(f *Fiber, a args) vfs.Errno { return f.fstat(a.int(0), a.ptr(1)) }),
		"__syscall_fchmod":      status(func(f *Fiber, a args) vfs.Errno { return f.in.files.Of(a.int(0)).Chmod(a.ptr(1)) }),
		"__syscall_fchown32":    status(func(f *Fiber, a args) vfs.Errno { return f.in.files.Of(a.int(0)).Check() }),
		"__syscall_dup":         linux(func(f *Fiber, a args) (int, vfs.Errno) { return f.in.files.Dup(a.int(0), 0) }),
		"__syscall_dup3":        linux(func(f *Fiber, a args) (int, vfs.Errno) { return a.int(1), f.in.files.DupTo(a.int(0), a.int(1)) }),
		"__syscall_fcntl64":     linux((*Fiber).fcntl),
		"__syscall_getdents64":  linux((*Fiber).getdents),
		"__syscall_poll":        linux((*Fiber).poll),
		"__syscall_ioctl":       status((*Fiber).ioctl),
	}
}

type transferFunc func(f *Fiber, fd int, p []byte, offset int64) (int, vfs.Errno)

// vectored reads or writes an array of buffers, and stores the count at result.
func (f *Fiber) vectored(transfer transferFunc, a args, offset int64, result uint32) vfs.Errno {
	const maxBuffers, maxTotal = 1024, 16 << 20
	fd, buffers, count := a.int(0), a.ptr(1), a.ptr(2)
	if count > maxBuffers {
		return vfs.EINVAL
	}
	total := 0
	for i := range count {
		entry, errno := f.view(buffers+8*i, 8)
		if errno != 0 {
			return errno
		}
		p, errno := f.view(binary.LittleEndian.Uint32(entry), binary.LittleEndian.Uint32(entry[4:]))
		n := 0
		if errno == 0 {
			n, errno = transfer(f, fd, p, offset)
		}
		if errno != 0 && total == 0 {
			return errno
		}
		total += n
		if offset != vfs.Current {
			offset += int64(n)
		}
		// The buffers may all be the same memory, so their sum needs a bound of its own.
		if n < len(p) || total > maxTotal || fd == vfs.Channel {
			break
		}
	}
	f.in.charge(total / bytesPerFuel)
	return f.putU32(result, uint32(total))
}

func (f *Fiber) read(fd int, p []byte, offset int64) (int, vfs.Errno) {
	if fd == vfs.Channel {
		return f.readReply(p), 0
	}
	return f.in.files.Read(fd, p, offset)
}

func (f *Fiber) write(fd int, p []byte, offset int64) (int, vfs.Errno) {
	if fd == vfs.Channel {
		return f.sendMessage(p)
	}
	defer f.chargeGrowth(f.freeSpace())
	if errno := f.in.files.Write(fd, p, offset); errno != 0 {
		return 0, errno
	}
	return len(p), 0
}

func (f *Fiber) freeSpace() int64 {
	_, free := f.in.files.Space()
	return free
}

// chargeGrowth burns fuel for the zeros that fill a hole.
func (f *Fiber) chargeGrowth(freeBefore int64) {
	f.in.charge(int(max(freeBefore-f.freeSpace(), 0) / bytesPerFuel))
}

func (f *Fiber) seek(a args) vfs.Errno {
	if a.int(0) == vfs.Channel {
		f.readReply(nil)
		return f.putI64(a.ptr(3), 0)
	}
	offset, errno := f.in.files.Lseek(a.int(0), a.i64(1), a.int(2))
	if errno != 0 {
		return errno
	}
	return f.putI64(a.ptr(3), offset)
}

func (f *Fiber) ftruncate(a args) vfs.Errno {
	defer f.chargeGrowth(f.freeSpace())
	return f.in.files.Ftruncate(a.int(0), a.i64(1))
}

func (f *Fiber) fallocate(a args) vfs.Errno {
	s, errno := f.in.files.Fstat(a.int(0))
	if errno != 0 {
		return errno
	}
	if end := a.i64(2) + a.i64(3); a.i64(2) >= 0 && a.i64(3) > 0 && end > 0 {
		return f.ftruncate(args{a[0], uint64(max(end, s.Size))})
	}
	return vfs.EINVAL
}

// fdstat reports every descriptor as a regular file. Its only caller is isatty, which would take any
// character device for a terminal.
func (f *Fiber) fdstat(a args) vfs.Errno {
	const regularFile = 4
	if _, errno := f.in.files.Fstat(a.int(0)); errno != 0 {
		return errno
	}
	return f.putStruct(a.ptr(1), [24]byte{regularFile})
}

func (f *Fiber) fcntl(a args) (int, vfs.Errno) {
	const (
		dup, getFD, setFD, getFlags, setFlags = 0, 1, 2, 3, 4
		getLock, setLock, setLockWait         = 12, 13, 14
		dupCloseOnExec                        = 1030
		closeOnExec, unlocked                 = 1, 2
	)
	fd, argument := a.int(0), f.u32(a.ptr(2))
	flags, errno := f.in.files.Flags(fd)
	if errno != 0 {
		return 0, errno
	}
	switch a.int(1) {
	case dup, dupCloseOnExec:
		return f.in.files.Dup(fd, int(int32(argument)))
	case getFD:
		return closeOnExec, 0
	case getFlags:
		return flags, 0
	case setFlags:
		return 0, f.in.files.SetFlags(fd, int(argument))
	case getLock: // there is one process, so no lock is ever in the way
		return 0, f.putStruct(argument, int16(unlocked))
	case setFD, setLock, setLockWait:
		return 0, 0
	}
	return 0, vfs.EINVAL
}

func (f *Fiber) getdents(a args) (int, vfs.Errno) {
	const size, sizeField, typeField, nameField = 280, 16, 18, 19 // of struct dirent
	buffer, errno := f.view(a.ptr(1), a.ptr(2))
	if errno != 0 {
		return 0, errno
	}
	entries, work, errno := f.in.files.ReadDir(a.int(0), len(buffer)/size)
	f.in.charge(work * callCost)
	for i, entry := range entries {
		record := buffer[i*size:][:size]
		clear(record)
		binary.LittleEndian.PutUint64(record, entry.Ino)
		binary.LittleEndian.PutUint16(record[sizeField:], size)
		record[typeField] = byte(entry.Type >> 12)
		copy(record[nameField:], entry.Name)
	}
	return len(entries) * size, errno
}

// poll never waits: every file is always ready.
func (f *Fiber) poll(a args) (int, vfs.Errno) {
	const maxFiles, readable, writable, invalid = 1 << 16, 1, 4, 32
	if a.ptr(1) > maxFiles {
		return 0, vfs.EINVAL
	}
	requests, errno := f.view(a.ptr(0), 8*a.ptr(1))
	f.in.charge(len(requests) / 8)
	ready := 0
	for ; len(requests) > 0; requests = requests[8:] {
		fd := int(int32(binary.LittleEndian.Uint32(requests)))
		events := binary.LittleEndian.Uint16(requests[4:]) & (readable | writable)
		if fd < 0 {
			events = 0
		} else if _, errno := f.in.files.Flags(fd); errno != 0 {
			events = invalid
		}
		binary.LittleEndian.PutUint16(requests[6:], events)
		if events != 0 {
			ready++
		}
	}
	return ready, errno
}

// close leaves standard output and standard error open. All commands of a session share them, and
// a file made by open(1, "w") closes its descriptor when it is freed.
func (f *Fiber) close(a args) vfs.Errno {
	if fd := a.int(0); fd != 1 && fd != 2 {
		return f.in.files.Close(fd)
	}
	return 0
}
