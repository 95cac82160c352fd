package discordtest_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/discordtest"
)

func Example() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	discord, err := discordtest.New(discordtest.Config{})
	if err != nil {
		log.Fatal(err)
	}
	defer discord.Close()

	// The bot under test.
	bot := discord.Session()
	bot.Identify.Intents |= discordgo.IntentMessageContent
	bot.AddHandler(func(s *discordgo.Session, m *discordgo.MessageCreate) {
		if m.Content == "!ping" {
			s.ChannelMessageSend(m.ChannelID, "pong, @everyone")
		}
	})
	if err := discord.Connect(ctx, bot); err != nil {
		log.Fatal(err)
	}

	discord.Inject(discordtest.Fault{Path: "/channels/*/messages", Status: 429})
	discord.Say(discord.ChannelID, discord.MemberID, "!ping")
	reply, err := discord.WaitMessage(ctx, func(m discordtest.Message) bool { return m.Author.ID == discord.BotID })
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(reply.Content)
	fmt.Println("pinged everyone:", reply.Pings.Everyone)
	// Output:
	// pong, @everyone
	// pinged everyone: true
}
