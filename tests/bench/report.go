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

// row prints one line of the table.
func row(measure, ours, beside, result string) {
	fmt.Printf("| %s | %s | %s | %s |\n", measure, ours, beside, result)
}

// target remembers a measure that has missed its target, for the end of the report.
func (b *bench) target(measure, target string, met bool) {
	if !met {
		b.missed = append(b.missed, measure+": the target is "+target)
	}
}

// faster reports how many times quicker ours is, which should be at least target.
func (b *bench) faster(measure string, ours, theirs time.Duration, target float64) {
	ratio := float64(theirs) / float64(ours)
	row(measure, short(ours), short(theirs), fmt.Sprintf("%.1f× faster", ratio))
	b.target(measure, fmt.Sprintf("%g× faster", target), ratio >= target)
}

// timesAsLong reports ours as a multiple of theirs, which should be at most target.
func (b *bench) timesAsLong(measure string, ours, theirs time.Duration, target float64) {
	ratio := float64(ours) / float64(theirs)
	row(measure, short(ours), short(theirs), fmt.Sprintf("%.3g× the time", ratio))
	b.target(measure, fmt.Sprintf("%g× the time", target), ratio <= target)
}

// megabytes reports a size, which should be at most target MB. It skips a size that the system has not told.
func (b *bench) megabytes(measure string, bytes, target float64) {
	if bytes > 0 {
		row(measure, fmt.Sprintf("%.3g MB", bytes/1e6), "", "")
		b.target(measure, fmt.Sprintf("%g MB", target), bytes/1e6 <= target)
	}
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
	return procSize("self/smaps_rollup", "Pss")
}

// procSize reads a size in bytes from a file under /proc, or gives zero if there is none.
func procSize(file, field string) float64 {
	text, _ := os.ReadFile("/proc/" + file)
	match := regexp.MustCompile(field + `:\s+(\d+)`).FindSubmatch(text)
	if match == nil {
		return 0
	}
	return 1024 * must(strconv.ParseFloat(string(match[1]), 64))
}
