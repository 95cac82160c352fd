package task

import "sync"

// Lanes runs the jobs of each key in order, and different keys side by side.
// An idle key costs nothing.
type Lanes[K comparable] struct {
	group *Group
	limit int

	mu     sync.Mutex
	queues map[K][]func(*Task)
}

// NewLanes returns lanes in each of which up to limit jobs may wait.
func NewLanes[K comparable](group *Group, limit int) *Lanes[K] {
	return &Lanes[K]{group: group, limit: limit, queues: map[K][]func(*Task){}}
}

// Add queues a job without waiting, and reports false if the lane is full.
func (l *Lanes[K]) Add(key K, job func(*Task)) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	queue, busy := l.queues[key]
	if len(queue) >= l.limit {
		return false
	}
	l.queues[key] = append(queue, job)
	if !busy {
		l.group.Go(func(t *Task) {
			for l.step(t, key) {
			}
		})
	}
	return true
}

// Busy reports whether a job of key is running or waiting.
func (l *Lanes[K]) Busy(key K) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	_, busy := l.queues[key]
	return busy
}

func (l *Lanes[K]) step(t *Task, key K) (more bool) {
	l.mu.Lock()
	queue := l.queues[key]
	if len(queue) == 0 {
		delete(l.queues, key)
		l.mu.Unlock()
		return false
	}
	job := queue[0]
	queue[0], l.queues[key] = nil, queue[1:]
	l.mu.Unlock()

	more = true
	defer l.group.Recover()
	job(t)
	return more
}
