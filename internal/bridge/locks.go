package bridge

import (
	"cmp"
	"reflect"
	"sync"
	"time"
)

// lockTimeout is how long the bridge waits for a lock that may never be released.
const lockTimeout = time.Second

// mutex is a sync.Mutex or sync.RWMutex, or a library's replacement for one.
type mutex interface {
	sync.Locker
	TryLock() bool
}

type readLocker interface {
	RLock()
	RUnlock()
}

func lock(l sync.Locker, write bool) {
	if shared, ok := l.(readLocker); ok && !write {
		shared.RLock()
	} else {
		l.Lock()
	}
}

func unlock(l sync.Locker, write bool) {
	if shared, ok := l.(readLocker); ok && !write {
		shared.RUnlock()
	} else {
		l.Unlock()
	}
}

// tryLock also reports false for a lock that has no method to try it with.
func tryLock(l sync.Locker, write bool) bool {
	if _, ok := l.(readLocker); ok && !write {
		try, ok := l.(interface{ TryRLock() bool })
		return ok && try.TryRLock()
	}
	try, ok := l.(mutex)
	return ok && try.TryLock()
}

// lockWithin takes l, or reports false after the timeout. It queues for the lock
// on another goroutine, because polling would never get a busy one.
func lockWithin(l sync.Locker, write bool, timeout time.Duration) bool {
	if timeout <= 0 {
		return tryLock(l, write)
	}
	taken, abandoned := make(chan struct{}), make(chan struct{})
	go func() {
		defer func() { _ = recover() }() // a broken lock of the author's times out
		lock(l, write)
		select {
		case taken <- struct{}{}:
		case <-abandoned:
			unlock(l, write)
		}
	}()
	// The time passes in steps, so that a pause of the whole process counts as one.
	const steps = 10
	for range steps {
		select {
		case <-taken:
			return true
		case <-time.After(timeout / steps):
		}
	}
	close(abandoned)
	return false
}

// pollLock is lockWithin for writing, when a waiting Go function may hold l for
// reading. A queued writer would block that function's further reads for ever.
func pollLock(l sync.Locker) bool {
	for start := time.Now(); !tryLock(l, true); time.Sleep(lockTimeout / 2000) {
		if time.Since(start) > lockTimeout {
			return false
		}
	}
	return true
}

// section is one read or write of the author's data. It holds the lock from
// Locked, one guard, and Shared.data. Its code must not run the author's code.
//
// It never waits for one of the author's locks while it holds another, so it
// cannot deadlock with the bot, whatever the bot's order of locks is.
type section struct {
	b     *Bridge
	marks marks
	write bool

	guard    mutex // of the data in hand
	required bool  // that data is a map, so it must not be touched without the guard

	heldLock  sync.Locker
	heldGuard mutex
	borrowed  []*suspension // the Go code that is taken to hold the guard for us
	heldData  bool
}

// read runs f under the locks for reading v.
func (b *Bridge) read(v view, f func()) error {
	s := section{b: b, marks: v.marks}
	return s.run(v.guard, v.value.Kind() == reflect.Map, f)
}

// write runs f under the locks for changing v.
func (b *Bridge) write(v view, f func()) error {
	s := section{b: b, marks: v.marks, write: true}
	return s.run(v.guard, v.value.Kind() == reflect.Map, f)
}

func (s *section) run(guard mutex, required bool, f func()) error {
	defer s.leave()
	err := s.enter(guard, required)
	if err == nil {
		f()
	}
	return err
}

// under runs f with guard in place of the section's own. If it has to wait for
// guard it lets go of all locks meanwhile, so the caller must not be in the middle
// of ranging over a map. After an error the caller must touch no more maps
// except through under.
func (s *section) under(guard mutex, required bool, f func()) error {
	guard = s.needed(guard)
	outer, outerRequired := s.guard, s.required
	if s.heldData && guard == outer && (!required || guard == nil || s.heldGuard != nil || s.borrowed != nil) {
		f()
		return nil
	}
	err := s.change(guard, required)
	if err == nil {
		f()
	}
	return cmp.Or(err, s.change(outer, outerRequired))
}

func (s *section) change(guard mutex, required bool) error {
	s.leaveGuard()
	if s.guard, s.required = guard, required; s.heldData && s.tryGuard() {
		return nil
	}
	s.leave()
	return s.enter(guard, required)
}

