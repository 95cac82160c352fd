package machine

import (
	"github.com/execbot/execbot/sandbox/internal/vfs"
)

type pathFunc func(f *Fiber, p vfs.Path, rest args) vfs.Errno

// atPath adapts a call whose first argument is a path.
func atPath(call pathFunc) hostFunc {
	return status(func(f *Fiber, a args) vfs.Errno { return f.withPath(vfs.WorkingDir, a.ptr(0), a[1:], call) })
}

// atDir adapts a call whose first arguments are a directory's descriptor and a path.
func atDir(call pathFunc) hostFunc {
	return status(func(f *Fiber, a args) vfs.Errno { return f.withPath(a.int(0), a.ptr(1), a[2:], call) })
}

func (f *Fiber) withPath(dir int, name uint32, rest args, call pathFunc) vfs.Errno {
	p, errno := f.resolve(dir, name)
	if errno != 0 {
		return errno
	}
	return call(f, p, rest)
}

func (f *Fiber) resolve(dir int, address uint32) (vfs.Path, vfs.Errno) {
	name, errno := f.cString(address)
	if errno != 0 {
		return vfs.Path{}, errno
	}
	f.in.charge(pathCost + len(name))
	return f.in.files.Resolve(dir, name)
}

func pathCalls() map[string]hostFunc {
	const removeDir = 0x200
	chmod := func(f *Fiber, p vfs.Path, a args) vfs.Errno { return f.in.files.At(p).Chmod(a.ptr(0)) }
	statfs := status(func(f *Fiber, a args) vfs.Errno { return f.statfs(a.ptr(2)) })
	return map[string]hostFunc{
		"__syscall_openat":     linux((*Fiber).open),
		"__syscall_getcwd":     linux((*Fiber).getcwd),
		"__syscall_stat64":     atPath((*Fiber).stat),
		"__syscall_lstat64":    atPath((*Fiber).stat),
		"__syscall_newfstatat": atDir((*Fiber).stat),
		"__syscall_statfs64":   statfs,
		"__syscall_fstatfs64":  statfs,
		"__syscall_chmod":      atPath(chmod),
		"__syscall_fchmodat2":  atDir(chmod),
		"__syscall_renameat":   atDir((*Fiber).rename),
		"__syscall_utimensat":  status((*Fiber).utimensat),
		"__syscall_symlinkat":  refuse(vfs.EPERM),
		"__syscall_mknodat":    refuse(vfs.EPERM),

		"__syscall_faccessat": atDir(func(f *Fiber, p vfs.Path, a args) vfs.Errno { return f.in.files.Access(p, a.ptr(0)) }),
		"__syscall_fchownat":  atDir(func(f *Fiber, p vfs.Path, _ args) vfs.Errno { return f.in.files.At(p).Check() }),
		"__syscall_mkdirat":   atDir(func(f *Fiber, p vfs.Path, a args) vfs.Errno { return f.in.files.Mkdir(p, a.ptr(0)) }),
		"__syscall_rmdir":     atPath(func(f *Fiber, p vfs.Path, _ args) vfs.Errno { return f.in.files.Remove(p, true) }),
		"__syscall_chdir":     atPath(func(f *Fiber, p vfs.Path, _ args) vfs.Errno { return f.in.files.Chdir(p) }),
		"__syscall_unlinkat": atDir(func(f *Fiber, p vfs.Path, a args) vfs.Errno {
			return f.in.files.Remove(p, a.int(0)&removeDir != 0)
		}),
		"__syscall_truncate64": atPath(func(f *Fiber, p vfs.Path, a args) vfs.Errno {
			defer f.chargeGrowth(f.freeSpace())
			return f.in.files.At(p).Truncate(a.i64(0))
		}),
		"__syscall_readlinkat": atDir(func(f *Fiber, p vfs.Path, _ args) vfs.Errno {
			if errno := f.in.files.Access(p, 0); errno != 0 {
				return errno
			}
			return vfs.EINVAL // nothing is a link
		}),
		"__syscall_fchdir": status(func(f *Fiber, a args) vfs.Errno {
			p, errno := f.in.files.Resolve(a.int(0), ".")
			if errno != 0 {
				return errno
			}
			return f.in.files.Chdir(p)
		}),
	}
}

