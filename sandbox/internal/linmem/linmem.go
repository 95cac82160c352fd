// Package linmem provides linear memories that start as copies of a template. Where the system
// allows, they never move, lie outside the Go heap and share the pages they have not changed.
package linmem

import (
	"bytes"
	"sync/atomic"
)

// Granule divides every offset and size, and is a multiple of any system's page size.
const Granule = 64 << 10

// Extent is part of a memory's contents. What no extent covers is zero.
type Extent struct {
	Offset int
	Data   []byte
}

// Extents describes memory, leaving out long runs of zeros. The result points into memory.
func Extents(memory []byte) []Extent {
	const shortestGap = 16 * Granule // each extent costs every instance a system call
	var extents []Extent
	zeros := make([]byte, Granule)
	for at := 0; at < len(memory); at += Granule {
		if bytes.Equal(memory[at:at+Granule], zeros) {
			continue
		}
		if n := len(extents); n == 0 || at-extents[n-1].Offset-len(extents[n-1].Data) >= shortestGap {
			extents = append(extents, Extent{Offset: at})
		}
		last := &extents[len(extents)-1]
		last.Data = memory[last.Offset : at+Granule]
	}
	return extents
}

// Memory is one linear memory. It implements wazero's experimental.LinearMemory.
type Memory struct {
	template *Template
	region   []byte // reserved up to the limit
	initial  int
	size     atomic.Int64
	reused   bool // so its page faults have been taken
}

// New returns a memory of the given size that holds the template and can grow to limit.
func (t *Template) New(size, limit int) (m *Memory, err error) {
	m = &Memory{template: t, region: t.spares.take(size, limit), initial: size}
	if m.reused = m.region != nil; !m.reused {
		if m.region, err = t.mapping(size, limit); err != nil {
			return nil, err
		}
	}
	m.size.Store(int64(size))
	return m, nil
}

func (t *Template) mapping(size, limit int) ([]byte, error) {
	region, err := reserve(limit)
	if err != nil {
		return nil, err
	}
	if err = commit(region[:size]); err == nil {
		err = t.fill(region)
	}
	if err != nil {
		release(region)
		return nil, err
	}
	return region, nil
}

// Size may be called from any goroutine.
func (m *Memory) Size() int64 { return m.size.Load() }

// Limit returns the size beyond which the memory does not grow.
func (m *Memory) Limit() int64 { return int64(len(m.region)) }

// Bytes returns the contents, which stay in place until Free.
func (m *Memory) Bytes() []byte { return m.region[:m.Size():m.Size()] }

// Reallocate returns the first size bytes, growing the memory if need be, or nil if it cannot.
func (m *Memory) Reallocate(size uint64) []byte {
	if size > uint64(len(m.region)) {
		return nil
	}
	if old := m.Size(); int64(size) > old {
		if commit(m.region[old:size]) != nil {
			return nil
		}
		m.size.Store(int64(size))
	}
	return m.region[:size:size]
}

// Free gives the memory up. A second call does nothing.
func (m *Memory) Free() {
	if m.region == nil {
		return
	}
	if grown := m.size.Swap(0) != int64(m.initial); grown || !m.template.reuse(m.region, m.initial) {
		release(m.region)
	}
	m.region = nil
}

func copyExtents(region []byte, extents []Extent) {
	for _, e := range extents {
		copy(region[e.Offset:], e.Data)
	}
}
