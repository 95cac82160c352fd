package gate

import (
	"context"
	"sync"
)

// Queues lets one caller at a time in for each key. The zero value is ready to use.
type Queues struct {
	mu    sync.Mutex
	byKey map[string]*queue
}

type queue struct {
	semaphore chan struct{}
	callers   int // those inside and those waiting
}

// Enter waits until no other caller is inside for the key, or ctx ends.
func (qs *Queues) Enter(ctx context.Context, key string) (leave func(), err error) {
	qs.mu.Lock()
	q := qs.byKey[key]
	if q == nil {
		if qs.byKey == nil {
			qs.byKey = make(map[string]*queue)
		}
		q = &queue{semaphore: make(chan struct{}, 1)}
		qs.byKey[key] = q
	}
	q.callers++
	qs.mu.Unlock()

	forget := func() {
		qs.mu.Lock()
		defer qs.mu.Unlock()
		if q.callers--; q.callers == 0 {
			delete(qs.byKey, key)
		}
	}
	select {
	case q.semaphore <- struct{}{}:
		return func() { <-q.semaphore; forget() }, nil
	case <-ctx.Done():
		forget()
		return nil, ctx.Err()
	}
}
