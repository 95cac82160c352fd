package main

import (
	"github.com/spf13/pflag"

	"github.com/execbot/execbot/cmd/execbot/internal/cli"
	"github.com/execbot/execbot/cmd/execbot/internal/doctor"
	"github.com/execbot/execbot/cmd/execbot/internal/settings"
)

func doctorCommand() cli.Command {
	return cli.Command{
		Name: "doctor", Usage: "[FLAGS]",
		Summary: "Check that the bot can run, and print its invite link",
		Details: `
It checks the settings that serve would use, the cache, the runtime, the token and the intents.
It only reads from Discord, so it is safe beside a running bot. The exit status is 1 if a check fails.`,
		Setup: func(flags *pflag.FlagSet) func(*cli.Call) error {
			given := settings.Declare(flags)
			given.Discover = true
			return func(call *cli.Call) error {
				if err := call.NoArgs(); err != nil {
					return err
				}
				ctx, stop := cli.UntilStopped()
				defer stop()
				if !doctor.Run(ctx, call, given) {
					return cli.ErrReported
				}
				return nil
			}
		},
	}
}
