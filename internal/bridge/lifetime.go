package bridge

import (
	"cmp"
	"context"
	"maps"
	"reflect"
	"slices"
)

// lifetime keeps what a call left open for as long as Python can use the call's
// result. That is the call's context, and a resource if the result is one.
// Bridge.mu guards it.
//
// A proxy refers to the lifetime of the value that it was reached through, and a
// lifetime refers to those of the call's receiver and arguments. So the context
// of db.with_context().table("t").rows() lasts as long as the rows do.
type lifetime struct {
	references int // entries, other lifetimes, and calls under way; zero once it is over
	parents    []*lifetime
	command    int64              // that made the call
	cancel     context.CancelFunc // ends the call's context
	opened     *resource          // by the call, or nil
	resource   *resource          // opened, or else the one that the result works through
}

// lifetimeTable has the lifetimes that are not over. It is indexed so that the
// end of one command does not visit those of all the others. Bridge.mu guards it.
type lifetimeTable struct {
	size         int
	byCommand    map[int64]map[*lifetime]struct{}
	withResource map[*lifetime]struct{} // those whose opened is set
}

func newLifetimeTable() lifetimeTable {
	return lifetimeTable{byCommand: map[int64]map[*lifetime]struct{}{}, withResource: map[*lifetime]struct{}{}}
}

func (t *lifetimeTable) add(l *lifetime) {
	if t.byCommand[l.command] == nil {
		t.byCommand[l.command] = map[*lifetime]struct{}{}
	}
	t.byCommand[l.command][l] = struct{}{}
	t.size++
}

func (t *lifetimeTable) remove(l *lifetime) {
	if delete(t.byCommand[l.command], l); len(t.byCommand[l.command]) == 0 {
		delete(t.byCommand, l.command)
	}
	delete(t.withResource, l)
	t.size--
}

func (t *lifetimeTable) all() (all []*lifetime) {
	for _, lifetimes := range t.byCommand {
		all = slices.AppendSeq(all, maps.Keys(lifetimes))
	}
	return all
}

// opened returns the lifetimes that have opened a resource, and that match accepts.
func (t *lifetimeTable) opened(match func(*lifetime) bool) []*lifetime {
	return slices.DeleteFunc(slices.Collect(maps.Keys(t.withResource)), func(l *lifetime) bool { return !match(l) })
}

func (l *lifetime) retainLocked() {
	if l != nil && l.references > 0 {
		l.references++
	}
}

