package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/execbot/execbot/sandbox"
)

// growth shows the cost per item at one size and at ten times that.
func (b *bench) growth() {
	fmt.Println("\n| Items | Time per item | At ten times | Memory per item | At ten times |\n|---|---|---|---|---|")
	b.grow("sessions", 100, func(_ *sandbox.Session, n int) func() {
		return b.openSessions(n)
	})
	b.grow("waiting commands", 100, func(session *sandbox.Session, n int) func() {
		b.run(session, "go = asyncio.Event()", sandbox.Options{})
		var last *sandbox.Command
		for range n {
			last = must(session.Start(b.ctx, "go.wait();", sandbox.Options{}))
		}
		b.run(session, "pass", sandbox.Options{})
		return func() {
			b.run(session, "go.set()", sandbox.Options{})
			must(last.Wait())
		}
	})
	b.grow("lines of output", 20_000, func(session *sandbox.Session, n int) func() {
		out := b.run(session, fmt.Sprintf("for i in range(%d): print('line', i)", n), sandbox.Options{})
		return func() { expect(strings.Count(out, "\n"), n) }
	})
	b.grow("lines of source", 2000, func(session *sandbox.Session, n int) func() {
		out := b.run(session, "x = 0\n"+strings.Repeat("x = abs(x) + 1\n", n)+"x", sandbox.Options{})
		return func() { expect(out, fmt.Sprintln(n)) }
	})
	b.grow("items of a proxied list", 100_000, func(session *sandbox.Session, n int) func() {
		out := b.run(session, "sum(1 for _ in items)", sandbox.Options{Vars: map[string]any{"items": make([]int, n)}})
		return func() { expect(out, fmt.Sprintln(n)) }
	})
}

// grow measures build, which makes n items and returns what checks and frees them.
func (b *bench) grow(items string, n int, build func(session *sandbox.Session, n int) (finish func())) {
	var times [2]time.Duration
	var bytes [2]float64
	for i, n := range []int{n, 10 * n} {
		var runs []time.Duration
		for range 3 {
			session := b.engine.NewSession(sandbox.SessionConfig{Limits: sandbox.Limits{Memory: 1 << 30, Commands: -1}})
			b.runSnippet(session, 0)
			before := memoryAfterUnmapping()
			var finish func()
			took := timed(func() { finish = build(session, n) })
			bytes[i] = max(memory()-before, 0) / float64(n)
			runs = append(runs, took/time.Duration(n))
			finish()
			session.Close()
		}
		times[i] = percentile(runs, 50)
	}
	fmt.Printf("| %d %s | %s | %s | %.0f B | %.0f B |\n", n, items, short(times[0]), short(times[1]), bytes[0], bytes[1])
}

func expect[T comparable](got, want T) {
	if got != want {
		check(fmt.Errorf("got %v, want %v", got, want))
	}
}
