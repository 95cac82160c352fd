package vfs

import (
	"bytes"
	"io"
	"path"
	"sort"
	"strings"
)

// Channel is the descriptor that the caller keeps for itself. To FS it is never open and never free.
const Channel = 3

const (
	bytecodeSuffix = ".cpython-314.pyc"
	maxSource      = 4 << 20 // larger modules are left for the guest to compile
)

type device byte

const (
	deviceStdin device = iota + 1
	deviceStdout
	deviceStderr
	deviceNull
	deviceZero
	deviceRandom
)

// file is an open file, which duplicated descriptors share.
type file struct {
	*node
	path   string
	flags  int
	offset int64 // in a directory, counts entries
	refs   int
	reader io.ReaderAt // the contents of a read-only file
	last   string      // the last entry read from a directory
}

func (f *FS) file(fd int) (*file, Errno) {
	if fd < 0 || fd >= len(f.files) || f.files[fd] == nil {
		return nil, EBADF
	}
	return f.files[fd], 0
}

func (f *FS) directory(fd int) (*file, Errno) {
	file, errno := f.file(fd)
	if errno == 0 && !file.isDir() {
		return nil, ENOTDIR
	}
	return file, errno
}

// freeDescriptor finds the lowest one from first on.
func (f *FS) freeDescriptor(first int) (int, Errno) {
	for fd := max(first, 0); fd < f.maxFiles; fd++ {
		if fd != Channel && (fd >= len(f.files) || f.files[fd] == nil) {
			return fd, 0
		}
	}
	return 0, EMFILE
}

func (f *FS) install(fd int, open *file) {
	if missing := fd + 1 - len(f.files); missing > 0 {
		f.files = append(f.files, make([]*file, missing)...)
	}
	f.files[fd] = open
	open.refs++
}

// Open opens the file at p and returns its descriptor.
func (f *FS) Open(p Path, flags int, perm uint32) (int, Errno) {
	fd, errno := f.freeDescriptor(0)
	if errno != 0 {
		return 0, errno
	}
	open := &file{path: p.abs, flags: flags & (accessMode | Append | nonBlock)}
	if flags&(accessMode|Create) != ReadOnly || !f.openBytecode(open) {
		if errno := f.openNode(open, p, flags, perm); errno != 0 {
			return 0, errno
		}
	}
	open.opens++
	f.install(fd, open)
	return fd, 0
}

func (f *FS) openNode(open *file, p Path, flags int, perm uint32) (errno Errno) {
	p.dirOnly = p.dirOnly || flags&Directory != 0
	writes := flags&accessMode != ReadOnly
	open.node, errno = f.lookup(p)
	switch {
	case flags&temporary != 0:
		return EISDIR // as a kernel that does not know the flag answers
	case errno == ENOENT && flags&Create != 0 && !p.dirOnly:
		if open.node, errno = f.create(p, TypeRegular|perm&0o7777); errno == 0 {
			open.writer = f.Writer
		}
	case errno != 0:
	case flags&Create != 0 && flags&Exclusive != 0:
		return EEXIST
	case open.isDir() && (writes || flags&Create != 0):
		return EISDIR
	case open.isDir() || open.device != 0:
	case open.tree != nil && writes:
		return EROFS
	case open.tree != nil:
		open.reader, open.Size, errno = open.tree.open(open.name)
	case writes && open.Mode&0o200 == 0, flags&accessMode != WriteOnly && open.Mode&0o400 == 0:
		return EACCES
	case writes:
		open.writer = f.Writer
		if flags&Truncate != 0 {
			return Handle{f, open.node, 0}.Truncate(0)
		}
	}
	return errno
}

// openBytecode serves dir/__pycache__/name.cpython-314.pyc if dir/name.py is in a read-only tree.
func (f *FS) openBytecode(open *file) bool {
	stem, ok := strings.CutSuffix(open.path, bytecodeSuffix)
	if !ok || path.Base(path.Dir(open.path)) != "__pycache__" {
		return false
	}
	sourcePath := path.Join(path.Dir(path.Dir(open.path)), path.Base(stem)+".py")
	n, errno := f.walk(sourcePath)
	if errno != 0 || n.tree == nil {
		return false
	}
	source, errno := n.tree.readAll(n.name, maxSource)
	if errno != 0 {
		return false
	}
	bytecode := f.env.Bytecode(sourcePath, source)
	if bytecode == nil {
		return false
	}
	open.node, open.reader = &node{Stat: fixedStat(TypeRegular|0o444, open.path)}, bytes.NewReader(bytecode)
	open.Size = int64(len(bytecode))
	return true
}

// Close closes a descriptor.
func (f *FS) Close(fd int) Errno {
	file, errno := f.file(fd)
	if errno != 0 {
		return errno
	}
	f.files[fd] = nil
	if file.refs--; file.refs == 0 {
		if c, ok := file.reader.(io.Closer); ok {
			c.Close()
		}
		file.opens--
		f.release(file.node)
	}
	return 0
}

// CloseAll closes every descriptor, and so every file of the host's that a mount had opened.
// It also forgets the mappings, whose memory the caller is about to free.
func (f *FS) CloseAll() {
	f.mappings = nil
	for fd := range f.files {
		f.Close(fd)
	}
}

