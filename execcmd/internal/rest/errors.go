package rest

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/bwmarrin/discordgo"
)

// Error is a request that failed. It keeps neither the request nor its URL,
// since both may contain a token.
type Error struct {
	// Status is the HTTP status, or zero when no usable answer came.
	Status int
	// Code is Discord's JSON error code, if it gave one.
	Code int
	Text string
	// Body is Discord's answer.
	Body []byte
	// RetryAfter is how long a rate limit or a ban lasts.
	RetryAfter time.Duration

	global bool // the rate limit covers all routes
	banned bool // the 429 comes from a ban of the bot's address
	// endPause, if set, ends the pause of all requests that RetryAfter refers to.
	endPause func()
}

func (e *Error) Error() string {
	if e.Status == 0 {
		return e.Text
	}
	return fmt.Sprintf("HTTP %d: %s", e.Status, cmp.Or(e.Text, http.StatusText(e.Status)))
}

// Unwrap gives Discord's refusal in discordgo's form, without its request.
func (e *Error) Unwrap() error {
	if e.Status == 0 {
		return nil
	}
	return &discordgo.RESTError{
		Response:     &http.Response{StatusCode: e.Status, Status: fmt.Sprint(e.Status, " ", http.StatusText(e.Status))},
		ResponseBody: e.Body, Message: &discordgo.APIErrorMessage{Code: e.Code, Message: e.Text},
	}
}

// Temporary reports whether the request that failed with err may succeed later.
func Temporary(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && (e.Status == 0 || e.Status == http.StatusTooManyRequests || e.Status >= 500)
}

// HasCode reports whether Discord refused a request with the given JSON error code.
func HasCode(err error, code int) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Code == code
}

// RateLimited reports whether err is a 429, after which the request has had no effect.
func RateLimited(err error) bool {
	e, ok := errors.AsType[*Error](err)
	return ok && e.Status == http.StatusTooManyRequests
}

func noAnswer(err error) *Error {
	if transport, ok := errors.AsType[*url.Error](err); ok {
		err = transport.Err
	}
	return &Error{Text: fmt.Sprintf("%.200s", err)}
}

// refused reads an answer whose status is not a success.
func refused(response *http.Response, body []byte) *Error {
	var answer struct {
		Code       int
		Message    string
		RetryAfter *float64 `json:"retry_after"`
		Global     bool
	}
	_ = json.Unmarshal(body, &answer) // a proxy's error page has none of these
	e := &Error{Status: response.StatusCode, Code: answer.Code, Text: answer.Message, Body: body}
	if e.Status != http.StatusTooManyRequests {
		return e
	}
	seconds, _ := strconv.ParseFloat(response.Header.Get("Retry-After"), 64)
	if e.banned = answer.RetryAfter == nil; !e.banned {
		seconds = *answer.RetryAfter
	}
	if seconds > 0 {
		e.RetryAfter = time.Duration(min(seconds, 24*60*60) * float64(time.Second))
	}
	e.global = answer.Global || response.Header.Get("X-RateLimit-Global") != ""
	return e
}
