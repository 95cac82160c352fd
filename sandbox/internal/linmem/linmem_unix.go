//go:build unix

package linmem

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Template is the contents that memories start with.
type Template struct {
	file    *os.File // has no name, so nobody can change it under a mapping
	spans   [][2]int // the offset and length of each extent in file
	extents []Extent // copied instead, if there is nowhere to create a file
	spares  spares
}

// NewTemplate returns a template of extents, which must not change afterwards.
func NewTemplate(extents []Extent) *Template {
	file, err := namelessFile()
	if err != nil {
		return &Template{extents: extents}
	}
	t := &Template{file: file}
	for _, e := range extents {
		if _, err := file.WriteAt(e.Data, int64(e.Offset)); err != nil {
			file.Close()
			return &Template{extents: extents}
		}
		t.spans = append(t.spans, [2]int{e.Offset, len(e.Data)})
	}
	return t
}

// Close leaves existing memories usable.
func (t *Template) Close() {
	t.spares.close()
	if t.file != nil {
		t.file.Close()
	}
}

func (t *Template) fill(region []byte) error {
	copyExtents(region, t.extents)
	for _, span := range t.spans {
		target := region[span[0]:][:span[1]]
		_, err := unix.MmapPtr(int(t.file.Fd()), int64(span[0]), unsafe.Pointer(&target[0]), uintptr(len(target)),
			unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_FIXED)
		if err != nil {
			return err
		}
	}
	return nil
}

func unlinkedTempFile() (*os.File, error) {
	file, err := os.CreateTemp("", "execbot-")
	if err == nil {
		_ = os.Remove(file.Name())
	}
	return file, err
}

func reserve(size int) ([]byte, error) {
	region, err := unix.Mmap(-1, 0, size, unix.PROT_NONE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err == nil {
		avoidHugePages(region)
	}
	return region, err
}

func commit(part []byte) error { return unix.Mprotect(part, unix.PROT_READ|unix.PROT_WRITE) }
func release(region []byte)    { _ = unix.Munmap(region) }
