package gateway

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/gorilla/websocket"
)

const (
	openTimeout = 30 * time.Second
	// stableAfter is how long a connection must last for its loss to count as a first failure.
	stableAfter = time.Minute
)

var errStuck = errors.New("the gateway did not finish its handshake")

// shard reconnects in discordgo's place, which would retry a refused token for ever.
type shard struct {
	fleet     *Fleet
	id, count int
	logger    *slog.Logger

	ready      atomic.Bool
	reconnects atomic.Int64
}

// link is one discordgo session, which resumes where it left off each time it is opened.
type link struct {
	dg      *discordgo.Session
	detach  func()
	lost    chan struct{}
	greeted atomic.Bool // Discord has accepted the present connection
	socket  atomic.Pointer[net.Conn]
}

// run returns nil when ctx ends, and an error when Discord refuses the shard.
func (s *shard) run(ctx context.Context) error {
	var l *link
	for failures := 0; ctx.Err() == nil; failures++ {
		if l == nil {
			if s.fleet.awaitTurn(ctx, s.id); ctx.Err() != nil {
				break
			}
			l = s.newLink()
		}
		began := time.Now()
		err := s.connect(ctx, l)
		if refusal := Refusal(err); refusal != nil || ctx.Err() != nil {
			return refusal
		}
		// discordgo reports a close code only when it answers an identify. So a session that
		// the gateway has turned away starts afresh, to learn why.
		closed, _ := errors.AsType[*websocket.CloseError](err)
		if closed != nil && closed.Code >= 4000 || errors.Is(err, errStuck) || err == nil && !l.greeted.Load() {
			l.detach()
			l = nil
		}
		if err != nil {
			failures = max(failures, 1)
			s.logger.Warn("could not connect to Discord", "error", Cause(err), "retry_in", backoff(failures))
		} else {
			if time.Since(began) > stableAfter {
				failures = 0
			}
			s.logger.Warn("lost the connection to Discord", "retry_in", backoff(failures))
		}
		s.reconnects.Add(1)
		sleep(ctx, backoff(failures))
	}
	return nil
}

func (s *shard) newLink() *link {
	l := &link{dg: NewSession(s.fleet.Config), lost: make(chan struct{}, 1)}
	dg := l.dg
	dg.ShardID, dg.ShardCount = s.id, s.count
	dg.ShouldReconnectOnError = false
	dg.SyncEvents = true // so that an edit is never seen before its message
	dg.Dialer = &websocket.Dialer{Proxy: http.ProxyFromEnvironment, HandshakeTimeout: openTimeout, NetDialContext: l.dial}
	l.detach = s.fleet.Attach(dg)
	greet := func(message string, details ...any) {
		l.greeted.Store(true)
		s.ready.Store(true)
		s.logger.Info(message, details...)
	}
	dg.AddHandler(func(_ *discordgo.Session, e *discordgo.Ready) {
		if e.User != nil {
			greet("connected to Discord", "shards", s.count, "bot", e.User.Username, "guilds", len(e.Guilds))
		}
	})
	dg.AddHandler(func(*discordgo.Session, *discordgo.Resumed) { greet("resumed the connection to Discord") })
	dg.AddHandler(func(*discordgo.Session, *discordgo.Disconnect) {
		select {
		case l.lost <- struct{}{}:
		default:
		}
	})
	return l
}

func (l *link) dial(ctx context.Context, network, address string) (net.Conn, error) {
	socket, err := new(net.Dialer).DialContext(ctx, network, address)
	if err == nil {
		l.socket.Store(&socket)
	}
	return socket, err
}

// connect opens the link, and returns nil once it has been lost or ctx has ended.
func (s *shard) connect(ctx context.Context, l *link) error {
	defer s.ready.Store(false)
	select {
	case <-l.lost: // discordgo may report one loss twice
	default:
	}
	greeted := l.greeted.Swap(false)
	if err := l.open(ctx); errors.Is(err, discordgo.ErrWSAlreadyOpen) {
		l.greeted.Store(greeted)
		s.ready.Store(greeted)
	} else if err != nil {
		return err
	}
	select {
	case <-l.lost:
	case <-ctx.Done():
		s.ready.Store(false)
		l.dg.Close()
	}
	return nil
}

// open bounds discordgo's Open, which has no time limit and can deadlock on an early frame.
// After errStuck the session must not be used again.
func (l *link) open(ctx context.Context) error {
	opened := make(chan error, 1)
	go func() { opened <- l.dg.Open() }()
	select {
	case err := <-opened:
		return err
	case <-time.After(openTimeout):
	case <-ctx.Done():
	}
	if socket := l.socket.Load(); socket != nil {
		(*socket).Close()
	}
	go func() {
		if <-opened == nil {
			l.dg.Close()
		}
	}()
	return errStuck
}
