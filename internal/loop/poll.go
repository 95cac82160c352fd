package loop

import (
	"math"
	"time"

	"github.com/execbot/execbot/internal/recording"
	"github.com/execbot/execbot/internal/wire"
)

// uptime is what the monotonic clock shows when a session starts. It lies
// beyond anything read while the snapshot was made.
const uptime = 1000 * time.Second

// longestSleep keeps a deadline such as infinity within a Duration.
const longestSleep = 200 * 365 * 24 * time.Hour

func (s *Session) monotonic() time.Duration { return uptime + s.loop.clock.Now().Sub(s.born) }

// poll returns the events that have arrived. In recording.Waiting mode it waits
// for one, or for deadline: the guest's next timer in seconds, or infinity.
func (s *Session) poll(mode string, deadline float64) ([]any, error) {
	due := longestSleep
	if deadline < longestSleep.Seconds() {
		due = time.Duration(math.Round(max(deadline, 0) * float64(time.Second)))
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ticks, s.movedOn = 0, true
	for {
		if err := s.alive(); err != nil {
			return nil, err
		}
		wait := due - s.monotonic()
		if wait <= 0 {
			s.inbox = append(s.inbox, wire.Tag("time", max(deadline, (due-wait).Seconds())))
		}
		if len(s.inbox) > 0 || mode != recording.Waiting {
			return s.deliver(mode), nil
		}
		if err := s.enforceGrace(true); err != nil {
			return nil, err
		}
		s.sleep(wait, due < longestSleep)
	}
}

func (s *Session) deliver(mode string) []any {
	events := s.inbox
	for _, c := range s.arriving {
		c.dequeue()
		c.told = c.stop != nil
	}
	s.inbox, s.arriving = nil, nil
	s.cfg.Journal.Turn(mode, events)
	return events
}

// sleep gives up the core and the lock until the session is roused.
func (s *Session) sleep(wait time.Duration, timed bool) {
	s.cfg.Journal.Flush()
	s.charge()
	s.stray = 0
	s.loop.cores.release(s.claim, s.takeOwed())
	if timed {
		stop := s.loop.clock.AfterFunc(wait, func() {
			s.mu.Lock()
			defer s.mu.Unlock()
			s.rouse()
		})
		defer stop()
	}
	select {
	case <-s.wake: // stale: the inbox has been seen empty since
	default:
	}
	s.rest()
	s.mu.Unlock()
	select {
	case <-s.wake:
		s.loop.cores.acquire(s.claim)
	case <-s.ended:
	}
	s.mu.Lock()
	s.resetMeter()
}
