package task

import "sync"

// Queues runs the jobs of each key in order, and different keys side by side.
// An idle key costs nothing.
type Queues[K comparable] struct {
	group *Group
	limit int

	mu     sync.Mutex
	queues map[K][]func(*Task)
}

// NewQueues returns queues in each of which up to limit jobs may wait.
func NewQueues[K comparable](group *Group, limit int) *Queues[K] {
	return &Queues[K]{group: group, limit: limit, queues: map[K][]func(*Task){}}
}

// Add queues a job without waiting, and reports false if the queue is full.
func (q *Queues[K]) Add(key K, job func(*Task)) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	queue, busy := q.queues[key]
	if len(queue) >= q.limit {
		return false
	}
	q.queues[key] = append(queue, job)
	if !busy {
		q.group.Go(func(t *Task) {
			for q.step(t, key) {
			}
		})
	}
	return true
}

// Busy reports whether a job of key is running or waiting.
func (q *Queues[K]) Busy(key K) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	_, busy := q.queues[key]
	return busy
}

func (q *Queues[K]) step(t *Task, key K) (more bool) {
	q.mu.Lock()
	queue := q.queues[key]
	if len(queue) == 0 {
		delete(q.queues, key)
		q.mu.Unlock()
		return false
	}
	job := queue[0]
	queue[0], q.queues[key] = nil, queue[1:]
	q.mu.Unlock()

	more = true
	defer q.group.Recover()
	job(t)
	return more
}
