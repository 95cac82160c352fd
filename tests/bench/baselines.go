package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/execbot/execbot/sandbox"
)

func output(name string, args ...string) string {
	command := exec.Command(name, args...)
	command.Stderr = os.Stderr
	out, err := command.Output()
	if err != nil {
		check(fmt.Errorf("%s: %w", name, err))
	}
	return strings.TrimSpace(string(out))
}

// findPython looks past a version manager's shim, which would add its own start-up.
func findPython(given string) string {
	if given == "" {
		given = "python3"
		if _, err := os.Stat("/usr/bin/python3"); err == nil {
			given = "/usr/bin/python3"
		}
	}
	return output(given, "-c", "import sys; print(sys.executable)")
}

// perProcess is what an eval bot pays at the least for each command.
func (b *bench) perProcess(code string) time.Duration {
	return timed(func() { output(b.python, "-I", "-c", "import asyncio\n"+code) })
}

// hasPyodide installs the same Pyodide release for Node, if there is a Node.
func (b *bench) hasPyodide() bool {
	for _, tool := range []string{"node", "npm"} {
		if _, err := exec.LookPath(tool); err != nil {
			return false
		}
	}
	if b.pyodide == "" {
		release := "pyodide@" + sandbox.DescribeRuntime(sandbox.Config{}).Version
		output("npm", "install", "--silent", "--no-audit", "--no-fund", "--ignore-scripts", "--prefix", b.scratch, release)
		b.pyodide = filepath.Join(b.scratch, "node_modules", "pyodide")
	}
	return true
}

func (b *bench) inNode(code string) string {
	const script = "require(process.argv[1]).loadPyodide().then(py => py.runPython(process.argv[2]))"
	return output("node", "-e", script, b.pyodide, code)
}
