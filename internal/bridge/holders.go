package bridge

import (
	"reflect"
	"slices"
	"sync"
	"time"
	"unsafe"
)

// A mutex that stays locked during a callback may be held by the Go code that made
// the callback, or by another goroutine. Only in the first case is it safe to go on
// without the mutex. So before Go code runs that may call back, this file finds the
// mutexes that are locked already. Those have another holder.

const (
	// handoverTimeout is how long that search waits for a busy mutex to be released.
	handoverTimeout = 100 * time.Millisecond
	// The search for a struct's mutexes visits this many structs, this deep.
	maxVisited, maxVisitDepth = 256, 4
)

// watchGuards watches the mutexes that guard maps in the struct v, and in the
// bot's structs that v contains or points to.
func (b *Bridge) watchGuards(v reflect.Value) {
	visited := 0
	var visit func(v reflect.Value, depth int)
	visit = func(v reflect.Value, depth int) {
		if v = pointedTo(v); v.Kind() != reflect.Struct || !v.CanAddr() || visited == maxVisited {
			return
		}
		visited++
		info := b.shared.info(v.Type())
		for _, i := range info.mapGuards() {
			if field := pointedTo(v.Field(i)); field.IsValid() {
				b.waiting.watch(mutexIn(field))
				b.waiting.setOwner(mutexIn(field), v.Type())
			}
		}
		if info.isBots && info.reachesMap() && depth < maxVisitDepth {
			for i := range v.NumField() {
				if field := v.Field(i); b.shared.info(field.Type()).reachesMap() {
					visit(field, depth+1)
				}
			}
		}
	}
	visit(v, 0)
}

// mapGuardsOf returns the indexes of the mutexes of the struct t that guard a map.
func (s *Shared) mapGuardsOf(t reflect.Type) (indexes []int) {
	if len(mutexFields(t)) == 0 {
		return nil
	}
	for i := range t.NumField() {
		if path := guardRuleOf(t, i).path; len(path) == 1 && s.info(t.Field(i).Type).reachesMap() {
			indexes = append(indexes, path[0])
		}
	}
	return slices.Compact(indexes)
}

// pointedTo is reflect.Indirect for a pointer whose lock the caller does not hold.
func pointedTo(v reflect.Value) reflect.Value {
	if v.Kind() != reflect.Pointer || !v.CanAddr() {
		return reflect.Indirect(v)
	}
	return reflect.NewAt(v.Type().Elem(), loadPointer(v.Addr().UnsafePointer())).Elem()
}

// loadPointer reads a pointer that the bot may be replacing. Go's memory model
// promises the old or the new value for one word, and either will do.
//
//go:norace
func loadPointer(address unsafe.Pointer) unsafe.Pointer { return *(*unsafe.Pointer)(address) }

// findOtherHolders marks the watched mutexes that are locked, although no Go code
// that is waiting for Python can hold them. It is called just before such code
// starts or goes on.
func (w *waiting) findOtherHolders() {
	w.mu.Lock()
	watched := w.watched
	w.mu.Unlock()
	for _, l := range watched {
		if !isMutex(reflect.TypeOf(l)) || len(w.suspects(l, false, w.now(), true)) > 0 {
			continue
		}
		if tryLock(l, false) {
			unlock(l, false)
			w.sawFree(l, false)
			continue
		}
		select {
		case <-w.markHeldByOther(l):
		case <-time.After(handoverTimeout):
		}
	}
}

// markHeldByOther marks l until it is next released. The channel is closed then,
// or at once if l was marked already, so that only one caller waits.
func (w *waiting) markHeldByOther(l sync.Locker) <-chan struct{} {
	done := make(chan struct{})
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.heldByOther[l] {
		close(done)
		return done
	}
	remember(&w.heldByOther, l, true)
	go func() {
		defer close(done)
		defer func() { _ = recover() }() // from a broken lock of the author's
		lock(l, false)
		defer unlock(l, false)
		w.mu.Lock()
		defer w.mu.Unlock()
		delete(w.heldByOther, l)
	}()
	return done
}

// expectCallbacks prepares for a call of t that is given Python objects.
func (b *Bridge) expectCallbacks(t *target) {
	if t.method != nil && !t.detached {
		b.watchGuards(t.value)
	}
	if t.guard != nil {
		b.waiting.watch(t.guard)
	}
	b.waiting.findOtherHolders()
	b.waiting.surveyOwners()
}
