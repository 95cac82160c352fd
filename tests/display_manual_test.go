package tests

import (
	"bytes"
	"cmp"
	"flag"
	"image/png"
	"os"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/sandbox"
)

var redrawCharts = flag.Bool("redraw-charts", false, "write the charts in docs/images afresh")

// TestDisplayManual runs the examples of the manual in order, in one session.
// Each is followed by its text or by its chart.
func TestDisplayManual(t *testing.T) {
	t.Parallel()
	pattern := regexp.MustCompile("(?s)```python\n(.*?)```\n(?:```text\n(.*?)```|<img src=\"(.*?)\")")
	examples := pattern.FindAllStringSubmatch(readText(t, "../docs/display.md"), -1)
	require.GreaterOrEqual(t, len(examples), 8)
	session := newSession(t, sandbox.SessionConfig{})
	for _, example := range examples {
		code, text, image := example[1], example[2], example[3]
		result := runForPeople(t, session, code, sandbox.Options{})
		require.NoError(t, result.Err, summary(result))
		if image == "" {
			assert.Equal(t, text, cmp.Or(result.Display, result.Output))
			continue
		}
		require.Len(t, result.Files, 1)
		if *redrawCharts {
			require.NoError(t, os.WriteFile("../docs/"+image, result.Files[0].Data, 0o644))
		}
		stored, err := os.ReadFile("../docs/" + image)
		require.NoError(t, err)
		assert.Less(t, differingPixels(t, stored, result.Files[0].Data), 50, "%s: go test ./tests -run DisplayManual -redraw-charts", image)
	}
}

// differingPixels passes over slight differences, since processors round differently.
func differingPixels(t *testing.T, first, second []byte) (count int) {
	a, err := png.Decode(bytes.NewReader(first))
	require.NoError(t, err)
	b, err := png.Decode(bytes.NewReader(second))
	require.NoError(t, err)
	require.Equal(t, a.Bounds(), b.Bounds())
	for y := range a.Bounds().Dy() {
		for x := range a.Bounds().Dx() {
			_, green, _, _ := a.At(x, y).RGBA()
			if _, other, _, _ := b.At(x, y).RGBA(); max(green, other)-min(green, other) > 0x1000 {
				count++
			}
		}
	}
	return count
}
