// Package dist finds the two files of the pinned Python runtime and checks them against their hashes.
package dist

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/execbot/execbot/sandbox/internal/diskcache"
)

// The pinned runtime.
const (
	Version       = "314.0.7" // of Pyodide
	PythonVersion = "3.14"

	WasmName   = "pyodide.asm.wasm"
	StdlibName = "python_stdlib.zip"

	wasmHash   = "cc36e3cab04fdfc9a63ff13eb52eae2b911bf46c025cc7b281f394bd3de1d5e6"
	stdlibHash = "fa1957e5777068fc4f7437f96d860ae2fbe9c19732ba06c84e004ec16dd7dd7a"

	// DefaultBaseURL serves both files.
	DefaultBaseURL = "https://cdn.jsdelivr.net/npm/pyodide@" + Version + "/"

	npmPackage  = "pyodide@" + Version
	cacheDir    = "pyodide-" + Version
	maxFileSize = 32 << 20
)

// ErrChecksum means that a file is not the pinned one.
var ErrChecksum = errors.New("wrong checksum")

// Source says where to look for the runtime. It is not safe for concurrent use, but several may share a cache.
type Source struct {
	Files   fs.FS // if set, the only place to look
	Cache   *diskcache.Cache
	BaseURL string // used when npm is missing or fails; "" means DefaultBaseURL

	downloaded map[string][]byte // saves a second download if the cache cannot be written
	hashes     map[string]string // replaces the pinned hashes in tests
}

func (s *Source) verify(name string, data []byte) error {
	want := s.hashes[name]
	if want == "" {
		want = map[string]string{WasmName: wasmHash, StdlibName: stdlibHash}[name]
	}
	if got := fmt.Sprintf("%x", sha256.Sum256(data)); got != want {
		return fmt.Errorf("%s has the %w: got SHA-256 %s, want %s", name, ErrChecksum, got, want)
	}
	return nil
}

// Load returns the verified contents of WasmName or StdlibName.
func (s *Source) Load(ctx context.Context, name string) ([]byte, error) {
	if s.Files != nil {
		data, err := fs.ReadFile(s.Files, name)
		if err == nil {
			err = s.verify(name, data)
		}
		if err != nil {
			return nil, fmt.Errorf("the supplied Python runtime is unusable: %w; supply %s and %s from the npm package %s, or supply nothing to have them downloaded",
				err, WasmName, StdlibName, npmPackage)
		}
		return data, nil
	}
	if data, err := s.cached(name); err == nil {
		return data, nil
	}
	unlock, err := s.Cache.Lock(ctx, "download")
	if err != nil {
		return nil, err
	}
	defer unlock()
	data, cacheErr := s.cached(name)
	if cacheErr == nil {
		return data, nil
	}
	if errors.Is(cacheErr, ErrChecksum) {
		s.Cache.Damaged(cacheDir + "/" + name)
	}
	if s.downloaded == nil {
		if s.downloaded, err = s.download(ctx); err != nil {
			return nil, s.explain(err, cacheErr)
		}
	}
	for name, data := range s.downloaded {
		s.Cache.PutRaw(cacheDir+"/"+name, data)
	}
	data = s.downloaded[name]
	if s.Cache.Err() == nil {
		s.downloaded = nil
	}
	return data, nil
}

// CachePath returns where the cache has WasmName or StdlibName, if it does.
func (s *Source) CachePath(name string) string { return s.Cache.Path(cacheDir + "/" + name) }

func (s *Source) cached(name string) ([]byte, error) {
	data, err := os.ReadFile(s.CachePath(name))
	if err != nil {
		return nil, err
	}
	return data, s.verify(name, data)
}

// explain adds the way out to a failed download.
func (s *Source) explain(err, cacheErr error) error {
	if errors.Is(cacheErr, ErrChecksum) {
		err = fmt.Errorf("the cached copy is damaged, and %w", err)
	} else if errors.Is(cacheErr, fs.ErrPermission) {
		err = fmt.Errorf("this user may not read the cached copy (%v), and %w", cacheErr, err)
	}
	advice := "check the network"
	if errors.Is(err, ErrChecksum) {
		advice = "check the mirror or proxy that served it"
	}
	manual := "supply them as the runtime's files"
	if dir := s.Cache.Path(cacheDir); dir != "" {
		manual = "put them in " + dir
	}
	return fmt.Errorf("cannot get the Python runtime: %w; %s, or take %s and %s from the npm package %s and %s",
		err, advice, WasmName, StdlibName, npmPackage, manual)
}

// Store puts both files in the cache, from wherever Load finds them. Cache.Err reports a failure
// to write them; if the cache has no directory for them, nothing is downloaded.
func (s *Source) Store(ctx context.Context) error {
	if s.Cache.MakeDir(cacheDir) != nil {
		return nil
	}
	for _, name := range []string{StdlibName, WasmName} {
		data, err := s.Load(ctx, name)
		if err != nil {
			return err
		}
		if _, err := s.cached(name); err != nil {
			s.Cache.PutRaw(cacheDir+"/"+name, data)
		}
	}
	return nil
}

// Export writes both verified files to dir, which can then serve as Source.Files.
func (s *Source) Export(ctx context.Context, dir string) error {
	if err := diskcache.MakeDirs(dir); err != nil {
		return err
	}
	for _, name := range []string{WasmName, StdlibName} {
		data, err := s.Load(ctx, name)
		if err != nil {
			return err
		}
		if err := diskcache.WriteFile(filepath.Join(dir, name), data); err != nil {
			return err
		}
	}
	return nil
}

// readFile reads a download, cutting off one that is too long to be right.
func readFile(r io.Reader) ([]byte, error) { return io.ReadAll(io.LimitReader(r, maxFileSize)) }
