package linmem

import (
	"bytes"
	"sync/atomic"
	"unsafe"
)

// smallPage is the smallest page size of any supported system.
const smallPage = 4 << 10

// Span is a range of addresses.
type Span struct{ Start, End uint32 }

// Footprint is the pages that some work has used.
type Footprint struct{ Read, Written []Span }

type pageUse int

const (
	unused pageUse = iota
	read
	written
)

// Footprint describes the use of the first size bytes since the memory was made from t. Where the
// system cannot tell, it lists just the pages that differ.
func (m *Memory) Footprint(t *Template, size int) (Footprint, error) {
	after := m.Bytes()[:size]
	use := pageUses(after)
	if use == nil {
		original, err := t.New(size, size)
		if err != nil {
			return Footprint{}, err
		}
		defer original.Free()
		use = func(at uint32) pageUse {
			if bytes.Equal(original.Bytes()[at:][:smallPage], after[at:][:smallPage]) {
				return unused
			}
			return written
		}
	}
	var spans [written + 1][]Span
	for at := uint32(0); int(at) < size; at += smallPage {
		list := &spans[use(at)]
		if n := len(*list); n == 0 || (*list)[n-1].End != at {
			*list = append(*list, Span{Start: at})
		}
		(*list)[len(*list)-1].End = at + smallPage
	}
	return Footprint{spans[read], spans[written]}, nil
}

func (m *Memory) word(at uint32) *uint32 { return (*uint32)(unsafe.Pointer(&m.Bytes()[at])) }

// PrefaultWrites copies pages in batches, which is cheaper than a fault for each. It changes no byte.
func (m *Memory) PrefaultWrites(spans []Span) {
	if m.reused {
		return
	}
	for _, span := range spans {
		populate(m.Bytes()[span.Start:span.End])
		for at := span.Start; at < span.End; at += smallPage {
			atomic.AddUint32(m.word(at), 0) // under a hypervisor, a mapped page may still fault
		}
	}
}

// PrefaultReads maps pages that stay shared. Linux maps several for one fault, but a hypervisor
// may not, so each is touched.
func (m *Memory) PrefaultReads(spans []Span) {
	for _, span := range spans {
		for at := span.Start; at < span.End; at += smallPage {
			atomic.LoadUint32(m.word(at))
		}
	}
}
