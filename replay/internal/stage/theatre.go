// Package stage acts out a transcript's steps: the real command, on a loopback Discord and a virtual clock.
package stage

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

// defaultCPUTime is short because it passes in real time: only it ends a command that spins.
const defaultCPUTime = 5 * time.Second

// Theatre is an engine on which transcripts take turns. Each finds the clock and the randomness
// as if it were the first.
type Theatre struct {
	engine *sandbox.Engine
	chance *chance
}

// NewTheatre starts an engine, with its own clock and randomness in place of those in cfg.
func NewTheatre(ctx context.Context, cfg sandbox.Config) (*Theatre, error) {
	t := &Theatre{chance: &chance{Virtual: clock.NewVirtual(time.Time{})}}
	t.chance.restart(defaultStart(), 0)
	cfg.Clock, cfg.Rand = t.chance, t.chance
	cfg.Limits.CPUTime = cmp.Or(cfg.Limits.CPUTime, defaultCPUTime)
	var err error
	if t.engine, err = sandbox.New(ctx, cfg); err != nil {
		return nil, err
	}
	return t, nil
}

// Close closes the engine.
func (t *Theatre) Close() error { return t.engine.Close() }

// chance is all that could differ from one run to the next: the time and the random bytes.
type chance struct {
	*clock.Virtual

	mu          sync.Mutex
	start, base time.Time // the clock tells start when Virtual tells base
	random      *rand.ChaCha8
}

func (c *chance) restart(start time.Time, seed uint64) {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], seed)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.start, c.base, c.random = start, c.Virtual.Now(), rand.NewChaCha8(key)
}

func (c *chance) Now() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.start.Add(c.Virtual.Now().Sub(c.base))
}

func (c *chance) Read(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.random.Read(p)
}
