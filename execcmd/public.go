package execcmd

import (
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/execbot/execbot/execcmd/internal/bounded"
)

// Refusals cost messages too, which come out of the same rate limits as owners' replies.
const publicRefusalsPerMinute = 20

// publicTier keeps the public within its share.
type publicTier struct {
	maxRuns              int
	runs, toldUser, told *bounded.Rate

	mu          sync.Mutex
	running     map[string]bool // by user
	undelivered int
}

func newPublicTier(config Public) *publicTier {
	return &publicTier{
		maxRuns: config.MaxRuns, running: map[string]bool{},
		runs:     bounded.NewRate(config.RunsPerMinute, time.Minute),
		toldUser: bounded.NewRate(1, time.Minute), told: bounded.NewRate(publicRefusalsPerMinute, time.Minute),
	}
}

// allow counts a request against the user's rate.
func (p *publicTier) allow(userID string, now time.Time) (refusal error) {
	if wait := p.runs.Take(userID, now); wait > 0 {
		return told(fmt.Sprintf("You are running code too often. Try again in %.0f s.", math.Ceil(wait.Seconds())))
	}
	return nil
}

// mayTell reports whether a refusal is worth a message.
func (p *publicTier) mayTell(userID string, now time.Time) bool {
	return p.toldUser.Take(userID, now) == 0 && p.told.Take("", now) == 0
}

// enter takes a place for a run. Follow it with leave, and then with delivered.
func (p *publicTier) enter(userID string) (refusal error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.running[userID]:
		return told("Your last command is still running.")
	// Results that wait for Discord count too, or they would queue ahead of an owner's.
	case len(p.running) >= p.maxRuns, p.undelivered >= 2*p.maxRuns:
		return told("Too many people are running code. Try again in a moment.")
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
