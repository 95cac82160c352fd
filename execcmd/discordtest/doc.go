// Package discordtest runs a Discord on 127.0.0.1, gateway and REST, for testing
// bots through the real discordgo client. It enforces Discord's limits and
// permissions, and answers with Discord's status and error codes.
//
// [New] starts a [Server] with a bot, its owner, an ordinary member, a guild and
// a text channel. As in discordgo, everything is named by its ID. A test then
//
//   - connects the bot: [Server.Session], [Server.Connect];
//   - extends the world: [Server.AddUser], [Server.AddChannel], [Server.Join];
//   - acts as people: [Server.Say], [Server.Click], [Server.Slash];
//   - watches the bot: [Server.WaitMessage], [Server.Feed], [Server.Sync];
//   - breaks things: [Server.Inject], [Server.Deny], [Server.Disconnect].
//
// The Add methods and DM panic on an ID that names nothing suitable; the methods
// that act as people return an error. Returned values are snapshots that share
// memory with each other: read them, but do not change them.
//
// # Differences from Discord
//
// Permissions bind only the bot; people may do anything in a guild they belong
// to. Mentions count as pings inside code blocks too.
// The audit log has only what the bot did. No one uses an invite, follows a channel,
// takes an interest in an event, or is inactive enough to be pruned.
// Voice, the presences of people, stickers, automatic moderation and autocomplete
// are absent. The server keeps all that it has seen until it is closed.
package discordtest
