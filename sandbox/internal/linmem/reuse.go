package linmem

import (
	"slices"
	"sync"
)

const (
	maxSpares = 16
	// maxRestored bounds the private pages that a memory passes on to its next user.
	maxRestored = 320
)

// spares keeps freed memories whose changed pages have been restored from the template. Restoring a
// page is far cheaper than mapping a new memory and taking its page faults again.
type spares struct {
	mu       sync.Mutex
	closed   bool
	original []byte // a mapping of the template that nobody writes to
	free     []spare
}

type spare struct {
	region []byte
	size   int
}

func (s *spares) take(size, limit int) []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	i := slices.IndexFunc(s.free, func(m spare) bool { return m.size == size && len(m.region) == limit })
	if i < 0 {
		return nil
	}
	region := s.free[i].region
	s.free = slices.Delete(s.free, i, i+1)
	return region
}

// reuse restores a memory that has not grown, and keeps it. It reports false if it cannot.
func (t *Template) reuse(region []byte, size int) bool {
	changed := privatePages(region[:size])
	// Every instance writes to some page, so an empty list means that the system cannot report
	// writes.
	if len(changed) == 0 || len(changed) > maxRestored {
		return false
	}
	s := &t.spares
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return false
	}
	if s.original == nil {
		s.original, _ = t.mapping(size, size)
	}
	if len(s.original) != size {
		return false
	}
	for _, at := range changed {
		copy(region[at:][:smallPage], s.original[at:])
	}
	if len(s.free) == maxSpares {
		release(s.free[0].region)
		s.free = slices.Delete(s.free, 0, 1)
	}
	s.free = append(s.free, spare{region, size})
	return true
}

// privatePages lists the pages that may differ from the template's, or none if the system will not say.
func privatePages(memory []byte) (pages []uint32) {
	use := pageUses(memory)
	for at := uint32(0); use != nil && int(at) < len(memory) && len(pages) <= maxRestored; at += smallPage {
		if use(at) == written {
			pages = append(pages, at)
		}
	}
	return pages
}

func (s *spares) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, m := range s.free {
		release(m.region)
	}
	if s.original != nil {
		release(s.original)
	}
	s.closed, s.original, s.free = true, nil, nil
}
