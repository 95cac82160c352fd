package discordtest

import (
	"net/http"
	"strconv"
	"time"

	"github.com/gorilla/websocket"
)

// hangUp is a frame type that ends the connection without a word.
const hangUp = -1

type frame struct {
	kind int
	data []byte
}

// socket is one gateway connection. Server.mu guards its fields.
type socket struct {
	ws       *websocket.Conn
	queue    []frame
	wake     chan struct{}
	session  *gatewaySession // nil until it identifies or resumes
	replaces *gatewaySession // the invalid session whose client is about to identify here
	retired  bool            // the server has asked it to close, and ignores what it sends
	beating  bool
	stalled  bool // nothing is sent on it
	frames   bucket
}

func (k *socket) push(kind int, data []byte) {
	if k.stalled && kind != hangUp {
		return
	}
	k.queue = append(k.queue, frame{kind, data})
	select {
	case k.wake <- struct{}{}:
	default:
	}
}

func (k *socket) send(op int, data any) {
	k.push(websocket.TextMessage, encode(object{"op": op, "d": data}))
}

// ping asks for a pong, which a client sends only on reading past all earlier frames.
func (k *socket) ping(barrier int) { k.push(websocket.PingMessage, []byte(strconv.Itoa(barrier))) }

func (k *socket) detach() {
	if k.session != nil {
		k.session.socket, k.session = nil, nil
	}
}

func (k *socket) retire() {
	k.detach()
	k.retired = true
}

func (k *socket) close(code int) {
	k.retire()
	k.push(websocket.CloseMessage, websocket.FormatCloseMessage(code, closeReason(code)))
}

func (s *Server) serveGateway(w http.ResponseWriter, r *http.Request) {
	ws, err := new(websocket.Upgrader).Upgrade(w, r, nil)
	if err != nil {
		return
	}
	defer ws.Close()
	k := &socket{ws: ws, wake: make(chan struct{}, 1)}
	ws.SetReadLimit(1 << 20)
	ws.SetPongHandler(func(text string) error {
		s.mu.Lock()
		defer s.unlock()
		if barrier, err := strconv.Atoi(text); err == nil && k.session != nil {
			k.session.reached = barrier
		}
		return nil
	})

	s.mu.Lock()
	if s.isClosed() {
		s.mu.Unlock()
		return
	}
	s.sockets[k] = true
	if version := r.URL.Query().Get("v"); version == "9" || version == "10" {
		k.send(opHello, object{"heartbeat_interval": max(s.config.HeartbeatInterval.Milliseconds(), 1)})
	} else {
		k.close(closeBadVersion)
	}
	s.unlock()

	done := make(chan struct{})
	defer close(done)
	s.running.Go(func() { s.writeFrames(k, done) })
	for err == nil {
		var data []byte
		_, data, err = ws.ReadMessage()
		s.mu.Lock()
		if err == nil {
			s.receive(k, data)
		} else {
			s.lose(k, err)
		}
		s.unlock()
	}
}

// lose ends the socket's session on a normal closure; otherwise it can be resumed.
func (s *Server) lose(k *socket, err error) {
	if websocket.IsCloseError(err, websocket.CloseNormalClosure, websocket.CloseGoingAway) {
		s.sessions = without(s.sessions, k.session)
	}
	s.sessions = without(s.sessions, k.replaces)
	k.detach()
	delete(s.sockets, k)
}

func (s *Server) writeFrames(k *socket, done <-chan struct{}) {
	for {
		select {
		case <-k.wake:
		case <-done:
			return
		}
		s.mu.Lock()
		queue := k.queue
		k.queue = nil
		s.mu.Unlock()
		for _, f := range queue {
			if f.kind == hangUp || k.ws.WriteMessage(f.kind, f.data) != nil {
				k.ws.Close()
				return
			}
			if f.kind == websocket.CloseMessage {
				// Closing at once could reset the connection before the code is read.
				_ = k.ws.NetConn().SetReadDeadline(time.Now().Add(5 * time.Second))
				return
			}
		}
	}
}
