package gateway

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/bwmarrin/discordgo"
)

// starts keeps a bot within Discord's limits on starting sessions: a few at a time,
// and 1,000 a day. Going over the daily limit makes Discord reset the token.
type starts struct {
	dg     *discordgo.Session // for asking Discord about the limits
	logger *slog.Logger
	// interval is the time between two identifies in one bucket of shards.
	interval time.Duration

	url atomic.Pointer[string]
	// semaphore guards the fields below. It is held during a request, so a wait for it can be cancelled.
	semaphore chan struct{}
	advice    *discordgo.GatewayBotResponse
	asked     time.Time
	failure   error             // of the latest request
	next      map[int]time.Time // by bucket: when it may identify again
}

func (s *starts) gatewayURL() string { return *s.url.Load() }

// ask gets the gateway's address, the limits and the recommended number of shards.
// The caller must hold the semaphore, or be the only goroutine.
func (s *starts) ask(ctx context.Context) error {
	// All shards may ask at once, but Discord need not refuse each of them.
	if s.failure != nil && time.Since(s.asked) < s.interval/10 {
		return s.failure
	}
	advice, err := s.dg.GatewayBot(Once(ctx, s.dg)...)
	if s.failure = err; err != nil {
		s.advice, s.asked = nil, time.Now()
		return err
	}
	if advice == nil || advice.URL == "" {
		return errors.New("the answer names no gateway")
	}
	s.advice, s.asked = advice, time.Now()
	s.url.Store(&advice.URL)
	return nil
}

// await waits until the shard may identify, and returns the gateway's address.
func (s *starts) await(ctx context.Context, shardID int) (url string, err error) {
	for {
		select {
		case s.semaphore <- struct{}{}:
		case <-ctx.Done():
			return "", ctx.Err()
		}
		wait, err := s.take(ctx, shardID)
		<-s.semaphore
		if err != nil {
			return "", err
		}
		if wait == 0 {
			return s.gatewayURL(), nil
		}
		sleep(ctx, wait)
	}
}

// take counts an identify and returns zero, or returns how long the shard must wait.
func (s *starts) take(ctx context.Context, shardID int) (wait time.Duration, err error) {
	// Other processes of the same bot use up the daily limit too, so the figures must be recent.
	if s.advice == nil || time.Since(s.asked) >= s.interval {
		if err := s.ask(ctx); err != nil {
			return 0, err
		}
	}
	limit := &s.advice.SessionStartLimit
	if limit.Total > 0 && limit.Remaining <= 0 {
		wait = max(time.Duration(limit.ResetAfter)*time.Millisecond, s.interval)
		s.logger.Error("the bot has used all of today's gateway sessions, and one more would reset its token",
			"shard", shardID, "limit", limit.Total, "retry_in", wait)
		return wait, nil
	}
	bucket := shardID % max(limit.MaxConcurrency, 1)
	if wait = time.Until(s.next[bucket]); wait > 0 {
		return wait, nil
	}
	s.next[bucket] = time.Now().Add(s.interval)
	limit.Remaining--
	return 0, nil
}
