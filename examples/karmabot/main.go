// Karmabot is an ordinary discordgo bot that has gained the exec command. People
// give points with "!thanks @someone", and its owner looks inside with
//
//	!exec store.top(3)
//	!exec store.add(@someone.id, 10)
//
// Run it with the bot's token in DISCORD_TOKEN.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/signal"
	"strconv"
	"strings"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/sandbox"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	dg, err := discordgo.New("Bot " + os.Getenv("DISCORD_TOKEN"))
	if err == nil {
		err = run(ctx, dg)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, dg *discordgo.Session) error {
	store := new(Store)
	dg.Identify.Intents |= discordgo.IntentMessageContent
	dg.AddHandler(func(dg *discordgo.Session, m *discordgo.MessageCreate) { thank(dg, m.Message, store) })

	// The exec command: begin.
	engine, err := sandbox.New(ctx, sandbox.Config{})
	if err != nil {
		return err
	}
	cmd, err := execcmd.New(engine, execcmd.Config{Globals: map[string]any{"store": store}})
	if err != nil {
		return err
	}
	cmd.Attach(dg)
	// The exec command: end.

	if err := dg.Open(); err != nil {
		return err
	}
	<-ctx.Done()
	return dg.Close()
}

func thank(dg *discordgo.Session, m *discordgo.Message, store *Store) {
	if !strings.HasPrefix(m.Content, "!thanks") || len(m.Mentions) != 1 {
		return
	}
	id, _ := strconv.ParseInt(m.Mentions[0].ID, 10, 64) // Discord's IDs are numbers
	if _, err := dg.ChannelMessageSend(m.ChannelID, fmt.Sprint("Karma: ", store.Add(id, 1))); err != nil {
		log.Print(err)
	}
}
