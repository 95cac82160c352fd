package bridge

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// Go code that calls back into Python, or yields from an iterator, may hold a lock
// meanwhile. If Python then waits for that lock, it waits for ever. A mutex does not
// say who holds it, so this file keeps the evidence: which Go code is waiting for
// Python, and which locks have been free since it began to.

const (
	maxWatched    = 32   // locks that are tried whenever Go code begins to wait
	maxRemembered = 4096 // entries in each map of waiting
	// A function that once called back with a guard held will do so again, so the
	// later waits are short. There is none while its callbacks follow each other.
	repeatTimeout = 20 * time.Millisecond
)

// suspension is Go code that is waiting for Python.
type suspension struct {
	origin any   // the same for all waits of one Go function
	since  int64 // waiting.tick when it began
	// command is the one that is looping over an iterator. It is zero for a callback.
	command int64
	// reading lists the watched mutexes that were held for reading when it began. If the
	// code holds one, a writer that queues for it keeps further readers out.
	reading []sync.Locker
	// resuming is held for reading by those who borrow the code's lock.
	resuming sync.RWMutex
}

type lockUse struct {
	lock  sync.Locker
	write bool
}

type lockLoan struct {
	origin any
	guard  sync.Locker
}

// waiting tracks the suspensions of one Bridge. The zero value is ready for use.
type waiting struct {
	tick    atomic.Int64
	command atomic.Int64 // that sent the latest message
	// tracking is set while there is a suspension or a stuck guard.
	tracking atomic.Bool

	mu          sync.Mutex
	active      map[*suspension]struct{}
	watched     []sync.Locker
	lastFree    map[lockUse]int64           // the tick at which it could last be taken
	loans       map[lockLoan]time.Time      // when the guard was last borrowed
	stuck       map[sync.Locker]bool        // guards whose last wait timed out
	heldByOther map[sync.Locker]bool        // guards that no waiting Go code holds; see holders.go
	owners      map[sync.Locker]*guardOwner // of watched guards; see rivals.go
}

func (w *waiting) now() int64 { return w.tick.Load() }

func remember[K comparable, V any](m *map[K]V, key K, value V) {
	if *m == nil || len(*m) >= maxRemembered {
		*m = map[K]V{}
	}
	(*m)[key] = value
}

// watch adds l to the locks that are tried when Go code begins to wait.
func (w *waiting) watch(l sync.Locker) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !slices.Contains(w.watched, l) {
		w.watched = append(slices.Clip(w.watched[max(len(w.watched)+1-maxWatched, 0):]), l)
	}
}

// suspend records that Go code begins to wait. It must not go on before resume returns.
func (w *waiting) suspend(origin any, command int64) (resume func()) {
	s := &suspension{origin: origin, command: command}
	w.mu.Lock()
	if s.since = w.tick.Add(1); w.active == nil {
		w.active = map[*suspension]struct{}{}
	}
	w.active[s] = struct{}{}
	w.tracking.Store(true)
	watched := w.watched
	w.mu.Unlock()
	for _, l := range watched {
		if tryLock(l, true) {
			unlock(l, true)
			w.sawFree(l, true)
		} else if _, shared := l.(readLocker); shared && tryLock(l, false) {
			unlock(l, false)
			w.mu.Lock()
			s.reading = append(s.reading, l)
			w.mu.Unlock()
		}
	}
	return func() {
		if command == 0 { // an iterator goes on when Python asks, and cursor.next looks then
			w.findOtherHolders()
		}
		w.mu.Lock()
		delete(w.active, s)
		w.tracking.Store(len(w.active)+len(w.stuck) > 0)
		w.mu.Unlock()
		s.resuming.Lock()
		defer s.resuming.Unlock()
	}
}

// sawFree records that l could be taken just now.
func (w *waiting) sawFree(l sync.Locker, write bool) {
	if !w.tracking.Load() {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	delete(w.stuck, l)
	remember(&w.lastFree, lockUse{l, false}, w.now())
	if write {
		remember(&w.lastFree, lockUse{l, true}, w.now())
	}
	if len(w.loans) > 0 {
		for s := range w.active {
			delete(w.loans, lockLoan{s.origin, l})
		}
	}
}

// suspects lists the Go code that has been waiting since the given tick, and may
// have held l all that time. Unless anyCommand is set, it leaves out the iterators
// that other commands have left unfinished.
func (w *waiting) suspects(l sync.Locker, write bool, since int64, anyCommand bool) []*suspension {
	if !w.tracking.Load() {
		return nil
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.suspectsLocked(l, write, since, anyCommand)
}

func (w *waiting) suspectsLocked(l sync.Locker, write bool, since int64, anyCommand bool) (found []*suspension) {
	for s := range w.active {
		related := anyCommand || s.command == 0 || s.command == w.command.Load()
		if related && s.since <= since && s.since > w.lastFree[lockUse{l, write || slices.Contains(s.reading, l)}] {
			found = append(found, s)
		}
	}
	return found
}

// timeout says how long to wait for a guard.
func (w *waiting) timeout(guard mutex, required bool, suspects []*suspension) time.Duration {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, s := range suspects {
		if last, ok := w.loans[lockLoan{s.origin, guard}]; ok && time.Since(last) < repeatTimeout {
			return 0
		} else if ok && required {
			return repeatTimeout
		}
	}
	switch stuck := w.stuck[guard]; {
	case stuck && !required:
		return 0
	case stuck && len(suspects) == 0:
		return lockTimeout / 10
	}
	return lockTimeout
}

// timedOut records that a wait for guard failed.
func (w *waiting) timedOut(guard mutex) {
	w.watch(guard)
	w.mu.Lock()
	defer w.mu.Unlock()
	remember(&w.stuck, sync.Locker(guard), true)
	w.tracking.Store(true)
}

// borrow takes it that one of the suspects holds guard, after a wait for it has
// failed. That code is paused, so its data is safe to use. borrow keeps the
// suspects from resuming until the caller unlocks them, and returns nil if there is none.
func (w *waiting) borrow(guard mutex, write bool, since int64) []*suspension {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.heldByOther[guard] {
		return nil
	}
	suspects := w.suspectsLocked(guard, write, since, false)
	for _, s := range suspects {
		s.resuming.RLock() // cannot block: resume locks it only after leaving active
		remember(&w.loans, lockLoan{s.origin, guard}, time.Now())
	}
	return suspects
}
