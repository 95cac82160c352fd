package process

import (
	"fmt"
	"math"
	"runtime"
	"runtime/debug"
	"time"
)

// size is a number of bytes. Python gets an int, and people see "1.5 MiB".
type size int64

func (s size) String() string {
	if s < 1024 {
		return fmt.Sprintf("%d B", int64(s))
	}
	value, unit := float64(s)/1024, 0
	for ; value >= 1023.95; unit++ {
		value /= 1024
	}
	return fmt.Sprintf("%.1f %ciB", value, "KMGTPE"[unit])
}

// memory has Go's own figures. The memory of Python's sessions lies outside Go's heap.
type memory struct {
	// Heap is the bytes of allocated objects, and Objects their number.
	Heap    size
	Objects uint64
	Stacks  size
	// Total is all that Go has taken from the system and not given back.
	Total size
	// Allocated counts all allocations since the start, freed ones too.
	Allocated size
	// Limit is GOMEMLIMIT, or nil.
	Limit      *int64
	Goroutines int
	// NextGC is the size of the heap at which the next collection is due.
	NextGC   size
	GCCycles uint32
	GCPauses time.Duration
	// GCShare is the collector's part of the available CPU time since the start, from 0 to 1.
	GCShare float64
	LastGC  *time.Time
}

// Memory reads the figures of the heap and the garbage collector.
func (*inspector) Memory() memory {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	m := memory{
		Heap: size(stats.HeapAlloc), Objects: stats.HeapObjects, Stacks: size(stats.StackInuse),
		Total: size(stats.Sys - stats.HeapReleased), Allocated: size(stats.TotalAlloc), Goroutines: runtime.NumGoroutine(),
		NextGC: size(stats.NextGC), GCCycles: stats.NumGC, GCPauses: time.Duration(stats.PauseTotalNs),
		GCShare: math.Round(stats.GCCPUFraction*1e4) / 1e4,
	}
	if limit := debug.SetMemoryLimit(-1); limit != math.MaxInt64 { // a negative limit only reads
		m.Limit = &limit
	}
	if stats.LastGC != 0 {
		m.LastGC = new(time.Unix(0, int64(stats.LastGC)).UTC())
	}
	return m
}
