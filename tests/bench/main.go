// Command bench measures execbot and its baselines in one run, and prints the tables of
// docs/performance.md. It ends with a list of the measures that missed their targets.
//
//	go run ./tests/bench [-only NAME,...] [-python PATH] [-cpuprofile FILE]
//
// That page explains each measure.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"runtime"
	"runtime/pprof"
	"slices"
	"strings"
	"time"

	"github.com/execbot/execbot/sandbox"
)

type bench struct {
	ctx     context.Context
	engine  *sandbox.Engine
	python  string
	scratch string
	pyodide string // the unpacked npm package, once it has been asked for
	missed  []string
}

type measure struct {
	name string
	run  func(*bench)
}

func measures() []measure {
	return []measure{
		{"chat", (*bench).firstCommand}, {"members", (*bench).largeGuild}, {"chatmemory", (*bench).chatMemory},
		{"serve", (*bench).serveMemory},
		{"first", (*bench).firstResult}, {"sustained", (*bench).sustained}, {"live", (*bench).liveCommand},
		{"memory", (*bench).idleMemory}, {"bridge", (*bench).bridge}, {"rewriter", (*bench).rewriter},
		{"compute", (*bench).compute}, {"fairness", (*bench).fairness}, {"process", (*bench).process},
		{"import", (*bench).firstImport}, {"layout", (*bench).layout}, {"growth", (*bench).growth},
	}
}

func main() {
	var names []string
	for _, m := range measures() {
		names = append(names, m.name)
	}
	only := flag.String("only", strings.Join(names, ","), "the measures to take")
	python := flag.String("python", "", "the baseline's interpreter (default: the system's)")
	profile := flag.String("cpuprofile", "", "write a Go CPU profile to this file")
	flag.Parse()
	chosen := strings.Split(*only, ",")
	for _, name := range chosen {
		if !slices.Contains(names, name) {
			check(fmt.Errorf("unknown measure %q: want %s", name, strings.Join(names, ", ")))
		}
	}

	ctx, cancel := context.WithTimeout(context.Background(), time.Hour)
	defer cancel()
	b := &bench{ctx: ctx, python: findPython(*python), scratch: must(os.MkdirTemp("", "execbot-bench"))}
	defer os.RemoveAll(b.scratch)
	b.engine = must(sandbox.New(b.ctx, sandbox.Config{MaxSessions: 2000}))
	defer b.engine.Close()
	if *profile != "" {
		check(pprof.StartCPUProfile(must(os.Create(*profile))))
		defer pprof.StopCPUProfile()
	}

	fmt.Printf("%s/%s, %d cores, %s; ours is Python %s, the baseline %s (%s)\n\n", runtime.GOOS, runtime.GOARCH,
		runtime.NumCPU(), runtime.Version(), b.engine.Stats().Python, output(b.python, "-V"), b.python)
	fmt.Println("| Measure | execbot | Beside it | Result |\n|---|---|---|---|")
	for _, m := range measures() {
		if slices.Contains(chosen, m.name) {
			m.run(b)
		}
	}
	fmt.Printf("\nTargets missed: %d\n", len(b.missed))
	for _, line := range b.missed {
		fmt.Println("-", line)
	}
}

// run executes code that has to succeed.
func (b *bench) run(session *sandbox.Session, code string, opts sandbox.Options) string {
	return must(session.Run(b.ctx, code, opts)).Output
}

func check(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
