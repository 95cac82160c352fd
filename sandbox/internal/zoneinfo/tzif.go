package zoneinfo

import (
	"encoding/binary"
	"fmt"
	"slices"
	"time"
)

// Go shows a zone's transitions but not the rule that continues them. They are listed up to
// lastListedYear, by when every zone follows a yearly rule or none, and the rule is inferred.
const (
	lastListedYear = 2100
	calendarCycle  = 28 // years in which every date falls on every weekday
)

type localTime struct {
	name   string
	offset int
	summer bool
}

type transition struct {
	at       time.Time
	from, to localTime
}

func localTimeAt(t time.Time) localTime {
	name, offset := t.Zone()
	return localTime{name, offset, t.IsDST()}
}

func transitions(location *time.Location) (first localTime, list []transition) {
	t := time.Date(1800, 1, 1, 0, 0, 0, 0, location)
	first = localTimeAt(t)
	for current := first; ; {
		_, end := t.ZoneBounds()
		if end.IsZero() || end.Year() > lastListedYear+calendarCycle {
			return first, list
		}
		if end.After(t) {
			t = end
		} else { // on the last day of a leap year, Go reports a bound that has passed
			t = t.Add(time.Hour)
		}
		if next := localTimeAt(t); next != current {
			list = append(list, transition{t, current, next})
			current = next
		}
	}
}

// encode writes a zone in the format of RFC 8536.
func encode(location *time.Location) []byte {
	first, list := transitions(location)
	future := slices.IndexFunc(list, func(t transition) bool { return t.at.Year() > lastListedYear })
	footer := ""
	if future >= 0 {
		if footer = yearlyRule(list[future:]); footer != "" {
			list = list[:future]
		}
	}
	kinds := []localTime{first}
	var times, indexes, records, abbreviations []byte
	for _, t := range list {
		if !slices.Contains(kinds, t.to) {
			kinds = append(kinds, t.to)
		}
		times = binary.BigEndian.AppendUint64(times, uint64(t.at.Unix()))
		indexes = append(indexes, byte(slices.Index(kinds, t.to)))
	}
	for _, kind := range kinds {
		summer := byte(0)
		if kind.summer {
			summer = 1
		}
		records = append(binary.BigEndian.AppendUint32(records, uint32(kind.offset)), summer, byte(len(abbreviations)))
		abbreviations = append(abbreviations, kind.name+"\x00"...)
	}
	// The 32-bit block that readers skip holds one nameless time type.
	return slices.Concat(header(0, 1, 1), make([]byte, 7),
		header(len(list), len(kinds), len(abbreviations)), times, indexes, records, abbreviations, []byte("\n"+footer+"\n"))
}

func header(transitions, kinds, abbreviations int) []byte {
	h := append([]byte("TZif3"), make([]byte, 15)...)
	for _, count := range []int{0, 0, 0, transitions, kinds, abbreviations} {
		h = binary.BigEndian.AppendUint32(h, uint32(count))
	}
	return h
}

// yearlyRule returns the POSIX TZ string that gives these transitions, or "" if it finds none.
func yearlyRule(list []transition) string {
	var starts, ends []transition
	for _, t := range list {
		if t.to.summer {
			starts = append(starts, t)
		} else {
			ends = append(ends, t)
		}
	}
	start, end := yearlyDate(starts), yearlyDate(ends)
	if start == "" || end == "" {
		return ""
	}
	standard, summer := starts[0].from, starts[0].to
	return fmt.Sprintf("<%s>%s<%s>%s,%s,%s", standard.name, clock(-standard.offset), summer.name, clock(-summer.offset), start, end)
}

// yearlyDate finds a date such as "the last Sunday of March", perhaps some days away from the
// transitions, that fits them all.
func yearlyDate(list []transition) string {
	const day, lastWeek = 24 * 60 * 60, 5
	for _, shift := range []int{0, 1, -1, 2, -2, 3, -3} {
		for _, fromEnd := range []bool{false, true} {
			var dates []string
			for _, t := range list {
				local := time.Unix(t.at.Unix()+int64(t.from.offset-shift*day), 0).UTC()
				week := (local.Day() + 6) / 7
				if fromEnd && local.AddDate(0, 0, 7).Month() != local.Month() {
					week = lastWeek
				}
				seconds := int(local.Unix()%day) + shift*day
				dates = append(dates, fmt.Sprintf("M%d.%d.%d/%s", local.Month(), week, local.Weekday(), clock(seconds)))
			}
			if dates = slices.Compact(dates); len(dates) == 1 {
				return dates[0]
			}
		}
	}
	return ""
}

func clock(seconds int) string {
	if seconds < 0 {
		return "-" + clock(-seconds)
	}
	return fmt.Sprintf("%d:%02d", seconds/3600, seconds/60%60)
}
