package task

import (
	"maps"
	"slices"
	"sync"
	"time"
)

// Sequence restores the order of numbered jobs that arrive on separate
// goroutines. The zero value does not wait for a missing number.
type Sequence struct {
	// MaxWait is how long a missing number delays the jobs after it. It is real
	// time, since the missing job is only waiting for Go's scheduler.
	MaxWait time.Duration

	mu      sync.Mutex
	next    int64            // the number that is due; zero before the first job
	early   map[int64]func() // jobs that wait for a lower number
	ready   []func()         // jobs that may run, in order
	running bool             // some goroutine is running the ready jobs
	timer   *time.Timer
}

// Do runs job once the jobs with lower numbers have run, perhaps on another
// goroutine. Number 1 starts afresh. Jobs run one at a time and must not panic.
// Do never waits for another goroutine's job.
func (s *Sequence) Do(n int64, job func()) {
	s.mu.Lock()
	s.addLocked(n, job)
	s.mu.Unlock()
	s.runReady()
}

func (s *Sequence) addLocked(n int64, job func()) {
	if n == 1 || s.next == 0 {
		s.skipMissingLocked()
		s.next = n
	}
	if n < s.next || s.early[n] != nil {
		s.ready = append(s.ready, job)
		return
	}
	if s.early == nil {
		s.early = map[int64]func(){}
	}
	progress := n == s.next
	for s.early[n] = job; s.early[s.next] != nil; {
		s.makeReadyLocked(s.next)
	}
	if progress && s.timer != nil {
		s.timer.Stop()
		s.timer = nil
	}
	if len(s.early) > 0 && s.timer == nil {
		var timer *time.Timer
		timer = time.AfterFunc(s.MaxWait, func() {
			s.mu.Lock()
			if s.timer == timer {
				s.timer = nil
				s.skipMissingLocked()
			}
			s.mu.Unlock()
			s.runReady()
		})
		s.timer = timer
	}
}

func (s *Sequence) skipMissingLocked() {
	for _, n := range slices.Sorted(maps.Keys(s.early)) {
		s.makeReadyLocked(n)
	}
}

func (s *Sequence) makeReadyLocked(n int64) {
	s.ready = append(s.ready, s.early[n])
	delete(s.early, n)
	s.next = n + 1
}

// runReady runs the ready jobs without the lock, unless another goroutine is doing so.
func (s *Sequence) runReady() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for !s.running && len(s.ready) > 0 {
		jobs := s.ready
		s.ready, s.running = nil, true
		s.mu.Unlock()
		for _, job := range jobs {
			job()
		}
		s.mu.Lock()
		s.running = false
	}
}
