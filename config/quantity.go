package config

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/execbot/execbot/internal/timespan"
)

// rule says which amounts a setting takes besides positive ones.
type rule struct {
	// lifts allows "none", stored as -1. With orZero, 0 means that too.
	lifts, orZero bool
	// zero is the word, if any, that is stored as 0.
	zero        string
	least, most int64
}

func (r rule) upTo(most int64) rule {
	r.most = most
	return r
}

// measure is a way to write amounts.
type measure struct {
	kind, example string
	// unit returns the size of a lower-case unit, or 0 if there is no such unit.
	unit   func(string) int64
	format func(int64) string
}

func duration(field *time.Duration, r rule) value {
	return quantity(field, r, measure{"duration", `"30s", "15m" or "1h30m"`, timeUnit, formatDuration})
}

func size(field *int64, r rule) value {
	return quantity(field, r, measure{"size", `"512KiB", "64MiB" or "1GB"`, sizeUnit, formatSize})
}

func count(field *int, r rule) value {
	r.most = cmp.Or(r.most, math.MaxInt)
	return quantity(field, r, measure{"number", "1000", countUnit, func(n int64) string { return strconv.FormatInt(n, 10) }})
}

func quantity[T ~int | ~int64](field *T, r rule, m measure) value {
	parse := func(text string) (T, error) {
		n, err := r.parse(text, m)
		return T(n), err
	}
	return scalar(field, m.kind, parse, func(n T) string {
		switch {
		case n < 0:
			return `"none"`
		case n == 0:
			return quote(r.zero)
		case m.kind == "number":
			return m.format(int64(n))
		}
		return quote(m.format(int64(n)))
	})
}

func (r rule) parse(text string, m measure) (int64, error) {
	word := strings.ToLower(text)
	if r.zero != "" && word == r.zero {
		return 0, nil
	}
	if r.lifts && slices.Contains([]string{"none", "off", "never", "-1"}, word) {
		return -1, nil
	}
	if r.lifts && !r.orZero && slices.Contains([]string{"unlimited", "inf"}, word) {
		return -1, nil
	}
	n, err := m.parse(word)
	switch {
	case err != nil:
		return 0, fmt.Errorf("%.40q %w", text, err)
	case n == 0 && r.orZero:
		return -1, nil
	case n == 0 && r.lifts:
		return 0, errors.New(`it must be above zero; "none" lifts the limit`)
	case n == 0 && r.zero == "":
		return 0, errors.New("it must be above zero")
	case n < r.least:
		return 0, fmt.Errorf("%s is too little: it must be at least %s", m.format(n), m.format(r.least))
	case r.most > 0 && n > r.most:
		return 0, fmt.Errorf("%s is too much: it must be at most %s", m.format(n), m.format(r.most))
	}
	return n, nil
}

// parse adds up numbers with units, as in "1h 30m". Its errors continue a sentence about the text.
func (m measure) parse(text string) (int64, error) {
	malformed := fmt.Errorf("is not a %s, such as %s", m.kind, m.example)
	if text == "" || len(text) > 64 {
		return 0, malformed
	}
	if m.kind == "number" {
		text = ungroup(text)
	}
	if strings.Contains(text, ",") {
		return 0, errors.New("has a comma, which could mean two things: write 1.5 or 1500")
	}
	total := new(big.Rat)
	for rest, parts := text, 0; rest != ""; parts++ {
		var digits, unit string
		digits, rest = span(rest, func(r rune) bool { return r >= '0' && r <= '9' || r == '.' || r == '_' })
		unit, rest = span(rest, unicode.IsLetter)
		amount, ok := new(big.Rat).SetString(strings.ReplaceAll(digits, "_", ""))
		several := parts > 0 || rest != ""
		if !ok || m.unit(unit) == 0 || several && (unit == "" || m.kind != "duration") {
			return 0, malformed
		}
		total.Add(total, amount.Mul(amount, big.NewRat(m.unit(unit), 1)))
	}
	// "1.000" is a thousand in half of the world.
	if m.kind == "number" && (!total.IsInt() || strings.HasSuffix(text, ".000")) {
		return 0, fmt.Errorf("is not a whole number, such as %s", m.example)
	}
	whole := new(big.Int).Quo(total.Num(), total.Denom())
	if !whole.IsInt64() {
		return 0, errors.New("is too large")
	}
	return whole.Int64(), nil
}

// span splits off the leading characters that belong, and drops the spaces after them.
func span(text string, belongs func(rune) bool) (head, rest string) {
	rest = strings.TrimLeftFunc(text, belongs)
	return text[:len(text)-len(rest)], trim(rest)
}

// ungroup turns "1,000,000" and "1 000 000" into digits.
func ungroup(text string) string {
	groups := strings.FieldsFunc(text, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
	if len(groups) < 2 || slices.ContainsFunc(groups[1:], func(group string) bool { return len(group) != 3 }) {
		return text
	}
	return strings.Join(groups, "")
}

func countUnit(unit string) int64 { return map[string]int64{"": 1, "k": 1e3, "m": 1e6}[unit] }

func sizeUnit(unit string) int64 {
	switch strings.TrimSuffix(unit, "s") {
	case "", "b", "byte":
		if unit != "s" {
			return 1
		}
	case "kb", "kilobyte":
		return 1e3
	case "mb", "megabyte":
		return 1e6
	case "gb", "gigabyte":
		return 1e9
	}
	return map[string]int64{
		"k": 1 << 10, "ki": 1 << 10, "kib": 1 << 10,
		"m": 1 << 20, "mi": 1 << 20, "mib": 1 << 20,
		"g": 1 << 30, "gi": 1 << 30, "gib": 1 << 30,
	}[unit]
}

func timeUnit(unit string) int64 { return int64(timespan.Unit(cmp.Or(unit, "s"))) }

func formatDuration(n int64) string {
	text := time.Duration(n).String()
	for _, zero := range []string{"m0s", "h0m"} {
		if strings.HasSuffix(text, zero) {
			text = text[:len(text)-2]
		}
	}
	return text
}

func formatSize(n int64) string {
	for _, unit := range []string{"GiB", "MiB", "GB", "MB", "KiB", "kB"} {
		if worth := sizeUnit(strings.ToLower(unit)); n >= worth && n%worth == 0 {
			return fmt.Sprint(n/worth, unit)
		}
	}
	if n == 1 {
		return "1 byte"
	}
	return fmt.Sprint(n, " bytes")
}
