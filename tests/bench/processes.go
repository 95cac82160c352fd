package main

import (
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/sandbox"
)

// binary builds the command line.
func (b *bench) binary() string {
	path := filepath.Join(b.scratch, "execbot.exe")
	output("go", "build", "-o", path, "github.com/execbot/execbot/cmd/execbot")
	return path
}

// runtimeFiles returns a folder with the runtime's files, so that an empty cache needs no download.
func (b *bench) runtimeFiles() string {
	dir := filepath.Join(b.scratch, "runtime")
	check(sandbox.ExportRuntime(b.ctx, sandbox.Config{}, dir))
	return dir
}

// serveMemory starts `execbot serve` with an empty cache, and then again with the cache that it filled.
func (b *bench) serveMemory() {
	binary := b.binary()
	start := func(measure func(pid int, runCommand func()), env ...string) {
		server := must(discordtest.New(discordtest.Config{}))
		defer server.Close()
		serve := exec.Command(binary, "serve")
		serve.Dir = b.scratch
		serve.Env = append(append(os.Environ(), env...),
			"DISCORD_TOKEN="+server.Token, "EXECBOT_API_URL="+server.URL, "EXECBOT_CACHE_DIR="+filepath.Join(b.scratch, "cache"))
		check(serve.Start())
		defer func() {
			_ = serve.Process.Kill()
			_ = serve.Wait()
		}()
		check(server.WaitConnected(b.ctx, 1))
		measure(serve.Process.Pid, func() {
			must(server.Say(server.ChannelID, server.OwnerID, "!exec "+snippet(1)))
			must(server.WaitMessage(b.ctx, isDone))
		})
	}
	var peak, idle, used float64
	start(func(pid int, runCommand func()) {
		runCommand()
		peak = procSize(fmt.Sprint(pid, "/status"), "VmHWM")
	}, "EXECBOT_RUNTIME_DIR="+b.runtimeFiles())
	start(func(pid int, runCommand func()) {
		afterPause := func() float64 {
			time.Sleep(3 * time.Second)
			return procSize(fmt.Sprint(pid, "/smaps_rollup"), "Pss")
		}
		idle = afterPause()
		runCommand()
		used = afterPause()
	})
	b.megabytes("Memory of an idle `serve`", idle, 65)
	b.megabytes("The same after one command", used, math.Inf(1))
	b.megabytes("Peak memory of `serve` on its first start", peak, 200)
}

func (b *bench) process() {
	binary := b.binary()
	run := func() time.Duration { return timed(func() { output(binary, "run", "-c", "1") }) }
	const measure = "`execbot run -c 1`, beside Pyodide's load in Node"
	if run(); !b.hasPyodide() {
		row(measure, short(run()), "no Node here", "")
		return
	}
	ours, theirs := alternate(7, 3, run, func() time.Duration { return timed(func() { b.inNode("1") }) })
	b.faster(measure, ours, theirs, 5)
}

// firstImport imports modules under one engine whose cache lacks their bytecode, and then under another.
func (b *bench) firstImport() {
	cache := filepath.Join(b.scratch, "cache")
	var took [2]time.Duration
	var written [2]int
	for i := range took {
		engine := must(sandbox.New(b.ctx, sandbox.Config{CacheDir: cache, Runtime: os.DirFS(b.runtimeFiles()), Progress: io.Discard}))
		session := engine.NewSession(sandbox.SessionConfig{})
		b.runSnippet(session, 0)
		files := countFiles(cache)
		took[i] = timed(func() { b.run(session, "import argparse, csv, fractions, statistics, uuid", sandbox.Options{}) })
		check(engine.Close())
		written[i] = countFiles(cache) - files
	}
	const measure = "Importing five modules under a second engine, beside the first"
	row(measure, short(took[1]), short(took[0]), fmt.Sprintf("%d compiled, then %d", written[0], written[1]))
	b.target(measure, "none compiled twice", written[0] > 0 && written[1] == 0)
}

func countFiles(dir string) (n int) {
	check(filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			n++
		}
		return err
	}))
	return n
}
