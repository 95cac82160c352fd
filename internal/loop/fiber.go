package loop

import (
	"errors"
	"strings"

	"github.com/execbot/execbot/internal/wire"
)

// spareFibers is how many fibers a session keeps for its next waits.
const spareFibers = 2

// fibers is the part of a session that passes the turn around.
type fibers struct {
	begun   bool
	guest   Guest
	running int // goroutines that may touch the guest
	lastID  int64
	parked  map[int64]*fiber // waiting in the middle of some code
	spare   []*fiber         // waiting to drive the loop
}

// fiber is the Host of one guest fiber.
type fiber struct {
	session *Session
	id      int64
	// turn delivers the turn. For a driver its value is the number of the Go
	// call that it overtakes, or zero.
	turn      chan int64
	successor *fiber // gets the turn when this fiber ends
}

// begin opens the interpreter and starts its first fiber.
func (s *Session) begin() {
	defer s.leave()
	s.loop.cores.acquire(s.claim)
	if s.Reason() != nil {
		return
	}
	guest, err := s.cfg.Open()
	s.mu.Lock()
	s.guest = guest
	s.resetMeter()
	s.mu.Unlock()
	if err == nil {
		err = s.passToDriver(0)
	}
	if err != nil {
		s.failAll(&Reason{Status: StatusError, Text: "the interpreter could not start: " + err.Error(), Cause: err})
	}
}

// failAll ends the session with the same reason for every command.
func (s *Session) failAll(reason *Reason) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range s.commands {
		c.stop = reason
	}
	s.crash(reason)
}

// passToDriver gives the turn to a fiber that will run the guest's loop. It
// fails when there is no memory for one.
func (s *Session) passToDriver(overtaken int64) error {
	s.mu.Lock()
	if last := len(s.spare) - 1; last >= 0 {
		next := s.spare[last]
		s.spare = s.spare[:last]
		s.mu.Unlock()
		next.turn <- overtaken
		return nil
	}
	s.lastID++
	next := &fiber{session: s, id: s.lastID, turn: make(chan int64, 1)}
	s.running++
	s.mu.Unlock()

	run, err := s.guest.NewFiber()
	if err != nil {
		s.leave()
		return err
	}
	next.turn <- overtaken
	go next.run(run)
	return nil
}

func (f *fiber) run(run func(Host) error) {
	s := f.session
	defer s.leave()
	err := run(f)
	if err == nil && f.successor != nil {
		f.successor.turn <- 0
		return
	}
	if err == nil {
		err = errors.New("its loop returned")
	}
	if errors.Is(err, ErrMemory) {
		s.fatal(limitMemory)
		return
	}
	text := err.Error() // a traceback has its gist on the last line
	s.mu.Lock()
	defer s.mu.Unlock()
	s.crash(&Reason{Status: StatusError, Text: "the interpreter stopped: " + text[strings.LastIndexByte(text, '\n')+1:]})
}

// await waits for the turn.
func (f *fiber) await() (overtaken int64, err error) {
	select {
	case overtaken = <-f.turn:
		return overtaken, nil
	case <-f.session.ended:
		return 0, ErrEnded
	}
}

// hello tells a new fiber who it is.
func (f *fiber) hello() (any, error) {
	select {
	case overtaken := <-f.turn:
		return []any{f.id, overtaken}, nil
	default:
		return nil, wire.ErrMalformed
	}
}

// park waits until the guest resumes this fiber. It replies false, at once,
// if no other fiber can take over.
func (f *fiber) park() (any, error) {
	s := f.session
	s.mu.Lock()
	s.parked[f.id] = f
	s.mu.Unlock()
	if s.passToDriver(0) != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.parked, f.id)
		return false, nil
	}
	_, err := f.await()
	return true, err
}

// resume hands the turn to a parked fiber. This one becomes a spare, or is
// told with a nil reply to end first.
func (f *fiber) resume(id int64) (any, error) {
	s := f.session
	s.mu.Lock()
	next := s.parked[id]
	if next == nil || f.successor != nil {
		s.mu.Unlock()
		return nil, wire.ErrMalformed
	}
	delete(s.parked, id)
	if len(s.spare) >= spareFibers {
		f.successor = next
		s.mu.Unlock()
		return nil, nil
	}
	s.spare = append(s.spare, f)
	s.mu.Unlock()
	next.turn <- 0
	return f.await()
}