// needed returns guard, or nil if the lock from Locked stands for it. A lock of
// the author's own making may take any mutex, so it stands for all.
func (s *section) needed(guard mutex) mutex {
	if s.marks.lock != nil && (s.marks.plainLock == nil || s.marks.plainLock == guard) {
		return nil
	}
	return guard
}

func (s *section) tryGuard() bool {
	if s.guard != nil && tryLock(s.guard, s.write) {
		s.heldGuard = s.guard
		s.b.waiting.sawFree(s.guard, s.write)
	}
	return s.heldGuard == s.guard
}

func (s *section) enter(guard mutex, required bool) error {
	s.guard, s.required = s.needed(guard), required
	for attempt, skipGuard := 0, false; ; attempt++ {
		if err := s.takeLock(); err != nil {
			return err
		}
		if skipGuard || s.tryGuard() {
			break
		}
		s.leave()
		if attempt == 1000 {
			return errGuardBusy()
		}
		if err := s.awaitGuard(); err != nil {
			return err
		}
		if skipGuard = s.heldGuard == nil; skipGuard {
			continue
		}
		if s.marks.lock == nil {
			break
		}
		if tryLock(s.marks.plainLock, s.write) {
			s.heldLock = s.marks.plainLock
			break
		}
		s.leaveGuard()
	}
	lock(&s.b.shared.data, s.write)
	s.heldData = true
	return nil
}

// takeLock takes the lock from Locked. It waits as long as it takes, unless Go
// code that is waiting for Python may hold that lock.
func (s *section) takeLock() error {
	l, w := s.marks.lock, &s.b.waiting
	if l == nil {
		return nil
	}
	_, shared := l.(readLocker)
	_, canTry := l.(mutex)
	for s.heldLock == nil {
		since := w.now()
		switch {
		case !canTry || len(w.suspects(l, s.write, since, true)) == 0:
			lock(l, s.write)
		case tryLock(l, s.write):
		case shared && s.write && pollLock(l):
		case !(shared && s.write) && lockWithin(l, s.write, lockTimeout):
		case len(w.suspects(l, s.write, since, true)) > 0:
			return errDeadlock()
		default:
			continue
		}
		s.heldLock = l
	}
	w.sawFree(l, s.write)
	return nil
}

// awaitGuard waits for the guard while no other lock is held. It may return nil
// without having taken the guard: if that counts as borrowed, or to read other data than a map.
func (s *section) awaitGuard() error {
	g, w := s.guard, &s.b.waiting
	since, required := w.now(), s.required || s.write
	suspects := w.suspects(g, s.write, since, false)
	_, shared := g.(readLocker)
	// To write, first find out whether the guard is held for writing; see pollLock.
	cautious := shared && s.write && len(suspects) > 0
	timeout := w.timeout(g, required, suspects)
	taken := lockWithin(g, s.write && !cautious, timeout)
	if taken && cautious {
		unlock(g, false)
		if taken = pollLock(g); !taken && s.required {
			return errDeadlock()
		}
	}
	if taken {
		s.heldGuard = g
		w.sawFree(g, s.write)
		return nil
	}
	if w.timedOut(g); !required {
		return nil
	}
	if timeout > 0 && len(suspects) > 0 && w.hasRival(g) {
		return errGuardBusy()
	}
	if s.borrowed = w.borrow(g, s.write, since); s.borrowed == nil {
		return errGuardBusy()
	}
	return nil
}

func (s *section) leaveGuard() {
	if s.heldGuard != nil {
		unlock(s.heldGuard, s.write)
	}
	for _, suspended := range s.borrowed {
		suspended.resuming.RUnlock()
	}
	s.heldGuard, s.borrowed = nil, nil
}

func (s *section) leave() {
	if s.heldData {
		unlock(&s.b.shared.data, s.write)
	}
	s.leaveGuard()
	held := s.heldLock
	if s.heldData, s.heldLock = false, nil; held != nil {
		unlock(held, s.write)
	}
}

func errGuardBusy() error {
	return refuse("RuntimeError", "the bot has held the mutex that guards this Go value for over %s: try again, "+
		"or look for the goroutine that is stuck", lockTimeout)
}

const deadlockText = "this Go value is locked, probably by the Go iterator or function " +
	"that this code runs inside: use it afterwards, or loop over list(...)"

func errDeadlock() error { return refuse("RuntimeError", deadlockText) }
