package main

import (
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/discordtest"
)

// chat is a bot with the exec command, connected to a loopback Discord.
type chat struct {
	*discordtest.Server
	b       *bench
	dg      *discordgo.Session
	command *execcmd.Command
	ended   chan execcmd.AuditEvent // gets the end of each command
	seen    int                     // how many of the bot's actions have been read
	opened  int                     // how many channels newChannel has added
}

func (b *bench) newChat() *chat {
	c := &chat{Server: must(discordtest.New(discordtest.Config{})), b: b, ended: make(chan execcmd.AuditEvent, 1)}
	c.dg = c.Session()
	c.dg.Identify.Intents |= discordgo.IntentMessageContent | discordgo.IntentGuildMembers
	c.command = must(execcmd.New(b.engine, execcmd.Config{
		Owners: []string{c.OwnerID}, Logger: slog.New(slog.DiscardHandler),
		Audit: func(event execcmd.AuditEvent) {
			if event.Outcome != execcmd.OutcomeStarted {
				c.ended <- event
			}
		},
	}))
	c.command.Attach(c.dg)
	check(c.Connect(b.ctx, c.dg))
	return c
}

func (c *chat) close() {
	check(c.command.Shutdown(c.b.ctx))
	c.Close()
}

// newChannel returns a channel in which the owner has no session yet.
func (c *chat) newChannel() string {
	c.opened++
	id := c.AddChannel(c.GuildID, fmt.Sprint("channel-", c.opened))
	check(c.Sync(c.b.ctx))
	return id
}

// run sends a command as the owner, and waits for a reply that contains want.
func (c *chat) run(channelID, code, want string) (ended execcmd.AuditEvent) {
	must(c.Say(channelID, c.OwnerID, "!exec "+code))
	ended = c.awaitEnd()
	c.awaitReply(want)
	return ended
}

func (c *chat) awaitEnd() execcmd.AuditEvent {
	event := <-c.ended
	if event.Reason != "" {
		check(fmt.Errorf("%q: %s", event.Code, event.Reason))
	}
	return event
}

func (c *chat) awaitReply(want string) {
	for action := range c.Feed(c.b.ctx, c.seen) {
		c.seen = action.Index + 1
		if isDone(action.Message) {
			if !strings.Contains(action.Message.Content, want) {
				check(fmt.Errorf("the reply %q lacks %q", action.Message.Content, want))
			}
			return
		}
	}
	check(c.b.ctx.Err())
}

func isDone(reply discordtest.Message) bool { return strings.Contains(reply.Content, "✅ Done") }

// firstCommand times the first command of new chat sessions, with and without the way to Discord and back.
func (b *bench) firstCommand() {
	c := b.newChat()
	defer c.close()
	process := func() time.Duration { return b.perProcess(snippet(c.opened)) }
	ours, theirs := alternate(30, 5, func() time.Duration {
		channelID := c.newChannel()
		time.Sleep(betweenSessions)
		return timed(func() { c.run(channelID, snippet(c.opened), snippetOutput(c.opened)) })
	}, process)
	b.faster("First command of a chat session, message to reply", ours, theirs, 15)

	ours, theirs = alternate(30, 5, func() time.Duration {
		channelID := c.newChannel()
		code := snippet(c.opened)
		message := must(c.Say(channelID, c.OwnerID, "?routed "+code))
		time.Sleep(betweenSessions)
		start := time.Now()
		c.command.Handle(c.dg, &message.Message, code)
		ended := c.awaitEnd()
		c.awaitReply(snippetOutput(c.opened))
		return ended.Time.Sub(start)
	}, process)
	b.faster("The same without the network, to its result", ours, theirs, 50)
}

func (b *bench) chatMemory() {
	const sessions = 200
	c := b.newChat()
	defer c.close()
	use := func() {
		channelID := c.newChannel()
		c.run(channelID, snippet(c.opened), snippetOutput(c.opened))
		c.run(channelID, "[(m.name, m.top_role) for m in guild.members]\nchannel.send('hello').content", "hello")
	}
	use()
	before := memoryAfterUnmapping()
	for range sessions {
		use()
	}
	b.megabytes("Memory per used chat session, at 200", (memory()-before)/sessions, 2.5)
}
