// Package execcmd adds the exec command to a discordgo bot: an admin types
// Python in chat, and it runs in a sandbox against the live bot.
//
//	engine, err := sandbox.New(ctx, sandbox.Config{})
//	cmd, err := execcmd.New(engine, execcmd.Config{Globals: map[string]any{"store": store}})
//	dg.Identify.Intents |= execcmd.Intents
//	detach := cmd.Attach(dg)
//
// A bot with its own router calls [Command.Handle] instead of [Command.Attach].
//
// Only the application's owners may run code, unless [Config] says otherwise.
// Each has one session, with its own variables, in each channel. Replies ping
// nobody, and the bot's token is masked in all that leaves.
//
// Every method may be called from any goroutine.
package execcmd
