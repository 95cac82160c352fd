package linmem

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

// Template is the contents that memories start with. On Windows each gets a full copy.
type Template struct {
	extents []Extent
	spares  spares
}

// NewTemplate returns a template of extents, which must not change afterwards.
func NewTemplate(extents []Extent) *Template { return &Template{extents: extents} }

// Close leaves existing memories usable.
func (t *Template) Close() { t.spares.close() }

func (t *Template) fill(region []byte) error {
	copyExtents(region, t.extents)
	return nil
}

func address(b []byte) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(b))) }

func reserve(size int) ([]byte, error) {
	start, err := windows.VirtualAlloc(0, uintptr(size), windows.MEM_RESERVE, windows.PAGE_NOACCESS)
	if err != nil {
		return nil, err
	}
	return unsafe.Slice((*byte)(unsafe.Add(nil, start)), size), nil
}

func commit(part []byte) error {
	_, err := windows.VirtualAlloc(address(part), uintptr(len(part)), windows.MEM_COMMIT, windows.PAGE_READWRITE)
	return err
}

func release(region []byte)                { _ = windows.VirtualFree(address(region), 0, windows.MEM_RELEASE) }
func populate([]byte)                      {}
func pageUses([]byte) func(uint32) pageUse { return nil }
