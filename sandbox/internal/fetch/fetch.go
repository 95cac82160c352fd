// Package fetch gets URLs for guest code, from allowed hosts only.
package fetch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"syscall"
	"time"

	"github.com/execbot/execbot/loopbridge"
)

const (
	maxRedirects = 5
	// maxParallel bounds the bodies held in memory at once.
	maxParallel = 8
)

// Config mirrors sandbox.HTTP.
type Config struct {
	AllowHosts []string
	MaxBytes   int64
	Timeout    time.Duration
}

// Client fetches URLs. It is safe for concurrent use.
type Client struct {
	cfg       Config
	allowed   []pattern
	http      *http.Client
	semaphore chan struct{}
}

// New checks the allow-list and returns a client.
func New(cfg Config) (*Client, error) {
	if cfg.MaxBytes < 0 || cfg.Timeout < 0 {
		return nil, errors.New("the HTTP size and time limits must not be negative")
	}
	cfg.MaxBytes = min(cmp.Or(cfg.MaxBytes, 8<<20), 1<<30)
	cfg.Timeout = cmp.Or(cfg.Timeout, 30*time.Second)
	c := &Client{cfg: cfg, semaphore: make(chan struct{}, maxParallel)}
	for _, host := range cfg.AllowHosts {
		allowed, err := parsePattern(host)
		if err != nil {
			return nil, err
		}
		c.allowed = append(c.allowed, allowed)
	}
	c.http = &http.Client{
		// No proxy: it would hide the address that is really reached.
		Transport: &http.Transport{DialContext: dial, MaxResponseHeaderBytes: 64 << 10, IdleConnTimeout: time.Minute, MaxIdleConns: 16},
		CheckRedirect: func(next *http.Request, via []*http.Request) error {
			if len(via) > maxRedirects {
				return fmt.Errorf("more than %d redirects", maxRedirects)
			}
			return c.check(next.URL)
		},
	}
	return c, nil
}

// Close drops idle connections. It does nothing on a nil Client.
func (c *Client) Close() {
	if c != nil {
		c.http.CloseIdleConnections()
	}
}

// Get returns a response's body and character set.
func (c *Client) Get(ctx context.Context, address string) (body []byte, charset string, err error) {
	timedOut := raise("TimeoutError", "open_url reached the time limit of %s", c.cfg.Timeout)
	ctx, cancel := context.WithTimeoutCause(ctx, c.cfg.Timeout, timedOut)
	defer cancel()
	select {
	case c.semaphore <- struct{}{}:
		body, charset, err = c.get(ctx, address)
		<-c.semaphore
	case <-ctx.Done():
		err = ctx.Err()
	}
	var known *loopbridge.Exception
	switch {
	case err == nil:
		return body, charset, nil
	case ctx.Err() != nil:
		return nil, "", context.Cause(ctx)
	case errors.As(err, &known):
		return nil, "", known
	}
	return nil, "", &loopbridge.Exception{Class: "OSError", Err: err}
}

func (c *Client) get(ctx context.Context, address string) ([]byte, string, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, "", raise("ValueError", "%v", err)
	}
	if err := c.check(request.URL); err != nil {
		return nil, "", err
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, "", err
	}
	defer response.Body.Close()
	if response.StatusCode/100 != 2 {
		return nil, "", fmt.Errorf("HTTP status %d from %s", response.StatusCode, response.Request.URL.Host)
	}
	tooLarge := fmt.Errorf("the response is past open_url's size limit of %d bytes", c.cfg.MaxBytes)
	if response.ContentLength > c.cfg.MaxBytes {
		return nil, "", tooLarge
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, c.cfg.MaxBytes+1))
	if int64(len(body)) > c.cfg.MaxBytes {
		return nil, "", tooLarge
	}
	_, parameters, _ := mime.ParseMediaType(response.Header.Get("Content-Type")) // no type: no charset
	return body, parameters["charset"], err
}

func (c *Client) check(u *url.URL) error {
	if u.Scheme != "http" && u.Scheme != "https" {
		return raise("ValueError", "open_url takes an http or https URL")
	}
	for _, allowed := range c.allowed {
		if allowed.matches(u) {
			return nil
		}
	}
	return raise("PermissionError", "%q is not among the hosts that open_url may reach", u.Host)
}

// dial refuses to connect when a host name resolves to a private or local address. A literal IP
// address is allowed, because it reaches dial only if the allow-list names it.
func dial(ctx context.Context, network, address string) (net.Conn, error) {
	var dialer net.Dialer
	if _, err := netip.ParseAddrPort(address); err != nil {
		dialer.Control = func(_, resolved string, _ syscall.RawConn) error {
			if to, err := netip.ParseAddrPort(resolved); err != nil || !isPublic(to.Addr()) {
				return raise("PermissionError", "%q resolves to an address that is not public", address)
			}
			return nil
		}
	}
	return dialer.DialContext(ctx, network, address)
}

func raise(class, format string, args ...any) error {
	return &loopbridge.Exception{Class: class, Err: fmt.Errorf(format, args...)}
}
