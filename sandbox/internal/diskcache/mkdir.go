package diskcache

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// MakeDirs creates a directory and its missing parents. A cache is often prepared by root for
// another user, so everyone may read the new directories whatever the umask, and a directory that
// root makes inside another user's belongs to that user.
func MakeDirs(path string) error {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil
	}
	parent := filepath.Dir(filepath.Clean(path))
	if _, err := os.Stat(parent); errors.Is(err, fs.ErrNotExist) && parent != path {
		if err := MakeDirs(parent); err != nil {
			return err
		}
	}
	if err := os.Mkdir(path, dirMode); err != nil {
		return os.MkdirAll(path, dirMode) // succeeds if another process has just made it
	}
	shareDir(path, parent)
	return nil
}
