package vfs

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// Whatever is mapped, written, truncated and unmapped, the file and every shared mapping must show
// the same bytes as a plain slice that had the same changes.
func TestSharedMappingsAgreeWithTheirFile(t *testing.T) {
	type view struct {
		MapRequest
		address uint32
	}
	const maxSize = 64
	granted, refused := 0, 0
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		f := newFS(t)
		fd, errno := f.Open(at(f, "file"), ReadWrite|Create, 0o666)
		require.Zero(t, errno)
		heap, top := make([]byte, 100*maxSize), uint32(1)
		var model []byte
		var views []view
		resize := func(size int64) { model = append(model, make([]byte, maxSize)...)[:size] }
		for range 80 {
			offset, size, value := random.Int64N(maxSize/2), 1+random.Int64N(maxSize/2), byte(1+random.IntN(255))
			switch action := random.IntN(5); {
			case action == 0:
				request := MapRequest{FD: fd, Offset: offset, Size: size, Writable: random.IntN(2) == 0, Shared: true}
				address, errno := f.Map(request, func() (uint32, []byte) {
					top += uint32(size)
					return top - uint32(size), heap[top-uint32(size) : top]
				})
				if errno == 0 {
					views, granted = append(views, view{request, address}), granted+1
				} else {
					require.Equal(t, EBUSY, errno)
					refused++
				}
			case action == 1:
				require.Zero(t, f.Write(fd, []byte{value}, offset))
				resize(max(int64(len(model)), offset+1))
				model[offset] = value
			case action == 2:
				require.Zero(t, f.Ftruncate(fd, offset+size))
				resize(offset + size)
			case len(views) == 0:
			case action == 3:
				i := random.IntN(len(views))
				f.Unmap(views[i].address)
				views = slices.Delete(views, i, i+1)
			default:
				v := views[random.IntN(len(views))]
				if at := offset % v.Size; v.Writable && v.Offset+at < int64(len(model)) {
					heap[int64(v.address)+at], model[v.Offset+at] = value, value
				}
			}
			read := make([]byte, maxSize)
			n, _ := f.Read(fd, read, 0)
			require.Equal(t, string(model), string(read[:n]), "seed %d", seed)
			for _, v := range views {
				require.Equal(t, read[v.Offset:][:v.Size], heap[v.address:][:v.Size], "seed %d", seed)
			}
		}
		for _, v := range views {
			f.Unmap(v.address)
		}
		f.Close(fd)
		require.Zero(t, f.Remove(at(f, "file"), false))
		require.Empty(t, f.mappings)
		require.Zero(t, f.used)
	}
	require.Positive(t, min(granted, refused))
}
