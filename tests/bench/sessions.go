package main

import (
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/execbot/execbot/sandbox"
)

// snippet is a three-line command that differs for every n.
func snippet(n int) string { return fmt.Sprintf("x = %d\nx + 1\nlen(str(x))", n) }

func snippetOutput(n int) string { return fmt.Sprintf("%d\n%d\n", n+1, len(fmt.Sprint(n))) }

// betweenSessions is the pause before each new session, as in a very busy chat.
const betweenSessions = 30 * time.Millisecond

func (b *bench) runSnippet(session *sandbox.Session, n int) time.Duration {
	code := snippet(n)
	var got string
	took := timed(func() { got = b.run(session, code, sandbox.Options{}) })
	if want := snippetOutput(n); got != want {
		check(fmt.Errorf("the snippet printed %q, not %q", got, want))
	}
	return took
}

func (b *bench) session() *sandbox.Session { return b.engine.NewSession(sandbox.SessionConfig{}) }

func (b *bench) firstResult() {
	var sessions []*sandbox.Session // they stay open, as in a chat
	ours, theirs := alternate(30, 5, func() time.Duration {
		time.Sleep(betweenSessions)
		session := b.session()
		sessions = append(sessions, session)
		return b.runSnippet(session, len(sessions))
	}, func() time.Duration { return b.perProcess(snippet(len(sessions))) })
	for _, session := range sessions {
		session.Close()
	}
	b.faster("New bare session to its first result", ours, theirs, 50)
}

// onTwoCores returns the time per call of f, while two goroutines call it for a second.
func onTwoCores(f func(n int)) time.Duration {
	var calls atomic.Int64
	var workers sync.WaitGroup
	start := time.Now()
	for range 2 {
		workers.Go(func() {
			for time.Since(start) < time.Second {
				f(int(calls.Add(1)))
			}
		})
	}
	workers.Wait()
	return time.Since(start) / time.Duration(calls.Load())
}

func (b *bench) sustained() {
	ours, theirs := alternate(5, 1, func() time.Duration {
		return onTwoCores(func(n int) {
			session := b.session()
			defer session.Close()
			b.runSnippet(session, n)
		})
	}, func() time.Duration { return onTwoCores(func(n int) { b.perProcess(snippet(n)) }) })
	rate := func(d time.Duration) string { return fmt.Sprintf("%.0f/s", 1/d.Seconds()) }
	ratio := float64(theirs) / float64(ours)
	const measure = "New bare sessions per second, two cores"
	row(measure, rate(ours), rate(theirs), fmt.Sprintf("%.1f× as many", ratio))
	b.target(measure, "15× as many", ratio >= 15)
}

func (b *bench) liveCommand() {
	session, n := b.session(), 0
	defer session.Close()
	ours, theirs := alternate(30, 200, func() time.Duration {
		n++
		return b.runSnippet(session, n)
	}, func() time.Duration { return b.perProcess(snippet(n)) })
	b.faster("Three-line command in a live bare session", ours, theirs, 150)
}

// openSessions runs one command in each of n new sessions.
func (b *bench) openSessions(n int) (release func()) {
	sessions := make([]*sandbox.Session, n)
	for i := range sessions {
		sessions[i] = b.session()
		b.runSnippet(sessions[i], i)
	}
	return func() {
		for _, session := range sessions {
			session.Close()
		}
	}
}

func (b *bench) idleMemory() {
	before := memoryAfterUnmapping()
	defer b.openSessions(1000)()
	b.megabytes("Memory per idle bare session, at 1,000", (memory()-before)/1000, 2)
}

// memoryAfterUnmapping gives closed sessions time to be unmapped first.
func memoryAfterUnmapping() float64 {
	time.Sleep(500 * time.Millisecond)
	return memory()
}

func (b *bench) fairness() {
	for range 8 {
		spinner := b.engine.NewSession(sandbox.SessionConfig{Limits: sandbox.Limits{CPUTime: -1}})
		defer spinner.Close()
		must(spinner.Start(b.ctx, "while True: pass", sandbox.Options{}))
	}
	session := b.session()
	defer session.Close()
	b.runSnippet(session, 0)
	times := make([]time.Duration, 1000)
	for n := range times {
		// Timed from when it was due, so that a starved caller counts too.
		due := time.Now().Add(5 * time.Millisecond)
		time.Sleep(time.Until(due))
		b.runSnippet(session, n)
		times[n] = time.Since(due)
	}
	p99 := percentile(times, 99)
	const measure = "Quick command beside 8 spinning sessions, p99"
	row(measure, short(p99), "", "median "+short(percentile(times, 50)))
	b.target(measure, "20 ms", p99 <= 20*time.Millisecond)
}
