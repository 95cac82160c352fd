// Package task runs background work so that a panic never reaches the host bot,
// a shutdown can wait for it, and a virtual clock knows when it is at rest.
package task

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"

	"github.com/execbot/execbot/internal/clock"
)

// Group owns tasks and timers. Its methods may be called from any goroutine.
type Group struct {
	clock  clock.Clock
	logger *slog.Logger
	ctx    context.Context
	abort  context.CancelFunc
	active Counter
}

// NewGroup returns a group that logs panics to logger.
func NewGroup(c clock.Clock, logger *slog.Logger) *Group {
	ctx, abort := context.WithCancel(context.Background())
	return &Group{clock: c, logger: logger, ctx: ctx, abort: abort}
}

// Now tells the group's time.
func (g *Group) Now() time.Time { return g.clock.Now() }

// Recover, when deferred, logs a panic and stops it.
func (g *Group) Recover() {
	if p := recover(); p != nil {
		g.logger.Error("exec: recovered from a panic", "panic", fmt.Sprint(p), "stack", string(debug.Stack()))
	}
}

// Go runs f on a new goroutine. To wait for time, people or commands, f must use
// its Task: any other wait would keep a virtual clock from moving.
func (g *Group) Go(f func(*Task)) {
	t := &Task{group: g, endWork: clock.BeginWork(g.clock)}
	g.active.Add(1)
	go func() {
		defer func() {
			g.active.Add(-1)
			t.endWork()
		}()
		defer g.Recover()
		f(t)
	}()
}

// After calls f once d has passed, unless stop is called first.
func (g *Group) After(d time.Duration, f func()) (stop func() bool) {
	return g.clock.AfterFunc(d, func() {
		defer g.Recover()
		f()
	})
}

// Wait waits until no task is running, and reports false if ctx ended first.
func (g *Group) Wait(ctx context.Context) bool { return g.active.Wait(ctx) }

// Abort ends the context and the waits of every task, later ones included.
func (g *Group) Abort() { g.abort() }

// Task is one goroutine of a Group. It counts as a virtual clock's pending work,
// except while it is in Sleep or Await.
type Task struct {
	group   *Group
	endWork func()
}

// Context ends when the group is aborted.
func (t *Task) Context() context.Context { return t.group.ctx }

// WithTimeout returns a context that also ends once d has passed on the group's clock.
func (t *Task) WithTimeout(d time.Duration) (ctx context.Context, cancel func()) {
	ctx, end := context.WithCancelCause(t.Context())
	stop := t.group.After(d, func() { end(fmt.Errorf("no answer within %s", d)) })
	return ctx, func() {
		stop()
		end(nil)
	}
}

// Sleep waits for d, and reports false if the group was aborted first.
func (t *Task) Sleep(d time.Duration) bool {
	var due Signal
	defer t.group.After(d, due.Fire)()
	return t.Await(&due)
}

// Await waits for s, and reports false if the group was aborted first.
func (t *Task) Await(s *Signal) bool {
	// Whoever wakes the task begins its pending work, so that a virtual clock
	// cannot jump between the waking and the task's next step.
	woken := make(chan func(), 1)
	wake := sync.OnceFunc(func() { woken <- clock.BeginWork(t.group.clock) })
	defer context.AfterFunc(t.group.ctx, wake)()
	s.then(wake)
	t.endWork()
	t.endWork = <-woken
	return t.group.ctx.Err() == nil
}

// Signal is something that happens once. The zero value has not happened yet.
type Signal struct {
	mu      sync.Mutex
	fired   bool
	waiters []func()
}

// Fire wakes all who wait, now or later.
func (s *Signal) Fire() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, wake := range s.waiters {
		wake()
	}
	s.fired, s.waiters = true, nil
}

func (s *Signal) then(wake func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fired {
		wake()
	} else {
		s.waiters = append(s.waiters, wake)
	}
}

// Counter is a sync.WaitGroup that may grow during a wait, and whose wait can be given up.
type Counter struct {
	mu   sync.Mutex
	n    int
	zero chan struct{}
}

// Add changes the count by delta.
func (c *Counter) Add(delta int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.n == 0 {
		c.zero = make(chan struct{})
	}
	if c.n += delta; c.n == 0 {
		close(c.zero)
	}
}

// Wait waits for the count to be zero, and reports false if ctx ended first.
func (c *Counter) Wait(ctx context.Context) bool {
	for {
		c.mu.Lock()
		n, zero := c.n, c.zero
		c.mu.Unlock()
		if n == 0 || ctx.Err() != nil {
			return n == 0
		}
		select {
		case <-zero:
		case <-ctx.Done():
		}
	}
}
