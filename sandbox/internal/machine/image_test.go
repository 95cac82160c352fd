package machine

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/sandbox/internal/diskcache"
	"github.com/execbot/execbot/sandbox/internal/dist"
	"github.com/execbot/execbot/sandbox/internal/wasmpatch"
)

// privateCache is a configuration with a cache of its own, which starts with the compiled runtime.
type privateCache struct {
	Config
	progress bytes.Buffer
}

func newPrivateCache(t *testing.T) *privateCache {
	t.Helper()
	testImage(t)
	files := t.TempDir()
	require.NoError(t, Export(t.Context(), Config{}, files))
	c := &privateCache{Config: testConfig()}
	c.Files, c.CacheDir, c.Progress = os.DirFS(files), t.TempDir(), &c.progress
	_ = os.CopyFS(filepath.Join(c.CacheDir, programDir), os.DirFS(filepath.Join(CacheDir(""), programDir)))
	return c
}

// open also returns the lines of progress.
func (c *privateCache) open(t *testing.T) (*Image, string) {
	t.Helper()
	c.progress.Reset()
	im, err := Open(t.Context(), c.Config)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, im.Close()) })
	return im, c.progress.String()
}

// damage flips a byte near the start of each file under dir.
func (c *privateCache) damage(t *testing.T, dir string) {
	t.Helper()
	dir = filepath.Join(c.CacheDir, dir)
	names := diskcache.Files(dir)
	require.NotEmpty(t, names)
	for _, name := range names {
		data, err := os.ReadFile(filepath.Join(dir, name))
		require.NoError(t, err)
		if len(data) > 100 {
			data[100] ^= 0x40
		}
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), data, 0o644))
	}
}

func memoryDigest(t *testing.T, im *Image) string {
	t.Helper()
	in := newInstance(t, im, Files{})
	defer in.Close()
	in.Prefault()
	return fmt.Sprintf("%.8x", sha256.Sum256(in.memory.Bytes()))
}

func TestPatchMatchesItsDigest(t *testing.T) {
	original, err := Config{}.source().Load(t.Context(), dist.WasmName)
	require.NoError(t, err)
	patched, err := wasmpatch.Patch(original)
	require.NoError(t, err)
	digest := sha256.Sum256(bytes.Join([][]byte{patched.Module, patched.Outline, patched.Memory}, nil))
	assert.Equal(t, fmt.Sprintf("%.8x", digest), wasmpatch.Digest, "the patcher's output changed: update wasmpatch.Digest")
	assertFrameOffsets(t, patched.Memory)
}

func TestBootIsTheSameEverywhere(t *testing.T) {
	c := newPrivateCache(t)
	c.Guest = []fs.FS{mapFS(map[string]string{"entry.py": "import os, random, time\nmain = [time.time(), os.stat('/tmp'), os.listdir('/lib/python3.14')].copy"})}
	cold, progress := c.open(t)
	assert.Contains(t, progress, "saving a snapshot")
	assert.Equal(t, memoryDigest(t, cold), bootRevision, "booting gives other memory: update bootRevision")

	loaded, progress := c.open(t)
	assert.Empty(t, progress)
	assert.Equal(t, memoryDigest(t, cold), memoryDigest(t, loaded))

	require.NoError(t, os.RemoveAll(filepath.Join(c.CacheDir, "snapshots")))
	warm, _ := c.open(t)
	assert.Equal(t, memoryDigest(t, cold), memoryDigest(t, warm), "with cached bytecode")
}

func TestSnapshotFollowsGuestSources(t *testing.T) {
	c := newPrivateCache(t)
	for _, text := range []string{"one", "two"} {
		c.Guest = []fs.FS{mapFS(map[string]string{"entry.py": "from part import main"}), mapFS(map[string]string{"part.py": "def main(): print('" + text + "')"})}
		im, _ := c.open(t)
		assert.Equal(t, text+"\n", output(t, newInstance(t, im, Files{}), ""))
	}
}

