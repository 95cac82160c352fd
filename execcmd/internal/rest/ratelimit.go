package rest

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/bwmarrin/discordgo"
)

const (
	// A ban pauses all requests for firstBanPause, and for twice as long each time
	// that it turns out to be still in force, unless Discord names a longer time.
	firstBanPause = 5 * time.Second
	maxBanPause   = 10 * time.Minute

	// pauseBucket is the bucket in whose Userdata a discordgo rate limiter keeps the pause.
	pauseBucket = "execbot: pause of all requests"
)

// pause stops all requests of one rate limiter, after a global rate limit or a ban.
type pause struct {
	until time.Time
	// banPause is the length of the latest pause for a ban, or zero if there is no ban.
	banPause time.Duration
	bucket   *discordgo.Bucket
}

// lockPause returns the limiter's pause. The caller must unlock its bucket.
func lockPause(limiter *discordgo.RateLimiter) *pause {
	bucket := limiter.GetBucket(pauseBucket)
	bucket.Lock()
	if bucket.Userdata == nil {
		bucket.Userdata = &pause{bucket: bucket}
	}
	return bucket.Userdata.(*pause)
}

// setAndUnlock makes the pause end after d, for the bot's own discordgo requests
// too. discordgo pauses only on a pair of headers that Discord does not send together.
func (p *pause) setAndUnlock(d time.Duration) {
	_ = p.bucket.Release(http.Header{ // these always parse
		"X-Ratelimit-Global": {"true"}, "X-Ratelimit-Reset-After": {fmt.Sprintf("%.3f", d.Seconds())},
	})
}

// describeLocked completes the error of a request that met the pause.
func (p *pause) describeLocked(limiter *discordgo.RateLimiter, e *Error) *Error {
	until := p.until
	e.RetryAfter, e.banned = max(time.Until(until), time.Millisecond), p.banPause > 0
	if e.banned {
		e.Text = fmt.Sprintf("Discord has banned this IP address for a while, as it does after too many refused requests; "+
			"no request is sent for %s", e.RetryAfter.Round(time.Second))
	}
	// Whoever has waited on a virtual clock ends the pause, which runs in real time.
	e.endPause = func() {
		if p := lockPause(limiter); p.until.Equal(until) {
			p.until = time.Time{}
			p.setAndUnlock(0)
		} else {
			p.bucket.Unlock()
		}
	}
	return e
}

// updatePause takes account of an answer from Discord. refusal is nil for a success.
func updatePause(limiter *discordgo.RateLimiter, refusal *Error) {
	p := lockPause(limiter)
	paused := time.Now().Before(p.until)
	banned := refusal != nil && refusal.banned
	switch {
	case paused: // the request was already under way when the pause began
	case banned:
		p.banPause = min(max(2*p.banPause, firstBanPause), maxBanPause)
	default:
		p.banPause = 0
	}
	if refusal == nil || !banned && !refusal.global {
		p.bucket.Unlock()
		return
	}
	if banned {
		p.banPause = max(p.banPause, firstBanPause)
	}
	if until := time.Now().Add(max(refusal.RetryAfter, p.banPause)); until.After(p.until) {
		p.until = until
	}
	p.describeLocked(limiter, refusal)
	p.setAndUnlock(time.Until(p.until))
}

// checkPause returns a 429 while requests are paused. A global rate limit does
// not cover the routes of an interaction, but a ban does.
func checkPause(limiter *discordgo.RateLimiter, interaction bool) error {
	p := lockPause(limiter)
	defer p.bucket.Unlock()
	if !time.Now().Before(p.until) || interaction && p.banPause == 0 {
		return nil
	}
	return p.describeLocked(limiter, &Error{Status: http.StatusTooManyRequests})
}

// awaitLimit waits until the bucket allows a request. The caller must pass the
// answer's headers, or nil, to release.
func awaitLimit(ctx context.Context, limiter *discordgo.RateLimiter, key string) (release func(http.Header), err error) {
	if ctx.Err() != nil {
		return nil, noAnswer(ctx.Err())
	}
	if err := checkPause(limiter, key == ""); err != nil || key == "" {
		return func(http.Header) {}, err
	}
	// discordgo's wait ignores contexts, so it happens on a goroutine that can be left behind.
	locked := make(chan *discordgo.Bucket)
	go func() {
		bucket := limiter.GetBucket(key)
		bucket.Lock()
		if ctx.Err() == nil && checkPause(limiter, false) == nil {
			select {
			case <-time.After(limiter.GetWaitTime(bucket, 1)):
			case <-ctx.Done():
			}
		}
		select {
		case locked <- bucket:
		case <-ctx.Done():
			bucket.Unlock()
		}
	}()
	select {
	case <-ctx.Done():
		return nil, noAnswer(ctx.Err())
	case bucket := <-locked:
		if err := checkPause(limiter, false); err != nil {
			bucket.Unlock()
			return nil, err
		}
		bucket.Remaining--
		return func(header http.Header) { _ = bucket.Release(header) }, nil // a malformed header only goes unheeded
	}
}
