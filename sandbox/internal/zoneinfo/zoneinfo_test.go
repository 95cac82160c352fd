package zoneinfo

import (
	"io/fs"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestFS(t *testing.T) {
	europe, err := fs.Sub(FS(), "Europe")
	require.NoError(t, err)
	require.NoError(t, fstest.TestFS(europe, "Paris"))
	_, err = FS().Open("../etc/passwd")
	require.ErrorIs(t, err, fs.ErrNotExist)
}

func TestEveryZoneSurvivesEncoding(t *testing.T) {
	zones, random := FS(), rand.New(rand.NewPCG(1, 2))
	for name := range strings.FieldsSeq(names) {
		want, err := time.LoadLocation(name)
		require.NoError(t, err)
		data, err := fs.ReadFile(zones, name)
		require.NoError(t, err)
		got, err := time.LoadLocationFromTZData(name, data)
		require.NoError(t, err, name)
		for range 50 {
			at := time.Date(1850+random.IntN(600), 1, random.IntN(365), 0, 0, 0, 0, want)
			_, change := at.ZoneBounds()
			for _, at := range []time.Time{at, change, change.Add(-time.Second)} {
				if at.Year() > 1800 && localTimeAt(at.In(want)) != localTimeAt(at.In(got)) {
					t.Fatalf("%s at %v: got %v", name, at, at.In(got))
				}
			}
		}
	}
}
