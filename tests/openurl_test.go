package tests

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/sandbox"
)

func TestOpenURL(t *testing.T) {
	t.Parallel()
	var strayRequests atomic.Int32
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { strayRequests.Add(1) }))
	defer other.Close()
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/latin":
			w.Header().Set("Content-Type", "text/plain; charset=iso-8859-1")
			w.Write([]byte("caf\xe9"))
		case "/inside":
			http.Redirect(w, r, "/latin", http.StatusFound)
		case "/outside":
			http.Redirect(w, r, other.URL, http.StatusFound)
		case "/circle":
			http.Redirect(w, r, "/circle", http.StatusFound)
		case "/big":
			w.(http.Flusher).Flush() // no length is announced
			w.Write(make([]byte, 101))
		case "/slow":
			<-r.Context().Done()
		default:
			http.NotFound(w, r)
		}
	}))
	defer site.Close()
	byName := strings.Replace(other.URL, "127.0.0.1", "localhost", 1)
	hosts := []string{strings.TrimPrefix(site.URL, "http://"), strings.TrimPrefix(byName, "http://")}
	e := newEngine(t, sandbox.Config{HTTP: sandbox.HTTP{AllowHosts: hosts, MaxBytes: 100}})
	session := e.NewSession(sandbox.SessionConfig{Globals: map[string]any{"site": site.URL}})

	assert.Equal(t, "café\nb'caf\\xe9'\n", mustRun(t, session, "open_url(site + '/inside').read()\nopen_url(site + '/latin', binary=True).read()"))
	open := func(session *sandbox.Session, url string) error {
		_, err := session.Run(t.Context(), "open_url(url)", sandbox.Options{Vars: map[string]any{"url": url}})
		return err
	}
	for url, want := range map[string]string{
		other.URL:             "PermissionError",
		site.URL + "/outside": "PermissionError",
		byName:                "resolves to an address that is not public",
		site.URL + "/circle":  "more than 5 redirects",
		site.URL + "/big":     "size limit of 100 bytes",
		site.URL + "/none":    "OSError: HTTP status 404",
		"file:///etc/passwd":  "ValueError",
	} {
		assert.ErrorContains(t, open(session, url), want, url)
	}
	assert.Zero(t, strayRequests.Load())
	assert.ErrorContains(t, open(e.NewSession(sandbox.SessionConfig{Untrusted: true}), site.URL), "open_url is off")

	hasty := newEngine(t, sandbox.Config{HTTP: sandbox.HTTP{AllowHosts: hosts, Timeout: 20 * time.Millisecond}})
	assert.ErrorContains(t, open(hasty.NewSession(sandbox.SessionConfig{}), site.URL+"/slow"), "TimeoutError: open_url reached the time limit of 20ms")

	_, err := sandbox.New(t.Context(), sandbox.Config{HTTP: sandbox.HTTP{AllowHosts: []string{"https://example.com/"}}})
	require.ErrorContains(t, err, "is not of the form")
}
