package transcript

import (
	"fmt"
	"strings"
	"time"

	"github.com/execbot/execbot/internal/timespan"
)

// A transcript starts between these years. The guild dates from the first.
const (
	FirstYear = 2020
	LastYear  = 2100
)

// ParseDuration reads the words of a wait.
func ParseDuration(args []string) (time.Duration, error) {
	return timespan.Parse(strings.Join(args, " "))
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
