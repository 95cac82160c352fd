package chart

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/internal/redact"
)

func describe(t testing.TB, s spec) []byte {
	description, err := json.Marshal(s)
	require.NoError(t, err)
	return description
}

func drawn(t *testing.T, s spec) (data []byte, key string) {
	t.Helper()
	data, key, err := New().Draw(t.Context(), describe(t, s), redact.New("hunter2-secret").Mask)
	require.NoError(t, err)
	return data, key
}

// inked returns how many pixels have the colour of series n, and their bounds.
func inked(t *testing.T, data []byte, n int) (count float64, bounds image.Rectangle) {
	img, err := png.Decode(bytes.NewReader(data))
	require.NoError(t, err)
	require.True(t, img.(*image.RGBA).Opaque(), "the theme behind the image must not show through")
	for y := range img.Bounds().Dy() {
		for x := range img.Bounds().Dx() {
			if color.NRGBAModel.Convert(img.At(x, y)) == seriesColor(n) {
				count, bounds = count+1, bounds.Union(image.Rect(x, y, x+1, y+1))
			}
		}
	}
	return count, bounds
}

func TestAreasAreInProportionToValues(t *testing.T) {
	two := []series{{X: []float64{0}, Y: []float64{300}}, {X: []float64{0}, Y: []float64{100}}}
	for name, s := range map[string]spec{
		"bar":      {Kind: "bar", Scale: "category", Categories: []string{"a"}, Series: two},
		"sideways": {Kind: "bar", Scale: "category", Categories: []string{strings.Repeat("long ", 30)}, Series: two},
		"hist":     {Kind: "hist", Scale: "number", Edges: []float64{0, 1}, Series: two},
		"pie":      {Kind: "pie", Scale: "category", Categories: []string{"a", "b"}, Series: []series{{X: []float64{0, 1}, Y: []float64{3, 1}}}},
	} {
		data, _ := drawn(t, s)
		first, _ := inked(t, data, 0)
		second, _ := inked(t, data, 1)
		assert.InDelta(t, 3, first/second, 0.15, name)
	}
}

func TestTimesUnderBarsAreNeverShortened(t *testing.T) {
	s := spec{Kind: "bar", Scale: "category", Sequence: true}
	for hour := range 24 {
		s.Categories = append(s.Categories, fmt.Sprintf("2026-03-01 %02d:00:30", hour))
	}
	ticks := newFigure(&s, nil).categoryAxis().ticks
	assert.Greater(t, len(ticks), 2)
	for _, tick := range ticks {
		assert.Equal(t, s.Categories[int(tick.value)], tick.label)
	}
}

func TestPointsLieWhereTheirValuesSay(t *testing.T) {
	for _, kind := range []string{"line", "scatter"} {
		data, _ := drawn(t, spec{Kind: kind, Scale: "number", Series: []series{{X: []float64{0, 10}, Y: []float64{0, 100}}}})
		_, whole := inked(t, data, 0)
		assert.Greater(t, whole.Dx(), imageWidth*3/4, kind)
		assert.Greater(t, whole.Dy(), imageHeight*3/4, kind)
		img, err := png.Decode(bytes.NewReader(data))
		require.NoError(t, err)
		assert.Equal(t, seriesColor(0), color.NRGBAModel.Convert(img.At(whole.Max.X-5, whole.Min.Y+5)), "the high end is at the top right")
	}
}

func TestOutlineKeepsSpikes(t *testing.T) {
	var points []point
	for n := range 1000 {
		points = append(points, point{float64(n) / 100, 50})
	}
	points[555].y, points[556].y = 99, 1
	corners := outline(points)
	assert.Len(t, corners, 22)
	assert.Subset(t, corners, []point{points[0], points[555], points[556], points[999]})
}

func TestSecretsAreMaskedInEveryLabel(t *testing.T) {
	withText := func(text string) spec {
		return spec{
			Kind: "bar", Scale: "category", Title: text, XLabel: text, YLabel: text, Categories: []string{text},
			Series: []series{{Name: text, X: []float64{0}, Y: []float64{1}}},
		}
	}
	masked, _ := drawn(t, withText(redact.Placeholder))
	for _, secret := range []string{"hunter2-secret", "hunter2\u200b-secret", "ｈunter2-secret"} {
		data, _ := drawn(t, withText(secret))
		assert.True(t, bytes.Equal(masked, data), secret)
	}
	other, _ := drawn(t, withText("no secret"))
	assert.False(t, bytes.Equal(masked, other))
}

func TestLabels(t *testing.T) {
	l := newFigure(&spec{}, nil).labels
	long := func(middle string) string { return strings.Repeat("x", 30) + middle + strings.Repeat("y", 30) }
	for _, test := range [][2]string{
		{"Привет, κόσμε, e\u0301", "Привет, κόσμε, é"},
		{"𝓯𝓪𝓷𝓬𝔂", "fancy"},
		{"two\nlines\x00", "two lines"},
		{"日本語", "[1]"},
		{"🎉 party", "party [2]"},
		{"日本語", "[1]"},
		{long("a"), `x+…y+`},
		{long("b"), `x+…y+ \[3\]`},
	} {
		shown := l.fit(test[0], textSize, 300)
		if shown != test[1] {
			assert.Regexp(t, "^"+test[1]+"$", shown)
		}
		assert.LessOrEqual(t, l.canvas.textWidth(shown, textSize), 300.0)
	}
	assert.Equal(t, "[1] 日本語\n[2] 🎉 party\n[3] "+long("b"), l.key())
}

