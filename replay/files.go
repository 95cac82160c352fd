package replay

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/execbot/execbot/internal/recording"
	"github.com/execbot/execbot/internal/textfile"
	"github.com/execbot/execbot/replay/internal/transcript"
)

const (
	// maxTranscript is the size of the largest transcript, in bytes.
	maxTranscript = 16 << 20
	// sniffSize is how many bytes tell a recording from a transcript.
	sniffSize = 64
)

func extensions() []string { return []string{".transcript", ".jsonl", ".jsonl.gz"} }

// Find lists the files that paths name. A directory stands for the .transcript, .jsonl and
// .jsonl.gz files at any depth under it, hidden ones aside, and is an error if it has none.
func Find(paths ...string) ([]string, error) {
	if len(paths) == 0 {
		return nil, errors.New("no file or directory was given")
	}
	var files []string
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return nil, inFile(path, err)
		}
		found := []string{path}
		if info.IsDir() {
			if found, err = search(path); err != nil {
				return nil, err
			}
		}
		files = append(files, found...)
	}
	return files, nil
}

func search(dir string) (files []string, err error) {
	err = fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		path, lower := filepath.Join(dir, name), strings.ToLower(name)
		switch hidden := name != "." && strings.HasPrefix(filepath.Base(name), "."); {
		case err != nil:
			return inFile(path, err)
		case hidden && entry.IsDir():
			return fs.SkipDir
		case !hidden && !entry.IsDir() && slices.ContainsFunc(extensions(), func(end string) bool { return strings.HasSuffix(lower, end) }):
			files = append(files, path)
		}
		return nil
	})
	if err == nil && len(files) == 0 {
		err = fmt.Errorf("%s: there is no transcript or recording in it; their names end in %s", dir, strings.Join(extensions(), ", "))
	}
	return files, err
}

// file is a transcript or a recording that has been read.
type file struct {
	path      string
	data      []byte
	recording bool
}

// IsRecording reports whether a file is meant as a recording, by how it starts or by its name.
// Any other is taken for a transcript.
func IsRecording(path string) bool {
	start := make([]byte, sniffSize)
	n := 0
	// Reading from a pipe would use up what it holds.
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		if source, err := os.Open(path); err == nil {
			n, _ = io.ReadFull(source, start) // it may be shorter
			source.Close()
		}
	}
	return isRecording(path, start[:n])
}

func isRecording(path string, start []byte) bool {
	// In any encoding, only JSON starts with a brace.
	json := bytes.HasPrefix(bytes.TrimLeft(start, "\x00\xef\xbb\xbf\xfe\xff \t\r\n"), []byte("{"))
	return json || compressed(start) || strings.HasSuffix(strings.ToLower(path), ".jsonl")
}

// compressed recognises gzip, in which a large recording is downloaded.
func compressed(start []byte) bool { return bytes.HasPrefix(start, []byte("\x1f\x8b")) }

func load(path string) (*file, error) {
	source, err := os.Open(path)
	if err != nil {
		return nil, inFile(path, err)
	}
	defer source.Close()
	buffered := bufio.NewReader(source)
	start, _ := buffered.Peek(sniffSize) // it may be shorter
	f := &file{path: path, recording: isRecording(path, start)}
	contents, limit := io.Reader(buffered), int64(maxTranscript)
	if f.recording {
		limit = recording.MaxSize
	}
	packed := compressed(start)
	if packed {
		contents, err = gzip.NewReader(buffered)
	}
	if err == nil {
		f.data, err = io.ReadAll(io.LimitReader(contents, limit+1))
	}
	if err != nil && packed {
		err = fmt.Errorf("the gzip file is cut short or damaged, so download it again: %w", err)
	}
	if err == nil && int64(len(f.data)) > limit {
		err = fmt.Errorf("it is larger than the limit of %d MiB", limit>>20)
	}
	if err != nil {
		return nil, inFile(path, err)
	}
	return f, nil
}

// inFile puts the path, and the line if there is one, before err.
func inFile(path string, err error) error {
	if located, ok := errors.AsType[*transcript.Error](err); ok {
		return fmt.Errorf("%s:%d: %s", path, located.Line, located.Cause)
	}
	if located, ok := err.(*textfile.Error); ok {
		return fmt.Errorf("%s:%d: %s", path, located.Line, located.Cause)
	}
	if failure, ok := err.(*fs.PathError); ok {
		err = failure.Err
	}
	return fmt.Errorf("%s: %w", path, err)
}
