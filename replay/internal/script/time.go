package script

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const (
	day = 24 * time.Hour
	// longestWait keeps the clock within what Discord's IDs can tell.
	longestWait = 3650 * day
)

// A transcript starts between these years. The guild dates from the first.
const (
	FirstYear = 2020
	LastYear  = 2100
)

var amount = regexp.MustCompile(`^ *(\d+\.?\d*|\.\d+) *([a-z]+)`)

// ParseDuration reads the words of a wait, such as "90s" or "1 hour 30 min".
func ParseDuration(args []string) (time.Duration, error) {
	typed := strings.Join(args, " ")
	var total float64
	for rest := strings.ToLower(typed); rest != "" || typed == ""; {
		match := amount.FindStringSubmatch(rest)
		if match == nil || unit(match[2]) == 0 {
			return 0, fmt.Errorf("%.40q is not a length of time; give a unit, as in 500ms, 1.5s, 10m, 2h or 1d", typed)
		}
		n, _ := strconv.ParseFloat(match[1], 64) // too large is infinite, which is refused below
		total, rest = total+n*float64(unit(match[2])), rest[len(match[0]):]
	}
	if total > float64(longestWait) {
		return 0, fmt.Errorf("a wait may be up to %d days", longestWait/day)
	}
	return time.Duration(total + 0.5), nil
}

func unit(name string) time.Duration {
	switch name {
	case "ms", "millisecond", "milliseconds":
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

// ParseTime reads the words of a start: a date, perhaps with a time, in UTC unless it has an offset.
func ParseTime(args []string) (time.Time, error) {
	typed := strings.Join(args, " ")
	text := strings.Replace(strings.TrimSuffix(strings.ToUpper(typed), " UTC"), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		at, err := time.Parse(layout, strings.ReplaceAll(text, " ", ""))
		if err != nil {
			continue
		}
		if at.Year() < FirstYear || at.Year() > LastYear {
			return at, fmt.Errorf("the start must lie between %d, when the guild was made, and %d", FirstYear, LastYear)
		}
		return at.UTC(), nil
	}
	return time.Time{}, fmt.Errorf("%.40q is not a time; write it as 2026-01-31 or 2026-01-31 09:30", typed)
}
