//go:build unix

package diskcache

import (
	"os"
	"syscall"
)

// shareDir sets the mode and owner of a directory that has just been made. It follows no link,
// since the owner of parent could have put one in the directory's place.
func shareDir(path, parent string) {
	dir, err := os.OpenFile(path, os.O_RDONLY|syscall.O_DIRECTORY|syscall.O_NOFOLLOW, 0)
	if err != nil {
		return
	}
	defer dir.Close()
	if info, err := dir.Stat(); err == nil {
		_ = dir.Chmod(info.Mode() | dirMode)
	}
	if info, err := os.Stat(parent); err == nil && os.Geteuid() == 0 {
		owner := info.Sys().(*syscall.Stat_t)
		_ = dir.Chown(int(owner.Uid), int(owner.Gid))
	}
}
