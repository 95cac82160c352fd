package machine

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/cpu"
)

// WhyNoCompiler says why wazero cannot compile to machine code in this process, or returns "" if
// it can. wazero makes the same checks, and falls back on its interpreter without a word.
func WhyNoCompiler() string {
	systems := map[string][]string{
		"amd64": {"linux", "darwin", "windows", "freebsd", "netbsd", "dragonfly", "solaris", "illumos"},
		"arm64": {"linux", "darwin", "windows", "freebsd", "netbsd"},
	}
	if !slices.Contains(systems[runtime.GOARCH], runtime.GOOS) {
		return fmt.Sprintf("wazero has no compiler for %s/%s; use a 64-bit build for amd64 or arm64", runtime.GOOS, runtime.GOARCH)
	}
	if runtime.GOARCH == "amd64" && !cpu.X86.HasSSE41 {
		return "the processor lacks SSE4.1; in a virtual machine, choose a newer processor model"
	}
	if err := tryExecutableMemory(); err != nil {
		return fmt.Sprintf("this process may not make memory executable (%v); turn off systemd's MemoryDenyWriteExecute, "+
			"or allow execmem in SELinux", err)
	}
	return ""
}

// collectOften runs Go's garbage collector more often than usual, until stop is called. Compiling
// keeps over 100 MB alive, and by default the heap would grow to twice that between collections.
// Booting leaves several copies of the guest's memory behind.
// The pace follows the size of the heap, so a program with a large one pays little.
func collectOften() (stop func()) {
	const leastGrowth, shareOfLiveHeap = 6 << 20, 24
	ctx, cancel := context.WithCancel(context.Background())
	var collector sync.WaitGroup
	collector.Go(func() {
		heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/memory/classes/heap/objects:bytes"}}
		for ticks := time.Tick(5 * time.Millisecond); ctx.Err() == nil; <-ticks {
			metrics.Read(heap)
			live, used := heap[0].Value.Uint64(), heap[1].Value.Uint64()
			if used > live+max(leastGrowth, live/shareOfLiveHeap) {
				debug.FreeOSMemory()
			}
		}
	})
	return func() {
		cancel()
		collector.Wait()
		debug.FreeOSMemory()
	}
}
