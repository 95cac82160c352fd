package linmem

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestNothingSurvivesInAReusedMemory(t *testing.T) {
	const size, limit = 64 * Granule, 80 * Granule
	random := rand.NewChaCha8([32]byte{7})
	r := rand.New(random)
	want := make([]byte, size)
	random.Read(want[:8*Granule])
	random.Read(want[40*Granule : 50*Granule])
	template := NewTemplate(Extents(want))
	defer template.Close()

	reused := 0
	for round := range 60 {
		m, err := template.New(size, limit)
		require.NoError(t, err)
		if m.reused {
			reused++
		}
		if round%2 == 1 { // reading the gaps also counts as using them, so not every time
			require.True(t, bytes.Equal(want[:8*Granule], m.Bytes()[:8*Granule]), "round %d", round)
			require.True(t, bytes.Equal(want[40*Granule:50*Granule], m.Bytes()[40*Granule:50*Granule]), "round %d", round)
		}
		if round%4 == 3 {
			grown := m.Reallocate(limit)
			require.True(t, bytes.Equal(want, grown[:size]), "round %d", round)
			require.True(t, bytes.Equal(make([]byte, limit-size), grown[size:]), "round %d", round)
		}
		for range 1 + r.IntN(80) {
			m.Bytes()[r.IntN(len(m.Bytes()))] ^= 0xFF
		}
		m.Free()
	}
	if pageUses(want) != nil {
		require.Greater(t, reused, 30)
	}
}
