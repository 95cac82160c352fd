package chart

import (
	"math"
	"slices"
	"strconv"
	"strings"
)

// axis is a range of values, and the ticks that are marked on it.
type axis struct {
	low, high float64
	ticks     []tick
}

type tick struct {
	value float64
	// label names the value. On a time axis, detail gives the day or year under it.
	label, detail string
}

// fraction says how far along the axis a value lies, from 0 to 1.
func (a axis) fraction(value float64) float64 { return (value - a.low) / (a.high - a.low) }

// extent returns the range of values. It widens one that is too narrow to divide into ticks.
func extent(values []float64) (low, high float64) {
	low, high = slices.Min(values), slices.Max(values)
	size := max(math.Abs(low), math.Abs(high))
	switch {
	case size < 1e-290:
		return 0, 1
	case high-low > size*1e-13:
		return low, high
	case isWhole(low) && size < 1e12:
		return low - 1, high + 1
	}
	return low - size/10, high + size/10
}

// numberAxis covers values with at most about count round ticks. With roundEnds
// it starts and ends on a tick; otherwise it ends where the values do.
func numberAxis(values []float64, count int, roundEnds, wholeTicks bool) axis {
	low, high := extent(values)
	step := roundStep((high - low) / float64(count))
	if wholeTicks {
		step = max(step, 1)
	}
	first, last := math.Ceil(low/step-1e-9), math.Floor(high/step+1e-9)
	if roundEnds {
		first, last = math.Floor(low/step+1e-9), math.Ceil(high/step-1e-9)
		low, high = min(low, first*step), max(high, last*step)
	}
	a := axis{low: low, high: high}
	for n := first; n <= last; n++ {
		a.ticks = append(a.ticks, tick{value: n * step, label: formatTick(n*step, step, max(-low, high))})
	}
	return a
}

func allWhole(values []float64) bool {
	return !slices.ContainsFunc(values, func(value float64) bool { return !isWhole(value) })
}

// roundStep returns the smallest of 1, 2 and 5 times a power of ten that is no less than least.
func roundStep(least float64) float64 {
	power := math.Pow10(magnitude(least))
	for _, digit := range []float64{1, 2, 5} {
		if digit*power >= least*(1-1e-9) {
			return digit * power
		}
	}
	return 10 * power
}

// magnitude returns the exponent of a positive number in scientific notation.
func magnitude(value float64) int { return int(math.Floor(math.Log10(value) + 1e-9)) }

// formatTick writes a multiple of step with just the digits that tell it from
// its neighbours. largest is the size of the largest value on the axis.
func formatTick(value, step, largest float64) string {
	switch {
	case value == 0:
		return "0"
	case largest >= 1e15 || largest < 1e-4:
		return strconv.FormatFloat(value, 'e', max(magnitude(math.Abs(value))-magnitude(step), 0), 64)
	}
	for i, suffix := range []string{"T", "B", "M"} {
		if unit := math.Pow10(12 - 3*i); largest >= unit && step >= unit/10 {
			return withCommas(value/unit, max(magnitude(unit)-magnitude(step), 0), false) + suffix
		}
	}
	// Four digits get no comma, since they may be a year.
	return withCommas(value, max(-magnitude(step), 0), largest >= 1e4)
}

// formatValue writes a whole number exactly, and any other to four significant digits or more.
func formatValue(value float64) string {
	switch size := math.Abs(value); {
	case size == 0:
		return "0"
	case size >= 1e15 || size < 1000:
		return strconv.FormatFloat(value, 'g', 4, 64)
	case isWhole(value):
		return withCommas(value, 0, true)
	}
	return withCommas(value, 1, true)
}

func withCommas(value float64, decimals int, commas bool) string {
	text := strconv.FormatFloat(value, 'f', decimals, 64)
	whole, _, _ := strings.Cut(text, ".")
	for at := len(whole) - 3; commas && at > 0 && text[at-1] != '-'; at -= 3 {
		text = text[:at] + "," + text[at:]
	}
	return text
}
