package main

import (
	_ "embed"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/execbot/execbot/sandbox"
)

//go:embed work.py
var work string

func (b *bench) compute() {
	session := b.session()
	defer session.Close()
	runners := []func() string{
		func() string { return output(b.python, "-I", "-c", work) },
		func() string { return b.run(session, work, sandbox.Options{Plain: true}) },
		func() string { return b.run(session, work, sandbox.Options{Echo: sandbox.EchoNone}) },
	}
	if b.hasPyodide() {
		runners = append(runners, func() string { return b.inNode(work) })
	}
	best := make([][5]float64, len(runners))
	for round := range 3 {
		for i, run := range runners {
			for kind, field := range strings.Fields(run()) {
				if seconds := must(strconv.ParseFloat(field, 64)); round == 0 || seconds < best[i][kind] {
					best[i][kind] = seconds
				}
			}
		}
	}
	report := func(measure string, ours, theirs [5]float64, target float64) {
		ratio := float64(geometricMean(ours)) / float64(geometricMean(theirs))
		var each []string
		for kind := range ours {
			each = append(each, fmt.Sprintf("%.1f", ours[kind]/theirs[kind]))
		}
		result := fmt.Sprintf("%.2f× the time (%s)", ratio, strings.Join(each, ", "))
		row(measure, short(geometricMean(ours)), short(geometricMean(theirs)), result)
		b.target(measure, fmt.Sprintf("%g× the time", target), ratio <= target)
	}
	report("Compute, beside native", best[2], best[0], 2.2)
	report("Compute with auto-await off, beside native", best[1], best[0], 2.5)
	if len(best) > 3 {
		report("Compute, beside Pyodide in Node", best[2], best[3], math.Inf(1))
	}
}

func geometricMean(seconds [5]float64) time.Duration {
	product := 1.0
	for _, s := range seconds {
		product *= s
	}
	return time.Duration(math.Pow(product, 1.0/5) * float64(time.Second))
}

func (b *bench) rewriter() {
	session := b.session()
	defer session.Close()
	fib := func(plain bool) func() time.Duration {
		const code = "def fib(n): return n if n < 2 else fib(n - 1) + fib(n - 2)\nfib(26)"
		return func() time.Duration { return timed(func() { b.run(session, code, sandbox.Options{Plain: plain}) }) }
	}
	ours, plain := alternate(21, 1, fib(false), fib(true))
	b.timesAsLong("`fib(26)` with auto-await, beside without", ours, plain, 1.5)
}

func (b *bench) bridge() {
	session := b.engine.NewSession(sandbox.SessionConfig{Globals: map[string]any{
		"add": func(a, b int) int { return a + b }, "store": &struct{ Count int }{7},
	}})
	defer session.Close()
	for _, c := range [][2]string{{"Go function call", "add(i, 1)"}, {"Proxy attribute read", "store.count"}} {
		const n = 20_000
		times := make([]time.Duration, 9)
		for i := range times {
			times[i] = timed(func() { b.run(session, fmt.Sprintf("for i in range(%d): x = %s", n, c[1]), sandbox.Options{}) }) / n
		}
		median := percentile(times, 50)
		row(c[0], short(median), "", "")
		b.target(c[0], "10 µs", median <= 10*time.Microsecond)
	}
}
