package bridge

import (
	"iter"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/execbot/execbot/internal/wire"
)

// cursor is an iteration under way, over a map or an iterator function.
type cursor struct {
	of     view
	weight int // what it counts against maxCursorKeys

	mu      sync.Mutex
	running bool
	closed  bool

	part  string          // of a map: "keys", "values" or "items"
	keys  []reflect.Value // that are still to come
	batch int

	pull    func() ([]reflect.Value, bool)
	stop    func()
	command atomic.Int64 // that last asked for an item
}

func (b *Bridge) iterate(e entry, part string) (any, error) {
	c := &cursor{of: e.view, part: part, batch: 16}
	yield := yieldOf(e.info.typ)
	switch {
	case yield != nil:
	case e.value.Kind() == reflect.Map:
		if err := b.read(e.view, func() { c.keys = e.value.MapKeys() }); err != nil {
			return nil, err
		}
	default:
		return nil, errUnsupported(e, "iteration")
	}
	if c.weight = len(c.keys); !b.countCursor(1, c.weight) {
		return nil, refuse("RuntimeError", "too many iterations over Go values are under way: finish or drop some")
	}
	slices.SortFunc(c.keys, compareKeys)
	if yield != nil {
		if e.guard != nil {
			b.waiting.watch(e.guard)
		}
		b.waiting.surveyOwners()
		c.pull, c.stop = iter.Pull(func(pass func([]reflect.Value) bool) {
			e.value.Call([]reflect.Value{reflect.MakeFunc(yield, func(item []reflect.Value) []reflect.Value {
				defer b.waiting.suspend(e.value.Pointer(), c.command.Load())()
				return []reflect.Value{reflect.ValueOf(pass(item))}
			})})
		})
	}
	enc := encoder{b: b}
	fresh := entry{cursor: c, cleanup: func() { c.close(b, b.background) }}
	return enc.reply(enc.handle(fresh, "cursor", "cursor")), nil
}

// countCursor adds to the tally of open cursors, if there is room. There is
// always room for a few, so that loops over a map of any size can nest.
func (b *Bridge) countCursor(cursors, keys int) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if cursors > 0 && (b.cursors >= maxCursors || b.cursors >= 4 && b.cursorKeys+keys > maxCursorKeys) {
		return false
	}
	b.cursors, b.cursorKeys = b.cursors+cursors, b.cursorKeys+keys
	return true
}

// close ends the iteration, and passes run the function that stops the iterator.
// If a call of next is in progress, next stops the iterator when it returns.
func (c *cursor) close(b *Bridge, run func(stop func())) {
	c.mu.Lock()
	already, running := c.closed, c.running
	if c.closed = true; !running {
		c.keys = nil
	}
	c.mu.Unlock()
	if !already {
		b.countCursor(-1, -c.weight)
		if c.stop != nil && !running {
			run(c.stop)
		}
	}
}

// next replies with a list of further items, which is empty at the end.
func (c *cursor) next(b *Bridge, command int64) any {
	c.command.Store(command)
	c.mu.Lock()
	running, closed := c.running, c.closed
	c.running = running || !closed
	c.mu.Unlock()
	if running {
		return b.errorReply(refuse("ValueError", "the Go iterator is already running"))
	} else if closed {
		return []any{}
	}
	ended := false
	defer func() {
		c.mu.Lock()
		c.running, closed = false, c.closed
		c.mu.Unlock()
		if closed && c.stop != nil {
			b.background(c.stop)
		} else if ended {
			c.close(b, func(func()) {})
		}
	}()
	e := encoder{b: b}
	items := []any{}
	if c.pull == nil {
		e.read(c.of.access, true, func() { items = c.entries(&e) })
		ended = len(items) == 0 && e.err == nil
		return e.reply(items)
	}
	// An iterator function may block or have effects, so it is never read ahead.
	var item []reflect.Value
	var more bool
	b.waiting.findOtherHolders()
	if err := b.protect(func() { item, more = c.pull() }); err != nil {
		return b.goErrorReply(err)
	}
	if ended = !more; ended {
		return items
	}
	if len(item) == 2 && item[1].Type() == typeError {
		if err, _ := item[1].Interface().(error); err != nil {
			return b.goErrorReplyUnder(marks{private: c.of.private}, err)
		}
		item = item[:1]
	}
	return e.reply(append(items, e.results(item, c.of.yielded())))
}

// entries encodes the next batch of a map, less the keys that have gone.
func (c *cursor) entries(e *encoder) []any {
	items, at := []any{}, place{access: c.of.access, detached: true}
	for ; len(c.keys) > 0 && len(items) < c.batch && e.size < chunkSize && e.err == nil; c.keys = c.keys[1:] {
		key := c.keys[0]
		switch value := c.of.value.MapIndex(key); {
		case !value.IsValid():
		case c.part == "keys":
			items = append(items, e.value(key, at))
		case c.part == "values":
			items = append(items, e.value(value, at))
		default:
			items = append(items, wire.Tag("tuple", e.value(key, at), e.value(value, at)))
		}
	}
	c.batch = min(4*c.batch, chunkItems)
	return items
}
