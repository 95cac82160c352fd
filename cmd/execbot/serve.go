package main

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/bwmarrin/discordgo"
	"github.com/spf13/pflag"

	"github.com/execbot/execbot/cmd/execbot/internal/bot"
	"github.com/execbot/execbot/cmd/execbot/internal/cli"
	"github.com/execbot/execbot/cmd/execbot/internal/gateway"
	"github.com/execbot/execbot/cmd/execbot/internal/settings"
)

func serveCommand() cli.Command {
	return cli.Command{
		Name: "serve", Usage: "[FLAGS]",
		Summary: "Run the bot on Discord",
		Details: `
The token comes from DISCORD_TOKEN. Other settings come from flags, from variables such as
EXECBOT_OWNERS and EXECBOT_API_URL, and from ` + settings.DefaultFile + ` if it exists.`,
		Setup: func(flags *pflag.FlagSet) func(*cli.Call) error {
			given := settings.Declare(flags, "owners", "prefix", "message_content", "shutdown_timeout", "record.dir",
				"shards.count", "shards.ids", "log.format", "monitor.health", "monitor.metrics", "monitor.listen")
			given.Discover = true
			return func(call *cli.Call) error { return serve(call, given) }
		},
	}
}

func serve(call *cli.Call, given *settings.Flags) error {
	if err := call.NoArgs(); err != nil {
		return err
	}
	cfg, err := given.Read(call)
	if err != nil {
		return cli.Usagef("%w", err)
	}
	logger := bot.NewLogger(cfg, call.Stderr)
	for _, warning := range cfg.Warnings {
		logger.Warn(warning)
	}
	if cfg.Token == "" {
		return cli.Usagef("%w", gateway.ErrNoToken)
	}
	discordgo.Logger = func(_, _ int, format string, args ...any) {
		logger.Debug("discordgo", "detail", fmt.Sprintf(format, args...))
	}
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if err = bot.Serve(cfg, logger, signals); err != nil && cfg.Log.Format == "json" {
		logger.Error(err.Error())
		return errors.Join(err, cli.ErrReported)
	}
	return err
}
