package main

import (
	"fmt"
	"os"
	"regexp"
	"runtime/debug"
	"slices"
	"strconv"
	"time"
)

func row(measure, ours, beside, result, target string, met bool) {
	verdict := map[bool]string{true: "met", false: "**missed**"}[met]
	if target == "" {
		verdict = ""
	}
	fmt.Printf("| %s | %s | %s | %s | %s | %s |\n", measure, ours, beside, result, target, verdict)
}

// faster reports how many times quicker ours is.
func faster(measure string, ours, theirs time.Duration, target float64) {
	ratio := float64(theirs) / float64(ours)
	row(measure, short(ours), short(theirs), fmt.Sprintf("%.1f× faster", ratio), fmt.Sprintf("%g×", target), ratio >= target)
}

func short(d time.Duration) string {
	if d >= 10*time.Second {
		return fmt.Sprintf("%.3g s", d.Seconds())
	}
	if d >= time.Millisecond {
		return fmt.Sprintf("%.4g ms", float64(d)/float64(time.Millisecond))
	}
	return fmt.Sprintf("%.3g µs", float64(d)/float64(time.Microsecond))
}

func timed(f func()) time.Duration {
	start := time.Now()
	f()
	return time.Since(start)
}

func percentile(times []time.Duration, p int) time.Duration {
	slices.Sort(times)
	return times[len(times)*p/100]
}

// alternate times two things in turns, so that a noisy moment hits both, and
// returns their medians. Each round has one of theirs and several of ours.
func alternate(rounds, several int, ours, theirs func() time.Duration) (time.Duration, time.Duration) {
	var a, b []time.Duration
	for range rounds {
		b = append(b, theirs())
		for range several {
			a = append(a, ours())
		}
	}
	return percentile(a, 50), percentile(b, 50)
}

// memory is the process's proportional set size in bytes, or zero where the
// system does not tell.
func memory() float64 {
	debug.FreeOSMemory()
	rollup, _ := os.ReadFile("/proc/self/smaps_rollup")
	match := regexp.MustCompile(`Pss:\s+(\d+)`).FindSubmatch(rollup)
	if match == nil {
		return 0
	}
	return 1024 * must(strconv.ParseFloat(string(match[1]), 64))
}
