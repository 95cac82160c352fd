package gateway

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/gorilla/websocket"

	"github.com/execbot/execbot/internal/requestmark"
)

const (
	// handshakeTimeout bounds each step until Discord has accepted the connection.
	handshakeTimeout = 30 * time.Second

	opResume         = 6
	opReconnect      = 7
	opInvalidSession = 9

	// closeToResume is a close code that keeps the session. 1000 and 1001 end it.
	closeToResume = 4000
	// relayURL is what discordgo takes for the gateway's address. It is never resolved.
	relayURL = "ws://relay.invalid"
)

var (
	errReconnect      = errors.New("the gateway asked for a new connection")
	errInvalidSession = errors.New("the gateway has dropped the session")
	errNoHeartbeat    = errors.New("the gateway stopped answering heartbeats")
)

// relay carries one connection's messages between Discord's gateway and discordgo,
// which is connected to it through a pipe in memory. It keeps back what discordgo
// would handle badly:
//
//   - On op 9 discordgo identifies at once, as often as it is refused.
//   - After missed heartbeats it closes with 1000, which ends the session.
//   - It hides close codes, has no time limit for a handshake, and deadlocks on an early op 7.
type relay struct {
	discord *websocket.Conn
	// pipe is the relay's end of the pipe, and discordgoEnd the other.
	pipe, discordgoEnd net.Conn
	// resume says whether Discord still has the session that discordgo will ask to resume.
	resume bool
	// accepted is set once Discord has answered with READY or RESUMED.
	accepted atomic.Bool
}

func dialRelay(ctx context.Context, url string, resume bool) (*relay, error) {
	dialer := websocket.Dialer{Proxy: http.ProxyFromEnvironment, HandshakeTimeout: handshakeTimeout}
	discord, _, err := dialer.DialContext(ctx, strings.TrimSuffix(url, "/")+"/?v="+discordgo.APIVersion+"&encoding=json", nil)
	if err != nil {
		return nil, err
	}
	r := &relay{discord: discord, resume: resume}
	r.pipe, r.discordgoEnd = net.Pipe()
	return r, nil
}

// run relays until either side or ctx ends the connection, and returns the reason.
// Only the end of ctx ends the session too.
func (r *relay) run(ctx context.Context) error {
	ended := make(chan error, 2)
	go func() {
		client, err := r.handshake()
		if err == nil {
			go func() { ended <- r.toDiscord(client) }()
			err = r.fromDiscord(client)
		}
		ended <- err
	}()
	var err error
	code := closeToResume
	select {
	case err = <-ended:
	case <-ctx.Done():
		err, code = ctx.Err(), websocket.CloseNormalClosure
	}
	// The connection may be broken already.
	_ = r.discord.WriteControl(websocket.CloseMessage, websocket.FormatCloseMessage(code, ""), time.Now().Add(time.Second))
	r.discord.Close()
	r.pipe.Close()
	return err
}

// handshake accepts discordgo's websocket, and relays the hello and the identify or resume.
func (r *relay) handshake() (*websocket.Conn, error) {
	deadline := time.Now().Add(handshakeTimeout)
	_ = r.pipe.SetDeadline(deadline) // a closed connection fails at its next use
	_ = r.discord.SetReadDeadline(deadline)
	buffers := bufio.NewReadWriter(bufio.NewReader(r.pipe), bufio.NewWriter(r.pipe))
	request, err := http.ReadRequest(buffers.Reader)
	if err != nil {
		return nil, err
	}
	client, err := new(websocket.Upgrader).Upgrade(pipeResponse{r.pipe, buffers}, request, nil)
	if err != nil {
		return nil, err
	}
	_ = client.SetReadDeadline(deadline)
	if err := r.relayOne(client); err != nil {
		return nil, err
	}
	_, login, err := client.ReadMessage()
	if op, _ := peek(login); err == nil && op == opResume && !r.resume {
		// This is the only way to make discordgo identify again.
		if err = client.WriteJSON(map[string]any{"op": opInvalidSession, "d": false}); err == nil {
			_, login, err = client.ReadMessage()
		}
	}
	if err != nil {
		return nil, err
	}
	_ = client.SetReadDeadline(time.Time{})
	// A pong says that all earlier events have been read, so it has to come from discordgo.
	r.discord.SetPingHandler(func(text string) error { return client.WriteControl(websocket.PingMessage, []byte(text), time.Time{}) })
	client.SetPongHandler(func(text string) error {
		_ = r.discord.WriteControl(websocket.PongMessage, []byte(text), time.Now().Add(handshakeTimeout))
		return nil
	})
	return client, r.discord.WriteMessage(websocket.TextMessage, login)
}

func (r *relay) fromDiscord(client *websocket.Conn) error {
	for {
		if err := r.relayOne(client); err != nil {
			return err
		}
		// After its first message discordgo sends heartbeats, and notices a silence by itself.
		_ = r.discord.SetReadDeadline(time.Time{})
	}
}

// relayOne passes on one of Discord's messages, unless it asks for a new connection.
func (r *relay) relayOne(client *websocket.Conn) error {
	kind, message, err := r.discord.ReadMessage()
	if err != nil {
		return err
	}
	// Only events are long or compressed.
	if kind == websocket.TextMessage && len(message) < 256 {
		switch op, resumable := peek(message); {
		case op == opReconnect, op == opInvalidSession && resumable:
			return errReconnect
		case op == opInvalidSession:
			return errInvalidSession
		}
	}
	return client.WriteMessage(kind, message)
}

func (r *relay) toDiscord(client *websocket.Conn) error {
	for {
		kind, message, err := client.ReadMessage()
		if websocket.IsCloseError(err, websocket.CloseNormalClosure) {
			return errNoHeartbeat // nothing else makes discordgo close a working pipe
		}
		if err != nil {
			return err
		}
		_ = r.discord.SetWriteDeadline(time.Now().Add(handshakeTimeout))
		// If Discord has closed the connection, reading from it finds the close code.
		_ = r.discord.WriteMessage(kind, message)
	}
}

// peek returns a message's operation, and whether its data is true.
func peek(message []byte) (op int, isTrue bool) {
	var fields struct {
		Op int
		D  json.RawMessage
	}
	_ = json.Unmarshal(message, &fields) // discordgo reports a malformed message
	return fields.Op, string(fields.D) == "true"
}

// pipeResponse is as much of an HTTP response as upgrading a pipe to a websocket needs.
type pipeResponse struct {
	net.Conn
	buffers *bufio.ReadWriter
}

func (pipeResponse) Header() http.Header { return http.Header{} }
func (pipeResponse) WriteHeader(int)     {}

func (p pipeResponse) Hijack() (net.Conn, *bufio.ReadWriter, error) { return p.Conn, p.buffers, nil }

// relayAddress answers discordgo's request for the gateway's address, and passes on all other requests.
type relayAddress struct{ next http.RoundTripper }

func (t relayAddress) RoundTrip(request *http.Request) (*http.Response, error) {
	if request.URL.String() != discordgo.EndpointGateway || requestmark.On(request.Context()) {
		return t.next.RoundTrip(request)
	}
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(`{"url": "` + relayURL + `"}`))}, nil
}
