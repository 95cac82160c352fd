package main

import (
	"slices"

	"github.com/spf13/pflag"

	"github.com/execbot/execbot/cmd/execbot/internal/batch"
	"github.com/execbot/execbot/cmd/execbot/internal/cli"
	"github.com/execbot/execbot/cmd/execbot/internal/settings"
	"github.com/execbot/execbot/cmd/execbot/internal/stdin"
	"github.com/execbot/execbot/cmd/execbot/internal/terminal"
	"github.com/execbot/execbot/sandbox"
)

func runCommand() cli.Command {
	return cli.Command{
		Name: "run", Usage: "[FLAGS] (-c TEXT | FILE... | -)",
		Summary: "Run Python from files, the command line or standard input",
		Details: `
Each file is the text of one command, as it would follow "!exec ". All run in one session.
The exit status is 0 when every command was ok, 1 otherwise, and 2 for a wrong call.`,
		Setup: func(flags *pflag.FlagSet) func(*cli.Call) error {
			var b batch.Batch
			code := flags.StringArrayP("code", "c", nil, "run `TEXT`")
			flags.BoolVar(&b.JSON, "json", false, "print each command's result as a line of JSON")
			flags.BoolVar(&b.Parallel, "parallel", false, "start the commands without waiting for each other")
			given := settings.Declare(flags, "echo", "limits.wall_time", "limits.memory", "packages")
			return func(call *cli.Call) error { return run(call, given, &b, *code) }
		},
	}
}

func run(call *cli.Call, given *settings.Flags, b *batch.Batch, code []string) error {
	cfg, err := given.Load(call)
	if err != nil {
		return err
	}
	sources, err := batch.Sources(code, call.Args, call.Stdin, cfg.Sandbox.Limits.Source)
	if err != nil {
		return cli.Usagef("%w", err)
	}
	ctx, stop := cli.UntilStopped()
	defer stop()
	cfg.Sandbox.WarmSessions = -1
	engine, _, err := settings.Engine(ctx, cfg) // the process ends sooner than the engine would close
	if err != nil {
		return err
	}
	plain := cfg.Command.PlainDisplay
	b.Options, b.Notes = settings.Options(cfg), !plain
	b.Stdout, b.Stderr = terminal.GuardOutput(call.Stdout, plain), terminal.GuardOutput(call.Stderr, plain)
	b.Options.Display = !plain && !b.JSON && terminal.Is(call.Stdout)
	session := sandbox.SessionConfig{Output: b.Output}
	if !slices.Contains(call.Args, "-") {
		session.Extension, b.Options.Vars = stdin.Extension(), stdin.Vars(terminal.NewLines(call.Stdin).Next)
	}
	if !b.Run(ctx, engine.NewSession(session), sources) {
		return cli.ErrReported
	}
	return nil
}
