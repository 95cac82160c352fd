package execcmd_test

import (
	"context"
	"expvar"
	"fmt"
	"log"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/sandbox"
)

func Example() {
	ctx := context.Background()
	discord, err := discordtest.New(discordtest.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer discord.Close()
	dg := discord.Session() // in a real bot: discordgo.New("Bot " + token)

	engine, err := sandbox.New(ctx, sandbox.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer engine.Close()
	cmd, err := execcmd.New(engine, execcmd.Config{
		Globals: map[string]any{"scores": map[string]int{"ada": 3, "grace": 5}},
		Logger:  slog.New(slog.DiscardHandler),
	})
	if err != nil {
		log.Fatal(err)
	}
	dg.Identify.Intents |= execcmd.Intents
	cmd.Attach(dg)
	if err := discord.Connect(ctx, dg); err != nil {
		log.Fatal(err)
	}
	defer cmd.Shutdown(ctx)

	discord.Say(discord.ChannelID, discord.OwnerID, "!exec sum(scores.values())\nchannel.name")
	reply, err := discord.WaitMessage(ctx, func(m discordtest.Message) bool { return strings.Contains(m.Content, "✅") })
	if err != nil {
		log.Fatal(err)
	}
	block, _, _ := strings.Cut(reply.Content, "✅")
	fmt.Print(block)
	// Output:
	// ```py
	// 8
	// general
	// ```
}

func ExampleCommand_Attach() {
	run := func(ctx context.Context, dg *discordgo.Session, store any) error {
		engine, err := sandbox.New(ctx, sandbox.Config{})
		if err != nil {
			return err
		}
		defer engine.Close()
		cmd, err := execcmd.New(engine, execcmd.Config{Globals: map[string]any{"store": store}})
		if err != nil {
			return err
		}
		dg.Identify.Intents |= execcmd.Intents // before dg.Open
		cmd.Attach(dg)                         // before or after it

		if err := dg.Open(); err != nil {
			return err
		}
		defer dg.Close()
		<-ctx.Done()

		ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
		defer cancel()
		return cmd.Shutdown(ctx) // before dg.Close and engine.Close
	}

	dg, _ := discordgo.New("Bot " + os.Getenv("DISCORD_TOKEN"))
	if err := run(context.Background(), dg, map[string]int{"ada": 3}); err != nil {
		log.Fatal(err)
	}
}

func ExampleCommand_Handle() {
	var ( // as the bot has made them
		dg  *discordgo.Session
		cmd *execcmd.Command
	)
	dg.AddHandler(func(dg *discordgo.Session, m *discordgo.MessageCreate) {
		if code, ok := strings.CutPrefix(m.Content, "?py "); ok {
			cmd.Handle(dg, m.Message, code)
		}
	})
}

func ExampleAuditEvent() {
	var config execcmd.Config
	runs := expvar.NewMap("exec_runs")
	config.Audit = func(e execcmd.AuditEvent) {
		if e.Action == "run" && e.Outcome != execcmd.OutcomeStarted {
			runs.Add(e.Outcome, 1)
		}
	}
}
