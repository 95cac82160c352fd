package linmem

import (
	"os"

	"golang.org/x/sys/unix"
)

func namelessFile() (*os.File, error) {
	fd, err := unix.MemfdCreate("execbot-snapshot", unix.MFD_CLOEXEC)
	if err != nil {
		return unlinkedTempFile()
	}
	return os.NewFile(uintptr(fd), "execbot-snapshot"), nil
}

// avoidHugePages keeps a touch of one page of a C stack from costing 2 MiB.
func avoidHugePages(region []byte) { _ = unix.Madvise(region, unix.MADV_NOHUGEPAGE) }

func populate(part []byte) bool { return unix.Madvise(part, unix.MADV_POPULATE_WRITE) == nil }
