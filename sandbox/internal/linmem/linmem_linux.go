package linmem

import (
	"encoding/binary"
	"os"
	"unsafe"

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

func populate(part []byte) { _ = unix.Madvise(part, unix.MADV_POPULATE_WRITE) }

// pageUses asks the kernel how the pages of memory have been used, and returns nil if it will not say.
func pageUses(memory []byte) func(offset uint32) pageUse {
	const entrySize, present, swapped, shared = 8, 1 << 63, 1 << 62, 1 << 61
	pagemap, err := os.Open("/proc/self/pagemap")
	if err != nil {
		return nil
	}
	defer pagemap.Close()
	page := os.Getpagesize()
	entries := make([]byte, len(memory)/page*entrySize)
	if _, err := pagemap.ReadAt(entries, int64(uintptr(unsafe.Pointer(&memory[0]))/uintptr(page))*entrySize); err != nil {
		return nil
	}
	return func(offset uint32) pageUse {
		switch binary.NativeEndian.Uint64(entries[int(offset)/page*entrySize:]) & (present | swapped | shared) {
		case 0:
			return unused
		case present | shared:
			return read
		}
		return written
	}
}
