// Package vfs is the file system that one guest sees: read-only trees, a few devices, and scratch
// directories that live in memory under a quota. There are no links. Given the same calls and the
// same answers from its Env, it gives the same results on every machine.
package vfs

import (
	"hash/fnv"
	"maps"
	"path"
	"slices"
	"strings"
)

const (
	// MaxPath bounds the length of a path.
	MaxPath = 4096
	maxName = 255

	// WorkingDir stands for the working directory where a directory's descriptor is expected.
	WorkingDir = -100

	// The quota allows one file or directory for every bytesPerEntry, and a few more.
	bytesPerEntry = 1024
	spareEntries  = 16

	// fixedTime is the date of all that the guest did not create: 2026-01-01.
	fixedTime = 1767225600e9
)

// Env is the world outside the file system.
type Env interface {
	Now() int64 // nanoseconds since 1970
	Random(p []byte)
	Output(stream int, p []byte) // a write to standard output (1) or error (2)
	// Bytecode returns the contents of the .pyc file for a read-only source file, or nil.
	Bytecode(path string, source []byte) []byte
}

// FS is one guest's files and descriptors. It is not safe for concurrent use.
type FS struct {
	// Writer is the tag that files get when they are opened for writing.
	Writer int64

	env      Env
	root     *node
	cwd      string
	umask    uint32
	lastIno  uint64
	files    []*file // by descriptor
	mappings []*mapping

	listed  *file // the directory that was last read
	listing []Entry

	quota, used int64
	entries     int64
	maxFiles    int
}

type node struct {
	Stat
	children map[string]*node
	data     []byte
	device   device

	tree *Tree  // supplies the contents, or the children that are not in the map
	name string // within tree

	writable bool // is a scratch directory, or in one
	fixed    bool // cannot be removed or renamed
	unlinked bool
	opens    int
	writer   int64
}

// Stat describes a file. Times are nanoseconds since 1970.
type Stat struct {
	Mode                        uint32
	Ino                         uint64
	Size                        int64
	Accessed, Modified, Changed int64
}

func (n *node) isDir() bool { return n.Mode&TypeMask == TypeDir }

func (n *node) stat() Stat {
	s := n.Stat
	if n.writable {
		s.Size = int64(len(n.data))
	}
	return s
}

func fixedStat(mode uint32, path string) Stat {
	h := fnv.New32a()
	h.Write([]byte(path))
	return Stat{mode, 1<<32 | uint64(h.Sum32()), 0, fixedTime, fixedTime, fixedTime}
}

// New returns a file system with the scratch directories /tmp and /out, and no room in them.
func New(env Env) *FS {
	f := &FS{env: env, cwd: "/tmp", umask: 0o022, root: &node{Stat: fixedStat(TypeDir|0o555, "/"), fixed: true}}
	for _, dir := range []string{"/tmp", "/out"} {
		n := f.makeFixed(dir)
		n.Mode, n.writable = TypeDir|0o777, true
	}
	for name, d := range map[string]device{
		"null": deviceNull, "zero": deviceZero, "random": deviceRandom, "urandom": deviceRandom,
		"stdout": deviceStdout, "stderr": deviceStderr,
	} {
		n := f.makeFixed("/dev/" + name)
		n.Mode, n.device = TypeDevice|0o666, d
	}
	stream := func(d device, flags int) *file {
		return &file{node: &node{Stat: fixedStat(TypeDevice|0o600, "/dev/"+string('0'+rune(d))), device: d}, flags: flags, refs: 1}
	}
	f.files = []*file{
		stream(deviceStdin, ReadOnly), stream(deviceStdout, WriteOnly), stream(deviceStderr, WriteOnly), Channel: nil,
	}
	f.maxFiles = len(f.files)
	return f
}

// SetLimits sets the scratch space in bytes, and how many descriptors may be open beyond the first four.
func (f *FS) SetLimits(scratch int64, openFiles int) {
	f.quota, f.maxFiles = max(scratch, 0), Channel+1+min(max(openFiles, 0), 1<<16)
}

// Space returns the size of the scratch space, and how much of it is free.
func (f *FS) Space() (total, free int64) { return f.quota, f.quota - f.used }

// Mount shows tree at an absolute path.
func (f *FS) Mount(dir string, tree *Tree) {
	n := f.makeFixed(path.Clean("/" + dir))
	n.Mode, n.device, n.writable, n.tree, n.name = TypeDir|0o555, 0, false, tree, "."
}

