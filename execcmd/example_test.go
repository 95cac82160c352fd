package execcmd_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"strings"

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
