package gateway

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/bwmarrin/discordgo"
	"github.com/gorilla/websocket"
	"github.com/stretchr/testify/assert"

	"github.com/execbot/execbot/config"
)

// runFleet connects one shard to a gateway that greets it, and then hands each frame's
// operation to answer. It returns the refusal, if there is one before ctx ends.
func runFleet(ctx context.Context, answer func(op int, socket *websocket.Conn)) error {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !websocket.IsWebSocketUpgrade(r) {
			fmt.Fprintf(w, `{"url": "ws://%s"}`, r.Host)
			return
		}
		socket, err := new(websocket.Upgrader).Upgrade(w, r, nil)
		if err != nil {
			return
		}
		defer socket.Close()
		send(socket, `{"op": 10, "d": {"heartbeat_interval": 45000}}`)
		for frame := (struct{ Op int }{}); socket.ReadJSON(&frame) == nil; {
			answer(frame.Op, socket)
		}
	}))
	defer server.Close()
	fleet := Fleet{
		Config: &config.Config{Token: "t", APIURL: server.URL, Shards: config.Shards{Count: 1}},
		Logger: slog.New(slog.DiscardHandler), Attach: func(*discordgo.Session) func() { return func() {} },
	}
	var refusal error
	fleet.Run(ctx, func(err error) { refusal = err })
	return refusal
}

func send(socket *websocket.Conn, frame string) {
	_ = socket.WriteMessage(websocket.TextMessage, []byte(frame))
}

func closeWith(socket *websocket.Conn, code int) {
	_ = socket.WriteMessage(websocket.CloseMessage, websocket.FormatCloseMessage(code, ""))
}

// discordgo identifies by itself after a failed resume, and keeps the close code to itself.
func TestIntentRefusedAfterAFailedResume(t *testing.T) {
	const identify, resume = 2, 6
	welcome := make(chan string, 1)
	welcome <- `{"op": 0, "s": 1, "t": "READY", "d": {"session_id": "a", "user": {"id": "1"}}}`
	err := runFleet(t.Context(), func(op int, socket *websocket.Conn) {
		switch {
		case op == resume:
			send(socket, `{"op": 9, "d": false}`)
		case op == identify && len(welcome) > 0:
			send(socket, <-welcome)
			closeWith(socket, 4000)
		case op == identify:
			closeWith(socket, 4014)
		}
	})
	assert.ErrorIs(t, err, ErrIntent)
}

// discordgo deadlocks when it is asked to reconnect in place of READY.
func TestStopsDuringAStuckHandshake(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	assert.NoError(t, runFleet(ctx, func(_ int, socket *websocket.Conn) {
		send(socket, `{"op": 7}`)
		stop()
	}))
}
