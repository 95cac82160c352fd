// Package recordstore stores a recording, in a file that only its owner can read or in memory.
package recordstore

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
)

const extension = ".jsonl"

// Store is one recording. Its methods may be called from any goroutine.
type Store struct {
	// Name is the file's name, without a directory.
	Name string
	path string // empty when it is kept in memory

	mu     sync.Mutex
	file   *os.File
	memory []byte
}

// New starts a recording named after stem in dir, which it creates if need be.
// It never overwrites a file. With no dir, the recording is kept in memory.
func New(dir, stem string) (*Store, error) {
	name := stem + extension
	if dir == "" {
		return &Store{Name: name}, nil
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	for n := 2; ; n++ {
		path := filepath.Join(dir, name)
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL|os.O_APPEND, 0o600)
		if err == nil {
			return &Store{Name: name, path: path, file: file}, nil
		}
		if !errors.Is(err, fs.ErrExist) {
			return nil, err
		}
		name = fmt.Sprintf("%s-%d%s", stem, n, extension)
	}
}

// Write appends p.
func (s *Store) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.file != nil {
		return s.file.Write(p)
	}
	s.memory = append(s.memory, p...)
	return len(p), nil
}

// Bytes returns what has been written, up to the end of a Write. Do not change it.
func (s *Store) Bytes() ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.file != nil {
		return os.ReadFile(s.path)
	}
	return s.memory, nil
}

// Close closes the file. Bytes still works, and closing again does nothing.
func (s *Store) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.file == nil {
		return nil
	}
	if err := s.file.Close(); !errors.Is(err, os.ErrClosed) {
		return err
	}
	return nil
}
