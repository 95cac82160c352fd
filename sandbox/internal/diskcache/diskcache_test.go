package diskcache

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDir(t *testing.T) {
	for _, name := range []string{EnvDir, "HOME", "XDG_CACHE_HOME", "LocalAppData"} {
		t.Setenv(name, "")
	}
	assert.Empty(t, Dir(""))
	t.Setenv(EnvDir, "from environment")
	assert.Equal(t, "from environment", Dir(""))
	assert.Equal(t, "configured", Dir("configured"))
}

func TestDamageReadsAsMissing(t *testing.T) {
	var progress strings.Builder
	c := New(t.TempDir(), &progress)
	c.Put("a/b", []byte("he"), []byte("llo"))
	data, ok := c.Get("a/b")
	require.True(t, ok)
	assert.Equal(t, "hello", string(data))

	stored, err := os.ReadFile(c.Path("a/b"))
	require.NoError(t, err)
	for name, damaged := range map[string][]byte{
		"a/b": append([]byte("j"), stored[1:]...), "empty": nil, "zeros": make([]byte, 4), "misplaced": stored,
	} {
		c.PutRaw(name, damaged)
		_, ok := c.Get(name)
		assert.False(t, ok, name)
		assert.Contains(t, progress.String(), c.Path(name)+" is damaged")
	}
}

func TestWithoutADirectory(t *testing.T) {
	var progress strings.Builder
	c := New("", &progress)
	c.Put("a", []byte("x"))
	c.Put("b", []byte("x"))
	c.Prune(".", 0)
	_, ok := c.Get("a")
	assert.False(t, ok)
	assert.False(t, c.Sealed(".", true))
	assert.Equal(t, 1, strings.Count(progress.String(), "cannot write the cache"))
	unlock, err := c.Lock(t.Context(), "a")
	require.NoError(t, err)
	unlock()
}

func TestPruneKeepsWhatWasUsedLast(t *testing.T) {
	c := New(t.TempDir(), nil)
	for i, name := range []string{"d/new.tmp", "d/new", "d/old", "d/used", "d/abandoned.tmp"} {
		c.Put(name)
		require.NoError(t, os.Chtimes(c.Path(name), time.Time{}, time.Now().Add(-time.Duration(i)*time.Hour)))
	}
	c.Get("d/used")
	c.Prune("d", 2)
	assert.Equal(t, []string{"new", "new.tmp", "used"}, Files(c.Path("d")))
}

func TestSeal(t *testing.T) {
	c := New(t.TempDir(), nil)
	assert.False(t, c.Sealed("d", false))
	temp, err := c.TempDir(".")
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(filepath.Join(temp, "x"), []byte("code"), 0o600))
	require.NoError(t, c.Seal("d", "e/f", filepath.Join(temp, "x")))
	assert.True(t, c.Sealed("d", false))

	c.PutRaw("d/stray", nil)
	assert.False(t, c.Sealed("d", false))
	assert.True(t, c.Sealed("d", true))
	c.PutRaw("d/e/f", []byte("cone"))
	assert.False(t, c.Sealed("d", true))
	assert.NoFileExists(t, c.Path("d/e/f"))
}

func TestLockExcludes(t *testing.T) {
	c := New(t.TempDir(), nil)
	unlock, err := c.Lock(t.Context(), "a")
	require.NoError(t, err)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = c.Lock(ended, "a")
	require.ErrorIs(t, err, context.Canceled)
	unlock()
	unlock, err = c.Lock(ended, "a")
	require.NoError(t, err)
	unlock()
}
