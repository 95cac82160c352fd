// Package harness performs a transcript's steps against the real exec command, on a loopback Discord
// and a virtual clock, and reports what the bot did.
package harness

import (
	"cmp"
	"context"
	"encoding/binary"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/execbot/execbot/internal/clock"
	"github.com/execbot/execbot/sandbox"
)

// defaultCPUTime is the CPU limit of a transcript's commands. It is short because computing takes
// real time, and nothing else can end an endless loop in a transcript.
const defaultCPUTime = 5 * time.Second

// Harness is an engine that runs transcripts one after another. It resets the time and the random
// seed for each, so no transcript depends on an earlier one.
type Harness struct {
	engine *sandbox.Engine
	inputs *clockAndRand
}

// New starts an engine, with its own clock and randomness in place of those in cfg.
func New(ctx context.Context, cfg sandbox.Config) (*Harness, error) {
	h := &Harness{inputs: &clockAndRand{Virtual: clock.NewVirtual(time.Time{})}}
	h.inputs.restart(defaultStart(), 0)
	cfg.Clock, cfg.Rand = h.inputs, h.inputs
	cfg.Limits.CPUTime = cmp.Or(cfg.Limits.CPUTime, defaultCPUTime)
	var err error
	if h.engine, err = sandbox.New(ctx, cfg); err != nil {
		return nil, err
	}
	return h, nil
}

// Close closes the engine.
func (h *Harness) Close() error { return h.engine.Close() }

// clockAndRand is the engine's source of time and random bytes, the two inputs that could otherwise
// differ between runs.
type clockAndRand struct {
	*clock.Virtual

	mu          sync.Mutex
	start, base time.Time // Now returns start when Virtual.Now returns base
	random      *rand.ChaCha8
}

func (c *clockAndRand) restart(start time.Time, seed uint64) {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], seed)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.start, c.base, c.random = start, c.Virtual.Now(), rand.NewChaCha8(key)
}

func (c *clockAndRand) Now() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.start.Add(c.Virtual.Now().Sub(c.base))
}

func (c *clockAndRand) Read(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.random.Read(p)
}
