package gateway

import (
	"bytes"
	"context"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/gorilla/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/config"
	"github.com/execbot/execbot/execcmd/discordtest"
)

// testFleet is a running Fleet with short intervals.
type testFleet struct {
	t        *testing.T
	ctx      context.Context
	messages chan string
	refusals chan error

	mu      sync.Mutex
	log     bytes.Buffer
	changed chan struct{}
}

func startFleet(t *testing.T, cfg config.Config) *testFleet {
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	f := &testFleet{t: t, ctx: ctx, messages: make(chan string, 10), refusals: make(chan error, 10), changed: make(chan struct{}, 1)}
	cfg.MessageContent, cfg.Shards.Count = true, max(cfg.Shards.Count, 1)
	fleet := &Fleet{
		Config: &cfg, Logger: slog.New(slog.NewTextHandler(f, nil)),
		identifyInterval: 300 * time.Millisecond, firstBackoff: 10 * time.Millisecond,
		Attach: func(dg *discordgo.Session) func() {
			dg.LogLevel = -1
			return dg.AddHandler(func(_ *discordgo.Session, m *discordgo.MessageCreate) { f.messages <- m.Content })
		},
	}
	var running sync.WaitGroup
	running.Go(func() { fleet.Run(ctx, func(err error) { f.refusals <- err }) })
	t.Cleanup(func() { stop(); running.Wait() })
	return f
}

func startOnDiscord(t *testing.T, discord discordtest.Config, shards int, faults ...discordtest.Fault) (*discordtest.Server, *testFleet) {
	t.Parallel()
	server, err := discordtest.New(discord)
	require.NoError(t, err)
	t.Cleanup(server.Close)
	for _, fault := range faults {
		server.Inject(fault)
	}
	return server, startFleet(t, config.Config{Token: server.Token, APIURL: server.URL, Shards: config.Shards{Count: shards}})
}

func (f *testFleet) Write(p []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	select {
	case f.changed <- struct{}{}:
	default:
	}
	return f.log.Write(p)
}

// await waits until text has been logged n times, and returns the log.
func (f *testFleet) await(text string, n int) string {
	f.t.Helper()
	for {
		f.mu.Lock()
		log := f.log.String()
		f.mu.Unlock()
		if strings.Count(log, text) >= n {
			return log
		}
		select {
		case <-f.changed:
		case <-f.ctx.Done():
			require.FailNow(f.t, "never logged: "+text, log)
		}
	}
}

func receive[T any](f *testFleet, from chan T) (value T) {
	f.t.Helper()
	select {
	case value = <-from:
	case <-f.ctx.Done():
		require.FailNow(f.t, "nothing came", f.await("", 0))
	}
	return value
}

const connected = `msg="connected to Discord"`

func TestMissedHeartbeatsLoseNoMessage(t *testing.T) {
	server, f := startOnDiscord(t, discordtest.Config{HeartbeatInterval: 100 * time.Millisecond}, 1)
	f.await(connected, 1)
	server.Stall()
	_, err := server.Say(server.ChannelID, server.OwnerID, "sent in the gap")
	require.NoError(t, err)
	assert.Equal(t, "sent in the gap", receive(f, f.messages))
	log := f.await("resumed the connection", 1)
	assert.Contains(t, log, "stopped answering heartbeats")
	assert.Equal(t, 1, strings.Count(log, connected))
}

// discordgo alone would answer each op 9 at once, and so use up the limit and lose the token.
func TestShardsIdentifyOneAtATimeAfterAnOutage(t *testing.T) {
	server, f := startOnDiscord(t, discordtest.Config{IdentifyInterval: 200 * time.Millisecond, IdentifyLimit: 16}, 4)
	f.await(connected, 4)
	server.InvalidateSessions()
	f.await(connected, 8)
	assert.Empty(t, f.refusals)
}

func TestTheLastSessionOfTheDayIsNotExceeded(t *testing.T) {
	server, f := startOnDiscord(t, discordtest.Config{IdentifyLimit: 1}, 1)
	f.await(connected, 1)
	server.Disconnect(4009)
	assert.Contains(t, f.await("used all of today's gateway sessions", 1), "retry_in=24h")
	assert.Empty(t, f.refusals)
}

func TestABanIsWaitedOut(t *testing.T) {
	for name, html := range map[string]bool{"JSON": false, "HTML": true} {
		t.Run(name, func(t *testing.T) {
			_, f := startOnDiscord(t, discordtest.Config{}, 1, discordtest.Fault{Status: 429, RetryAfter: -1, HTML: html, Times: 2})
			log := f.await(connected, 1)
			assert.Contains(t, log, "IP address is banned")
			assert.Regexp(t, `(?s)retry_in=10ms.*retry_in=20ms`, log)
		})
	}
}

// scriptedGateway greets each connection, and hands the operation of each frame to answer.
func scriptedGateway(t *testing.T, answer func(op int, path string, socket *websocket.Conn)) *testFleet {
	t.Parallel()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !websocket.IsWebSocketUpgrade(r) {
			_, _ = w.Write([]byte(`{"url": "ws://` + r.Host + `"}`))
			return
		}
		socket, err := new(websocket.Upgrader).Upgrade(w, r, nil)
		if err != nil {
			return
		}
		defer socket.Close()
		send(socket, `{"op": 10, "d": {"heartbeat_interval": 45000}}`)
		for frame := (struct{ Op int }{}); socket.ReadJSON(&frame) == nil; {
			answer(frame.Op, r.URL.Path, socket)
		}
	}))
	t.Cleanup(server.Close)
	return startFleet(t, config.Config{Token: "t", APIURL: server.URL, Members: true})
}

func send(socket *websocket.Conn, frame string) {
	_ = socket.WriteMessage(websocket.TextMessage, []byte(frame))
}

func closeWith(socket *websocket.Conn, code int) {
	_ = socket.WriteMessage(websocket.CloseMessage, websocket.FormatCloseMessage(code, ""))
}

const opIdentify = 2

func TestIntentRefusedAfterAFailedResume(t *testing.T) {
	first := make(chan struct{}, 1)
	first <- struct{}{}
	f := scriptedGateway(t, func(op int, path string, socket *websocket.Conn) {
		switch {
		case op == opResume:
			assert.Equal(t, "/again/", path)
			send(socket, `{"op": 9, "d": false}`)
		case op == opIdentify && len(first) > 0:
			<-first
			send(socket, `{"op": 0, "s": 1, "t": "READY", "d": {"session_id": "a", "user": {"id": "1"}, `+
				`"resume_gateway_url": "ws://`+socket.LocalAddr().String()+`/again"}}`)
			closeWith(socket, 4000)
		case op == opIdentify:
			closeWith(socket, 4014)
		}
	})
	assert.ErrorContains(t, receive(f, f.refusals), "the Message Content or Server Members intent was refused")
	f.await("dropped the session", 1)
}

// discordgo alone would deadlock.
func TestAskedToReconnectInPlaceOfReady(t *testing.T) {
	f := scriptedGateway(t, func(_ int, _ string, socket *websocket.Conn) { send(socket, `{"op": 7}`) })
	f.await("asked for a new connection", 2)
}
