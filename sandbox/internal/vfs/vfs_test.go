package vfs

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"path"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type testEnv struct{}

func (testEnv) Now() int64         { return 1 }
func (testEnv) Random([]byte)      {}
func (testEnv) Output(int, []byte) {}
func (testEnv) Bytecode(path string, source []byte) []byte {
	return fmt.Appendf(nil, "%s from %s", source, path)
}

// strictFS fails the test if a name could lead out of a real directory.
type strictFS struct {
	t testing.TB
	fs.FS
}

func (s strictFS) Open(name string) (fs.File, error) {
	require.True(s.t, fs.ValidPath(name), "%q", name)
	return s.FS.Open(name)
}

func newFS(t testing.TB) *FS {
	f := New(testEnv{})
	f.SetLimits(4096, 8)
	f.Mount("/lib/m", NewTree(
		strictFS{t, fstest.MapFS{"a.py": {Data: []byte("upper")}, "pipe": {Mode: fs.ModeNamedPipe}}},
		strictFS{t, fstest.MapFS{"a.py": {Data: []byte("lower")}, "d/b.txt": {Data: []byte("b")}}},
	))
	return f
}

func at(f *FS, name string) Path {
	p, _ := f.Resolve(WorkingDir, name)
	return p
}

func read(f *FS, name string) (string, Errno) {
	fd, errno := f.Open(at(f, name), ReadOnly, 0)
	if errno != 0 {
		return "", errno
	}
	defer f.Close(fd)
	data := make([]byte, 100)
	n, errno := f.Read(fd, data, Current)
	return string(data[:n]), errno
}

func TestMounts(t *testing.T) {
	f := newFS(t)
	f.Mount("/lib/m/d/inner", NewTree(fstest.MapFS{"c": {Data: []byte("c")}}))
	for name, want := range map[string]any{
		"/lib/m/a.py": "upper", "../lib//m/./d/b.txt": "b", "/lib/m/d/inner/c": "c",
		"/lib/m/__pycache__/a.cpython-314.pyc": "upper from /lib/m/a.py",
		"/lib/m/__pycache__/z.cpython-314.pyc": ENOENT, "/lib/m/pipe": ENOENT, "/lib/m/a.py/": ENOTDIR, "/lib/m/d": EISDIR,
	} {
		if text, errno := read(f, name); errno != 0 {
			assert.Equal(t, want, errno, name)
		} else {
			assert.Equal(t, want, text, name)
		}
	}
}

func TestInterleavedListingsSurviveRemovals(t *testing.T) {
	f := newFS(t)
	for _, name := range []string{"c", "a", "b"} {
		require.Zero(t, f.Mkdir(at(f, name), 0o777))
	}
	first, _ := f.Open(at(f, "."), Directory, 0)
	second, _ := f.Open(at(f, "/lib/m"), Directory, 0)
	var names []string
	next := func(fd int) {
		entries, _, errno := f.ReadDir(fd, 1)
		require.Zero(t, errno)
		for _, entry := range entries {
			names = append(names, entry.Name)
			f.Remove(at(f, entry.Name), true)
		}
	}
	for range 4 {
		next(first)
		next(second)
	}
	f.Lseek(second, 0, io.SeekStart)
	next(second)
	assert.Equal(t, []string{"a", "a.py", "b", "d", "c", "a.py"}, names)
}

func TestBadWheels(t *testing.T) {
	var bomb bytes.Buffer
	w := zip.NewWriter(&bomb)
	_, err := w.CreateRaw(&zip.FileHeader{Name: "big.py", Method: zip.Deflate, UncompressedSize64: 1 << 30})
	require.NoError(t, err)
	require.NoError(t, w.Close())
	for want, data := range map[string][]byte{"more than 256 MiB": bomb.Bytes(), "not a valid zip file": []byte("text")} {
		_, err := OpenWheels(fstest.MapFS{"a.WHL": {Data: data}})
		assert.ErrorContains(t, err, want)
	}
}

// exercise runs a script of operations, then checks that clearing up returns the whole quota.
func exercise(t *testing.T, name string, script []byte) {
	f := newFS(t)
	names := []string{name, "a", "b", "a/b", "a/b/c", "..", "/out/x", "/out", "/lib/m/a.py", "/dev/null", "a/" + name, "b/"}
	for ; len(script) >= 3; script = script[3:] {
		x, y := int(script[1]), int(script[2])
		p, errno := f.Resolve(WorkingDir, names[x%len(names)])
		other, otherErrno := f.Resolve(WorkingDir, names[y%len(names)])
		if errno != 0 || otherErrno != 0 {
			continue
		}
		require.Equal(t, path.Clean("/"+p.abs), p.abs)
		switch fd := x % 12; script[0] % 12 {
		case 0, 1:
			f.Open(p, y&3|[]int{Create, Create | Truncate, Append, Directory}[y>>6], 0o666)
		case 2:
			f.Close(fd)
		case 3:
			f.Write(fd, make([]byte, y*4), Current)
		case 4:
			f.Lseek(fd, int64(y*y), y%3)
			f.Read(fd, make([]byte, y), Current)
		case 5:
			f.Ftruncate(fd, int64(y*20))
		case 6:
			f.Mkdir(p, 0o777)
		case 7:
			f.Rename(p, other)
		case 8:
			f.Remove(p, y%2 == 0)
		case 9:
			f.DupTo(fd, y%14)
		case 10:
			f.Chdir(p)
		case 11:
			f.Take("/out", 0)
			f.ReadDir(fd, y)
		}
		require.True(t, f.used >= 0 && f.used <= f.quota)
	}
	f.CloseAll()
	var empty func(dir *node)
	empty = func(dir *node) {
		for name, n := range dir.children {
			if empty(n); !n.fixed {
				f.unlink(dir, name)
			}
		}
	}
	empty(f.root)
	require.Zero(t, f.used)
	require.Zero(t, f.entries)
}

func TestQuotaIsConserved(t *testing.T) {
	random := rand.NewChaCha8([32]byte{1})
	for range 200 {
		script := make([]byte, 900)
		random.Read(script)
		exercise(t, "../tmp/./z", script)
	}
}

func FuzzPaths(f *testing.F) {
	for _, name := range []string{"", "/lib/m/../../..", "/lib/m/\xff", "/lib/m/__pycache__/.cpython-314.pyc", strings.Repeat("a/", 3000)} {
		f.Add(name, []byte{0, 0, 0, 6, 0, 1, 7, 0, 1, 10, 0, 0})
	}
	f.Fuzz(exercise)
}
