package objects

import (
	"sync"
	"time"

	"github.com/execbot/execbot/loopbridge"
)

const (
	// longLookBack is how far into the past a wait reaches for the answer to a send.
	longLookBack = 2 * time.Minute
	// shortLookBack is how far it reaches when nothing was sent in that time.
	shortLookBack = 10 * time.Second
	// exchangeGap is the pause after which a send opens a new exchange. Within
	// one, as in "send, react, react, wait", an answer to the first step counts.
	exchangeGap = 2 * time.Second
)

// window decides how far back a command's next wait begins.
type window struct {
	mu       sync.Mutex
	start    int64 // the position at which the command, or its latest exchange, began
	sending  int
	lastSend time.Time
	lastStep time.Time // the end of the last send or successful wait
}

// acting records that the command is doing something that people may answer, such as
// sending a message. The next wait looks back to its start. Call done when it has ended.
func (g *host) acting() (done func()) {
	w, clock := &g.window, g.hub.config.Clock
	position := g.hub.events.acquire()
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.sending == 0 && clock.Now().Sub(w.lastStep) > exchangeGap {
		w.start = position
	}
	w.sending++
	return func() {
		g.hub.events.keep(longLookBack)
		g.hub.events.release()
		w.mu.Lock()
		defer w.mu.Unlock()
		w.sending--
		w.lastSend = clock.Now()
		w.lastStep = w.lastSend
	}
}

func (g *host) stream(kind string) (*stream, error) {
	if s := g.hub.events.streams[kind]; s != nil {
		return s, nil
	}
	return nil, invalid("there is no event called %.40q", kind)
}

// Listen returns the position after which a new wait begins.
func (g *host) Listen(kind string) (int64, error) {
	s, err := g.stream(kind)
	if err != nil {
		return 0, err
	}
	w := &g.window
	w.mu.Lock()
	defer w.mu.Unlock()
	lookBack := shortLookBack
	if w.sending > 0 || g.hub.config.Clock.Now().Sub(w.lastSend) <= longLookBack {
		lookBack = longLookBack
	}
	return max(w.start, g.hub.events.positionBefore(s, lookBack)), nil
}

// Position returns the position of the latest event, for a view or a listener, which must not look back.
func (g *host) Position() int64 { return g.hub.events.keep(longLookBack) }

// Matched records that a wait got its event. A send within exchangeGap of that
// belongs to the same exchange.
func (g *host) Matched() {
	g.window.mu.Lock()
	defer g.window.mu.Unlock()
	g.window.lastStep = g.hub.config.Clock.Now()
}

// filter is the part of a wait's condition that Go tests, so that a waiting
// command is not woken in vain. Empty fields match anything.
type filter struct {
	ChannelID, UserID, MessageID string
	// CustomID is that of an interaction's component or modal.
	CustomID string
	// Own lets the bot's own messages and reactions through.
	Own bool
}

// Next gives the positions of the first events after the given one that pass f.
func (g *host) Next(kind string, position int64, f filter) (*loopbridge.Future, error) {
	s, err := g.stream(kind)
	if err != nil {
		return nil, err
	}
	for _, id := range []string{f.ChannelID, f.UserID, f.MessageID} {
		if err := checkIDs(id); id != "" && err != nil {
			return nil, err
		}
	}
	w := g.waiter(f)
	g.hub.events.wait(s, position, w)
	return w.future, nil
}

// Input is Next for the author's messages in the channel, one to each input().
// It shows the prompt, if there is one, once AwaitingInput is true.
func (g *host) Input(position int64, prompt *string) *loopbridge.Future {
	from := inputSource{g.invocation.ChannelID, g.authorID()}
	w := g.waiter(filter{ChannelID: from.channelID, UserID: from.userID})
	w.input = &from
	g.hub.events.wait(g.hub.events.streams["message"], position, w)
	if prompt != nil && g.invocation.Prompt != nil {
		g.invocation.Prompt(*prompt)
	}
	return w.future
}

func (g *host) waiter(f filter) *waiter {
	accepts := func(e *event) bool { return g.concerns(e) && f.passes(e) }
	return &waiter{accepts: accepts, future: loopbridge.NewFuture()}
}

// Event returns the data of an event, or None if the log has dropped it.
func (g *host) Event(kind string, position int64) (any, error) {
	s, err := g.stream(kind)
	if err != nil {
		return nil, err
	}
	if e := g.hub.events.get(s, position); e != nil && e.botID == g.botID {
		return plain(e.data), nil
	}
	return nil, nil
}

func (e *event) own() bool { return e.userID != "" && e.userID == e.botID }

func (f filter) passes(e *event) bool {
	return (f.ChannelID == "" || f.ChannelID == e.channelID) &&
		(f.UserID == "" || f.UserID == e.userID) &&
		(f.MessageID == "" || f.MessageID == e.messageID) &&
		(f.CustomID == "" || f.CustomID == e.customID) &&
		(f.Own || !e.own())
}

// concerns reports whether the command's waits may see an event. They do not see the
// events of another bot on the same Hub, the message that invoked the command, or
// the bot's own signs of progress.
func (g *host) concerns(e *event) bool {
	if e.botID != g.botID || e.own() && e.hasComponents {
		return false
	}
	trigger := g.trigger
	if trigger == nil || e.channelID != trigger.channelID {
		return true
	}
	switch e.kind {
	case "message":
		// Handlers run in any order, so an earlier message may arrive later.
		return len(e.messageID) > len(trigger.id) || len(e.messageID) == len(trigger.id) && e.messageID > trigger.id
	case "message_edit":
		return e.messageID != trigger.id || e.content != trigger.content
	}
	return e.messageID != trigger.id || !e.own()
}
