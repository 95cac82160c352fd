package discordtest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/internal/clock"
)

// ErrClosed is returned by a wait that the server's closing cut short.
var ErrClosed = errors.New("discordtest: server closed")

// Clock tells the time. Now may be called from any goroutine.
type Clock interface {
	Now() time.Time
}

// Config sets up a Server. The zero value is ready to use.
type Config struct {
	// Clock dates messages and their IDs, and times interaction deadlines, rate
	// limits and download links. Nil means the machine's clock. The IDs of users,
	// guilds, channels and roles depend only on the order in which they are added.
	Clock Clock
	// DisallowedIntents are the privileged intents that are switched off in the
	// Developer Portal. By default all are allowed.
	DisallowedIntents discordgo.Intent
	// RateLimits turns on Discord's rate limits and their headers. A limit lifts
	// only when Clock moves.
	RateLimits bool
	// Shards is the shard count that /gateway/bot recommends. Zero means 1.
	Shards int
	// HeartbeatInterval is what the gateway asks for. Zero means 41.25 seconds.
	HeartbeatInterval time.Duration
	// IdentifyInterval is the least time between two identifies; one that comes sooner
	// gets op 9. Discord's is 5 seconds. Zero means no limit.
	IdentifyInterval time.Duration
	// IdentifyLimit is how many identifies are left of the day's 1,000. One more
	// revokes the token, as it does on Discord. Zero means no limit.
	IdentifyLimit int
	// Version1 gives the Discord that version 1 transcripts were written against. It posts
	// no notice in a thread that is started or renamed, and has no permission past
	// moderate_members: managing messages covers pins.
	Version1 bool
}

// Server is a loopback Discord. Its methods may be called from any goroutine,
// including event handlers and predicates. Its fields must not be changed.
type Server struct {
	// URL is the origin that replaces https://discord.com, as in EXECBOT_API_URL.
	URL string
	// Token is the bot's token, without the "Bot " prefix.
	Token string

	BotID     string // the user "execbot", and also its application
	OwnerID   string // the user "owner", who owns the application and every guild
	MemberID  string // the user "member", who has no special rights
	GuildID   string // the guild "Test Guild", to which all three belong
	ChannelID string // its text channel "general"

	config    Config
	routes    []route
	http      *http.Server
	transport *http.Transport
	running   sync.WaitGroup
	closeOnce sync.Once
	closed    chan struct{}

	mu      sync.Mutex
	changed chan struct{} // closed and replaced whenever the state below may have changed
	clients []*discordgo.Session
	faults  []*injected
	buckets map[string]*bucket
	revoked bool
	world
	gateway
	logs
}

// New starts a server. The caller must Close it.
func New(config Config) (*Server, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, fmt.Errorf("discordtest: %w", err)
	}
	if config.Clock == nil {
		config.Clock = clock.System{}
	}
	config.Shards = max(config.Shards, 1)
	config.HeartbeatInterval = cmp.Or(config.HeartbeatInterval, 41250*time.Millisecond)
	s := &Server{
		URL:       "http://" + listener.Addr().String(),
		Token:     "ZGlzY29yZHRlc3QtbG9vcGJhY2s.NotOne.this-token-only-works-on-loopback",
		config:    config,
		transport: &http.Transport{MaxIdleConnsPerHost: 64},
		closed:    make(chan struct{}),
		changed:   make(chan struct{}),
		buckets:   map[string]*bucket{},
		world:     newWorld(),
		gateway:   gateway{sockets: map[*socket]bool{}, latest: map[string]event{}},
	}
	s.routes = s.restRoutes()
	s.BotID = s.AddBot("execbot")
	s.OwnerID = s.AddUser("owner")
	s.MemberID = s.AddUser("member")
	s.GuildID = s.AddGuild("Test Guild")
	s.ChannelID = s.AddChannel(s.GuildID, "general")
	s.addMember(s.guilds[s.GuildID], s.users[s.MemberID], nil)

	s.http = &http.Server{Handler: http.HandlerFunc(s.serveHTTP)}
	s.running.Go(func() { _ = s.http.Serve(listener) })
	return s, nil
}

// Close closes every session that came from [Server.Session], without the second
// of sleep that discordgo's own Close takes, and stops the server. Calling it
// again does nothing.
func (s *Server) Close() {
	s.closeOnce.Do(func() {
		s.closeClients()
		s.mu.Lock()
		close(s.closed)
		for sock := range s.sockets {
			sock.ws.Close()
		}
		s.mu.Unlock()
		s.http.Close()
		s.transport.CloseIdleConnections()
		s.running.Wait()
	})
}

func (s *Server) serveHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	if s.isClosed() {
		s.mu.Unlock()
		panic(http.ErrAbortHandler)
	}
	s.running.Add(1)
	s.mu.Unlock()
	defer s.running.Done()

	switch firstSegment(r.URL.Path) {
	case "ws":
		s.serveGateway(w, r)
	case "attachments", "avatars", "embed", "icons", "banners", "emojis", "splashes", "role-icons", "guild-events":
		s.serveDownload(w, r)
	default:
		s.serveREST(w, r)
	}
}

func (s *Server) isClosed() bool {
	select {
	case <-s.closed:
		return true
	default:
		return false
	}
}

func (s *Server) now() time.Time { return s.config.Clock.Now().UTC() }

// unlock releases s.mu after a change, and wakes everyone in await.
func (s *Server) unlock() {
	close(s.changed)
	s.changed = make(chan struct{})
	s.mu.Unlock()
}

// await blocks until done, which runs under s.mu, reports true.
func (s *Server) await(ctx context.Context, done func() bool) error {
	for {
		s.mu.Lock()
		ok, changed, closed := done(), s.changed, s.isClosed()
		s.mu.Unlock()
		if ok {
			return nil
		}
		if closed {
			return ErrClosed
		}
		select {
		case <-changed:
		case <-s.closed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
