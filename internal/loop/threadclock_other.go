//go:build !linux

package loop

import "time"

// Only Linux lets one thread read another's CPU time cheaply and exactly. Elsewhere, the time that
// an interpreter has a core is its CPU time.

func currentThread() int { return 0 }

func threadCPUTime(int) (used time.Duration, ok bool) { return 0, false }
