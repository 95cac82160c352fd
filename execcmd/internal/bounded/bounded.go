// Package bounded has containers that a busy or hostile channel cannot make grow without end.
package bounded

import (
	"container/list"
	"sync"
	"time"
)

// Map forgets the entries that were stored longest ago, once their costs add up
// to more than its budget. Its methods may be called from any goroutine.
type Map[V any] struct {
	budget int

	mu      sync.Mutex
	spent   int
	order   list.List // of entry[V], oldest first
	entries map[string]*list.Element
}

type entry[V any] struct {
	key   string
	value V
	cost  int
}

// NewMap returns an empty map.
func NewMap[V any](budget int) *Map[V] {
	return &Map[V]{budget: budget, entries: map[string]*list.Element{}}
}

// Get returns the value of key, if it is still there.
func (m *Map[V]) Get(key string) (value V, ok bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if element := m.entries[key]; element != nil {
		return element.Value.(entry[V]).value, true
	}
	return value, false
}

// Put stores a value, whatever its cost. It reports whether the key is new, and
// returns the values that had to go.
func (m *Map[V]) Put(key string, value V, cost int) (added bool, forgotten []V) {
	m.mu.Lock()
	defer m.mu.Unlock()
	earlier := m.entries[key]
	if earlier != nil {
		m.remove(earlier)
	}
	for m.spent+cost > m.budget && m.order.Len() > 0 {
		forgotten = append(forgotten, m.remove(m.order.Front()))
	}
	m.entries[key] = m.order.PushBack(entry[V]{key, value, cost})
	m.spent += cost
	return earlier == nil, forgotten
}

func (m *Map[V]) remove(element *list.Element) V {
	e := m.order.Remove(element).(entry[V])
	delete(m.entries, e.key)
	m.spent -= e.cost
	return e.value
}

// maxRateKeys is far more users than can be served in one window.
const maxRateKeys = 10_000

// Rate allows each key a number of events in any window of time. Its methods
// may be called from any goroutine.
type Rate struct {
	events int
	window time.Duration

	mu    sync.Mutex
	times *Map[[]time.Time]
}

// NewRate returns a Rate that has seen no event.
func NewRate(events int, window time.Duration) *Rate {
	return &Rate{events: events, window: window, times: NewMap[[]time.Time](maxRateKeys)}
}

// Take counts an event and returns zero, or returns how long it must wait.
func (r *Rate) Take(key string, now time.Time) (wait time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	times, _ := r.times.Get(key)
	for len(times) > 0 && now.Sub(times[0]) >= r.window {
		times = times[1:]
	}
	if len(times) >= r.events {
		return r.window - now.Sub(times[0])
	}
	r.times.Put(key, append(times, now), 1)
	return 0
}