// newLifetime returns a lifetime with one reference, which is the caller's.
// cancel may be nil.
func (b *Bridge) newLifetime(command int64, cancel context.CancelFunc) *lifetime {
	l := &lifetime{references: 1, command: command, cancel: cancel}
	if cancel == nil {
		l.cancel = func() {}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.lifetimes.add(l)
	return l
}

// lastingContext returns a context with the values of parent, which ends with
// the lifetime that it also returns.
func (b *Bridge) lastingContext(parent context.Context, command int64) (context.Context, *lifetime, error) {
	b.mu.Lock()
	count := b.lifetimes.size
	b.mu.Unlock()
	if count >= b.config.MaxHandles {
		return nil, nil, refuse("MemoryError", "this session keeps the contexts of %d Go calls alive, which is the limit", count)
	}
	ctx, cancel := context.WithCancel(context.WithoutCancel(parent))
	return ctx, b.newLifetime(command, cancel), nil
}

// resultLifetime returns the lifetime for the results of a call, or nil if they
// need none. own is the lifetime of the call's context, or nil. The caller must
// release what is returned.
func (b *Bridge) resultLifetime(d *decoder, t *target, out []reflect.Value, own *lifetime) *lifetime {
	opened := b.openedBy(t, out)
	if own == nil && opened == nil && len(d.lifetimes) == 0 {
		return nil
	}
	// Data that was read through a transaction does not keep the transaction open.
	parents := slices.Clone(d.lifetimes)
	if opened == nil && !slices.ContainsFunc(out, usesDatabase) {
		parents = slices.DeleteFunc(parents, func(l *lifetime) bool { return l.resource != nil })
	}
	if own == nil && opened == nil && len(parents) <= 1 {
		if len(parents) == 0 {
			return nil
		}
		return b.retain(parents[0])
	}
	l := b.retain(own)
	if l == nil {
		l = b.newLifetime(d.command, nil)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	l.parents = parents
	for _, parent := range parents {
		parent.retainLocked()
		l.resource = cmp.Or(l.resource, parent.resource)
	}
	if opened != nil {
		opened.attachLocked(l.resource, d.command)
		l.opened, l.resource = opened, opened
		if l.references > 0 {
			b.lifetimes.withResource[l] = struct{}{}
		}
	}
	return l
}

func (b *Bridge) retain(l *lifetime) *lifetime {
	b.mu.Lock()
	defer b.mu.Unlock()
	l.retainLocked()
	return l
}

// release drops one reference to each lifetime, which may be nil. It does not block.
func (b *Bridge) release(lifetimes ...*lifetime) {
	for queue := slices.Clip(lifetimes); len(queue) > 0; queue = queue[1:] {
		l := queue[0]
		if l == nil {
			continue
		}
		b.mu.Lock()
		over := l.references == 1
		if l.references = max(l.references-1, 0); over {
			b.lifetimes.remove(l)
		}
		closes := over && l.opened != nil && l.opened.queueCloseLocked(l.cancel, func(wasOpen bool) { b.closedAsDropped(l, wasOpen) })
		b.mu.Unlock()
		if closes {
			b.closeQueued(l.opened.connection)
		} else if over {
			l.cancel()
			queue = append(queue, l.parents...)
		}
	}
}

// Stopped reports that a command was cancelled or reached a limit. That ends the
// contexts of its calls, and closes the rows and transactions that it opened or
// used. Stopped does not block, and runs none of the author's code.
func (b *Bridge) Stopped(command int64) {
	b.endLifetimes("a command that used it was stopped", func(t *lifetimeTable) []*lifetime {
		used := t.opened(func(l *lifetime) bool { return l.command != command && l.opened.usedByLocked(command) })
		return slices.AppendSeq(used, maps.Keys(t.byCommand[command]))
	})
}

// Failed reports that a command ended with an exception. That closes the rows and
// transactions that it opened: their work is half done, and the traceback would keep
// them alive out of the user's sight. Like Stopped, it does not block.
func (b *Bridge) Failed(command int64) {
	b.endLifetimes("the command that opened it failed", func(t *lifetimeTable) []*lifetime {
		return t.opened(func(l *lifetime) bool {
			for r := l.opened; r != nil; r = r.parent {
				if r.openedBy == command {
					return true
				}
			}
			return false
		})
	})
}

// endLifetimes ends the chosen lifetimes although Python still holds their values.
// reason is for the error that Python gets if it uses one.
func (b *Bridge) endLifetimes(reason string, chooseLocked func(*lifetimeTable) []*lifetime) {
	var cancels []context.CancelFunc
	var open []*lifetime
	b.mu.Lock()
	for _, l := range chooseLocked(&b.lifetimes) {
		switch {
		case l.opened == nil:
			cancels = append(cancels, l.cancel)
		case l.opened.connection.calls > 0: // closing waits for those calls, so hurry them
			cancels, open = append(cancels, l.cancel), append(open, l)
		default:
			open = append(open, l)
		}
	}
	// Rows must be closed before their transaction, and that before its connection.
	slices.SortFunc(open, func(x, y *lifetime) int { return y.opened.depth - x.opened.depth })
	for _, l := range open {
		if l.opened.queueCloseLocked(l.cancel, func(bool) {}) {
			l.opened.reason = reason
		}
	}
	b.mu.Unlock()
	for _, l := range open {
		b.closeQueued(l.opened.connection)
	}
	for _, cancel := range cancels {
		cancel()
	}
}
