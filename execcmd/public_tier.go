package execcmd

import (
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/execbot/execbot/execcmd/internal/bounded"
)

// publicRefusalsPerMinute bounds the messages that explain refusals to the public,
// since they count against the same rate limits as owners' replies.
const publicRefusalsPerMinute = 20

// publicTier limits how often, and how many at once, the public may run code.
type publicTier struct {
	maxRuns                         int
	runs, refusalsPerUser, refusals *bounded.Rate

	mu          sync.Mutex
	running     map[string]bool // by user
	undelivered int
}

func newPublicTier(config Public) *publicTier {
	return &publicTier{
		maxRuns: config.MaxRuns, running: map[string]bool{},
		runs:            bounded.NewRate(config.RunsPerMinute, time.Minute),
		refusalsPerUser: bounded.NewRate(1, time.Minute), refusals: bounded.NewRate(publicRefusalsPerMinute, time.Minute),
	}
}

// allow counts an invocation against the user's rate.
func (p *publicTier) allow(userID string, now time.Time) (refusal error) {
	if wait := p.runs.Take(userID, now); wait > 0 {
		return explainedRefusal(fmt.Sprintf("You are running code too often. Try again in %.0f s.", math.Ceil(wait.Seconds())))
	}
	return nil
}

// mayExplain reports whether a refusal is worth a message.
func (p *publicTier) mayExplain(userID string, now time.Time) bool {
	return p.refusalsPerUser.Take(userID, now) == 0 && p.refusals.Take("", now) == 0
}

// enter admits a run, or returns why it cannot. Call leave when the run has ended,
// and delivered when its reply has been sent.
func (p *publicTier) enter(userID string) (refusal error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.running[userID]:
		return explainedRefusal("Your last command is still running.")
	// Results that wait for Discord count too, or they would queue ahead of an owner's.
	case len(p.running) >= p.maxRuns, p.undelivered >= 2*p.maxRuns:
		return explainedRefusal("Too many people are running code. Try again in a moment.")
	}
	p.running[userID] = true
	p.undelivered++
	return nil
}

func (p *publicTier) leave(userID string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.running, userID)
}

func (p *publicTier) delivered() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.undelivered--
}
