package machine

import "golang.org/x/sys/windows"

// tryExecutableMemory does what wazero does with machine code: map a page, then make it executable.
func tryExecutableMemory() error {
	page, err := windows.VirtualAlloc(0, 1, windows.MEM_COMMIT, windows.PAGE_READWRITE)
	if err != nil {
		return err
	}
	defer windows.VirtualFree(page, 0, windows.MEM_RELEASE)
	return windows.VirtualProtect(page, 1, windows.PAGE_EXECUTE_READ, new(uint32))
}
