package linmem

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestMemoriesAreSeparateCopies(t *testing.T) {
	const size = 40 * Granule
	contents := make([]byte, size)
	contents[1], contents[2*Granule], contents[size-1] = 1, 2, 3
	extents := Extents(bytes.Clone(contents))
	require.Len(t, extents, 2)
	template := NewTemplate(extents)
	defer template.Close()

	changed, err := template.New(size, size+Granule)
	require.NoError(t, err)
	defer changed.Free()
	changed.Bytes()[2*Granule] = 9
	footprint, err := changed.Footprint(template, size)
	require.NoError(t, err)
	require.Len(t, footprint.Written, 1)
	assert.EqualValues(t, 2*Granule, footprint.Written[0].Start)

	other, err := template.New(size, size)
	require.NoError(t, err)
	other.PrefaultWrites(footprint.Written)
	other.PrefaultReads([]Span{{0, size}})
	assert.True(t, bytes.Equal(contents, other.Bytes()))
	other.Free()
	other.Free()
	assert.Zero(t, other.Size())

	start := &changed.Bytes()[0]
	assert.Nil(t, changed.Reallocate(size+2*Granule))
	grown := changed.Reallocate(size + Granule)
	assert.Same(t, start, &grown[0])
	assert.Equal(t, make([]byte, Granule), grown[size:])
}
