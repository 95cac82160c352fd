package loop

import (
	"time"

	"golang.org/x/sys/unix"
)

// currentThread returns the ID of the system thread that is running this goroutine.
func currentThread() int { return unix.Gettid() }

// threadCPUTime returns how long a thread of this process has run. ok is false if it has ended.
func threadCPUTime(thread int) (used time.Duration, ok bool) {
	const perThreadSchedulerClock = 6 // the low bits of the ID that pthread_getcpuclockid gives
	var reading unix.Timespec
	err := unix.ClockGettime(^int32(thread)<<3|perThreadSchedulerClock, &reading)
	return time.Duration(reading.Nano()), err == nil
}
