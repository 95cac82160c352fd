package discordtest

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/gorilla/websocket"
)

const (
	opDispatch       = 0
	opHeartbeat      = 1
	opIdentify       = 2
	opPresence       = 3
	opVoiceState     = 4
	opResume         = 6
	opReconnect      = 7
	opRequestMembers = 8
	opInvalidSession = 9
	opHello          = 10
	opAck            = 11

	closeUnknownOp        = 4001
	closeDecodeError      = 4002
	closeNotAuthenticated = 4003
	closeBadToken         = 4004
	closeAuthenticated    = 4005
	closeBadSequence      = 4007
	closeRateLimited      = 4008
	closeTimedOut         = 4009
	closeBadShard         = 4010
	closeMustShard        = 4011
	closeBadVersion       = 4012
	closeInvalidIntents   = 4013
	closeDisallowedIntent = 4014

	maxFrameBytes     = 4096
	maxGuildsPerShard = 2500
	knownIntents      = 1<<26 - 1
	privilegedIntents = discordgo.IntentGuildMembers | discordgo.IntentGuildPresences | discordgo.IntentMessageContent
)

func closeReason(code int) string {
	return map[int]string{
		closeUnknownOp:        "Unknown opcode.",
		closeDecodeError:      "Error while decoding payload.",
		closeNotAuthenticated: "Not authenticated.",
		closeBadToken:         "Authentication failed.",
		closeAuthenticated:    "Already authenticated.",
		closeBadSequence:      "Invalid seq.",
		closeRateLimited:      "Rate limited.",
		closeTimedOut:         "Session timed out.",
		closeBadShard:         "Invalid shard.",
		closeMustShard:        "Sharding required.",
		closeBadVersion:       "Invalid API version.",
		closeInvalidIntents:   "Invalid intent(s).",
		closeDisallowedIntent: "Disallowed intent(s).",
	}[code]
}

type gateway struct {
	sockets      map[*socket]bool
	sessions     []*gatewaySession
	identifies   int // those that came too soon included
	nextIdentify time.Time
	barrier      int              // counts calls of Sync
	latest       map[string]event // by message or interaction
}

// gatewaySession outlives its socket, gathering events until it is resumed.
type gatewaySession struct {
	id       string
	intents  discordgo.Intent
	shard    [2]int
	sent     [][]byte // the event numbered n is at n-1
	socket   *socket
	reached  int  // the last barrier that the client passed
	expected bool // the server has asked it to reconnect
	invalid  bool // cannot be resumed
}

func (g *gatewaySession) serves(guildID string) bool {
	return shardOf(guildID, g.shard[1]) == g.shard[0]
}

func (g *gatewaySession) dispatch(name string, data json.RawMessage) {
	text := encode(object{"op": opDispatch, "t": name, "s": len(g.sent) + 1, "d": data})
	g.sent = append(g.sent, text)
	if g.socket != nil {
		g.socket.push(websocket.TextMessage, text)
	}
}

// Sync waits until every connected client, in any process, has read all events
// dispatched so far. Its State is then up to date, and with SyncEvents its
// handlers have returned, so do not call Sync from one. Sync also waits for
// clients that were sent away by Reconnect, Disconnect, Stall or InvalidateSessions.
func (s *Server) Sync(ctx context.Context) error {
	s.mu.Lock()
	s.barrier++
	barrier := s.barrier
	for _, session := range s.sessions {
		if session.socket != nil {
			session.socket.ping(barrier)
		}
	}
	s.mu.Unlock()
	return s.await(ctx, func() bool {
		return !slices.ContainsFunc(s.sessions, func(g *gatewaySession) bool {
			return g.expected || g.socket != nil && g.reached < barrier
		})
	})
}

// WaitConnected waits until at least n clients are connected, then as Sync does.
// It is for bots that connect by themselves, such as other processes.
func (s *Server) WaitConnected(ctx context.Context, n int) error {
	if err := s.await(ctx, func() bool { return len(s.connected()) >= n }); err != nil {
		return fmt.Errorf("waiting for %d gateway connections: %w", n, err)
	}
	return s.Sync(ctx)
}

func (s *Server) connected() []*gatewaySession {
	return slices.DeleteFunc(slices.Clone(s.sessions), func(g *gatewaySession) bool { return g.socket == nil })
}

// Reconnect asks every client to reconnect (op 7). Events from now on reach it
// when it resumes, which takes discordgo a second.
func (s *Server) Reconnect() {
	s.sendAway(func(_ *gatewaySession, k *socket) {
		k.retire()
		k.send(opReconnect, nil)
	})
}

// InvalidateSessions makes every client identify afresh (op 9). Events are lost
// until it has.
func (s *Server) InvalidateSessions() {
	s.sendAway(func(session *gatewaySession, k *socket) {
		k.detach()
		session.invalid, k.replaces = true, session
		k.send(opInvalidSession, false)
	})
}

// Disconnect closes every client's socket with a close code, or drops it without
// a word if code is zero. The client can resume, unless Discord rules that out
// for the code.
func (s *Server) Disconnect(code int) {
	s.sendAway(func(session *gatewaySession, k *socket) {
		fatal := code == closeBadToken || code >= closeBadShard && code <= closeDisallowedIntent
		session.invalid = fatal || code == closeBadSequence || code == closeTimedOut
		session.expected = !fatal
		if code == 0 {
			k.retire()
			k.push(hangUp, nil)
		} else {
			k.close(code)
		}
	})
}

