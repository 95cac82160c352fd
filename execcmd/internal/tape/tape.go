// Package tape stores a recording, in a file that only its owner can read or in memory.
package tape

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
)

const extension = ".jsonl"

// Tape is one recording. Its methods may be called from any goroutine.
type Tape struct {
	// Name is the file's name, without a directory.
	Name string
	path string // empty when it is kept in memory

	mu     sync.Mutex
	file   *os.File
	memory []byte
}

// New starts a recording named after stem in dir, which it creates if need be.
// It never overwrites a file. With no dir, the recording is kept in memory.
func New(dir, stem string) (*Tape, error) {
	name := stem + extension
	if dir == "" {
		return &Tape{Name: name}, nil
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	for n := 2; ; n++ {
		path := filepath.Join(dir, name)
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL|os.O_APPEND, 0o600)
		if err == nil {
			return &Tape{Name: name, path: path, file: file}, nil
		}
		if !errors.Is(err, fs.ErrExist) {
			return nil, err
		}
		name = fmt.Sprintf("%s-%d%s", stem, n, extension)
	}
}

// Write appends p.
func (t *Tape) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.file != nil {
		return t.file.Write(p)
	}
	t.memory = append(t.memory, p...)
	return len(p), nil
}

// Bytes returns what has been written, up to the end of a Write. Do not change it.
func (t *Tape) Bytes() ([]byte, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.file != nil {
		return os.ReadFile(t.path)
	}
	return t.memory, nil
}

// Close closes the file. Bytes still works, and closing again does nothing.
func (t *Tape) Close() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.file == nil {
		return nil
	}
	if err := t.file.Close(); !errors.Is(err, os.ErrClosed) {
		return err
	}
	return nil
}