func (f *Fiber) open(a args) (int, vfs.Errno) {
	p, errno := f.resolve(a.int(0), a.ptr(1))
	if errno != 0 {
		return 0, errno
	}
	return f.in.files.Open(p, a.int(2), f.u32(a.ptr(3)))
}

func (f *Fiber) getcwd(a args) (int, vfs.Errno) {
	cwd := f.in.files.Getwd() + "\x00"
	if a.ptr(1) < uint32(len(cwd)) {
		return 0, vfs.ERANGE
	}
	return len(cwd), f.put(a.ptr(0), []byte(cwd))
}

func (f *Fiber) rename(from vfs.Path, a args) vfs.Errno {
	to, errno := f.resolve(a.int(0), a.ptr(1))
	if errno != 0 {
		return errno
	}
	return f.in.files.Rename(from, to)
}

type timespec struct {
	Seconds     int64
	Nanoseconds int32
	_           int32
}

func toTimespec(t int64) timespec {
	rest := (t%1e9 + 1e9) % 1e9
	return timespec{Seconds: (t - rest) / 1e9, Nanoseconds: int32(rest)}
}

const blockSize = 4096

func (f *Fiber) putStat(address uint32, s vfs.Stat) vfs.Errno {
	return f.putStruct(address, struct {
		Device, Mode, Links, User, Group, SpecialDevice uint32
		Size                                            int64
		BlockSize, Blocks                               int32
		Accessed, Modified, Changed                     timespec
		Ino                                             uint64
	}{
		1, s.Mode, 1, guestUser, guestUser, 0, s.Size, blockSize, int32((s.Size + 511) / 512),
		toTimespec(s.Accessed), toTimespec(s.Modified), toTimespec(s.Changed), s.Ino,
	})
}

func (f *Fiber) stat(p vfs.Path, a args) vfs.Errno {
	s, errno := f.in.files.Stat(p)
	if errno != 0 {
		return errno
	}
	return f.putStat(a.ptr(0), s)
}

func (f *Fiber) fstat(fd int, address uint32) vfs.Errno {
	s, errno := f.in.files.Fstat(fd)
	if errno != 0 {
		return errno
	}
	return f.putStat(address, s)
}

// statfs describes the scratch space, whatever the path.
func (f *Fiber) statfs(address uint32) vfs.Errno {
	total, free := f.in.files.Space()
	return f.putStruct(address, struct {
		Type, BlockSize                int32
		Blocks, Free, Available        int64
		Files, FreeFiles, ID           int64
		MaxName, FragmentSize, Options int32
	}{0, blockSize, total / blockSize, free / blockSize, free / blockSize, 0, 0, 0, 255, blockSize, 0})
}

func (f *Fiber) utimensat(a args) vfs.Errno {
	const useNow, omit, maxSeconds = 1<<30 - 1, 1<<30 - 2, 9e9
	handle := f.in.files.Of(a.int(0))
	if a.ptr(1) != 0 {
		p, errno := f.resolve(a.int(0), a.ptr(1))
		if errno != 0 {
			return errno
		}
		handle = f.in.files.At(p)
	}
	given := [2]timespec{{Nanoseconds: useNow}, {Nanoseconds: useNow}}
	if a.ptr(2) != 0 {
		if errno := f.getStruct(a.ptr(2), &given); errno != 0 {
			return errno
		}
	}
	var times [2]*int64
	for i, t := range given {
		switch t.Nanoseconds {
		case omit:
		case useNow:
			times[i] = new(f.now(clockWall))
		default:
			times[i] = new(min(max(t.Seconds, -maxSeconds), maxSeconds)*1e9 + int64(t.Nanoseconds))
		}
	}
	return handle.SetTimes(times[0], times[1])
}
