package rest

import (
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// serve returns a session and the URL of a server that answers with handler.
func serve(t *testing.T, handler http.HandlerFunc) (*discordgo.Session, string) {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	dg, err := discordgo.New("Bot token")
	require.NoError(t, err)
	dg.Client.Transport = server.Client().Transport
	return dg, server.URL
}

func TestAGlobalLimitPausesTheBotsOwnRequests(t *testing.T) {
	requests := 0
	dg, url := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		requests++
		w.WriteHeader(http.StatusTooManyRequests)
		_, _ = io.WriteString(w, `{"retry_after": 600, "global": true}`)
	})
	for _, bucket := range []string{"a", "b"} {
		assert.True(t, RateLimited(Request{Method: "GET", URL: url, Bucket: bucket}.Do(t.Context(), dg, nil)))
	}
	assert.Equal(t, 1, requests)
	assert.Greater(t, dg.Ratelimiter.GetWaitTime(dg.Ratelimiter.GetBucket("the bot's"), 1), 9*time.Minute)

	assert.Error(t, Request{Method: "POST", URL: url}.Do(t.Context(), dg, nil))
	assert.Equal(t, 2, requests, "an interaction is exempt")
}

func TestAnUploadGetsTimeForItsSize(t *testing.T) {
	dg, url := serve(t, func(_ http.ResponseWriter, r *http.Request) { _, _ = io.Copy(io.Discard, r.Body) })
	var allowed time.Duration
	next := dg.Client.Transport
	dg.Client.Transport = roundTripper(func(r *http.Request) (*http.Response, error) {
		deadline, _ := r.Context().Deadline()
		allowed = time.Until(deadline)
		return next.RoundTrip(r)
	})
	upload := func(size int) error {
		return Request{Method: "POST", URL: url, Files: []File{{Name: "a", Data: make([]byte, size)}}}.Do(t.Context(), dg, nil)
	}
	require.NoError(t, upload(20<<20))
	assert.Greater(t, allowed, 2*time.Minute)
	assert.Equal(t, 20*time.Second, dg.Client.Timeout)
	assert.True(t, HasCode(upload(MaxBytes), discordgo.ErrCodeRequestEntityTooLarge))
}

func TestARedirectIsNotFollowed(t *testing.T) {
	dg, url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, "/", r.URL.Path)
		http.Redirect(w, r, "/elsewhere", http.StatusFound)
	})
	assert.EqualError(t, Request{Method: "GET", URL: url}.Do(t.Context(), dg, nil), "HTTP 302: Found")
}
