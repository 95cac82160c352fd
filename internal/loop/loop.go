package loop

import (
	"io"
	"sync"
	"sync/atomic"

	"github.com/execbot/execbot/internal/clock"
)

// Loop is what the interpreters of one engine share.
type Loop struct {
	clock    clock.Clock
	cores    *cores
	maxQueue int64
	queued   atomic.Int64

	randMu sync.Mutex
	rand   io.Reader
}

// New returns a loop on which at most cores interpreters compute at once, and
// at most maxQueue commands wait to start.
func New(c clock.Clock, rand io.Reader, cores, maxQueue int) *Loop {
	return &Loop{clock: c, rand: rand, cores: newCores(cores), maxQueue: int64(maxQueue)}
}

// Queued is the number of commands waiting to start.
func (l *Loop) Queued() int { return int(l.queued.Load()) }

// Random fills p from the loop's source of randomness.
func (l *Loop) Random(p []byte) error {
	l.randMu.Lock()
	defer l.randMu.Unlock()
	_, err := io.ReadFull(l.rand, p)
	return err
}
