package loop

import (
	"time"

	"github.com/execbot/execbot/internal/recording"
)

// The clocks that Host.Now reads.
const (
	ClockWall = iota
	ClockMonotonic
	ClockCPU
	// clockLoop is the monotonic clock as asyncio reads it. It is recorded under
	// its own name, so that a change in how often asyncio reads it cannot shift
	// the readings that a user's code gets in a replay.
	clockLoop
)

// uptime is what the monotonic clock shows when an interpreter starts. It is
// later than any reading that was taken while the snapshot was made.
const uptime = 1000 * time.Second

func (in *Interpreter) monotonic() time.Duration { return uptime + in.loop.clock.Now().Sub(in.born) }

func (f *fiber) loopTime() (any, error) {
	now, err := f.Now(clockLoop)
	return time.Duration(now).Seconds(), err
}

// Now implements Host.
func (f *fiber) Now(which int) (int64, error) {
	in := f.in
	defer in.commitRecording()
	in.mu.Lock()
	defer in.mu.Unlock()
	name := [...]string{"wall", "monotonic", "cpu", "loop"}[which]
	if in.player != nil {
		return in.player.readClock(name), nil
	}
	var now int64
	switch which {
	case ClockWall:
		now = in.loop.clock.Now().UnixNano()
	case ClockCPU:
		in.chargeLocked()
		now = int64(in.cpu)
	default:
		now = int64(in.monotonic())
	}
	in.recorder.Clock(name, now)
	return now, in.errIfEndedLocked()
}

// Random implements Host.
func (f *fiber) Random(p []byte) error {
	in := f.in
	if err := in.loop.Random(p); err != nil {
		return err
	}
	defer in.commitRecording() // before the guest can change p
	in.mu.Lock()
	player, err := in.player, in.errIfEndedLocked()
	in.recorder.Write(recording.Entry{Kind: recording.Random, Bytes: p})
	in.mu.Unlock()
	if player != nil {
		player.random(p)
	}
	return err
}
