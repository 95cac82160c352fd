package process

import (
	"bytes"
	"context"
	"fmt"
	"runtime"
	"runtime/pprof"
	"time"
)

const maxProfileTime = 5 * time.Minute

// profile is a file for go tool pprof. The exec command's Python knows this type
// by its name, and attaches a profile that is echoed or sent.
type profile struct {
	Name string
	Data []byte
}

// CPUProfile samples the whole process for a time, by default 10 seconds.
func (*inspector) CPUProfile(ctx context.Context, seconds ...time.Duration) (*profile, error) {
	length := 10 * time.Second
	if len(seconds) > 0 {
		length = seconds[0]
	}
	if len(seconds) > 1 || length <= 0 || length > maxProfileTime {
		return nil, valueError("cpu_profile() takes one length of time, above 0 and up to %.0f seconds", maxProfileTime.Seconds())
	}
	var data bytes.Buffer
	if err := pprof.StartCPUProfile(&data); err != nil {
		return nil, fmt.Errorf("a process can take only one CPU profile at a time: %w", err)
	}
	select {
	case <-time.After(length):
	case <-ctx.Done():
	}
	pprof.StopCPUProfile()
	return &profile{"cpu.pprof", data.Bytes()}, ctx.Err()
}

// HeapProfile collects garbage first, since the profile shows the heap as of
// the last collection. The context makes it run beside the session's other commands.
func (*inspector) HeapProfile(context.Context) (*profile, error) {
	runtime.GC()
	var data bytes.Buffer
	err := pprof.WriteHeapProfile(&data)
	return &profile{"heap.pprof", data.Bytes()}, err
}