// Dup duplicates fd onto the lowest free descriptor from first on.
func (f *FS) Dup(fd, first int) (int, Errno) {
	file, errno := f.file(fd)
	if errno != 0 {
		return 0, errno
	}
	if fd, errno = f.freeDescriptor(first); errno == 0 {
		f.install(fd, file)
	}
	return fd, errno
}

// DupTo duplicates fd onto another descriptor, which it closes first.
func (f *FS) DupTo(fd, to int) Errno {
	file, errno := f.file(fd)
	if errno != 0 || to < 0 || to >= f.maxFiles || to == Channel {
		return EBADF
	}
	if fd != to {
		f.Close(to)
		f.install(to, file)
	}
	return 0
}

// Flags returns a descriptor's access mode and status flags.
func (f *FS) Flags(fd int) (int, Errno) {
	file, errno := f.file(fd)
	if errno != 0 {
		return 0, errno
	}
	return file.flags, 0
}

// SetFlags changes a descriptor's status flags.
func (f *FS) SetFlags(fd, flags int) Errno {
	file, errno := f.file(fd)
	if errno == 0 {
		file.flags = file.flags&accessMode | flags&(Append|nonBlock)
	}
	return errno
}

// Fstat describes an open file.
func (f *FS) Fstat(fd int) (Stat, Errno) {
	file, errno := f.file(fd)
	if errno != 0 {
		return Stat{}, errno
	}
	return file.stat(), 0
}

// Current, as the offset of a Read or Write, means the descriptor's own, which then advances.
const Current = -1

// Read fills p from the given offset.
func (f *FS) Read(fd int, p []byte, offset int64) (n int, errno Errno) {
	file, errno := f.file(fd)
	switch {
	case errno != 0 || file.flags&accessMode == WriteOnly:
		return 0, EBADF
	case file.isDir():
		return 0, EISDIR
	case file.device == deviceRandom:
		f.env.Random(p)
		return len(p), 0
	case file.device == deviceZero:
		clear(p)
		return len(p), 0
	}
	if offset == Current {
		offset = file.offset
		defer func() { file.offset += int64(n) }()
	}
	if offset >= file.stat().Size {
		return 0, 0
	}
	if file.reader == nil {
		n = copy(p, file.data[offset:])
		f.readMappings(file.node, p[:n], offset)
		return n, 0
	}
	n, err := file.reader.ReadAt(p, offset)
	if n == 0 && err != nil && err != io.EOF {
		return 0, EIO
	}
	return n, 0
}

// Write writes all of p at the given offset, or nothing.
func (f *FS) Write(fd int, p []byte, offset int64) Errno {
	file, errno := f.file(fd)
	switch {
	case errno != 0 || file.flags&accessMode == ReadOnly:
		return EBADF
	case len(p) == 0:
		return 0
	case file.device == deviceStdout || file.device == deviceStderr:
		f.env.Output(int(file.device-deviceStdin), p)
		return 0
	case file.device != 0:
		return 0
	}
	start := offset
	if file.flags&Append != 0 {
		start = int64(len(file.data))
	} else if offset == Current {
		start = file.offset
	}
	if start > f.quota {
		return ENOSPC
	}
	end := start + int64(len(p))
	if end > int64(len(file.data)) {
		if errno := f.resize(file.node, end); errno != 0 {
			return errno
		}
	}
	copy(file.data[start:], p)
	f.writeMappings(file.node, file.data[start:end], start)
	if offset == Current {
		file.offset = end
	}
	file.touch(f.env.Now())
	return 0
}

// Ftruncate sets the length of a file that is open for writing.
func (f *FS) Ftruncate(fd int, size int64) Errno {
	file, errno := f.file(fd)
	if errno != 0 {
		return errno
	}
	if file.flags&accessMode == ReadOnly || file.device != 0 {
		return EINVAL
	}
	return f.Of(fd).Truncate(size)
}

// Lseek moves a descriptor's offset, as io.Seeker does.
func (f *FS) Lseek(fd int, offset int64, whence int) (int64, Errno) {
	file, errno := f.file(fd)
	switch {
	case errno != 0:
		return 0, errno
	case file.device != 0 && file.device <= deviceStderr:
		return 0, ESPIPE
	case whence == io.SeekCurrent:
		offset += file.offset
	case whence == io.SeekEnd:
		offset += file.stat().Size
	case whence != io.SeekStart:
		return 0, EINVAL
	}
	if offset < 0 {
		return 0, EINVAL
	}
	file.offset = offset
	return offset, 0
}

// ReadDir returns up to limit more entries of an open directory, and how many it had to look at.
func (f *FS) ReadDir(fd, limit int) (entries []Entry, work int, errno Errno) {
	file, errno := f.directory(fd)
	if errno != 0 {
		return nil, 0, errno
	}
	if file.offset == 0 {
		file.last = ""
	}
	// Only one listing is kept, or open directories would multiply the memory that names take.
	if file.offset == 0 || f.listed != file {
		f.listed, f.listing = file, file.list(file.path)
		work = len(f.listing)
	}
	next := sort.Search(len(f.listing), func(i int) bool { return f.listing[i].Name > file.last })
	entries = f.listing[next:min(next+limit, len(f.listing))]
	if len(entries) > 0 {
		file.offset += int64(len(entries))
		file.last = entries[len(entries)-1].Name
	}
	return entries, work, 0
}
