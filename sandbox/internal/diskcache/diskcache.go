// Package diskcache is a directory of checksummed files that several processes share. It is best
// effort: a damaged entry reads as missing, and a directory that cannot be written only warns.
package diskcache

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
)

// EnvDir is the environment variable that moves the cache.
const EnvDir = "EXECBOT_CACHE_DIR"

const (
	tempSuffix = ".tmp"

	// A cache that is built into a container image is often read by another user.
	fileMode, dirMode = 0o644, 0o755
)

// Dir returns the directory that a configured one stands for, or "" if the user has none.
func Dir(configured string) string {
	if configured != "" {
		return configured
	}
	if dir := os.Getenv(EnvDir); dir != "" {
		return dir
	}
	if dir, err := os.UserCacheDir(); err == nil {
		return filepath.Join(dir, "execbot")
	}
	return ""
}

// Cache is safe for concurrent use. Entries are named by slash-separated paths.
type Cache struct {
	dir      string
	mu       sync.Mutex
	progress io.Writer
	writeErr error // the first reason why something could not be stored
}

// New returns the cache in dir, or one that keeps nothing if dir is "". progress may be nil.
func New(dir string, progress io.Writer) *Cache { return &Cache{dir: dir, progress: progress} }

// Logf writes one line of progress.
func (c *Cache) Logf(format string, args ...any) {
	if c.progress == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	fmt.Fprintf(c.progress, "execbot: "+format+"\n", args...)
}

// Path returns where an entry lives, or "" if there is no directory.
func (c *Cache) Path(name string) string {
	if c.dir == "" {
		return ""
	}
	return filepath.Join(c.dir, filepath.FromSlash(name))
}

// Damaged reports an entry that is about to be rebuilt.
func (c *Cache) Damaged(name string) {
	c.Logf("the cached file %s is damaged; rebuilding it", c.Path(name))
}

// Unwritable warns, once, that something which a quick start needs could not be stored.
func (c *Cache) Unwritable(cause error) {
	c.mu.Lock()
	first := c.writeErr == nil
	c.writeErr = cmp.Or(c.writeErr, cause)
	c.mu.Unlock()
	if first {
		c.Logf("cannot write the cache (%v), so every start will be slow; set %s to a writable directory", cause, EnvDir)
	}
}

// Err returns the first cause that Unwritable was given, or nil.
func (c *Cache) Err() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.writeErr
}

// Quiet returns a cache in the same directory that reports nothing. It is for entries that a quick
// start does not depend on.
func (c *Cache) Quiet() *Cache { return New(c.dir, nil) }

func checksum(parts ...[]byte) []byte {
	sum := crc32.NewIEEE()
	for _, part := range parts {
		sum.Write(part)
	}
	return binary.LittleEndian.AppendUint32(nil, ^sum.Sum32()) // inverted, so that zeros are not valid
}

// Get returns what Put stored, if it is intact.
func (c *Cache) Get(name string) ([]byte, bool) {
	data, err := os.ReadFile(c.Path(name))
	if err != nil {
		return nil, false
	}
	n := len(data) - crc32.Size
	if n < 0 || !slices.Equal(data[n:], checksum([]byte(name), data[:n])) {
		c.Damaged(name)
		_ = os.Remove(c.Path(name))
		return nil, false
	}
	c.Touch(name)
	return data[:n:n], true
}

// Put stores the concatenation of parts, with a checksum.
func (c *Cache) Put(name string, parts ...[]byte) {
	c.PutRaw(name, append(slices.Clip(parts), checksum(append([][]byte{[]byte(name)}, parts...)...))...)
}

// PutRaw stores a file as it is, for callers that can check it themselves.
func (c *Cache) PutRaw(name string, parts ...[]byte) {
	if err := c.MakeDir(filepath.Dir(name)); err != nil {
		return
	}
	if err := WriteFile(c.Path(name), parts...); err != nil {
		c.Unwritable(err)
	}
}

// MakeDir creates a directory in the cache, and warns if it cannot.
func (c *Cache) MakeDir(name string) error {
	err := errors.New("this user has no cache directory")
	if c.dir != "" {
		err = MakeDirs(c.Path(name))
	}
	if err != nil {
		c.Unwritable(err)
	}
	return err
}

// WriteFile replaces a file atomically.
func WriteFile(path string, parts ...[]byte) error {
	f, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*"+tempSuffix)
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	for _, part := range parts {
		if err == nil {
			_, err = f.Write(part)
		}
	}
	_ = f.Chmod(fileMode)
	if err = errors.Join(err, f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}

// Touch marks an entry as recently used.
func (c *Cache) Touch(name string) { _ = os.Chtimes(c.Path(name), time.Time{}, time.Now()) }

// Prune removes all but the keep most recently used entries of a directory, and abandoned
// temporary files. Readers copy what they use, so this never harms a running process.
func (c *Cache) Prune(dir string, keep int) {
	entries, _ := os.ReadDir(c.Path(dir))
	var infos []fs.FileInfo
	for _, entry := range entries {
		info, err := entry.Info()
		switch {
		case err != nil:
		case !strings.HasSuffix(entry.Name(), tempSuffix):
			infos = append(infos, info)
		case time.Since(info.ModTime()) > time.Hour:
			_ = os.RemoveAll(filepath.Join(c.Path(dir), entry.Name()))
		}
	}
	slices.SortFunc(infos, func(a, b fs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	for _, info := range infos[min(keep, len(infos)):] {
		_ = os.RemoveAll(filepath.Join(c.Path(dir), info.Name()))
	}
}
