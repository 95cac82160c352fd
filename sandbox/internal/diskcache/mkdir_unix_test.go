//go:build unix

package diskcache

import (
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAnotherUserCanReadTheCache(t *testing.T) {
	home, owner := t.TempDir(), os.Geteuid()
	if owner == 0 {
		owner = 12345
		require.NoError(t, os.Chown(home, owner, owner))
	}
	defer syscall.Umask(syscall.Umask(0o077))
	c := New(filepath.Join(home, "var", "cache"), nil)
	c.Put("a/b", []byte("data"))
	unlock, err := c.Lock(t.Context(), "a")
	require.NoError(t, err)
	unlock()

	var seen []string
	require.NoError(t, filepath.Walk(filepath.Join(home, "var"), func(path string, info fs.FileInfo, err error) error {
		require.NoError(t, err)
		seen = append(seen, info.Name()+" "+info.Mode().String())
		if info.IsDir() {
			assert.EqualValues(t, owner, info.Sys().(*syscall.Stat_t).Uid, path)
		}
		return nil
	}))
	assert.Equal(t, []string{"var drwxr-xr-x", "cache drwxr-xr-x", "a drwxr-xr-x", "b -rw-r--r--", "locks drwxr-xr-x", "a -rw-r--r--"}, seen)
}
