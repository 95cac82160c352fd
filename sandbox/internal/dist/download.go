package dist

import (
	"archive/tar"
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

const downloadTimeout = 10 * time.Minute

// download fetches both files. It tries npm first, which knows the machine's registry settings,
// and the base URL if npm is missing or fails.
func (s *Source) download(ctx context.Context) (map[string][]byte, error) {
	npm, err := exec.LookPath("npm")
	if err != nil {
		return s.verified(ctx, s.fetchAll)
	}
	s.Cache.Logf("downloading the Python runtime (%s, 6.5 MB) with npm", npmPackage)
	files, npmErr := s.verified(ctx, func(ctx context.Context) (map[string][]byte, error) { return npmPack(ctx, npm) })
	if npmErr == nil || ctx.Err() != nil {
		return files, npmErr
	}
	s.Cache.Logf("%v", npmErr)
	if files, err = s.verified(ctx, s.fetchAll); err != nil {
		return nil, fmt.Errorf("%w, and %w", npmErr, err)
	}
	return files, nil
}

// verified runs one way of downloading, and checks what it gives.
func (s *Source) verified(ctx context.Context, get func(context.Context) (map[string][]byte, error)) (map[string][]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, downloadTimeout)
	defer cancel()
	files, err := get(ctx)
	if err != nil {
		return nil, err
	}
	for _, name := range []string{WasmName, StdlibName} {
		if err := s.verify(name, files[name]); err != nil {
			return nil, fmt.Errorf("the downloaded %w", err)
		}
	}
	return files, nil
}

func npmPack(ctx context.Context, npm string) (map[string][]byte, error) {
	dir, err := os.MkdirTemp("", "execbot-npm-")
	if err != nil {
		return nil, fmt.Errorf("npm has nowhere to write: %w", err)
	}
	defer os.RemoveAll(dir)
	cmd := exec.CommandContext(ctx, npm, "pack", npmPackage, "--ignore-scripts", "--loglevel=error")
	cmd.Dir = dir
	cmd.WaitDelay = time.Second
	if output, err := cmd.CombinedOutput(); err != nil {
		lines := bytes.SplitN(bytes.TrimSpace(output), []byte("\n"), 5)
		summary := bytes.Join(lines[:min(len(lines), 4)], []byte("; "))
		return nil, fmt.Errorf("npm pack %s failed (%w): %.500q", npmPackage, cmp.Or(ctx.Err(), err), summary)
	}
	files, err := unpack(filepath.Join(dir, "pyodide-"+Version+".tgz"))
	if err != nil {
		return nil, fmt.Errorf("the archive from npm is unreadable: %w", err)
	}
	return files, nil
}

func unpack(path string) (map[string][]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	unzipped, err := gzip.NewReader(f)
	if err != nil {
		return nil, err
	}
	files := map[string][]byte{}
	for archive := tar.NewReader(unzipped); len(files) < 2; {
		entry, err := archive.Next()
		if err == io.EOF {
			return nil, fmt.Errorf("it lacks %s or %s", WasmName, StdlibName)
		} else if err != nil {
			return nil, err
		}
		if name := strings.TrimPrefix(entry.Name, "package/"); name == WasmName || name == StdlibName {
			if files[name], err = readFile(archive); err != nil {
				return nil, err
			}
		}
	}
	return files, nil
}

func (s *Source) fetchAll(ctx context.Context) (map[string][]byte, error) {
	base, err := url.Parse(cmp.Or(s.BaseURL, DefaultBaseURL))
	if err != nil {
		return nil, fmt.Errorf("the base URL is invalid: %w", err)
	}
	s.Cache.Logf("downloading the Python runtime (12 MB) from %s", base.Redacted())
	files := map[string][]byte{}
	for _, name := range []string{WasmName, StdlibName} {
		address := base.JoinPath(name)
		if files[name], err = fetch(ctx, address); err != nil {
			return nil, fmt.Errorf("downloading %s failed: %w", address.Redacted(), err)
		}
	}
	return files, nil
}

func fetch(ctx context.Context, address *url.URL) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address.String(), nil)
	if err != nil {
		return nil, err
	}
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("the server answered %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	}
	return readFile(response.Body)
}
