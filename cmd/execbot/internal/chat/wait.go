package chat

import (
	"context"
	"time"
)

const (
	// briefSleep is the longest sleep that ends before the next line of piped input.
	briefSleep = 500 * time.Millisecond
	// maxBusyWait is how long a command that computes holds up the next line of piped input.
	maxBusyWait = 5 * time.Second
	// longestSkip bounds the time that is skipped at the end of piped input.
	longestSkip = 24 * time.Hour
)

// settle waits until the bot can do nothing more before a person acts or time passes. If the bot is
// still computing after maxBusyWait, settle resumes the timers and reports false.
func (c *chat) settle(ctx context.Context) bool {
	timeout := maxBusyWait
	if limit := c.cfg.Sandbox.Limits.WallTime; limit > 0 {
		timeout = min(timeout, limit)
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	for {
		handled := c.events.Load()
		if c.clock.Settle(ctx) != nil || c.discord.Sync(ctx) != nil {
			c.clock.resume()
			return false
		}
		if c.events.Load() == handled {
			return true
		}
	}
}

// skip fires, in order and at once, the timers that are due within d. It stops early when enough
// returns true. It reports false if it gave up because the bot was still computing.
func (c *chat) skip(ctx context.Context, d time.Duration, enough func() bool) bool {
	c.clock.pause()
	for by := c.clock.after(d); c.settle(ctx); {
		if enough != nil && enough() || !c.clock.skipToTimer(by) {
			return true
		}
	}
	return false
}

// pass moves time on by d. The time is skipped, except while a command is computing: then it really
// passes.
func (c *chat) pass(ctx context.Context, d time.Duration) {
	for end := c.clock.after(d); ctx.Err() == nil; {
		left := end - c.clock.after(0)
		if left <= 0 {
			return
		}
		if c.skip(ctx, left, nil) {
			c.clock.skipTo(end)
		} else {
			c.letCompute(ctx, left)
		}
	}
}

// letCompute waits for at most d, with the timers running, and reports whether computing has ended.
func (c *chat) letCompute(ctx context.Context, d time.Duration) bool {
	c.screen.setPaused(false)
	defer c.screen.setPaused(true)
	ctx, cancel := context.WithTimeout(ctx, d)
	defer cancel()
	return c.clock.Settle(ctx) == nil
}

// finish lets the running commands end. One that waits for a person meets its time limit at once.
func (c *chat) finish(ctx context.Context) {
	for !c.skip(ctx, longestSkip, c.idle) {
		// Check again and again, because the code that is computing may be a background task whose
		// command has already ended.
		for computing := true; computing; computing = !c.letCompute(ctx, briefSleep) {
			if c.idle() || ctx.Err() != nil {
				return
			}
		}
	}
}
