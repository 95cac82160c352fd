//go:build unix

package machine

import "golang.org/x/sys/unix"

// tryExecutableMemory does what wazero does with machine code: map a page, then make it executable.
func tryExecutableMemory() error {
	page, err := unix.Mmap(-1, 0, 1, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return err
	}
	defer unix.Munmap(page)
	return unix.Mprotect(page, unix.PROT_READ|unix.PROT_EXEC)
}