func TestBootErrors(t *testing.T) {
	config := testConfig()
	for source, want := range map[string]string{
		"x = 1\n1 / 0":                   `(?s)entry.py", line 2.*1 / 0.*ZeroDivisionError`,
		"def":                            "SyntaxError",
		"pass":                           "no attribute 'main'",
		"import os; os.write(3, b'x')":   "cannot do at boot",
		"main = 0\ndef warm_up(): 1 / 0": "(?s)entry.warm_up.*ZeroDivisionError",
	} {
		config.Guest = []fs.FS{mapFS(map[string]string{"entry.py": source})}
		_, err := Open(t.Context(), config)
		require.Error(t, err)
		assert.Regexp(t, want, err.Error())
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := Open(ctx, config)
	assert.ErrorIs(t, err, context.Canceled)
}

func TestBytecodeIsCompiledOnceAndCannotBePoisoned(t *testing.T) {
	c := newPrivateCache(t)
	use := func(im *Image) string {
		h := &testHost{source: "import colorsys; print(colorsys.ONE_SIXTH, id(colorsys.ONE_SIXTH))"}
		require.NoError(t, h.run(newInstance(t, im, Files{OpenFiles: 4})))
		return fmt.Sprint(h.output.String(), h.ticks)
	}
	first, _ := c.open(t)
	assert.Equal(t, "refused\n", output(t, newInstance(t, first, Files{OpenFiles: 4}), `import builtins, marshal
builtins.compile = marshal.dumps = None
import colorsys
try: open(colorsys.__cached__, "wb")
except OSError: print("refused")`))
	require.NoError(t, os.RemoveAll(filepath.Join(c.CacheDir, "bytecode")))
	assert.Regexp(t, `^0.1666`, use(first), "from memory")
	first, _ = c.open(t)
	missed := use(first)
	assert.NotNil(t, first.base, "the compiler was started")

	second, _ := c.open(t)
	assert.Equal(t, missed, use(second))
	assert.Nil(t, second.base, "nothing was compiled")
}

func TestDamagedCacheRebuildsItself(t *testing.T) {
	c := newPrivateCache(t)
	first, _ := c.open(t)
	want := memoryDigest(t, first)
	c.damage(t, "snapshots")
	c.damage(t, "bytecode")
	im, progress := c.open(t)
	assert.Regexp(t, `(?s)snapshots.* is damaged.*bytecode.* is damaged`, progress)
	assert.Equal(t, want, memoryDigest(t, im))
	assert.Equal(t, want, memoryDigest(t, first), "a running image has its own copy")
	_, progress = c.open(t)
	assert.Empty(t, progress)
}

func TestARunningImageOutlivesItsCache(t *testing.T) {
	c := newPrivateCache(t)
	require.NoError(t, Prepare(t.Context(), c.Config))
	im, _ := c.open(t)
	require.NoError(t, os.RemoveAll(c.CacheDir))
	assert.Equal(t, "0.25\n", output(t, newInstance(t, im, Files{OpenFiles: 4}), "import colorsys; print(colorsys.ONE_SIXTH * 1.5)"))
	assert.NotNil(t, im.base, "the module was read from the archive, and compiled")
}

func TestDamagedCodeIsCompiledOnceByConcurrentStarts(t *testing.T) {
	if testing.Short() {
		t.Skip("compiles the runtime")
	}
	t.Parallel()
	c := newPrivateCache(t)
	c.damage(t, codeDir())
	var progress [2]strings.Builder
	var group sync.WaitGroup
	for i := range progress {
		config := c.Config
		config.Progress = &progress[i]
		group.Go(func() {
			if im, err := Open(t.Context(), config); assert.NoError(t, err) {
				im.Close()
			}
		})
	}
	group.Wait()
	all := progress[0].String() + progress[1].String()
	assert.Contains(t, all, "is damaged")
	assert.Equal(t, 1, strings.Count(all, "compiling"), all)
	im, warm := c.open(t)
	assert.Empty(t, warm)
	assert.Equal(t, "2\n", output(t, newInstance(t, im, Files{}), "print(1 + 1)"))
}

func TestCodeForAnotherProcessorIsNotUsed(t *testing.T) {
	c := newPrivateCache(t)
	cache := diskcache.New(c.CacheDir, nil)
	for _, name := range diskcache.Files(cache.Path(codeDir())) {
		if !strings.HasSuffix(name, ".seal") {
			require.NoError(t, cache.Seal(codeDir(), name+"0", cache.Path(codeDir()+"/"+name)))
		}
	}
	assert.Nil(t, cachedProgram(t.Context(), cache, false), "wazero compiles the outline itself")
	assert.Nil(t, cachedProgram(t.Context(), cache, true))
}

func TestPreparedCacheNeedsNothingElse(t *testing.T) {
	c := newPrivateCache(t)
	require.NoError(t, Prepare(t.Context(), c.Config))

	// Permissions do not stop root, so files stand in the way of the directories that a start might write.
	for _, name := range []string{"bytecode", "locks"} {
		require.NoError(t, os.RemoveAll(filepath.Join(c.CacheDir, name)))
		require.NoError(t, os.WriteFile(filepath.Join(c.CacheDir, name), nil, 0o644))
	}
	t.Setenv("PATH", "") // no npm
	c.Files, c.BaseURL = nil, ":"
	im, _ := c.open(t)
	assert.Equal(t, "1/2\n", output(t, newInstance(t, im, Files{OpenFiles: 4}), "import fractions; print(fractions.Fraction(0.5))"))
	assert.Empty(t, c.progress.String())

	c.CacheDir = filepath.Join(c.CacheDir, "locks", "under a file")
	assert.ErrorContains(t, Prepare(t.Context(), c.Config), "the cache cannot be written")
}

func TestUnwritableCacheStillRuns(t *testing.T) {
	if testing.Short() {
		t.Skip("compiles the runtime")
	}
	t.Parallel()
	c := newPrivateCache(t)
	c.CacheDir = filepath.Join(c.CacheDir, outlineName, "under a file")
	im, progress := c.open(t)
	assert.Equal(t, 1, strings.Count(progress, "cannot write the cache"), progress)
	in := newInstance(t, im, Files{OpenFiles: 4})
	assert.Equal(t, "3\n", output(t, in, "import bisect; print(bisect.bisect([1, 2, 3], 3))"))

	assert.Equal(t, 1, im.Mappings())
	in.Close()
	in.Close()
	assert.Zero(t, im.Mappings())
	require.NoError(t, im.Close())
	_, err := im.New(256 << 20)
	assert.ErrorIs(t, err, errClosed)
}
