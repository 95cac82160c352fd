package chart

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
)

// The limits of one chart. The guest's plot module checks most of them first, with advice.
const (
	maxDescription = 2 << 20
	maxPoints      = 20_000
	maxSeries      = 10
	maxBars        = 500
	maxNamedBars   = 50
	maxBins        = 200
	maxMagnitude   = 2e100
	// maxSeconds covers Python's dates, years 1 to 9999.
	maxSeconds = 3e11
)

// spec describes a chart. The guest sends it as JSON.
type spec struct {
	// Kind is line, scatter, bar, hist or pie.
	Kind                  string
	Title, XLabel, YLabel string
	// Scale says what an x value is: a "number", a "time" in seconds since 1970
	// on the clock to be shown, or the index of a "category".
	Scale      string
	Categories []string
	// Sequence says that a bar chart's categories are numbers or dates, so that
	// a reader can do without some of their names.
	Sequence bool
	// Edges bound the bins of a histogram. Each series has a y value for each bin.
	Edges  []float64
	Series []series
}

type series struct {
	Name string
	X, Y []float64
}

var errMalformed = errors.New("its description is malformed")

func parseSpec(description []byte) (*spec, error) {
	if len(description) > maxDescription {
		return nil, fmt.Errorf("its values and labels take more than %d MiB", maxDescription>>20)
	}
	// Empty series are cheap to write and costly to decode, so count them first.
	if bytes.Count(description, []byte("{")) > maxPoints {
		return nil, errMalformed
	}
	var s spec
	if err := json.Unmarshal(description, &s); err != nil || !s.wellFormed() {
		return nil, errMalformed
	}
	return &s, nil
}

func (s *spec) wellFormed() bool {
	points := 0
	for _, one := range s.Series {
		if len(one.X) != len(one.Y) || slices.ContainsFunc(one.X, s.isOffScale) || slices.ContainsFunc(one.Y, isTooLarge) {
			return false
		}
		if s.Kind == "hist" && len(one.Y) != len(s.Edges)-1 {
			return false
		}
		points += len(one.Y)
	}
	if points == 0 || points > maxPoints || len(s.Series) > maxSeries || len(s.Categories) > points {
		return false
	}
	switch named := s.Scale == "category"; s.Kind {
	case "line", "scatter":
		return true
	case "bar":
		return named && points <= maxBars && (s.Sequence || len(s.Categories) <= maxNamedBars)
	case "hist":
		return !named && len(s.Edges) <= maxBins+1 && slices.IsSorted(s.Edges) && !slices.ContainsFunc(s.Edges, s.isOffScale)
	case "pie":
		sizes := s.Series[0].Y
		return named && len(s.Series) == 1 && points <= maxSeries && slices.Min(sizes) >= 0 && slices.Max(sizes) > 0
	}
	return false
}

func (s *spec) isOffScale(x float64) bool {
	switch s.Scale {
	case "number":
		return isTooLarge(x)
	case "time":
		return math.Abs(x) > maxSeconds
	case "category":
		return x < 0 || x >= float64(len(s.Categories)) || !isWhole(x)
	}
	return true
}

func isTooLarge(value float64) bool { return math.Abs(value) > maxMagnitude }

func isWhole(value float64) bool { return value == math.Trunc(value) }

func (s *spec) allX() (xs []float64) {
	for _, one := range s.Series {
		xs = append(xs, one.X...)
	}
	return xs
}

func (s *spec) allY() (ys []float64) {
	for _, one := range s.Series {
		ys = append(ys, one.Y...)
	}
	return ys
}
