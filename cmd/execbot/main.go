// Command execbot is a Discord bot that runs Python in a sandbox, and the tools around it.
package main

import (
	"fmt"
	"os"
	"runtime"

	"github.com/execbot/execbot/cmd/execbot/internal/cli"
	"github.com/execbot/execbot/cmd/execbot/internal/version"
	"github.com/execbot/execbot/sandbox"
)

func main() {
	app := cli.App{
		Name:    "execbot",
		Summary: "execbot is a Discord bot whose exec command runs Python in a sandbox.",
		Version: describeBuild,
		Commands: []cli.Command{
			serveCommand(),
			chatCommand(),
			runCommand(),
			replCommand(),
			replayCommand(),
			initCommand(),
			configCommand(),
			doctorCommand(),
			runtimeCommand(),
		},
	}
	os.Exit(app.Main(cli.Call{Args: os.Args[1:], Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr, Environ: os.Environ()}))
}

func describeBuild() string {
	python := sandbox.DescribeRuntime(sandbox.Config{}).Python
	return fmt.Sprintf("%s (Python %s, %s, %s/%s)", version.String(), python, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
