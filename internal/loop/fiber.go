package loop

import (
	"errors"
	"strings"

	"github.com/execbot/execbot/internal/wire"
)

// spareFibers is how many unused fibers an interpreter keeps for its next waits.
const spareFibers = 2

// fibers is the part of an interpreter that passes the turn around.
type fibers struct {
	begun      bool
	guest      Guest
	guestUsers int // goroutines that may touch the guest
	lastID     int64
	parked     map[int64]*fiber // waiting in the middle of some code
	spare      []*fiber         // waiting to drive the loop
}

// fiber is the Host of one guest fiber.
type fiber struct {
	in *Interpreter
	id int64
	// turn delivers the turn. For a fiber that is to drive the asyncio loop, the
	// value is the number of the Go call that it overtakes, or zero.
	turn      chan int64
	successor *fiber // gets the turn when this fiber ends
}

// openGuest makes the guest and starts its first fiber.
func (in *Interpreter) openGuest() {
	defer in.releaseGuest()
	in.loop.cores.acquire(in.claim)
	if in.Reason() != nil {
		return
	}
	guest, err := in.cfg.Open()
	in.mu.Lock()
	in.guest = guest
	in.restartMeterLocked()
	in.mu.Unlock()
	if err == nil {
		err = in.passToDriver(0)
	}
	if err != nil {
		in.failAll(&Reason{Status: StatusError, Text: "the interpreter could not start: " + err.Error(), Cause: err})
	}
}

// failAll ends the interpreter with the same reason for every job.
func (in *Interpreter) failAll(reason *Reason) {
	in.mu.Lock()
	defer in.mu.Unlock()
	for _, j := range in.jobs {
		j.stop = reason
	}
	in.crashLocked(reason)
}

// passToDriver gives the turn to a fiber that will drive the asyncio loop. It
// fails when there is no memory for one.
func (in *Interpreter) passToDriver(overtaken int64) error {
	in.mu.Lock()
	if last := len(in.spare) - 1; last >= 0 {
		next := in.spare[last]
		in.spare = in.spare[:last]
		in.mu.Unlock()
		next.turn <- overtaken
		return nil
	}
	in.lastID++
	next := &fiber{in: in, id: in.lastID, turn: make(chan int64, 1)}
	in.guestUsers++
	in.mu.Unlock()

	run, err := in.guest.NewFiber()
	if err != nil {
		in.releaseGuest()
		return err
	}
	next.turn <- overtaken
	go next.run(run)
	return nil
}

func (f *fiber) run(run func(Host) error) {
	in := f.in
	defer in.releaseGuest()
	err := run(f)
	if err == nil && f.successor != nil {
		f.successor.turn <- 0
		return
	}
	if err == nil {
		err = errors.New("its loop returned")
	}
	if errors.Is(err, ErrMemory) {
		in.fatal(LimitMemory)
		return
	}
	text := err.Error() // a traceback has its gist on the last line
	in.crash(&Reason{Status: StatusError, Text: "the interpreter stopped: " + text[strings.LastIndexByte(text, '\n')+1:]})
}

// awaitTurn waits for the turn.
func (f *fiber) awaitTurn() (overtaken int64, err error) {
	select {
	case overtaken = <-f.turn:
		return overtaken, nil
	case <-f.in.ended:
		return 0, ErrEnded
	}
}

// hello tells a new fiber its ID, and which Go call it overtakes.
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
	in := f.in
	in.mu.Lock()
	in.parked[f.id] = f
	in.mu.Unlock()
	if in.passToDriver(0) != nil {
		in.mu.Lock()
		defer in.mu.Unlock()
		delete(in.parked, f.id)
		return false, nil
	}
	_, err := f.awaitTurn()
	return true, err
}

// resume hands the turn to a parked fiber. This fiber becomes a spare. If there
// are enough spares, it replies nil instead: the guest then ends this fiber,
// and the turn is passed on after that.
func (f *fiber) resume(id int64) (any, error) {
	in := f.in
	in.mu.Lock()
	next := in.parked[id]
	if next == nil || f.successor != nil {
		in.mu.Unlock()
		return nil, wire.ErrMalformed
	}
	delete(in.parked, id)
	if len(in.spare) >= spareFibers {
		f.successor = next
		in.mu.Unlock()
		return nil, nil
	}
	in.spare = append(in.spare, f)
	in.mu.Unlock()
	next.turn <- 0
	return f.awaitTurn()
}
