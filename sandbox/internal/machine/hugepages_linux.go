package machine

import (
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// preferHugePagesForCode asks the kernel to move wazero's machine code into huge pages, in its own
// time. A command that starts on an idle core then spends less time translating addresses. wazero
// does not say where the code is, so it is recognised as a large executable mapping with no file.
func preferHugePagesForCode() {
	const large = 16 << 20
	maps, _ := os.ReadFile("/proc/self/maps")
	for line := range strings.Lines(string(maps)) {
		var start, end uintptr
		if fields := strings.Fields(line); len(fields) == 5 && fields[1] == "r-xp" {
			if _, err := fmt.Sscanf(fields[0], "%x-%x", &start, &end); err == nil && end-start >= large {
				_, _, _ = unix.Syscall(unix.SYS_MADVISE, start, end-start, unix.MADV_HUGEPAGE) // only advice
			}
		}
	}
}
