package process

import (
	"bytes"
	"context"
	"fmt"
	"runtime"
	"runtime/pprof"
	"time"

	"github.com/bwmarrin/discordgo"
)

const maxProfileTime = 5 * time.Minute

// CPUProfile samples the whole process for a time, by default 10 seconds.
func (*inspector) CPUProfile(ctx context.Context, seconds ...time.Duration) (*discordgo.File, error) {
	length := 10 * time.Second
	if len(seconds) > 0 {
		length = seconds[0]
	}
	if len(seconds) > 1 || length <= 0 || length > maxProfileTime {
		return nil, valueError("cpu_profile() takes one length of time, above 0 and up to %.0f seconds", maxProfileTime.Seconds())
	}
	var profile bytes.Buffer
	if err := pprof.StartCPUProfile(&profile); err != nil {
		return nil, fmt.Errorf("a process can take only one CPU profile at a time: %w", err)
	}
	select {
	case <-time.After(length):
	case <-ctx.Done():
	}
	pprof.StopCPUProfile()
	return profileFile("cpu.pprof", &profile), ctx.Err()
}

// HeapProfile collects garbage first, since the profile shows the heap as of
// the last collection. The context makes it run beside the session's other commands.
func (*inspector) HeapProfile(context.Context) (*discordgo.File, error) {
	runtime.GC()
	var profile bytes.Buffer
	err := pprof.WriteHeapProfile(&profile)
	return profileFile("heap.pprof", &profile), err
}

// profileFile returns a file, which the command attaches when it is echoed.
func profileFile(name string, profile *bytes.Buffer) *discordgo.File {
	return &discordgo.File{Name: name, ContentType: "application/octet-stream", Reader: bytes.NewReader(profile.Bytes())}
}
