package vfs

import (
	"path"
	"slices"
	"strings"
)

// parent finds the scratch directory that holds p.
func (f *FS) parent(p Path) (dir *node, name string, errno Errno) {
	if dir, errno = f.lookup(Path{path.Dir(p.abs), true}); errno == 0 && !dir.writable {
		errno = EROFS
	}
	return dir, path.Base(p.abs), errno
}

func (n *node) touch(now int64) { n.Modified, n.Changed = now, now }

// create adds an entry at p, where there is none.
func (f *FS) create(p Path, mode uint32) (*node, Errno) {
	dir, name, errno := f.parent(p)
	if errno != 0 {
		return nil, errno
	}
	if f.entries >= f.quota/bytesPerEntry+spareEntries {
		return nil, ENOSPC
	}
	now := f.env.Now()
	f.entries++
	f.lastIno++
	n := &node{Stat: Stat{mode &^ f.umask, f.lastIno, 0, now, now, now}, writable: true}
	dir.attach(name, n)
	dir.touch(now)
	return n, 0
}

// release returns a file's space once it has neither a name nor a descriptor.
func (f *FS) release(n *node) {
	if n.unlinked && n.opens == 0 {
		f.used -= int64(len(n.data))
		f.entries--
	}
}

// detach removes a name from the directory n. A Go map never shrinks, so the map is rebuilt when it
// has had more removals than it has entries.
func (n *node) detach(name string) {
	delete(n.children, name)
	if n.Size++; n.Size > int64(len(n.children))+8 { // a scratch directory's Size counts its removals
		children := n.children
		n.children, n.Size = nil, 0
		for name, child := range children {
			n.attach(name, child)
		}
	}
}

func (f *FS) unlink(dir *node, name string) {
	n := dir.children[name]
	dir.detach(name)
	n.unlinked = true
	f.release(n)
}

// resize sets a file's length. Holes count against the quota like any other bytes.
func (f *FS) resize(n *node, size int64) Errno {
	growth := size - int64(len(n.data))
	switch {
	case size < 0:
		return EINVAL
	case growth > f.quota-f.used:
		return ENOSPC
	case growth > 0:
		n.data = append(n.data, make([]byte, growth)...)
	case size < int64(cap(n.data))/2:
		n.data = append([]byte(nil), n.data[:size]...)
	default:
		n.data = n.data[:size]
	}
	f.clearMappings(n, min(size, size-growth), max(size, size-growth))
	f.used += growth
	return 0
}

// Mkdir creates a directory.
func (f *FS) Mkdir(p Path, perm uint32) Errno {
	if _, errno := f.walk(p.abs); errno == 0 {
		return EEXIST
	}
	_, errno := f.create(p, TypeDir|perm&0o7777)
	return errno
}

// removable checks that n can be removed or replaced. asDir says whether the caller expects a
// directory.
func (n *node) removable(asDir bool) Errno {
	switch {
	case asDir && !n.isDir():
		return ENOTDIR
	case !asDir && n.isDir():
		return EISDIR
	case n.fixed:
		return EBUSY
	case len(n.children) > 0:
		return ENOTEMPTY
	}
	return 0
}

// existing finds an entry of a scratch directory.
func (f *FS) existing(p Path) (n, dir *node, name string, errno Errno) {
	if n, errno = f.lookup(p); errno == 0 {
		dir, name, errno = f.parent(p)
	}
	if errno == 0 && n.fixed {
		errno = EBUSY
	}
	return n, dir, name, errno
}

// Remove deletes a file or an empty directory.
func (f *FS) Remove(p Path, isDir bool) Errno {
	n, dir, name, errno := f.existing(p)
	if errno == 0 {
		errno = n.removable(isDir)
	}
	if errno == 0 {
		dir.touch(f.env.Now())
		f.unlink(dir, name)
	}
	return errno
}

// Rename moves a file or directory, replacing what is in the way.
func (f *FS) Rename(from, to Path) Errno {
	n, fromDir, fromName, errno := f.existing(from)
	if errno != 0 {
		return errno
	}
	toDir, toName, errno := f.parent(to)
	switch {
	case errno != 0 || from.abs == to.abs:
		return errno
	case to.dirOnly && !n.isDir():
		return ENOTDIR
	case strings.HasPrefix(to.abs, from.abs+"/"):
		return EINVAL
	}
	if old := toDir.children[toName]; old != nil {
		if errno := old.removable(n.isDir()); errno != 0 {
			return errno
		}
		f.unlink(toDir, toName)
	}
	fromDir.detach(fromName)
	toDir.attach(toName, n)
	now := f.env.Now()
	fromDir.touch(now)
	toDir.touch(now)

	follow := func(abs *string) {
		if rest, ok := strings.CutPrefix(*abs+"/", from.abs+"/"); ok && len(to.abs)+len(rest) < MaxPath {
			*abs = path.Join(to.abs, rest)
		}
	}
	follow(&f.cwd)
	for _, file := range f.files {
		if file != nil {
			follow(&file.path)
		}
	}
	return 0
}

// Handle is a file whose attributes are about to change.
type Handle struct {
	fs    *FS
	node  *node
	errno Errno
}

// At returns the handle of the file at p.
func (f *FS) At(p Path) Handle {
	n, errno := f.lookup(p)
	return Handle{f, n, errno}
}

// Of returns the handle of an open file.
func (f *FS) Of(fd int) Handle {
	file, errno := f.file(fd)
	if errno != 0 {
		return Handle{errno: errno}
	}
	return Handle{f, file.node, 0}
}

// Check says why the file cannot change, if it cannot.
func (h Handle) Check() Errno {
	if h.errno == 0 && !h.node.writable {
		return EROFS
	}
	return h.errno
}

// Chmod sets the permissions.
func (h Handle) Chmod(perm uint32) Errno {
	errno := h.Check()
	if errno == 0 {
		h.node.Mode = h.node.Mode&TypeMask | perm&0o7777
	}
	return errno
}

// SetTimes sets the times that are not nil.
func (h Handle) SetTimes(accessed, modified *int64) Errno {
	errno := h.Check()
	if errno == 0 && accessed != nil {
		h.node.Accessed = *accessed
	}
	if errno == 0 && modified != nil {
		h.node.Modified = *modified
	}
	return errno
}

// Truncate sets the length.
func (h Handle) Truncate(size int64) Errno {
	if errno := h.Check(); errno != 0 {
		return errno
	}
	if h.node.isDir() {
		return EISDIR
	}
	h.node.touch(h.fs.env.Now())
	return h.fs.resize(h.node, size)
}

// File is a file taken out of the scratch space.
type File struct {
	Name string // relative to the directory it was taken from
	Data []byte
}

// Take removes and returns, by name, the closed files under dir that were last opened for writing
// with the given tag.
func (f *FS) Take(dir string, writer int64) []File {
	var taken []File
	var visit func(dir *node, prefix string)
	visit = func(dir *node, prefix string) {
		if !dir.writable || len(prefix) >= MaxPath {
			return
		}
		for name, n := range dir.children {
			if n.isDir() {
				visit(n, prefix+name+"/")
			} else if n.writer == writer && n.opens == 0 {
				taken = append(taken, File{prefix + name, n.data})
				f.unlink(dir, name)
			}
		}
	}
	if n, errno := f.walk(path.Clean("/" + dir)); errno == 0 {
		visit(n, "")
	}
	slices.SortFunc(taken, func(a, b File) int { return strings.Compare(a.Name, b.Name) })
	return taken
}
