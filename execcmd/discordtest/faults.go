package discordtest

import (
	"cmp"
	"context"
	"net/http"
	"path"
	"slices"
	"strings"
	"sync"
	"time"
)

// Fault makes REST requests go wrong. With none of Status, Code, Drop and Hang
// set, they fail with status 500.
type Fault struct {
	// Method, Path and Match choose the requests; each that is unset allows any.
	// Path is a pattern for path.Match, such as "/channels/*/messages".
	Method string
	Path   string
	Match  func(Request) bool
	// Times is how many requests are hit. Zero means one; if negative, all are
	// until the fault is released.
	Times int

	// Status is the HTTP status of the answer. If unset it follows from Code.
	Status int
	// Code is one of Discord's JSON error codes, such as 50013.
	Code int
	// RetryAfter and Global describe a 429. discordgo really sleeps for
	// RetryAfter; zero means a millisecond. If it is negative the answer names no
	// time, like the one that a banned IP address gets.
	RetryAfter time.Duration
	Global     bool
	// HTML answers with a page instead of JSON, as Discord's proxy may.
	HTML bool
	// Drop breaks the connection instead of answering.
	Drop bool
	// Hang keeps the request waiting until the fault is released. It then goes on as
	// usual, unless Status, Code or Drop is set too or the client has given up.
	Hang bool
	// AfterEffect lets the request take effect first, so only the answer suffers.
	AfterEffect bool
}

type injected struct {
	Fault
	left     int
	released chan struct{}
}

// Inject adds a fault; where several match a request, the oldest applies. Calling
// release removes it and lets the requests that wait for it go on. Inject panics if
// Path is malformed.
func (s *Server) Inject(fault Fault) (release func()) {
	if _, err := path.Match(fault.Path, ""); err != nil {
		panic("discordtest: malformed Fault.Path " + fault.Path)
	}
	f := &injected{Fault: fault, left: cmp.Or(fault.Times, 1), released: make(chan struct{})}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.faults = with(s.faults, f)
	return sync.OnceFunc(func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.faults = without(s.faults, f)
		close(f.released)
	})
}

func (f *Fault) matches(r Request) bool {
	pathMatches, _ := path.Match(f.Path, r.Path)
	return (f.Method == "" || strings.EqualFold(f.Method, r.Method)) &&
		(f.Path == "" || pathMatches) && (f.Match == nil || f.Match(r))
}

// takeFault uses up one hit of the first fault that matches, if any does.
func (s *Server) takeFault(r Request) *injected {
	s.mu.Lock()
	faults := s.faults
	s.mu.Unlock()
	for _, f := range faults {
		if f.matches(r) && s.claim(f) {
			return f
		}
	}
	return nil
}

func (s *Server) claim(f *injected) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !slices.Contains(s.faults, f) {
		return false
	}
	if f.left--; f.left == 0 {
		s.faults = without(s.faults, f)
	}
	return true
}

func (s *Server) answerWithFault(ctx context.Context, c *call, f *injected) answer {
	var usual answer
	if f.AfterEffect {
		usual = s.perform(c)
	}
	if f.Hang && !s.hang(ctx, c.Request, f) || f.Drop {
		return answer{}
	}
	switch {
	case !f.Hang || f.Status != 0 || f.Code != 0:
		return f.failure()
	case f.AfterEffect:
		return usual
	}
	return s.perform(c)
}

// hang reports whether the client is still there when the fault is released.
func (s *Server) hang(ctx context.Context, r Request, f *injected) bool {
	r.Hanging = true
	s.logRequest(r)
	select {
	case <-f.released:
		return ctx.Err() == nil
	case <-ctx.Done():
	case <-s.closed:
	}
	return false
}

func (f *Fault) failure() answer {
	err := statusError(cmp.Or(f.Status, http.StatusInternalServerError))
	if f.Code != 0 {
		known := refuse(refusal(f.Code))
		err = &apiError{status: cmp.Or(f.Status, known.status), Code: f.Code, Message: cmp.Or(known.Message, "Injected fault")}
	}
	a := errorAnswer(err)
	if err.status == http.StatusTooManyRequests {
		a = limitedAnswer(cmp.Or(f.RetryAfter, time.Millisecond), f.Global, f.Code)
		if f.RetryAfter < 0 {
			a = errorAnswer(&apiError{status: err.status, Message: "You are being blocked from accessing our API temporarily."})
		}
	}
	if f.HTML {
		a.header.Set("Content-Type", "text/html")
		a.body, a.code = []byte("<html><body>"+http.StatusText(a.status)+"</body></html>"), 0
	}
	return a
}
