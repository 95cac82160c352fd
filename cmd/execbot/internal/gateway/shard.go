package gateway

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/gorilla/websocket"
)

// stableAfter is how long a connection must last for its loss to count as a first failure.
const stableAfter = time.Minute

// shard keeps one discordgo session connected. It does the reconnecting itself, since
// discordgo would retry a refused token for ever and ignores the limits on identifying.
type shard struct {
	fleet  *Fleet
	id     int
	logger *slog.Logger
	dg     *discordgo.Session

	relay atomic.Pointer[relay] // of the latest connection
	// resumeURL is where Discord's session can be resumed, or nil if there is no session.
	resumeURL  atomic.Pointer[string]
	ready      atomic.Bool
	reconnects atomic.Int64
}

func (f *Fleet) newShard(id, count int, limiter *discordgo.RateLimiter) *shard {
	dg := NewSession(f.Config)
	s := &shard{fleet: f, id: id, logger: f.Logger.With("shard", id), dg: dg}
	dg.ShardID, dg.ShardCount, dg.Ratelimiter = id, count, limiter
	dg.ShouldReconnectOnError = false
	dg.SyncEvents = true // so that an edit is never seen before its message
	dg.Client.Transport = relayAddress{cmp.Or(dg.Client.Transport, http.DefaultTransport)}
	dg.Dialer = &websocket.Dialer{NetDial: func(_, _ string) (net.Conn, error) { return s.relay.Load().discordgoEnd, nil }}
	f.Attach(dg)
	dg.AddHandler(s.onEvent)
	return s
}

func (s *shard) onEvent(dg *discordgo.Session, e *discordgo.Event) {
	switch e.Type {
	case "READY":
		var ready struct {
			ResumeURL string `json:"resume_gateway_url"`
			User      struct{ Username string }
			Guilds    []struct{}
		}
		_ = json.Unmarshal(e.RawData, &ready) // each of these can be done without
		s.resumeURL.Store(&ready.ResumeURL)
		s.accept("connected to Discord", "shards", dg.ShardCount, "bot", ready.User.Username, "guilds", len(ready.Guilds))
	case "RESUMED":
		s.accept("resumed the connection to Discord")
	}
}

func (s *shard) accept(message string, details ...any) {
	s.relay.Load().accepted.Store(true)
	s.ready.Store(true)
	s.logger.Info(message, details...)
}

// run returns nil when ctx ends, and an error when Discord refuses the shard.
func (s *shard) run(ctx context.Context) error {
	for failures := 0; ; failures++ {
		lasted, err := s.connect(ctx)
		if ctx.Err() != nil {
			return nil
		}
		if refusal := Refusal(s.fleet.Config, err); refusal != nil {
			return refusal
		}
		// 4003, 4007 and 4009 are: not authenticated, a wrong sequence number, and timed out.
		if errors.Is(err, errInvalidSession) || websocket.IsCloseError(err, 4003, 4007, 4009) {
			s.resumeURL.Store(nil)
		}
		message := "lost the connection to Discord"
		if lasted == 0 {
			message, failures = "could not connect to Discord", max(failures, 1)
		} else if lasted > stableAfter {
			failures = 0
		}
		wait := s.fleet.retryAfter(err, failures)
		s.logger.Warn(message, "error", Cause(err), "retry_in", wait)
		s.reconnects.Add(1)
		sleep(ctx, wait)
	}
}

// connect resumes the shard's session, or else starts one, and returns when the
// connection has ended. lasted is zero if Discord never accepted it.
func (s *shard) connect(ctx context.Context) (lasted time.Duration, err error) {
	resumeURL, url := s.resumeURL.Load(), ""
	if resumeURL != nil {
		url = cmp.Or(*resumeURL, s.fleet.starts.gatewayURL())
	} else if url, err = s.fleet.starts.await(ctx, s.id); err != nil {
		return 0, err
	}
	r, err := dialRelay(ctx, url, resumeURL != nil)
	if err != nil {
		if resumeURL != nil { // that server may be gone, and the general address can resume too
			s.resumeURL.Store(new(""))
		}
		return 0, err
	}
	s.relay.Store(r)
	began := time.Now()
	closed := make(chan struct{})
	ended := make(chan struct{})
	go func() {
		defer close(closed)
		if s.dg.Open() != nil {
			r.discordgoEnd.Close()
		}
		<-ended
		s.dg.Close()
	}()
	err = r.run(ctx)
	close(ended)
	s.ready.Store(false)
	select {
	case <-closed:
		s.ready.Store(false) // a handler may have been under way
	case <-ctx.Done(): // discordgo sleeps for a second in Close, which a shutdown need not wait for
	}
	if r.accepted.Load() {
		lasted = max(time.Since(began), 1)
	}
	return lasted, err
}
