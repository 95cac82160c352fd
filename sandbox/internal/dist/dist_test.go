package dist

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/sandbox/internal/diskcache"
)

// fixture is a source whose pinned files hold their own names, with no npm and a loopback server.
type fixture struct {
	Source
	served   fstest.MapFS
	server   *httptest.Server
	requests atomic.Int32
	progress strings.Builder
	cat      string
}

func newFixture(t *testing.T) *fixture {
	f := &fixture{served: fstest.MapFS{}}
	f.cat, _ = exec.LookPath("cat")
	t.Setenv("PATH", t.TempDir())
	f.hashes = map[string]string{}
	for _, name := range []string{WasmName, StdlibName} {
		f.served["package/"+name] = &fstest.MapFile{Data: []byte(name)}
		f.hashes[name] = fmt.Sprintf("%x", sha256.Sum256([]byte(name)))
	}
	f.server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		f.requests.Add(1)
		http.FileServerFS(f.served).ServeHTTP(w, r)
	}))
	t.Cleanup(f.server.Close)
	f.BaseURL, f.Cache = f.server.URL+"/package", diskcache.New(t.TempDir(), &f.progress)
	return f
}

func (f *fixture) mustLoad(t *testing.T, name string) {
	t.Helper()
	data, err := f.Load(t.Context(), name)
	assert.NoError(t, err)
	assert.Equal(t, name, string(data))
}

func (f *fixture) installNpm(t *testing.T, script string) {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("the fake npm is a shell script")
	}
	require.NoError(t, os.WriteFile(filepath.Join(os.Getenv("PATH"), "npm"), []byte("#!/bin/sh\n"+script), 0o755))
}

func TestDownloadsOnceForConcurrentLoads(t *testing.T) {
	f := newFixture(t)
	var group sync.WaitGroup
	for _, name := range []string{WasmName, StdlibName, WasmName, StdlibName} {
		other := &fixture{Source: f.Source}
		group.Go(func() { other.mustLoad(t, name) })
	}
	group.Wait()
	assert.EqualValues(t, 2, f.requests.Load())
	assert.Equal(t, 1, strings.Count(f.progress.String(), "downloading"))
}

func TestDownloadsOnceWithoutACache(t *testing.T) {
	f := newFixture(t)
	f.Cache = diskcache.New("", &f.progress)
	f.mustLoad(t, StdlibName)
	f.mustLoad(t, WasmName)
	assert.EqualValues(t, 2, f.requests.Load())
	assert.Contains(t, f.progress.String(), diskcache.EnvDir)
}

func TestDamagedCopyIsReplaced(t *testing.T) {
	f := newFixture(t)
	f.Cache.PutRaw(cacheDir+"/"+WasmName, []byte("damaged"))
	f.mustLoad(t, WasmName)
	assert.Contains(t, f.progress.String(), "is damaged")
	cached, err := f.cached(WasmName)
	require.NoError(t, err)
	assert.Equal(t, WasmName, string(cached))
}

func TestFailuresNameTheCauseAndTheWayOut(t *testing.T) {
	for want, arrange := range map[string]func(*testing.T, *fixture){
		"wrong checksum.*check the mirror": func(_ *testing.T, f *fixture) { f.served["package/"+StdlibName].Data = []byte("<html>") },
		"404 Not Found.*check the network": func(_ *testing.T, f *fixture) { clear(f.served) },
		"base URL is invalid":              func(_ *testing.T, f *fixture) { f.BaseURL = ":" },
		"npm pack.*ENOTFOUND.*, and downloading.*404": func(t *testing.T, f *fixture) {
			f.installNpm(t, "echo npm error ENOTFOUND; exit 1")
			clear(f.served)
		},
		"cached copy is damaged, and downloading.*failed": func(_ *testing.T, f *fixture) {
			f.Cache.PutRaw(cacheDir+"/"+WasmName, nil)
			f.server.Config.Handler = http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
		},
	} {
		t.Run(want, func(t *testing.T) {
			f := newFixture(t)
			arrange(t, f)
			_, err := f.Load(t.Context(), WasmName)
			require.Error(t, err)
			assert.Regexp(t, want, err.Error())
			assert.ErrorContains(t, err, "put them in "+f.Cache.Path(cacheDir))
			assert.NoFileExists(t, f.Cache.Path(cacheDir+"/"+StdlibName))
		})
	}
}

func TestNpmComesBeforeHTTP(t *testing.T) {
	f := newFixture(t)
	var archive bytes.Buffer
	zipped := gzip.NewWriter(&archive)
	w := tar.NewWriter(zipped)
	require.NoError(t, w.AddFS(f.served))
	require.NoError(t, w.Close())
	require.NoError(t, zipped.Close())
	path := filepath.Join(t.TempDir(), "archive")
	require.NoError(t, os.WriteFile(path, archive.Bytes(), 0o644))
	f.installNpm(t, fmt.Sprintf(`[ "$1 $2" = "pack %s" ] && %q %q > pyodide-%s.tgz`, npmPackage, f.cat, path, Version))
	f.mustLoad(t, StdlibName)
	assert.Zero(t, f.requests.Load())
}

func TestBrokenNpmFallsBackOnHTTP(t *testing.T) {
	for script, want := range map[string]string{"echo ENOTFOUND; exit 1": "ENOTFOUND", "exit 0": "archive from npm is unreadable"} {
		f := newFixture(t)
		f.installNpm(t, script)
		f.mustLoad(t, WasmName)
		assert.Contains(t, f.progress.String(), want)
	}
}

func TestStoredFilesNeedNoDownload(t *testing.T) {
	f := newFixture(t)
	f.Cache.PutRaw(cacheDir+"/"+WasmName, []byte("damaged"))
	f.Files, _ = fs.Sub(f.served, "package")
	require.NoError(t, f.Store(t.Context()))
	f.Files = nil
	f.mustLoad(t, WasmName)
	f.mustLoad(t, StdlibName)
	assert.Zero(t, f.requests.Load())
}

func TestSuppliedFilesAreTheOnlySource(t *testing.T) {
	f := newFixture(t)
	dir := filepath.Join(t.TempDir(), "runtime")
	require.NoError(t, f.Export(t.Context(), dir))
	f.Files = os.DirFS(dir)
	f.mustLoad(t, WasmName)

	require.NoError(t, os.WriteFile(filepath.Join(dir, WasmName), []byte("other"), 0o644))
	_, err := f.Load(t.Context(), WasmName)
	assert.ErrorIs(t, err, ErrChecksum)
	require.NoError(t, os.Remove(filepath.Join(dir, StdlibName)))
	_, err = f.Load(t.Context(), StdlibName)
	assert.ErrorIs(t, err, fs.ErrNotExist)
	assert.ErrorContains(t, err, npmPackage)
}
