package tests

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func cliReplayTests() map[string]func(*testing.T, cliUser) {
	return map[string]func(*testing.T, cliUser){
		"replay transcripts": cliReplayTranscripts, "replay mistakes": cliReplayMistakes,
		"replay a chat": cliReplayChat, "replay after a kill": cliReplayKilled,
	}
}

func cliReplayTranscripts(t *testing.T, u cliUser) {
	u.write("chat/right.transcript", "owner: !exec None\nbot: ✅ [..]\n")
	u.write("chat/deep/wrong.transcript", "# Sums.\nowner: !exec 1 + 1\nbot:\n  > 3\n  | ✅ [..]\n")
	u.write("chat/notes.txt", "not a transcript")

	result := u.run("replay", "chat")
	assert.Equal(t, 1, result.status)
	assert.Equal(t, `chat/deep/wrong.transcript:3: the bot did not do as expected (- expected, + actual)
  owner: !exec 1 + 1
  bot:
-   > 3
+   > 2
    | ✅ [..]
FAIL     chat/deep/wrong.transcript
ok       chat/right.transcript
1 passed, 1 failed
`, strings.ReplaceAll(result.stdout, string(os.PathSeparator), "/"))

	assert.Contains(t, u.ok("replay", "--update", "chat"), "updated ")
	assert.Equal(t, "# Sums.\nowner: !exec 1 + 1\nbot:\n  > 2\n  | ✅ [..]\n", u.read("chat/deep/wrong.transcript"))
	assert.Empty(t, u.with("EXECBOT_PREFIX=?", "EXECBOT_LIMITS_SOURCE=1").ok("replay", "--quiet", "chat"), "the machine's settings do not count")
}

func cliReplayMistakes(t *testing.T, u cliUser) {
	u.write("empty/readme.txt", "")
	u.write("bad.transcript", "owner: hi\nowner clics Next\n")
	u.write("future.jsonl", `{"format":"execbot-recording","version":7}`+"\n")
	u.fails(2, "name a transcript", "replay")
	u.fails(2, "empty: there is no transcript or recording", "replay", "empty")
	u.fails(2, "absent.transcript: ", "replay", "absent.transcript")
	u.fails(2, "take one recording", "replay", "--prompt", "bad.transcript")
	u.fails(2, "--prefix has no effect", "replay", "--prefix", "?", "bad.transcript")
	u.fails(2, "count from 1", "replay", "--line", "0", "future.jsonl")
	u.fails(2, "--update is for transcripts", "replay", "--update", "future.jsonl")
	u.fails(1, "format version 7", "replay", "future.jsonl")

	result := u.run("replay", "bad.transcript")
	assert.Equal(t, 1, result.status)
	assert.Contains(t, result.stdout, `bad.transcript:2: owner cannot "clics"; did you mean clicks?`)
}

func cliReplayChat(t *testing.T, u cliUser) {
	said := u.chat("!exec import random, time; x = random.random(), time.time(); x\n"+
		"!exec step = bot.wait_for_message(author=author).content\nsecond\n"+
		"!exec step = 'third'; channel.send('sent').content\n", "--record", "session.jsonl")
	drawn := regexp.MustCompile(`\(0\.\d+, [\d.]+\)`).FindString(said)
	require.NotEmpty(t, drawn, said)

	shown := u.ok("replay", "session.jsonl")
	assert.Contains(t, shown, "time.time(); x\n"+drawn+"\n")
	assert.NotContains(t, shown, "truncated")
	assert.Equal(t, "second\n"+drawn+"\n", u.typing("step\nx\n").ok("replay", "-q", "--command", "2", "--prompt", "session.jsonl"))

	u.write("changed.jsonl", strings.ReplaceAll(u.read("session.jsonl"), "send('sent')", "send('other')"))
	result := u.typing("step\n").run("replay", "--prompt", "changed.jsonl")
	assert.Equal(t, 1, result.status)
	assert.Regexp(t, `changed.jsonl:\d+: the replay differs.*\n- .*"sent".*\n\+ .*"other".*\nFAIL .*\nthird\n$`, result.stdout)

	exported := u.ok("replay", "--export", "session.jsonl")
	assert.Contains(t, exported, "#     > "+drawn, "randomness does not carry over, and the transcript says so")
	u.write("session.transcript", exported)
	u.ok("replay", "session.transcript")
}

func cliReplayKilled(t *testing.T, u cliUser) {
	chat := u.typing("!exec import os; key = os.urandom(4).hex(); 'key=' + key\n!exec while True: pass\n").start("chat", "--record", "killed.jsonl")
	chat.await(&chat.stdout, "while True")
	chat.signal(os.Kill)
	key := regexp.MustCompile(`key=([0-9a-f]{8})`).FindStringSubmatch(chat.wait().stdout)
	require.NotNil(t, key)

	shown := u.typing("key\n").ok("replay", "--prompt", "killed.jsonl")
	assert.Contains(t, shown, key[0])
	assert.Regexp(t, `killed.jsonl:\d+: the recording is truncated`, shown)
	assert.True(t, strings.HasSuffix(shown, "\n"+key[1]+"\n"), shown)
}
