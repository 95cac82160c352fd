package chart

import (
	"math"
	"slices"
	"time"
)

const (
	minute = 60
	hour   = 60 * minute
	day    = 24 * hour
	// year is the mean length of one, for choosing a step.
	year = 365.25 * day
	// firstMonday is when weeks are counted from, in seconds since 1970.
	firstMonday = 4 * day
)

// timeAxis covers times, in seconds since 1970, with at most about count ticks at round times.
func timeAxis(times []float64, count int) axis {
	low, high := slices.Min(times), slices.Max(times)
	finest := 1.0
	if !slices.ContainsFunc(times, func(t float64) bool { return !isWhole(t / day) }) {
		finest = day // they are dates
	}
	if high-low < finest {
		low, high = math.Floor(low)-finest, math.Ceil(high)+finest
	}
	a := axis{low: low, high: high}
	least := max((high-low)/float64(count), finest)
	for _, step := range []float64{
		1, 2, 5, 15, 30, minute, 2 * minute, 5 * minute, 15 * minute, 30 * minute,
		hour, 2 * hour, 3 * hour, 6 * hour, 12 * hour, day, 2 * day, 4 * day, 7 * day, 14 * day,
	} {
		if step >= least {
			a.markEvery(step)
			return a
		}
	}
	for _, months := range []int{1, 2, 3, 6} {
		if float64(months)*year/12 >= least {
			a.markMonths(months)
			return a
		}
	}
	a.markMonths(12 * int(max(roundStep(least/year), 1)))
	return a
}

func (a *axis) markEvery(step float64) {
	label, detail := "Jan 2", "2006"
	if step < minute {
		label, detail = "15:04:05", "Jan 2, 2006"
	} else if step < day {
		label, detail = "15:04", "Jan 2, 2006"
	}
	for at := math.Ceil((a.low-firstMonday)/step)*step + firstMonday; at <= a.high; at += step {
		a.markTime(time.Unix(int64(at), 0).UTC(), label, detail)
	}
}

func (a *axis) markMonths(step int) {
	label, detail := "Jan", "2006"
	if step >= 12 {
		label, detail = "2006", ""
	}
	startYear := time.Unix(int64(a.low), 0).UTC().Year()
	startYear -= startYear % max(step/12, 1)
	for at := time.Date(startYear, 1, 1, 0, 0, 0, 0, time.UTC); float64(at.Unix()) <= a.high; at = at.AddDate(0, step, 0) {
		if float64(at.Unix()) >= a.low {
			a.markTime(at, label, detail)
		}
	}
}

// markTime adds a tick. It gives the detail only where that differs from the previous tick's.
func (a *axis) markTime(at time.Time, labelLayout, detailLayout string) {
	next := tick{value: float64(at.Unix()), label: at.Format(labelLayout), detail: at.Format(detailLayout)}
	if n := len(a.ticks); n > 0 && time.Unix(int64(a.ticks[n-1].value), 0).UTC().Format(detailLayout) == next.detail {
		next.detail = ""
	}
	a.ticks = append(a.ticks, next)
}
