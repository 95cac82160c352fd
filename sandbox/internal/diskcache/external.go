package diskcache

import (
	"bytes"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"
)

// wazero reads its own files in the cache, so we cannot append a checksum to them. Each has a seal
// instead: a second file that holds the checksum.
const sealSuffix = ".seal"

// Files lists the files under a directory, as slash-separated relative paths.
func Files(dir string) []string {
	var names []string
	_ = fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			names = append(names, name)
		}
		return nil
	})
	return names
}

func fileChecksum(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	sum := crc32.NewIEEE()
	_, err = io.CopyBuffer(sum, struct{ io.Reader }{f}, make([]byte, 256<<10))
	return sum.Sum(nil), err
}

// TempDir creates a directory within dir, which Prune removes if the caller does not.
func (c *Cache) TempDir(dir string) (string, error) {
	if err := c.MakeDir(dir); err != nil {
		return "", err
	}
	temp, err := os.MkdirTemp(c.Path(dir), "*"+tempSuffix)
	if err != nil {
		c.Unwritable(err)
	}
	return temp, err
}

// Seal moves the file at from, which must be in a TempDir, to dir/name and records its checksum.
func (c *Cache) Seal(dir, name, from string) error {
	name = path.Join(dir, name)
	sum, err := fileChecksum(from)
	if err != nil {
		return err
	}
	if err := c.MakeDir(path.Dir(name)); err != nil {
		return err
	}
	_ = os.Chmod(from, fileMode)
	if err := os.Rename(from, c.Path(name)); err != nil {
		return err
	}
	c.Put(name+sealSuffix, sum)
	return nil
}

// Sealed reports whether dir has files, and each is as Seal left it. With repair, it first removes
// those that are not.
func (c *Cache) Sealed(dir string, repair bool) bool {
	if c.dir == "" {
		return false
	}
	intact := 0
	for _, name := range Files(c.Path(dir)) {
		if strings.HasSuffix(name, sealSuffix) || strings.HasSuffix(name, tempSuffix) {
			continue
		}
		name = path.Join(dir, name)
		want, sealed := c.Get(name + sealSuffix)
		if got, err := fileChecksum(c.Path(name)); sealed && err == nil && bytes.Equal(got, want) {
			intact++
			continue
		}
		if !repair {
			return false
		}
		if sealed {
			c.Damaged(name)
		}
		if os.Remove(c.Path(name)) != nil {
			return false
		}
	}
	return intact > 0
}