func tickTexts(a axis) string {
	var texts []string
	for _, t := range a.ticks {
		texts = append(texts, strings.TrimSuffix(t.label+"/"+t.detail, "/"))
	}
	return strings.Join(texts, " | ")
}

func TestTicks(t *testing.T) {
	for want, values := range map[string][]float64{
		"0 | 1 | 2":                             {0, 2},
		"0.1 | 0.2 | 0.3 | 0.4":                 {0.1, 0.38},
		"2020 | 2022 | 2024 | 2026":             {2020, 2026},
		"-20,000 | -10,000 | 0 | 10,000":        {-20000, 9000},
		"0 | 0.5M | 1.0M | 1.5M":                {0, 1.5e6},
		"4 | 5 | 6":                             {5},
		"0 | 1e-07 | 2e-07 | 3e-07":             {0, 3e-7},
		"1.0e+18 | 1.1e+18 | 1.2e+18 | 1.3e+18": {1e18, 1.3e18},
	} {
		assert.Equal(t, want, tickTexts(numberAxis(values, 4, true, allWhole(values))))
	}
	start := time.Date(2025, 12, 31, 0, 0, 0, 0, time.UTC)
	for want, span := range map[string]time.Duration{
		"00:00:00/Dec 31, 2025 | 00:00:30 | 00:01:00":    80 * time.Second,
		"00:00/Dec 31, 2025 | 12:00 | 00:00/Jan 1, 2026": 25 * time.Hour,
		"Dec 31/2025 | Jan 1/2026":                       24 * time.Hour,
		"Jan/2026 | Apr | Jul":                           260 * 24 * time.Hour,
		"2030 | 2040 | 2050":                             30 * 365 * 24 * time.Hour,
	} {
		assert.Equal(t, want, tickTexts(timeAxis([]float64{float64(start.Unix()), float64(start.Add(span).Unix())}, 4)))
	}
}

func TestAnyRangeGetsAFewDistinctTicks(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		low := r.NormFloat64() * math.Pow10(r.IntN(60)-30)
		values := []float64{low, low + r.Float64()*math.Pow10(r.IntN(60)-30)}
		a := numberAxis(values, 7, true, allWhole(values))
		seen := map[string]bool{}
		for _, tick := range a.ticks {
			require.False(t, seen[tick.label], "%v: %s", values, tickTexts(a))
			seen[tick.label] = true
		}
		require.True(t, len(seen) >= 2 && len(seen) <= 10, "%v: %s", values, tickTexts(a))
		require.True(t, a.low <= values[0] && values[1] <= a.high, values)
	}
}

func TestRefusals(t *testing.T) {
	var zigzag series
	for n := range maxPoints {
		zigzag.X, zigzag.Y = append(zigzag.X, float64(n%2)), append(zigzag.Y, float64(n))
	}
	one := []series{{X: []float64{0}, Y: []float64{1}}}
	for _, test := range []struct {
		want string
		spec spec
	}{
		{"too often", spec{Kind: "line", Scale: "number", Series: []series{zigzag}}},
		{"2 MiB", spec{Kind: "line", Scale: "number", Series: one, Title: strings.Repeat("x", maxDescription)}},
		{"malformed", spec{Kind: "scatter", Scale: "number", Series: []series{zigzag, one[0]}}},
		{"malformed", spec{Kind: "line", Scale: "number"}},
		{"malformed", spec{Kind: "bar", Scale: "category", Series: one}},
		{"malformed", spec{Kind: "hist", Scale: "number", Series: one}},
		{"malformed", spec{Kind: "radar", Scale: "number", Series: one}},
	} {
		_, _, err := New().Draw(t.Context(), describe(t, test.spec), nil)
		assert.ErrorContains(t, err, test.want)
	}
}

func TestWaitingToDrawEndsWithTheContext(t *testing.T) {
	d := New()
	d.semaphore <- struct{}{}
	ctx, cancel := context.WithCancel(t.Context())
	go cancel()
	_, _, err := d.Draw(ctx, nil, nil)
	assert.ErrorIs(t, err, context.Canceled)
}

func FuzzDraw(f *testing.F) {
	for _, kind := range []string{"line", "scatter", "bar", "hist", "pie"} {
		for _, scale := range []string{"number", "time", "category"} {
			f.Add(fmt.Appendf(nil, `{"kind":%q,"scale":%q,"categories":["a","b"],"edges":[0,1,2],"series":[{"x":[0,1],"y":[1e-300,2]}]}`, kind, scale))
		}
	}
	d := New()
	f.Fuzz(func(t *testing.T, description []byte) {
		if data, _, err := d.Draw(t.Context(), description, nil); err == nil {
			size, err := png.DecodeConfig(bytes.NewReader(data))
			require.NoError(t, err)
			require.LessOrEqual(t, size.Width*size.Height, imageWidth*maxHeight)
		}
	})
}

// BenchmarkDraw times the largest charts that are accepted.
func BenchmarkDraw(b *testing.B) {
	r := rand.New(rand.NewPCG(1, 2))
	random := func(n int) (s series) {
		for range n {
			s.X, s.Y = append(s.X, r.Float64()), append(s.Y, r.Float64())
		}
		return s
	}
	for kind, points := range map[string]int{"scatter": maxPoints, "line": 12_000} {
		description := describe(b, spec{Kind: kind, Scale: "number", Series: []series{random(points)}})
		b.Run(kind, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				_, _, err := New().Draw(b.Context(), description, nil)
				require.NoError(b, err)
			}
		})
	}
}
