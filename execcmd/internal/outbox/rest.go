// Package outbox gets messages to Discord: once, within its rate limits, pinging
// nobody, and by another way when the first one fails.
//
// It takes text that is already masked. Its errors hold no token.
package outbox

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/task"
)

const (
	// Eight attempts span about a minute, well within the life of a nonce.
	maxAttempts  = 8
	firstBackoff = 500 * time.Millisecond
	// A longer rate limit is treated as an outage.
	maxRetryAfter = 2 * time.Minute
)

// Request is one call of Discord's REST API.
type Request struct {
	Method, URL string
	// Bucket is discordgo's key for the route, so that the host bot and the
	// command share one view of its limit. Interactions have none: discordgo
	// would keep one for each token for ever.
	Bucket string
	JSON   any
	Files  []File
}

// Error is a request that failed.
type Error struct {
	// Status is zero when no usable answer came.
	Status, Code int
	Text         string
	RetryAfter   time.Duration

	rest *discordgo.RESTError
}

func (e *Error) Error() string {
	if e.Status == 0 {
		return e.Text
	}
	return fmt.Sprintf("HTTP %d: %s", e.Status, cmp.Or(e.Text, http.StatusText(e.Status)))
}

// Unwrap gives Discord's refusal in discordgo's form, without its request.
func (e *Error) Unwrap() error {
	if e.rest == nil {
		return nil
	}
	return e.rest
}

// Temporary reports whether the same request may yet succeed.
func Temporary(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && (e.Status == 0 || e.Status == http.StatusTooManyRequests || e.Status >= 500)
}

func hasCode(err error, code int) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Code == code
}

func rateLimited(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Status == http.StatusTooManyRequests
}

// Do makes the request once and decodes the answer into into, unless either is empty.
func (r Request) Do(ctx context.Context, dg *discordgo.Session, into any) error {
	contentType, body, err := r.encode()
	if err != nil {
		return err
	}
	if ctx.Err() != nil {
		return &Error{Text: ctx.Err().Error()}
	}
	limiter := dg.Ratelimiter
	if r.Bucket == "" {
		limiter = discordgo.NewRatelimiter()
	}
	answer, err := dg.RequestWithLockedBucket(r.Method, r.URL, contentType, body, limiter.LockBucket(r.Bucket), 0,
		discordgo.WithContext(ctx), discordgo.WithRetryOnRatelimit(false), discordgo.WithRestRetries(0))
	if err == nil && into != nil && len(answer) > 0 {
		err = json.Unmarshal(answer, into)
	}
	if err != nil {
		return convert(err)
	}
	return nil
}

func (r Request) encode() (contentType string, body []byte, err error) {
	switch {
	case len(r.Files) > 0:
		return discordgo.MultipartBodyWithJSON(r.JSON, uploads(r.Files))
	case r.JSON != nil:
		body, err = json.Marshal(r.JSON)
	}
	return "application/json", body, err
}

// convert drops the request and its URL, since both may hold a token.
func convert(err error) *Error {
	if rest, ok := errors.AsType[*discordgo.RESTError](err); ok {
		e := &Error{Status: rest.Response.StatusCode}
		e.rest = &discordgo.RESTError{
			Response:     &http.Response{StatusCode: e.Status, Status: rest.Response.Status},
			ResponseBody: rest.ResponseBody, Message: rest.Message,
		}
		if rest.Message != nil {
			e.Code, e.Text = rest.Message.Code, rest.Message.Message
		}
		return e
	}
	if limit, ok := errors.AsType[*discordgo.RateLimitError](err); ok {
		return &Error{Status: http.StatusTooManyRequests, RetryAfter: limit.RetryAfter}
	}
	if transport, ok := errors.AsType[*url.Error](err); ok {
		err = transport.Err
	}
	return &Error{Text: fmt.Sprintf("%.200s", err)}
}

// Retry calls attempt until it succeeds, fails for good, or has been tried for about a minute.
func Retry(t *task.Task, attempt func() error) error { return retry(t, maxAttempts, attempt) }

// retry counts a rate limit as a tenth of an attempt: Discord is up, and has said when to come back.
func retry(t *task.Task, attempts int, attempt func() error) error {
	backoff := firstBackoff
	for budget := 10 * attempts; ; {
		err := attempt()
		if !Temporary(err) {
			return err
		}
		wait := backoff
		if e, _ := errors.AsType[*Error](err); e.RetryAfter > 0 {
			wait, budget = e.RetryAfter, budget-1
		} else {
			backoff, budget = 2*backoff, budget-10
		}
		if budget <= 0 || wait > maxRetryAfter || !t.Sleep(wait) {
			return err
		}
	}
}

// Fetch gets a resource that someone is waiting for, so it gives up within seconds.
func Fetch(t *task.Task, dg *discordgo.Session, url, bucket string, into any) error {
	return retry(t, 3, func() error {
		return Request{Method: http.MethodGet, URL: url, Bucket: bucket}.Do(t.Context(), dg, into)
	})
}

// ErrTooLarge reports a download of more than its limit.
var ErrTooLarge = errors.New("it is too large")

// Download fetches an attachment. It goes around discordgo, which would send the token along.
func Download(t *task.Task, dg *discordgo.Session, url string, limit int64) (data []byte, err error) {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	if err != nil {
		return nil, convert(err)
	}
	err = retry(t, 3, func() error {
		response, err := dg.Client.Do(request)
		if err != nil {
			return convert(err)
		}
		defer response.Body.Close()
		if response.StatusCode != http.StatusOK {
			return &Error{Status: response.StatusCode}
		}
		if data, err = io.ReadAll(io.LimitReader(response.Body, limit+1)); err != nil {
			return convert(err)
		}
		if int64(len(data)) > limit {
			return ErrTooLarge
		}
		return nil
	})
	return data, err
}