func (f *FS) makeFixed(abs string) *node {
	if abs == "/" {
		return f.root
	}
	parent, name := f.makeFixed(path.Dir(abs)), path.Base(abs)
	if parent.children[name] == nil {
		parent.attach(name, &node{Stat: fixedStat(TypeDir|0o555, abs), fixed: true})
	}
	return parent.children[name]
}

func (n *node) attach(name string, child *node) {
	if n.children == nil {
		n.children = map[string]*node{}
	}
	n.children[strings.Clone(name)] = child // not a slice of a long path
}

// Path is an absolute, clean path.
type Path struct {
	abs     string
	dirOnly bool // was written with a trailing slash or dot
}

// Resolve interprets name relative to an open directory or WorkingDir.
func (f *FS) Resolve(dir int, name string) (Path, Errno) {
	if name == "" {
		return Path{}, ENOENT
	}
	base := f.cwd
	if name[0] == '/' {
		base = "/"
	} else if dir != WorkingDir {
		file, errno := f.directory(dir)
		if errno != 0 {
			return Path{}, errno
		}
		base = file.path
	}
	p := Path{path.Join(base, name), strings.HasSuffix(name, "/") || strings.HasSuffix(name, "/.")}
	if len(p.abs) >= MaxPath || len(path.Base(p.abs)) > maxName {
		return Path{}, ENAMETOOLONG
	}
	return p, 0
}

func (f *FS) lookup(p Path) (*node, Errno) {
	n, errno := f.walk(p.abs)
	if errno == 0 && p.dirOnly && !n.isDir() {
		return nil, ENOTDIR
	}
	return n, errno
}

func (f *FS) walk(abs string) (*node, Errno) {
	n, rest := f.root, abs[1:]
	var mount *node // the innermost on the way
	var inMount string
	for rest != "" {
		if !n.isDir() {
			return nil, ENOTDIR
		}
		if n.tree != nil {
			mount, inMount = n, rest
		}
		var name string
		name, rest, _ = strings.Cut(rest, "/")
		if n = n.children[name]; n == nil {
			return mount.lookupInTree(inMount, abs)
		}
	}
	return n, 0
}

func (n *node) lookupInTree(name, abs string) (*node, Errno) {
	if n == nil {
		return nil, ENOENT
	}
	_, info := n.tree.find(name)
	if info == nil {
		return nil, ENOENT
	}
	found := &node{Stat: fixedStat(TypeDir|0o555, abs), tree: n.tree, name: name, fixed: true}
	if !info.IsDir() {
		found.Mode, found.Size = TypeRegular|0o444, info.Size()
	}
	return found, 0
}

// Entry is a name in a directory.
type Entry struct {
	Name string
	Type uint32
	Ino  uint64
}

func (n *node) list(abs string) []Entry {
	found := map[string]Entry{}
	if n.tree != nil {
		for name, kind := range n.tree.list(n.name) {
			if len(name) <= maxName {
				found[name] = Entry{name, kind, fixedStat(kind, path.Join(abs, name)).Ino}
			}
		}
	}
	for name, child := range n.children {
		found[name] = Entry{name, child.Mode & TypeMask, child.Ino}
	}
	return slices.SortedFunc(maps.Values(found), func(a, b Entry) int { return strings.Compare(a.Name, b.Name) })
}

// Stat describes the file at p.
func (f *FS) Stat(p Path) (Stat, Errno) {
	n, errno := f.lookup(p)
	if errno != 0 {
		return Stat{}, errno
	}
	return n.stat(), 0
}

// Access checks a combination of the permissions read (4), write (2) and execute (1).
func (f *FS) Access(p Path, want uint32) Errno {
	s, errno := f.Stat(p)
	if errno == 0 && s.Mode>>6&want != want {
		return EACCES
	}
	return errno
}

// Getwd returns the working directory.
func (f *FS) Getwd() string { return f.cwd }

// Chdir sets the working directory.
func (f *FS) Chdir(p Path) Errno {
	_, errno := f.lookup(Path{p.abs, true})
	if errno == 0 {
		f.cwd = p.abs
	}
	return errno
}

// Umask sets the permissions that new files lack, and returns the old ones.
func (f *FS) Umask(mask uint32) uint32 {
	old := f.umask
	f.umask = mask & 0o777
	return old
}
