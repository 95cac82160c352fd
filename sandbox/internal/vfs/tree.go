package vfs

import (
	"bytes"
	"io"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"sync"
)

// maxUnpacked bounds the memory that a Tree spends on files that cannot be read in place.
const maxUnpacked = 256 << 20

// Tree is a read-only overlay of file systems, in which earlier layers win. It shows regular
// files and directories only. Many guests may use it at once.
type Tree struct {
	layers []fs.FS

	mu           sync.Mutex
	unpacked     map[string][]byte
	unpackedSize int64
}

// NewTree overlays layers.
func NewTree(layers ...fs.FS) *Tree { return &Tree{layers: layers, unpacked: map[string][]byte{}} }

// hidden reports whether a name is kept from the guest. Bytecode comes only from the host's
// compiler, whatever another Python left beside the sources.
func hidden(name string) bool { return strings.Contains("/"+name+"/", "/__pycache__/") }

func (t *Tree) find(name string) (fs.FS, fs.FileInfo) {
	if !fs.ValidPath(name) || hidden(name) {
		return nil, nil
	}
	for _, layer := range t.layers {
		if info, err := fs.Stat(layer, name); err == nil && (info.IsDir() || info.Mode().IsRegular()) {
			return layer, info
		}
	}
	return nil, nil
}

// list maps the names in a directory to their types.
func (t *Tree) list(dir string) map[string]uint32 {
	types := map[string]uint32{}
	for _, layer := range slices.Backward(t.layers) {
		entries, _ := fs.ReadDir(layer, dir)
		for _, entry := range entries {
			mode := entry.Type()
			if mode&fs.ModeSymlink != 0 {
				if _, info := t.find(strings.TrimPrefix(dir+"/"+entry.Name(), "./")); info != nil {
					mode = info.Mode()
				}
			}
			switch {
			case hidden(entry.Name()):
			case mode.IsDir():
				types[entry.Name()] = TypeDir
			case mode.IsRegular():
				types[entry.Name()] = TypeRegular
			}
		}
	}
	return types
}

// Walk calls visit with the name and contents of every file under dir, in a fixed order.
func (t *Tree) Walk(dir string, visit func(name string, data []byte)) {
	types := t.list(dir)
	for _, base := range slices.Sorted(maps.Keys(types)) {
		name := strings.TrimPrefix(dir+"/"+base, "./")
		if types[base] == TypeDir {
			t.Walk(name, visit)
		} else if data, errno := t.readAll(name, maxUnpacked); errno == 0 {
			visit(name, data)
		}
	}
}

// open returns a reader that the caller closes if it is an io.Closer.
func (t *Tree) open(name string) (io.ReaderAt, int64, Errno) {
	layer, info := t.find(name)
	if info == nil || info.IsDir() {
		return nil, 0, ENOENT
	}
	f, err := layer.Open(name)
	if err != nil {
		return nil, 0, EACCES
	}
	if r, ok := f.(io.ReaderAt); ok {
		return r, info.Size(), 0
	}
	defer f.Close()
	data, errno := t.unpack(name, f, info.Size())
	return bytes.NewReader(data), info.Size(), errno
}

// unpack reads a file that cannot seek, such as a member of an archive, once for all guests.
func (t *Tree) unpack(name string, r io.Reader, size int64) ([]byte, Errno) {
	t.mu.Lock()
	defer t.mu.Unlock()
	old, ok := t.unpacked[name]
	if ok && int64(len(old)) == size {
		return old, 0
	}
	growth := size - int64(len(old))
	if size < 0 || growth > maxUnpacked-t.unpackedSize {
		return nil, EFBIG
	}
	data := make([]byte, size)
	if _, err := io.ReadFull(r, data); err != nil {
		return nil, EIO
	}
	// An archive checks its checksum only at the end.
	if _, err := r.Read(make([]byte, 1)); err != io.EOF {
		return nil, EIO
	}
	t.unpacked[name] = data
	t.unpackedSize += growth
	return data, 0
}

func (t *Tree) readAll(name string, limit int64) ([]byte, Errno) {
	r, size, errno := t.open(name)
	if errno != 0 {
		return nil, errno
	}
	if c, ok := r.(io.Closer); ok {
		defer c.Close()
	}
	if size > limit {
		return nil, EFBIG
	}
	data := make([]byte, size)
	if n, _ := r.ReadAt(data, 0); n < len(data) {
		return nil, EIO
	}
	return data, 0
}
