package execcmd_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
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

	"github.com/execbot/execbot/execcmd"
)

// plainDiscord shares no code with discordtest, and does as little as a stand-in
// for Discord can: it has two routes for messages, and leaves out every field it may.
type plainDiscord struct {
	t      *testing.T
	answer string // to a request that writes a message
	socket *websocket.Conn
	heard  chan struct{}
	events int

	mu      sync.Mutex
	written []string
}

func newPlainDiscord(t *testing.T, answer string) *plainDiscord {
	d := &plainDiscord{t: t, answer: answer, heard: make(chan struct{}, 1)}
	routes, sockets := http.NewServeMux(), make(chan *websocket.Conn, 1)
	server := httptest.NewServer(routes)
	routes.HandleFunc("GET /api/v9/gateway", func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `{"url": "ws://%s/socket"}`, server.Listener.Addr())
	})
	routes.HandleFunc("POST /api/v9/channels/20/messages", d.write)
	routes.HandleFunc("PATCH /api/v9/channels/20/messages/900", d.write)
	routes.HandleFunc("/socket/", func(w http.ResponseWriter, r *http.Request) {
		if socket, err := new(websocket.Upgrader).Upgrade(w, r, nil); assert.NoError(t, err) {
			assert.NoError(t, socket.WriteMessage(websocket.TextMessage, []byte(`{"op": 10, "d": {"heartbeat_interval": 600000}}`)))
			assert.NoError(t, socket.WriteMessage(websocket.TextMessage, []byte(`{"op": 0, "s": 1, "t": "READY", "d": {"user": {"id": "1"}}}`)))
			sockets <- socket
		}
	})

	dg, _ := discordgo.New("Bot made-up-token")
	dg.SyncEvents, dg.ShouldReconnectOnError, dg.LogLevel = true, false, -1
	dg.Dialer = &websocket.Dialer{NetDial: func(network, _ string) (net.Conn, error) {
		return net.Dial(network, server.Listener.Addr().String())
	}}
	dg.Client.Transport = redirect{server}
	cmd, err := execcmd.New(sharedEngine, execcmd.Config{Owners: []string{"7"}, Slash: true, Logger: slog.New(slog.DiscardHandler)})
	require.NoError(t, err)
	cmd.Attach(dg)
	require.NoError(t, dg.Open())
	d.socket, d.events = <-sockets, 1
	dg.AddHandler(func(*discordgo.Session, *discordgo.Event) { d.heard <- struct{}{} })
	t.Cleanup(func() {
		assert.NoError(t, cmd.Shutdown(context.Background()))
		assert.NoError(t, dg.Close())
		d.socket.Close()
		server.Close()
	})
	d.send("GUILD_CREATE", `{"id": "10"}`)
	return d
}

type redirect struct{ to *httptest.Server }

func (r redirect) RoundTrip(request *http.Request) (*http.Response, error) {
	request = request.Clone(request.Context())
	request.URL.Scheme, request.URL.Host = "http", r.to.Listener.Addr().String()
	return r.to.Client().Transport.RoundTrip(request)
}

func (d *plainDiscord) write(w http.ResponseWriter, r *http.Request) {
	var body struct{ Content string }
	if json.NewDecoder(r.Body).Decode(&body) != nil {
		http.Error(w, "no uploads", http.StatusBadRequest)
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.written = append(d.written, r.Method+" "+strings.TrimPrefix(strings.Split(body.Content, "\n```")[0], "```py\n"))
	fmt.Fprint(w, d.answer)
}

// send dispatches an event, and returns what the bot writes in the next minutes.
func (d *plainDiscord) send(kind, data string) (written []string) {
	d.events++
	require.NoError(d.t, d.socket.WriteJSON(map[string]any{"op": 0, "s": d.events, "t": kind, "d": json.RawMessage(data)}))
	<-d.heard
	require.NoError(d.t, virtual.Advance(d.t.Context(), 2*time.Minute))
	d.mu.Lock()
	defer d.mu.Unlock()
	written, d.written = d.written, nil
	return written
}

func (d *plainDiscord) message(kind string, id int, content string) []string {
	return d.send("MESSAGE_"+kind, fmt.Sprintf(
		`{"id": "%d", "channel_id": "20", "guild_id": "10", "author": {"id": "7", "username": "ada"}, "content": %q}`, id, content))
}

func TestPlainestDiscord(t *testing.T) {
	d := newPlainDiscord(t, `{"id": "900"}`)
	assert.Equal(t, []string{"POST hello", "POST 2\nHello World\nhello"},
		d.message("CREATE", 100, "!exec 1 + 1\n\"Hello World\"\nbot.send_message(channel, \"hello\").content"))
	assert.Equal(t, []string{"PATCH ada\nada\n20\n10\n1"},
		d.message("UPDATE", 100, "!exec author.name; author.display_name; channel.id; guild.id; me.id"))
	assert.Empty(t, d.message("UPDATE", 100, ""), "a link preview")

	d.message("CREATE", 101, "!exec bot.send_message(channel, bot.wait_for_message(channel=channel, author=author).content)")
	assert.Equal(t, []string{"POST echo", "PATCH <Message id=900 author='unknown' content='echo'>"}, d.message("CREATE", 102, "echo"))

	assert.Len(t, d.message("CREATE", 103, "!exec 'x' * 3000"), 1, "pages, without the file")
	assert.Contains(t, d.message("CREATE", 104, "!exec message.add_reaction('👍')")[0], "discord.NotFound: 404")
	assert.Equal(t, []string{"POST 5"}, d.message("CREATE", 105, "!exec repr((bot, ctx, guild, channel, me)) and 5"))

	d.answer = ""
	assert.Equal(t, []string{"POST 1"}, d.message("CREATE", 106, "!exec 1"), "an empty answer is a success")
}
