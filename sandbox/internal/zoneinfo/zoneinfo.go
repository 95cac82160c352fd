// Package zoneinfo presents the time zones that Go knows as a directory of TZif files, which is
// what Python's zoneinfo module reads. They come from the system, or else from Go's own copy.
package zoneinfo

import (
	"bytes"
	_ "embed"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"
	"sync"
	"time"
	_ "time/tzdata"
)

// names are the zones of the IANA database. Go can load a zone, but not list them.
//
//go:embed names.txt
var names string

// FS returns the zones. Each is encoded when it is first read.
func FS() fs.FS { return &zoneFS{entries: sync.OnceValue(index)} }

type zoneFS struct{ entries func() map[string]*entry }

// entry is a zone or a directory. It is its own fs.FileInfo.
type entry struct {
	name     string
	children []fs.DirEntry
	data     func() []byte // nil for a directory
}

func index() map[string]*entry {
	entries := map[string]*entry{".": {name: "."}}
	var add func(name string) *entry
	add = func(name string) *entry {
		if entries[name] == nil {
			entries[name] = &entry{name: path.Base(name)}
			parent := add(path.Dir(name))
			parent.children = append(parent.children, fs.FileInfoToDirEntry(entries[name]))
		}
		return entries[name]
	}
	for name := range strings.FieldsSeq(names) {
		add(name).data = sync.OnceValue(func() []byte {
			location, err := time.LoadLocation(name)
			if err != nil {
				return nil
			}
			return encode(location)
		})
	}
	return entries
}

func (z *zoneFS) Open(name string) (fs.File, error) {
	e := z.entries()[name]
	if e == nil {
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	f := &file{entry: e, unread: e.children}
	if !e.IsDir() {
		f.Reset(e.data())
	}
	return f, nil
}

func (e *entry) Name() string       { return e.name }
func (e *entry) IsDir() bool        { return e.data == nil }
func (e *entry) ModTime() time.Time { return time.Time{} }
func (e *entry) Sys() any           { return nil }

func (e *entry) Size() int64 {
	if e.IsDir() {
		return 0
	}
	return int64(len(e.data()))
}

func (e *entry) Mode() fs.FileMode {
	if e.IsDir() {
		return fs.ModeDir | 0o555
	}
	return 0o444
}

type file struct {
	bytes.Reader
	entry  *entry
	unread []fs.DirEntry
}

func (f *file) Stat() (fs.FileInfo, error) { return f.entry, nil }
func (f *file) Close() error               { return nil }

func (f *file) ReadDir(n int) ([]fs.DirEntry, error) {
	if n > 0 && len(f.unread) == 0 {
		return nil, io.EOF
	}
	if n <= 0 || n > len(f.unread) {
		n = len(f.unread)
	}
	read := slices.Clone(f.unread[:n])
	f.unread = f.unread[n:]
	return read, nil
}
