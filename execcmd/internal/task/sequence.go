package task

import (
	"maps"
	"slices"
	"sync"
	"time"
)

// Sequence restores the order of numbered jobs that arrive on separate
// goroutines. The zero value waits for none.
type Sequence struct {
	// Patience is how long a missing number holds up those after it. It is real
	// time, since what is waited for is a goroutine's turn.
	Patience time.Duration

	mu    sync.Mutex
	next  int64 // zero before the first job
	early map[int64]func()
	timer *time.Timer
}

// Do runs job once the jobs with lower numbers have run, perhaps on another
// goroutine. Number 1 starts afresh. Jobs must be quick and must not panic.
func (s *Sequence) Do(n int64, job func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if n == 1 || s.next == 0 {
		s.flush()
		s.next = n
	}
	if n < s.next || s.early[n] != nil {
		job()
		return
	}
	if s.early == nil {
		s.early = map[int64]func(){}
	}
	progress := n == s.next
	for s.early[n] = job; s.early[s.next] != nil; {
		s.run(s.next)
	}
	if progress && s.timer != nil {
		s.timer.Stop()
		s.timer = nil
	}
	if len(s.early) > 0 && s.timer == nil {
		var timer *time.Timer
		timer = time.AfterFunc(s.Patience, func() {
			s.mu.Lock()
			defer s.mu.Unlock()
			if s.timer == timer {
				s.timer = nil
				s.flush()
			}
		})
		s.timer = timer
	}
}

func (s *Sequence) flush() {
	for _, n := range slices.Sorted(maps.Keys(s.early)) {
		s.run(n)
	}
}

func (s *Sequence) run(n int64) {
	job := s.early[n]
	delete(s.early, n)
	s.next = n + 1
	job()
}
