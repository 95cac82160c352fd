package bridge

import (
	"cmp"
	"context"
	"sync"
	"time"
)

// closeTimeout is how long the closing of a resource may delay other work.
const closeTimeout = time.Second

// resource is something that Python opened and that occupies a database
// connection: rows, a transaction, or the connection itself. The bridge closes it
// when its lifetime ends. Bridge.mu guards it.
type resource struct {
	noun  string
	close func() (wasOpen bool) // the author's code

	parent     *resource // that it was opened through, or nil
	depth      int       // the number of its ancestors
	connection *connection
	openedBy   int64              // the command
	commands   map[int64]struct{} // that have used it
	settled    bool               // Python has called Commit or Rollback
	closed     bool               // by the bridge
	reason     string             // why, if Python still holds it
}

// connection is shared by a resource and all that were opened through it. It
// keeps their closing apart from Python's calls, because some drivers allow only
// one goroutine on a connection. Bridge.mu guards it.
type connection struct {
	calls   int           // under way
	queue   []func()      // closings that have not begun
	closing chan struct{} // not nil while the queue is being worked off
}

func (r *resource) attachLocked(parent *resource, command int64) {
	r.connection, r.openedBy, r.commands = new(connection), command, map[int64]struct{}{command: {}}
	if parent != nil {
		r.parent, r.depth, r.connection = parent, parent.depth+1, parent.connection
	}
}

func (r *resource) errClosed() error {
	done := "closed"
	if r.noun == "transaction" {
		done = "rolled back (unless it had been committed)"
	}
	return refuse("RuntimeError", "the %s was %s, because %s", r.noun, done, cmp.Or(r.reason, "Python dropped it"))
}

// transaction returns r or its nearest ancestor that is a transaction, or nil.
func (r *resource) transaction() *resource {
	for r != nil && r.noun != "transaction" {
		r = r.parent
	}
	return r
}

// noteSettling records a call of Commit or Rollback on the transaction that t works through.
func (b *Bridge) noteSettling(t *target) {
	if t.lifetime == nil || t.method == nil || t.method.name != "Commit" && t.method.name != "Rollback" {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if r := t.lifetime.resource.transaction(); r != nil {
		r.settled = true
	}
}

// closedAsDropped is called when the resource of l has been closed because Python dropped it.
func (b *Bridge) closedAsDropped(l *lifetime, wasOpen bool) {
	b.mu.Lock()
	b.rolledBack = b.rolledBack || wasOpen && l.opened.noun == "transaction" && !l.opened.settled
	b.mu.Unlock()
	b.release(l.parents...)
}

// takeRolledBack reports whether a dropped transaction has been rolled back since its last call.
func (b *Bridge) takeRolledBack() bool {
	b.awaitClosing()
	b.mu.Lock()
	defer b.mu.Unlock()
	rolledBack := b.rolledBack
	b.rolledBack = false
	return rolledBack
}

// usedByLocked reports whether command has used r or what r was opened through.
func (r *resource) usedByLocked(command int64) bool {
	for ; r != nil; r = r.parent {
		if _, used := r.commands[command]; used {
			return true
		}
	}
	return false
}

// queueCloseLocked arranges to close r, end its context, and then call after. It
// reports false if r has been closed already. closeQueued starts the work.
func (r *resource) queueCloseLocked(cancel context.CancelFunc, after func(wasOpen bool)) bool {
	if r.closed {
		return false
	}
	r.closed = true
	r.connection.queue = append(r.connection.queue, func() {
		wasOpen := false
		defer func() { after(wasOpen) }()
		// The context ends last, because drivers discard the connection when it
		// ends first. But pgx closes rows by reading them all, which may take long.
		defer cancel()
		defer time.AfterFunc(closeTimeout, cancel).Stop()
		wasOpen = r.close()
	})
	return true
}

// closeQueued works off the queue of c in the background. If calls are under way
// on c it does nothing, and the last of them to return calls it again.
func (b *Bridge) closeQueued(c *connection) {
	b.mu.Lock()
	start := c.calls == 0 && c.closing == nil && len(c.queue) > 0
	if start {
		if b.closing == nil {
			b.closing = map[*connection]struct{}{}
		}
		c.closing, b.closing[c] = make(chan struct{}), struct{}{}
		b.closers.Add(1)
	}
	b.mu.Unlock()
	if start {
		b.background(func() {
			for next := b.nextToClose(c); next != nil; next = b.nextToClose(c) {
				_ = b.protect(next) // already logged
			}
		})
	}
}

// nextToClose takes the first closing from the queue of c. If there is none, it
// lets calls use c again.
func (b *Bridge) nextToClose(c *connection) (next func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(c.queue) > 0 {
		next, c.queue = c.queue[0], c.queue[1:]
		return next
	}
	close(c.closing)
	c.closing = nil
	delete(b.closing, c)
	b.closers.Add(-1)
	return nil
}

// awaitClosing gives the resources that Python has just dropped a moment to
// close, so that its next query finds their connections and locks free.
func (b *Bridge) awaitClosing() {
	if b.closers.Load() == 0 {
		return
	}
	var closing []chan struct{}
	b.mu.Lock()
	for c := range b.closing {
		closing = append(closing, c.closing)
	}
	b.mu.Unlock()
	timeout := time.After(closeTimeout)
	for _, done := range closing {
		select {
		case <-done:
		case <-timeout:
			return
		}
	}
}

// beginCall keeps the lifetimes of a call's receiver and arguments, and their
// resources, open until end is called. It fails if a resource has been closed.
func (b *Bridge) beginCall(command int64, lifetimes []*lifetime) (end func(), err error) {
	b.awaitClosing()
	if len(lifetimes) == 0 {
		return func() {}, nil
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	for i := 0; i < len(lifetimes); i++ {
		switch r := lifetimes[i].resource; {
		case r == nil:
		case r.closed:
			return nil, r.errClosed()
		case r.connection.closing != nil:
			closing := r.connection.closing
			b.mu.Unlock()
			<-closing
			b.mu.Lock()
			i = -1 // anything may have changed meanwhile
		}
	}
	var connections []*connection
	for _, l := range lifetimes {
		l.retainLocked()
		for r := l.resource; r != nil; r = r.parent {
			r.commands[command] = struct{}{}
		}
		if l.resource != nil {
			l.resource.connection.calls++
			connections = append(connections, l.resource.connection)
		}
	}
	return sync.OnceFunc(func() {
		b.mu.Lock()
		for _, c := range connections {
			c.calls--
		}
		b.mu.Unlock()
		for _, c := range connections {
			b.closeQueued(c)
		}
		b.release(lifetimes...)
	}), nil
}
