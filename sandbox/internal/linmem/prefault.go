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

// Changed lists the pages of before that differ in after.
func Changed(before, after []byte) []Span {
	var spans []Span
	for at := uint32(0); int(at) < len(before); at += smallPage {
		if bytes.Equal(before[at:][:smallPage], after[at:][:smallPage]) {
			continue
		}
		if len(spans) == 0 || spans[len(spans)-1].End != at {
			spans = append(spans, Span{Start: at})
		}
		spans[len(spans)-1].End = at + smallPage
	}
	return spans
}

// Prefault takes the page faults that writing to spans would cause. It changes no byte.
func (m *Memory) Prefault(spans []Span) {
	memory := m.Bytes()
	for _, span := range spans {
		part := memory[span.Start:span.End]
		if populate(part) {
			continue
		}
		for at := 0; at < len(part); at += smallPage {
			atomic.AddUint32((*uint32)(unsafe.Pointer(&part[at])), 0)
		}
	}
}
