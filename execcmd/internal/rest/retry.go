package rest

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/task"
)

const (
	// Eight attempts span about a minute, well within the life of a nonce.
	maxAttempts  = 8
	firstBackoff = 500 * time.Millisecond
	// A task treats a longer rate limit as an outage.
	maxRetryAfter = 2 * time.Minute

	// Persist makes five attempts in about three seconds.
	persistAttempts = 5
	persistBackoff  = 200 * time.Millisecond
)

// Retry calls attempt until it succeeds, fails for good, or has been tried for
// about a minute. It waits on the task's clock.
func Retry(t *task.Task, attempt func() error) error { return retry(t, maxAttempts, attempt) }

// retry counts a rate limit as a tenth of an attempt: Discord is up, and has said when to come back.
func retry(t *task.Task, attempts int, attempt func() error) error {
	backoff := firstBackoff
	for budget := 10 * attempts; ; {
		err := attempt()
		if !Temporary(err) {
			return err
		}
		e, _ := errors.AsType[*Error](err)
		wait := backoff
		if e.RetryAfter > 0 {
			wait, budget = e.RetryAfter, budget-1
		} else {
			backoff, budget = 2*backoff, budget-10
		}
		if budget <= 0 || wait > maxRetryAfter || !t.Sleep(wait) {
			return err
		}
		if e.endPause != nil {
			e.endPause()
		}
	}
}

// Fetch gets a resource that someone is waiting for, so it gives up within seconds.
func Fetch(t *task.Task, dg *discordgo.Session, url, bucket string, into any) error {
	return retry(t, 3, func() error {
		return Request{Method: http.MethodGet, URL: url, Bucket: bucket}.Do(t.Context(), dg, into)
	})
}

// Persist calls attempt until ctx ends or the rate limits let it through. If the
// request is repeatable, which means that making it twice does no harm, Persist
// also tries again after a passing fault of Discord's. A ban ends it at once.
//
// It waits in real time, because a call from Python keeps a virtual clock from moving.
func Persist(ctx context.Context, repeatable bool, attempt func() error) error {
	for faults, limits := 0, 0; ; {
		err := attempt()
		e, ok := errors.AsType[*Error](err)
		var wait time.Duration
		switch {
		case !ok, e.banned:
			return err
		case e.Status == http.StatusTooManyRequests:
			// The lower bound grows to a second, in case Discord keeps saying "at once".
			wait = max(e.RetryAfter, time.Millisecond<<min(2*limits, 10))
			limits++
		case repeatable && passes(e.Status) && faults < persistAttempts-1:
			wait = persistBackoff << faults
			faults++
		default:
			return err
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return err
		}
	}
}

// passes reports whether a failure with this status is usually over in a moment.
// 524 is a time-out in Discord's proxy.
func passes(status int) bool {
	return slices.Contains([]int{0, http.StatusInternalServerError, http.StatusBadGateway, http.StatusGatewayTimeout, 524}, status)
}
