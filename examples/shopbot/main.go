// Shopbot is a Discord bot as they are really written: a database reached
// through database/sql, sqlx, GORM and pgx, a Redis cache, maps under locks, and
// handlers. It hands all of that to the exec command as one struct, with no glue.
// docs/debugging.md shows what its owner can then do.
//
// It reads DISCORD_TOKEN. With DATABASE_URL (postgres://…) and REDIS_URL
// (redis://…) it uses those servers. Without them it keeps its data in shop.db
// and runs a Redis stand-in inside the process.
package main

import (
	"cmp"
	"context"
	"log"
	"log/slog"
	"os"
	"os/signal"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/chart"
	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/loopbridge"
	"github.com/execbot/execbot/process"
	"github.com/execbot/execbot/sandbox"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	dg, err := discordgo.New("Bot " + os.Getenv("DISCORD_TOKEN"))
	if err == nil {
		database := cmp.Or(os.Getenv("DATABASE_URL"), "shop.db")
		err = run(ctx, dg, Config{DatabaseURL: database, RedisURL: os.Getenv("REDIS_URL"), LogTo: os.Stderr})
	}
	if err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, dg *discordgo.Session, config Config) error {
	app, err := Open(ctx, config)
	if err != nil {
		return err
	}
	defer app.Close()
	slog.SetDefault(app.logger)
	dg.AddHandler(app.OnMessage)

	engine, err := sandbox.New(ctx, sandbox.Config{Charts: chart.New()})
	if err != nil {
		return err
	}
	defer engine.Close()
	cmd, err := execcmd.New(engine, execcmd.Config{Globals: globals(app)})
	if err != nil {
		return err
	}
	dg.Identify.Intents |= execcmd.Intents
	cmd.Attach(dg)

	if err := dg.Open(); err != nil {
		return err
	}
	defer dg.Close()
	<-ctx.Done()
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	return cmd.Shutdown(ctx)
}

// globals is all that the bot does for the exec command.
func globals(app *App) map[string]any {
	return map[string]any{
		"app":     loopbridge.Unexported(loopbridge.Writable(app)),
		"process": process.New(process.Config{Logs: app.logs}),
	}
}
