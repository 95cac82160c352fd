package objects

import (
	"log/slog"
	"slices"
	"sort"
	"sync"
	"sync/atomic"
	"time"

	"github.com/execbot/execbot/loopbridge"
)

const (
	// maxEvents is kept of each kind, so that a flood of one loses no other.
	maxEvents = 4096
	// maxBatch is how many events a wait gets at once.
	maxBatch = 64
)

// event is a gateway event, copied. Only claimed changes once it is logged.
type event struct {
	kind string
	data any

	botID, channelID, userID, messageID, customID, content string
	hasComponents                                          bool

	position int64 // counts up from 1, over all kinds
	at       time.Time
	claimed  bool // an input() has taken it
}

// stream holds the events of one kind.
type stream struct {
	events  []*event
	dropped int64 // the position of the last event that was dropped for lack of room
	waiters []*waiter
}

type waiter struct {
	accepts func(*event) bool
	// input is set for input(), which shares no message with another input().
	input  *inputSource
	future *loopbridge.Future
}

// inputSource is whose messages an input() waits for, and where.
type inputSource struct{ channelID, userID string }

// eventLog keeps recent events, so that a wait can begin a little in the past
// and go on after the event that its check turned down. It is on only while a
// command or a wait is live, and for a while after.
type eventLog struct {
	clock  loopbridge.Clock
	logger *slog.Logger
	on     atomic.Bool

	mu       sync.Mutex
	position int64
	streams  map[string]*stream
	users    int       // commands and waiters
	until    time.Time // when it may go off without users
}

func newEventLog(clock loopbridge.Clock, logger *slog.Logger) *eventLog {
	l := &eventLog{clock: clock, logger: logger, streams: make(map[string]*stream)}
	for _, kind := range []string{
		"message", "message_edit", "message_delete", "bulk_message_delete",
		"reaction_add", "reaction_remove", "reaction_clear", "typing", "interaction",
		"member_join", "member_remove", "member_update", "member_ban", "member_unban",
		"guild_channel_create", "guild_channel_update", "guild_channel_delete",
		"thread_create", "thread_update", "thread_delete",
		"guild_role_create", "guild_role_update", "guild_role_delete", "voice_state_update",
		"guild_join", "guild_remove", "invite_create", "invite_delete",
		"scheduled_event_create", "scheduled_event_delete", "poll_vote_add", "poll_vote_remove",
	} {
		l.streams[kind] = new(stream)
	}
	return l
}

// listening reports whether events are wanted, and frees the log once they are not.
func (l *eventLog) listening() bool {
	if !l.on.Load() {
		return false
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.users > 0 || !l.clock.Now().After(l.until) {
		return true
	}
	for _, s := range l.streams {
		s.events = nil
	}
	l.on.Store(false)
	return false
}

// acquire keeps the log on until release, and returns its position.
func (l *eventLog) acquire() int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.users++
	l.on.Store(true)
	return l.position
}

func (l *eventLog) release() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.users--
	l.stayOnLocked(shortLookBack)
}

// keep has the log stay on for d, and returns its position.
func (l *eventLog) keep(d time.Duration) int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stayOnLocked(d)
	return l.position
}

func (l *eventLog) stayOnLocked(d time.Duration) {
	if until := l.clock.Now().Add(d); until.After(l.until) {
		l.until = until
	}
	l.on.Store(true)
}

func (l *eventLog) add(e event) {
	l.mu.Lock()
	l.position++
	e.position, e.at = l.position, l.clock.Now()
	s := l.streams[e.kind]
	if len(s.events) == maxEvents {
		s.dropped, s.events[0], s.events = s.events[0].position, nil, s.events[1:]
	}
	s.events = append(s.events, &e)
	var woken []*waiter
	s.waiters = slices.DeleteFunc(s.waiters, func(w *waiter) bool {
		if !w.takes(&e) {
			return false
		}
		woken = append(woken, w)
		return true
	})
	if len(woken) > 0 {
		l.users -= len(woken)
		l.stayOnLocked(longLookBack) // their checks have yet to run
	}
	l.mu.Unlock()
	for _, w := range woken {
		w.future.Resolve(plain([]int64{e.position}))
	}
}

func (w *waiter) takes(e *event) bool {
	if w.input != nil && e.claimed || !w.accepts(e) {
		return false
	}
	e.claimed = e.claimed || w.input != nil
	return true
}

// after returns the events that follow a position.
func (s *stream) after(position int64) []*event {
	return s.events[sort.Search(len(s.events), func(i int) bool { return s.events[i].position > position }):]
}

// positionBefore returns the position just before the events of the last d.
func (l *eventLog) positionBefore(s *stream, d time.Duration) int64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stayOnLocked(shortLookBack)
	since := l.clock.Now().Add(-d)
	i := sort.Search(len(s.events), func(i int) bool { return !s.events[i].at.Before(since) })
	if i == len(s.events) {
		return l.position
	}
	return s.events[i].position - 1
}

// wait resolves w's future with the positions of the first events after the
// given one that it accepts.
func (l *eventLog) wait(s *stream, position int64, w *waiter) {
	l.mu.Lock()
	behind := position < s.dropped
	var found []int64
	for _, e := range s.after(position) {
		if w.takes(e) {
			if found = append(found, e.position); len(found) == maxBatch || w.input != nil {
				break
			}
		}
	}
	if found == nil {
		s.waiters = append(s.waiters, w)
		l.users++
	}
	l.stayOnLocked(longLookBack)
	l.mu.Unlock()

	if behind {
		l.logger.Warn("a wait for Discord events fell behind and missed some", "kept", maxEvents)
	}
	if found != nil {
		w.future.Resolve(plain(found))
		return
	}
	w.future.OnCancel(func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		if i := slices.Index(s.waiters, w); i >= 0 {
			s.waiters = slices.Delete(s.waiters, i, i+1)
			l.users--
			l.stayOnLocked(shortLookBack)
		}
	})
}

// get returns the event at a position, or nil once it has been dropped.
func (l *eventLog) get(s *stream, position int64) *event {
	l.mu.Lock()
	defer l.mu.Unlock()
	if rest := s.after(position - 1); len(rest) > 0 && rest[0].position == position {
		return rest[0]
	}
	return nil
}

func (l *eventLog) awaitingInput(channelID, userID string) bool {
	if !l.on.Load() {
		return false
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.ContainsFunc(l.streams["message"].waiters, func(w *waiter) bool {
		return w.input != nil && *w.input == inputSource{channelID, userID}
	})
}
