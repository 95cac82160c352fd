package chat

import (
	"context"
	"time"
)

const (
	// briefSleep is the longest sleep that ends before a script's next line.
	briefSleep = 500 * time.Millisecond
	// busyPatience is how long a command that computes holds up a script's next line.
	busyPatience = 5 * time.Second
	// longestSkip bounds the time that is skipped at the end of a script.
	longestSkip = 24 * time.Hour
)

// rest waits until the bot can do nothing more before a person acts or time passes. If it is
// still computing when patience runs out, rest lets the timers run and reports false.
func (c *chat) rest(ctx context.Context) bool {
	patience := busyPatience
	if limit := c.cfg.Sandbox.Limits.WallTime; limit > 0 {
		patience = min(patience, limit)
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for {
		heard := c.events.Load()
		if c.clock.Settle(ctx) != nil || c.discord.Sync(ctx) != nil {
			c.clock.resume()
			return false
		}
		if c.events.Load() == heard {
			return true
		}
	}
}

// skip fires the timers of the next d in order, without waiting for them, until enough is true.
// It reports false if it had to leave the bot computing.
func (c *chat) skip(ctx context.Context, d time.Duration, enough func() bool) bool {
	c.clock.pause()
	for by := c.clock.after(d); c.rest(ctx); {
		if enough != nil && enough() || !c.clock.skipToTimer(by) {
			return true
		}
	}
	return false
}

// pass moves time on by d. Beside a command that computes, it passes for real.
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
	c.screen.hold(false)
	defer c.screen.hold(true)
	ctx, cancel := context.WithTimeout(ctx, d)
	defer cancel()
	return c.clock.Settle(ctx) == nil
}

// finish lets the running commands end. One that waits for a person meets its time limit at once.
func (c *chat) finish(ctx context.Context) {
	for !c.skip(ctx, longestSkip, c.idle) {
		// What computes may be a task that its command has left behind.
		for computing := true; computing; computing = !c.letCompute(ctx, briefSleep) {
			if c.idle() || ctx.Err() != nil {
				return
			}
		}
	}
}
