package main

import (
	"context"
	"os"
	"os/signal"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/execbot/execbot/cmd/execbot/internal/batch"
	"github.com/execbot/execbot/cmd/execbot/internal/cli"
	"github.com/execbot/execbot/cmd/execbot/internal/terminal"
	"github.com/execbot/execbot/sandbox"
)

func runCommand() cli.Command {
	return cli.Command{Name: "run", Usage: "[FLAGS] (-c TEXT | FILE... | -)", Summary: "Run Python", Setup: func(flags *pflag.FlagSet) func(*cli.Call) error {
		code := flags.StringP("code", "c", "", "")
		b := &batch.Batch{}
		flags.BoolVar(&b.JSON, "json", false, "")
		flags.BoolVar(&b.Parallel, "parallel", false, "")
		echo := flags.String("echo", "all", "")
		timeout := flags.Duration("timeout", 0, "")
		memory := flags.String("memory", "0MiB", "")
		return func(call *cli.Call) error {
			var sources []batch.Source
			if flags.Changed("code") {
				sources = append(sources, batch.Source{Name: "-c", Filename: "<string>", Text: *code})
			}
			for _, name := range call.Args {
				source, err := batch.Read(name, call.Stdin, 1<<20)
				if err != nil {
					return cli.Usagef("%w", err)
				}
				sources = append(sources, source)
			}
			mib, _ := strconv.ParseInt(strings.TrimSuffix(*memory, "MiB"), 10, 64)
			ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
			defer stop()
			engine, err := sandbox.New(ctx, sandbox.Config{WarmSessions: -1, Limits: sandbox.Limits{WallTime: *timeout, Memory: mib << 20}})
			if err != nil {
				return err
			}
			b.Options.Echo = sandbox.Echo(*echo)
			b.Stdout, b.Stderr = terminal.Guard(call.Stdout), terminal.Guard(call.Stderr)
			if !b.Run(ctx, engine.NewSession(sandbox.SessionConfig{}), sources) {
				return cli.ErrReported
			}
			return nil
		}
	}}
}
