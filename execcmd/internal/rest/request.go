// Package rest is the client for Discord's REST API that the whole command uses.
//
// It borrows the token, the HTTP client and the rate limiter of a discordgo
// session, so the command and the bot around it share their rate limits. Unlike
// discordgo's own requests, these can be cancelled while they wait, and their
// errors never contain a token.
//
// [Request.Do] makes one attempt. [Retry] repeats attempts for a background
// task, and [Persist] repeats them for a call that Python code is waiting for.
package rest

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/internal/requestmark"
)

const (
	// MaxBytes is the size of the largest request that Discord takes.
	MaxBytes = 25 << 20
	// maxAnswer is far more than any route returns.
	maxAnswer = 64 << 20
	// maxReason is Discord's limit, in characters, on a reason for the audit log.
	maxReason = 512
	// slowestTransfer is the speed, in bytes a second, that a time-out allows for.
	slowestTransfer = 128 << 10
)

// Request is one call of Discord's REST API.
type Request struct {
	Method, URL string
	// Bucket is discordgo's key for the route's rate limit. It is empty for the
	// routes of an interaction, which Discord exempts from the global limit, and
	// for which discordgo would keep one bucket per token for ever.
	Bucket string
	// JSON is the body. Nil sends none.
	JSON  any
	Files []File
	// Form is sent as plain form fields, for the few routes that take no JSON beside a file.
	Form map[string]string
	// Reason goes to the guild's audit log.
	Reason string
}

// Do makes the request once. It decodes the answer into into, unless that is nil
// or the answer is empty. A failure to get an answer, or a refusal, is an [*Error].
func (r Request) Do(ctx context.Context, dg *discordgo.Session, into any) error {
	request, err := r.build(ctx, dg)
	if err != nil {
		return err
	}
	release, err := awaitLimit(ctx, dg.Ratelimiter, r.Bucket)
	if err != nil {
		return err
	}
	client := clientFor(dg, request.ContentLength)
	// A redirect could carry the token out of Discord's API.
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	response, err := client.Do(request)
	if err != nil {
		release(nil)
		return noAnswer(err)
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(io.LimitReader(response.Body, maxAnswer))
	var refusal *Error
	if response.StatusCode/100 != 2 {
		refusal = refused(response, answer)
	}
	// The pause begins first, or the next request in this bucket would slip through.
	updatePause(dg.Ratelimiter, refusal)
	release(response.Header)
	if refusal != nil {
		return refusal
	}
	if err == nil && into != nil && len(answer) > 0 && json.Unmarshal(answer, into) != nil {
		err = errors.New("the answer is not the JSON that was expected")
	}
	if err != nil {
		return noAnswer(err)
	}
	return nil
}

func (r Request) build(ctx context.Context, dg *discordgo.Session) (*http.Request, error) {
	contentType, body, err := r.encode()
	if err != nil {
		return nil, err
	}
	if len(body) > MaxBytes {
		return nil, &Error{
			Status: http.StatusRequestEntityTooLarge, Code: discordgo.ErrCodeRequestEntityTooLarge,
			Text: "a request to Discord holds at most 25 MiB",
		}
	}
	request, err := http.NewRequestWithContext(requestmark.With(ctx), r.Method, r.URL, bytes.NewReader(body))
	if err != nil {
		return nil, noAnswer(err)
	}
	reason := []rune(r.Reason)
	for name, value := range map[string]string{
		"Authorization": dg.Token, "User-Agent": dg.UserAgent, "Content-Type": contentType,
		"X-Audit-Log-Reason": url.PathEscape(string(reason[:min(len(reason), maxReason)])),
	} {
		if value != "" {
			request.Header.Set(name, value)
		}
	}
	return request, nil
}

// clientFor returns a copy of the session's HTTP client, with its time-out
// lengthened by the time that size bytes take on a slow line.
func clientFor(dg *discordgo.Session, size int64) *http.Client {
	client := *cmp.Or(dg.Client, http.DefaultClient)
	if client.Timeout > 0 {
		client.Timeout += time.Duration(size/slowestTransfer) * time.Second
	}
	return &client
}