// Stall makes every client's connection go silent without closing it: no events, and no
// answers to heartbeats. A client gets the events that it missed if it resumes, but not
// if it has ended its session by closing with 1000 or 1001.
func (s *Server) Stall() {
	s.sendAway(func(_ *gatewaySession, k *socket) { k.stalled = true })
}

// RevokeToken makes the token worthless: sockets close with 4004, and REST answers 401.
func (s *Server) RevokeToken() {
	s.mu.Lock()
	s.revoked = true
	s.mu.Unlock()
	s.Disconnect(closeBadToken)
}

func (s *Server) sendAway(how func(*gatewaySession, *socket)) {
	s.mu.Lock()
	defer s.unlock()
	for _, session := range s.connected() {
		session.expected = true
		how(session, session.socket)
	}
}

func (s *Server) receive(k *socket, data []byte) {
	if k.retired {
		return
	}
	if code := s.obey(k, data); code != 0 {
		k.close(code)
	}
}

// obey acts on a client's frame. Like its helpers, it returns a close code or zero.
func (s *Server) obey(k *socket, data []byte) int {
	var in struct {
		Op   int             `json:"op"`
		Data json.RawMessage `json:"d"`
	}
	if len(data) > maxFrameBytes || json.Unmarshal(data, &in) != nil {
		return closeDecodeError
	}
	if s.config.RateLimits && !k.frames.take(s.now(), 120, time.Minute) {
		return closeRateLimited
	}
	switch in.Op {
	case opHeartbeat:
		k.beating = true
		k.send(opAck, nil)
	case opIdentify, opResume:
		if k.session != nil {
			return closeAuthenticated
		}
		return s.logIn(k, in.Op, in.Data)
	case opPresence, opVoiceState, opRequestMembers:
		if k.session == nil && k.replaces == nil {
			return closeNotAuthenticated
		}
		if k.session != nil && in.Op == opRequestMembers {
			return s.sendMemberChunks(k.session, in.Data)
		}
		if k.session != nil && in.Op == opPresence {
			return s.setPresence(k.session, in.Data)
		}
	default:
		return closeUnknownOp
	}
	return 0
}

func (s *Server) logIn(k *socket, op int, data json.RawMessage) int {
	in := struct {
		Token     string           `json:"token"`
		Intents   discordgo.Intent `json:"intents"`
		Shard     [2]int           `json:"shard"`
		SessionID string           `json:"session_id"`
		Sequence  int              `json:"seq"`
	}{Shard: [2]int{0, 1}}
	switch {
	case json.Unmarshal(data, &in) != nil:
		return closeDecodeError
	case s.revoked || strings.TrimPrefix(in.Token, "Bot ") != s.Token:
		return closeBadToken
	case op == opResume:
		return s.resume(k, in.SessionID, in.Sequence)
	case in.Intents&^knownIntents != 0:
		return closeInvalidIntents
	case in.Intents&privilegedIntents&s.config.DisallowedIntents != 0:
		return closeDisallowedIntent
	case in.Shard[0] < 0 || in.Shard[0] >= in.Shard[1]:
		return closeBadShard
	case len(s.guilds) > maxGuildsPerShard*in.Shard[1]:
		return closeMustShard
	}
	if s.identifies++; s.config.IdentifyLimit > 0 && s.identifies > s.config.IdentifyLimit {
		s.revoked = true
		return closeBadToken
	}
	if s.config.IdentifyInterval > 0 && s.now().Before(s.nextIdentify) {
		k.send(opInvalidSession, false)
		return 0
	}
	s.nextIdentify = s.now().Add(s.config.IdentifyInterval)
	session := &gatewaySession{id: fmt.Sprintf("%032x", s.identifies), intents: in.Intents, shard: in.Shard, socket: k}
	s.sessions = append(without(s.sessions, k.replaces), session)
	k.session, k.replaces = session, nil

	guilds := []object{}
	for _, g := range byID(s.botGuilds()) {
		if session.serves(g.id) {
			guilds = append(guilds, object{"id": g.id, "unavailable": true})
		}
	}
	session.dispatch("READY", encode(object{
		"v": 9, "session_id": session.id, "resume_gateway_url": s.gatewayURL(), "shard": in.Shard,
		"user": s.users[s.BotID], "application": object{"id": s.BotID, "flags": s.applicationFlags()},
		"guilds": guilds, "private_channels": []any{},
	}))
	for _, g := range byID(s.botGuilds()) {
		s.announceGuild(session, g, false)
	}
	k.ping(s.barrier)
	return 0
}

func (s *Server) resume(k *socket, id string, sequence int) int {
	i := slices.IndexFunc(s.sessions, func(g *gatewaySession) bool { return g.id == id })
	if i < 0 || s.sessions[i].invalid {
		if i >= 0 {
			k.replaces = s.sessions[i]
		}
		k.send(opInvalidSession, false)
		return 0
	}
	session := s.sessions[i]
	if sequence < 0 || sequence > len(session.sent) {
		session.invalid = true
		return closeBadSequence
	}
	if old := session.socket; old != nil {
		old.retire()
		old.push(hangUp, nil)
	}
	session.socket, session.expected, k.session = k, false, session
	for _, text := range session.sent[sequence:] {
		k.push(websocket.TextMessage, text)
	}
	session.dispatch("RESUMED", encode(object{}))
	k.ping(s.barrier)
	return 0
}

func (s *Server) gatewayURL() string { return "ws" + strings.TrimPrefix(s.URL, "http") + "/ws" }
