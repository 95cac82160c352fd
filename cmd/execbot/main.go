// Command execbot is a Discord bot that runs Python in a sandbox, and the tools around it.
package main

import (
	"os"

	"github.com/execbot/execbot/cmd/execbot/internal/cli"
)

func main() {
	app := cli.App{
		Name:    "execbot",
		Summary: "execbot runs Python, as typed in chat, in a sandbox.",
		Version: func() string { return "devel" },
		Commands: []cli.Command{
			runCommand(),
		},
	}
	os.Exit(app.Main(cli.Call{Args: os.Args[1:], Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr, Environ: os.Environ()}))
}
