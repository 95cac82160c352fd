package discordtest

import (
	"context"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/gorilla/websocket"
)

// Session returns a new, unopened discordgo session that talks to this server and
// refuses every other host. It has discordgo's defaults, so add
// discordgo.IntentMessageContent to Identify.Intents if the bot reads messages.
// [Server.Close] closes it.
func (s *Server) Session() *discordgo.Session {
	session, _ := discordgo.New("Bot " + s.Token) // never fails
	session.Client.Transport = loopback{strings.TrimPrefix(s.URL, "http://"), s.transport}
	session.Dialer = &websocket.Dialer{HandshakeTimeout: 20 * time.Second}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.clients = append(s.clients, session)
	return session
}

// Connect opens session and waits until its State holds the guilds.
func (s *Server) Connect(ctx context.Context, session *discordgo.Session) error {
	if err := session.Open(); err != nil {
		return err
	}
	return s.Sync(ctx)
}

// loopback sends requests meant for Discord to host.
type loopback struct {
	host string
	next http.RoundTripper
}

func (l loopback) RoundTrip(r *http.Request) (*http.Response, error) {
	if !slices.Contains([]string{l.host, "discord.com", "cdn.discordapp.com"}, r.URL.Host) {
		if r.Body != nil {
			r.Body.Close()
		}
		return nil, fmt.Errorf("discordtest: refusing to contact %s", r.URL.Host)
	}
	r = r.Clone(r.Context())
	r.URL.Scheme, r.URL.Host, r.Host = "http", l.host, l.host
	return l.next.RoundTrip(r)
}

// closeClients first lets handshakes and reconnections finish, because nothing
// stops discordgo's retry loop once an attempt has failed.
func (s *Server) closeClients() {
	s.mu.Lock()
	clients := s.clients
	s.mu.Unlock()
	if len(clients) == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	_ = s.await(ctx, func() bool {
		return !slices.ContainsFunc(s.sessions, func(g *gatewaySession) bool {
			return g.expected || g.socket != nil && !g.socket.beating
		})
	})
	for _, client := range clients {
		closeAtOnce(client)
	}
}

// closeAtOnce takes the socket away from session before closing it, since
// discordgo sleeps only when it has one. If the private field is not as expected,
// the session closes the slow way.
func closeAtOnce(session *discordgo.Session) {
	session.Lock()
	session.ShouldReconnectOnError = false
	var ws *websocket.Conn
	field := reflect.ValueOf(session).Elem().FieldByName("wsConn")
	if field.IsValid() && field.Type() == reflect.TypeOf(ws) {
		pointer := (**websocket.Conn)(field.Addr().UnsafePointer())
		ws, *pointer = *pointer, nil
	}
	session.Unlock()
	session.Close()
	if ws != nil {
		ws.Close()
	}
}
