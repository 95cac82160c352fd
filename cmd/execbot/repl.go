package main

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/spf13/pflag"

	"github.com/execbot/execbot/cmd/execbot/internal/cli"
	"github.com/execbot/execbot/cmd/execbot/internal/prompt"
	"github.com/execbot/execbot/cmd/execbot/internal/settings"
	"github.com/execbot/execbot/cmd/execbot/internal/stdin"
	"github.com/execbot/execbot/cmd/execbot/internal/terminal"
	"github.com/execbot/execbot/sandbox"
)

func replCommand() cli.Command {
	return cli.Command{
		Name: "repl", Usage: "[FLAGS]",
		Summary: "Type Python at a prompt, with no Discord",
		Details: "Tab completes, Up recalls, Ctrl-C cancels the running command, and Ctrl-D leaves.",
		Setup: func(flags *pflag.FlagSet) func(*cli.Call) error {
			forget := flags.Bool("no-history", false, "keep no history in the cache directory")
			given := settings.Declare(flags, "echo", "limits.wall_time", "limits.memory", "packages")
			return func(call *cli.Call) error { return repl(call, given, !*forget) }
		},
	}
}

func repl(call *cli.Call, given *settings.Flags, remember bool) error {
	if err := call.NoArgs(); err != nil {
		return err
	}
	cfg, err := given.Load(call)
	if err != nil {
		return err
	}
	cfg.Sandbox.WarmSessions = -1
	engine, release, err := settings.Engine(context.Background(), cfg)
	if err != nil {
		return err
	}
	defer release()
	console := terminal.Open(call.Stdin, call.Stdout, call.Stderr, cfg.Command.PlainDisplay)
	defer console.Close()
	info := sandbox.DescribeRuntime(cfg.Sandbox)
	if console.Interactive() {
		fmt.Fprintf(console.Out, "Python %s in execbot's sandbox. Calls are awaited for you. Ctrl-D leaves.\n", info.Python)
	}
	if remember && info.CacheDir != "" {
		console.Remember(filepath.Join(info.CacheDir, "history"))
	}
	// A person who comes back to the prompt expects their variables.
	session := engine.NewSession(sandbox.SessionConfig{Extension: stdin.Extension(), Limits: sandbox.Limits{Idle: -1}})
	loop := prompt.Loop{Console: console, Session: session, Options: settings.Options(cfg), Notes: !cfg.Command.PlainDisplay}
	loop.Options.Display = !cfg.Command.PlainDisplay
	loop.Options.Vars = stdin.Vars(func(ctx context.Context) (string, error) { return console.ReadLine(ctx, "") })
	ok, err := loop.Run(context.Background())
	if err == nil && !ok {
		return cli.ErrReported
	}
	return err
}
