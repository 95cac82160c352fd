//go:build unix && !aix

package diskcache

import (
	"os"

	"golang.org/x/sys/unix"
)

// heldElsewhere tries to lock f, and reports whether someone else has the lock. Closing f frees it.
func heldElsewhere(f *os.File) bool {
	return unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB) == unix.EWOULDBLOCK
}
