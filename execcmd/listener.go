package execcmd

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/task"
	"github.com/execbot/execbot/internal/conversation"
)

// listener is the command's one handler on a discordgo session.
type listener struct {
	command *Command
	dg      *discordgo.Session
	// attached counts Attach calls not yet undone, and routed is set by Handle.
	// They change under the command's lock.
	attached atomic.Int32
	routed   atomic.Bool
	order    task.Sequence

	// mu is held while the handler is added or removed, which waits for the
	// handlers that discordgo is running. No event handler takes it.
	mu            sync.Mutex
	removeHandler func()
	removed       atomic.Bool
}

// Attach makes the command answer on dg, before or after dg.Open. Attach each
// shard's session. With dg.SyncEvents, do not call it from an event handler.
//
// After detach the command hears no more from dg, unless Handle has been called
// with it. Runs under way carry on.
func (c *Command) Attach(dg *discordgo.Session) (detach func()) {
	l := c.listenerFor(dg, func(l *listener) { l.attached.Add(1) })
	l.install()
	return sync.OnceFunc(func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		if l.attached.Add(-1) == 0 && !l.routed.Load() {
			delete(c.listeners, dg)
			l.removed.Store(true)
			c.tasks.Go(func(*task.Task) { l.remove() }) // the caller may be a handler
		}
	})
}

func (c *Command) listenerFor(dg *discordgo.Session, claim func(*listener)) *listener {
	c.secrets.AddToken(dg.Token)
	c.mu.Lock()
	defer c.mu.Unlock()
	l := c.listeners[dg]
	if l == nil {
		l = &listener{command: c, dg: dg, order: task.Sequence{MaxWait: c.eventOrderWait}}
		l.removed.Store(c.closing)
		c.listeners[dg] = l
	}
	claim(l)
	return l
}

func (c *Command) allListeners() []*listener {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Collect(maps.Values(c.listeners))
}

func (l *listener) install() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.removeHandler == nil && !l.removed.Load() {
		l.removeHandler = l.dg.AddHandler(l.onEvent)
		l.command.interactions.registerSlash(l.dg)
	}
}

func (l *listener) remove() {
	l.removed.Store(true)
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.removeHandler != nil {
		l.removeHandler()
	}
}

// onEvent takes events in the gateway's order. Without SyncEvents discordgo starts a
// goroutine for each, so a burst, as after a reconnection, arrives shuffled.
func (l *listener) onEvent(dg *discordgo.Session, event any) {
	if dg.SyncEvents {
		l.dispatch(event)
	} else if e, ok := event.(*discordgo.Event); ok {
		l.order.Do(e.Sequence, func() {
			l.dispatch(e.Struct)
			l.dispatch(e)
		})
	}
}

// dispatch hands an event to the part that handles it. It may run on the goroutine
// that reads the gateway, so it never waits, and calls no code of the bot's author.
func (l *listener) dispatch(event any) {
	c, dg := l.command, l.dg
	defer c.tasks.Recover()
	if l.removed.Load() {
		return
	}
	forWaits := true
	switch e := event.(type) {
	case *discordgo.Ready:
		c.secrets.AddToken(dg.Token)
		c.interactions.registerSlash(dg)
	case *discordgo.MessageCreate:
		forWaits = l.onMessage(snapshot(dg, e.Message))
	case *discordgo.MessageUpdate:
		l.onUpdate(snapshot(dg, e.Message))
	case *discordgo.Event:
		if i, ok := e.Struct.(*discordgo.InteractionCreate); ok {
			forWaits = !c.interactions.owns(i.Interaction)
		} else {
			forWaits = l.onUndecoded(e)
		}
	case *discordgo.InteractionCreate:
		c.interactions.onInteraction(dg, e.Interaction)
	case *discordgo.MessageReactionAdd:
		c.recorder.addReaction(dg, conversation.React, e.MessageReaction)
	case *discordgo.MessageReactionRemove:
		c.recorder.addReaction(dg, conversation.Unreact, e.MessageReaction)
	}
	if forWaits {
		c.hub.Dispatch(dg, event)
	}
}

// onUndecoded handles a message that discordgo failed to decode. That happens when
// the message replies to one with components that discordgo does not know.
func (l *listener) onUndecoded(e *discordgo.Event) (forWaits bool) {
	switch typed := e.Struct.(type) {
	case *discordgo.MessageCreate:
		if snapshot(l.dg, typed.Message) == nil {
			m := decodeMessage(e.RawData)
			forWaits = l.onMessage(m)
			l.standInForRouter(m)
			return forWaits
		}
	case *discordgo.MessageUpdate:
		if snapshot(l.dg, typed.Message) == nil {
			l.onUpdate(decodeMessage(e.RawData))
		}
	}
	return true
}

// snapshot copies a message, which discordgo's state may overwrite. It returns
// nil for one that is partial or failed to decode.
func snapshot(dg *discordgo.Session, m *discordgo.Message) (copied *discordgo.Message) {
	readState(dg, func() {
		if m != nil && m.Author != nil {
			copied = new(*m)
		}
	})
	return copied
}

func readState(dg *discordgo.Session, read func()) {
	if dg.State != nil {
		dg.State.RLock()
		defer dg.State.RUnlock()
	}
	read()
}

// identity returns the bot's user and application, which are unknown until the session is ready.
func identity(dg *discordgo.Session) (user conversation.Named, appID string) {
	readState(dg, func() {
		if dg.State != nil && dg.State.User != nil {
			user, appID = named(dg.State.User), dg.State.User.ID
			if dg.State.Application != nil {
				appID = cmp.Or(dg.State.Application.ID, appID)
			}
		}
	})
	return user, appID
}

func named(user *discordgo.User) conversation.Named {
	return conversation.Named{ID: user.ID, Name: user.Username}
}
