// Package timespan reads lengths of time as people write them.
package timespan

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const (
	day = 24 * time.Hour
	// longest is the longest wait. It keeps a virtual clock within the dates that Discord's IDs can
	// encode.
	longest = 3650 * day
)

var amount = regexp.MustCompile(`^\s*(\d+\.?\d*|\.\d+)\s*(\pL+)`)

// Parse reads how long to wait, such as "90s" or "1 hour 30 min".
func Parse(typed string) (time.Duration, error) {
	var total float64
	for rest, first := strings.ToLower(strings.TrimSpace(typed)), true; rest != "" || first; first = false {
		match := amount.FindStringSubmatch(rest)
		if match == nil || Unit(match[2]) == 0 {
			return 0, fmt.Errorf("%.40q is not a length of time; give a unit, as in 500ms, 1.5s, 10m, 2h or 1d", typed)
		}
		n, _ := strconv.ParseFloat(match[1], 64) // too large is infinite, which is refused below
		total, rest = total+n*float64(Unit(match[2])), rest[len(match[0]):]
	}
	if total > float64(longest) {
		return 0, fmt.Errorf("a wait may be up to %d days", longest/day)
	}
	return time.Duration(total + 0.5), nil
}

// Unit returns the length of a lower-case unit, or 0 if there is no such unit.
func Unit(name string) time.Duration {
	switch name {
	case "ns":
		return time.Nanosecond
	case "us", "µs", "μs":
		return time.Microsecond
	case "ms", "msec", "millisecond", "milliseconds":
		return time.Millisecond
	case "s", "sec", "secs", "second", "seconds":
		return time.Second
	case "m", "min", "mins", "minute", "minutes":
		return time.Minute
	case "h", "hr", "hrs", "hour", "hours":
		return time.Hour
	case "d", "day", "days":
		return day
	}
	return 0
}
