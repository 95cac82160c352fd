package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/pflag"

	"github.com/execbot/execbot/cmd/execbot/internal/chat"
	"github.com/execbot/execbot/cmd/execbot/internal/cli"
	"github.com/execbot/execbot/cmd/execbot/internal/settings"
	"github.com/execbot/execbot/cmd/execbot/internal/terminal"
)

func chatCommand() cli.Command {
	return cli.Command{
		Name: "chat", Usage: "[FLAGS]",
		Summary: "Talk to the bot in this terminal, with no token",
		Details: chat.Help(),
		Setup: func(flags *pflag.FlagSet) func(*cli.Call) error {
			record := flags.String("record", "", "record for 'execbot replay' as the file `PATH`, or in it if it is a folder or ends in a slash")
			given := settings.Declare(flags, "prefix", "public.enabled", "limits.wall_time")
			given.Discover = true
			return func(call *cli.Call) error { return converse(call, given, *record) }
		},
	}
}

func converse(call *cli.Call, given *settings.Flags, record string) error {
	if err := call.NoArgs(); err != nil {
		return err
	}
	cfg, err := given.Load(call)
	if err != nil {
		return err
	}
	if record == "" && cfg.Command.RecordDir != "" {
		record = cfg.Command.RecordDir + "/"
	}
	recorder, err := chat.NewRecorder(record)
	if err != nil {
		return cli.Usagef("cannot record: %w", err)
	}
	console := terminal.Open(call.Stdin, call.Stdout, call.Stderr, cfg.Command.PlainDisplay)
	ok, err := chat.Run(cfg, console, recorder)
	console.Close()
	recorded, closing := recorder.Close()
	if len(recorded) > 0 {
		fmt.Fprintln(call.Stderr, "execbot: recorded in", strings.Join(recorded, ", "))
	} else if record != "" {
		fmt.Fprintln(call.Stderr, "execbot: no code was run, so there is no recording")
	}
	if err = errors.Join(err, closing); err == nil && !ok {
		return cli.ErrReported
	}
	return err
}
