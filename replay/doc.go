// Package replay tests a bot's exec command offline, from transcripts and recordings.
//
// A transcript is a conversation that a person writes. It runs the real command and interpreter on
// a loopback Discord, with a virtual clock and seeded randomness:
//
//	# Ten minutes pass at once.
//	owner: !exec asyncio.sleep(600); store.count
//	wait 10m
//	bot:
//	  > 3
//	  | ✅ Done in [..]
//
// A recording is made by the bot, and holds all that a session learnt from outside. Its replay
// needs none of the bot's Go code and has no side effect.
//
// [Test] makes each file a subtest:
//
//	func TestChat(t *testing.T) {
//		replay.Test(t, replay.Config{Setup: func(bot *replay.Bot) error {
//			bot.Command.Globals = map[string]any{"store": newStore()}
//			return nil
//		}}, "testdata")
//	}
//
// A [Runner] does the same outside a test, shows a recording, and exports it as a transcript.
// docs/replay.md describes both formats.
package replay
