package discordtest

import (
	"fmt"
	"hash/crc32"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// bucket counts uses within a fixed window.
type bucket struct {
	used  int
	reset time.Time
}

func (b *bucket) take(now time.Time, limit int, window time.Duration) bool {
	if !now.Before(b.reset) {
		*b = bucket{reset: now.Add(window)}
	}
	if b.used >= limit {
		return false
	}
	b.used++
	return true
}

func (s *Server) bucket(key string) *bucket {
	if s.buckets[key] == nil {
		s.buckets[key] = &bucket{}
	}
	return s.buckets[key]
}

// throttle charges a request to its buckets. It returns the headers for the
// answer, and a 429 if the request must wait.
func (s *Server) throttle(c *call, r *route) (http.Header, *answer) {
	if !s.config.RateLimits {
		return nil, nil
	}
	now := s.now()
	if global := s.bucket("global"); !r.tokenless() && !global.take(now, 50, time.Second) {
		return nil, new(limitedAnswer(global.reset.Sub(now), true, 0))
	}
	limit, window := 50, time.Second
	switch {
	case c.Method == http.MethodGet:
	case strings.Contains(r.pattern, "/reactions"):
		limit, window = 1, 250*time.Millisecond
	case strings.Contains(r.pattern, "/messages") || strings.HasPrefix(r.pattern, "/webhooks"):
		limit, window = 5, 5*time.Second
	}
	name := fmt.Sprintf("%08x", crc32.ChecksumIEEE([]byte(r.method+r.pattern)))
	b := s.bucket(name + c.params["channel"] + c.params["guild"] + c.params["token"])
	ok := b.take(now, limit, window)
	header := http.Header{}
	header.Set("X-RateLimit-Bucket", name)
	header.Set("X-RateLimit-Limit", strconv.Itoa(limit))
	header.Set("X-RateLimit-Remaining", strconv.Itoa(limit-b.used))
	header.Set("X-RateLimit-Reset", fmt.Sprintf("%.3f", float64(b.reset.UnixMilli())/1000))
	header.Set("X-RateLimit-Reset-After", fmt.Sprintf("%.3f", seconds(b.reset.Sub(now))))
	if !ok {
		return header, new(limitedAnswer(b.reset.Sub(now), false, 0))
	}
	return header, nil
}

// seconds rounds up to a millisecond, so that a client that waits is not early.
func seconds(d time.Duration) float64 {
	return float64((d + time.Millisecond - 1).Milliseconds()) / 1000
}

func limitedAnswer(wait time.Duration, global bool, code int) answer {
	body := object{"message": "You are being rate limited.", "retry_after": seconds(wait), "global": global}
	if code != 0 {
		body["code"] = code
	}
	a := jsonAnswer(http.StatusTooManyRequests, body)
	a.code = code
	a.header.Set("Retry-After", strconv.Itoa(int(math.Ceil(wait.Seconds()))))
	a.header.Set("X-RateLimit-Scope", "user")
	if global {
		a.header.Set("X-RateLimit-Scope", "global")
		a.header.Set("X-RateLimit-Global", "true")
	}
	return a
}
