package replay_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
	"golang.org/x/text/encoding/unicode"

	"github.com/execbot/execbot/loopbridge"
	"github.com/execbot/execbot/replay"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// bench runs transcripts in a folder of its own.
type bench struct {
	*replay.Runner
	t    *testing.T
	path string
}

func newBench(t *testing.T, cfg replay.Config) bench {
	cfg.Sandbox.Progress = io.Discard
	b := bench{replay.NewRunner(cfg), t, filepath.Join(t.TempDir(), "a.transcript")}
	t.Cleanup(func() { assert.NoError(t, b.Close()) })
	return b
}

// check returns the failure, without the folder's name, or "".
func (b bench) check(text string) string {
	require.NoError(b.t, os.WriteFile(b.path, []byte(text), 0o640))
	if _, err := b.Check(b.t.Context(), b.path); err != nil {
		return strings.ReplaceAll(err.Error(), b.path, "a")
	}
	return ""
}

func (b bench) read() string {
	data, err := os.ReadFile(b.path)
	require.NoError(b.t, err)
	return string(data)
}

// update returns the rewritten transcript, which a second update must leave alone.
func (b bench) update(text string) string {
	b.t.Helper()
	require.Empty(b.t, b.check(text))
	report, err := b.Check(b.t.Context(), b.path)
	require.NoError(b.t, err)
	require.Zero(b.t, report.Updated, b.read())
	return b.read()
}

func TestVersion1KeepsRunning(t *testing.T) {
	t.Parallel()
	replay.Test(t, replay.Config{}, "testdata/version1.transcript")
}

func TestVersion2KeepsRunning(t *testing.T) {
	t.Parallel()
	replay.Test(t, replay.Config{}, "testdata/version2.transcript")
}

func TestOnlyVersion2SeesTheDisplayForPeople(t *testing.T) {
	t.Parallel()
	b := newBench(t, replay.Config{})
	const step = "owner: !exec print('1\\r2')\nbot:\n  > %s\n  | [..]\n"
	for head, want := range map[string]string{
		"": `1\x0d2`, "version 1\n": `1\x0d2`, "version 2\n": "2", "version 2\nset plain_display true\n": `1\x0d2`,
	} {
		assert.Empty(t, b.check(head+fmt.Sprintf(step, want)), head)
	}
}

func TestEveryKindOfDifferenceIsAMismatch(t *testing.T) {
	t.Parallel()
	b := newBench(t, replay.Config{})
	const right = `channel logs
owner: !exec m = channel.send("one ", embed=discord.Embed(title="T"), file=discord.File(__import__("io").BytesIO(b"x"), "f"));
bot: one[..]
  embed: title: T
  file f: x
bot: ✅ [..]
owner: !exec m.add_reaction("👍"); _ = <#logs>.send("two"); <@member>.kick(reason="why"); asyncio.sleep(5); m.edit(content="three");
bot reacts 👍 to "one"
bot in #logs: two
bot kicks member
  reason: why
wait 1s
bot replies to "add_reaction": ⏳ [..]
  buttons: Cancel
wait 4s
bot edits "one": three
  embed: [..]
  file f sha256 2d711642
bot edits: ✅ [..]
owner uses /exec privately: None
bot privately: ✅ [..]
`
	require.Empty(t, b.check(right))
	for _, c := range []struct {
		old, new string
		line     int
	}{
		{"bot: one[..]", "bot: One[..]", 3},
		{"  embed: title: T\n", "", 3},
		{"file f: x", "file f: y", 3},
		{"file f: x", "file g: x", 3},
		{"bot: ✅ [..]\n", "", 2},
		{"bot: ✅ [..]\n", "bot: ✅ [..]\nbot: ✅ [..]\n", 7},
		{`👍 to "one"`, `👎 to "one"`, 8},
		{`👍 to "one"`, `👍 to "✅"`, 8},
		{"bot in #logs:", "bot:", 9},
		{"bot in #logs:", "bot in dm with owner:", 9},
		{"bot in #logs:", "bot replies in #logs:", 9},
		{"kicks member", "bans member", 10},
		{"kicks member", "kicks owner", 10},
		{"reason: why", "reason: because", 10},
		{`to "add_reaction"`, `to "Embed"`, 13},
		{"  buttons: Cancel\n", "", 13},
		{"bot replies to \"add_reaction\": ⏳ [..]\n  buttons: Cancel", "bot is silent", 13},
		{`bot edits "one"`, "bot edits", 16},
		{"2d711642", "2d711643", 16},
		{"bot edits: ✅", "bot: ✅", 19},
		{"bot privately:", "bot:", 21},
	} {
		require.Contains(t, right, c.old)
		failure := b.check(strings.Replace(right, c.old, c.new, 1))
		assert.True(t, strings.HasPrefix(failure, fmt.Sprintf("a:%d: the bot did not do as expected", c.line)), "%q\n%s", c.new, failure)
		assert.Equal(t, 1, strings.Count(failure, "did not do"), failure)
	}
}

func TestAnswersMayComeInAnyOrder(t *testing.T) {
	t.Parallel()
	b := newBench(t, replay.Config{})
	// The wildcard must not use up "a", and "latest" is what is written last.
	assert.Empty(t, b.check(`owner: !exec a = channel.send("a"); b = channel.send("b"); print(bot.wait_for("reaction_add")[0].message.content)
bot: [..]
bot: a
member reacts 👍
bot:
  > a
  | [..]`))
}

func TestMistakesFoundWhileRunning(t *testing.T) {
	t.Parallel()
	b := newBench(t, replay.Config{Update: true})
	for text, want := range map[string]string{
		"":                                    "a: the transcript expects nothing",
		"owner: hello":                        "a: the transcript expects nothing, and the bot did nothing",
		"\n\xe9":                              "a:2: byte 0xE9 is not valid UTF-8",
		"set prefx ?\nowner: a":               `a:1: there is no setting "prefx"; did you mean prefix?`,
		"set wall_time 1s\nowner: a":          "did you mean limits.wall_time?",
		"set limits.memory lots\nowner: a":    "a:1: limits.memory: ",
		"set http.allow_hosts a.b\nowner: a":  "a:1: http.allow_hosts cannot be set in a transcript",
		"set packages /\nowner: a":            "a:1: packages cannot be set in a transcript",
		"\nset secrets abc\nowner: a":         "a:2: a secret is shorter than 4",
		"set owners onwer\nowner: a":          `a:1: there is no user "onwer"; did you mean owner?`,
		"seed x\nowner: a":                    "a:1: the seed must be",
		"deny atach_files":                    `a:1: there is no permission "atach_files"; did you mean attach_files?`,
		"user ann with mods":                  `a:1: there is no role "mods"; add it further up with: role NAME`,
		"channel a\nchannel A":                `a:2: there is a channel "A" already`,
		"thread a\nthread b in #a":            `a:2: "b" cannot be made there`,
		"owner in #genral: a":                 "did you mean general?",
		"owner:":                              "a:1: message is empty",
		"owner edits: a":                      "a:1: there is no message of owner",
		"owner: a\nowner deletes \"b\"":       `a:2: no message fits "b"`,
		"owner: !exec 1\nowner clicks Cancel": `a:2: there is no message with a button "Cancel"`,
		"owner submits: 1":                    "a:1: owner has no form open",
		"owner: a\n file b base64: ?":         `a:1: file "b": illegal base64`,
		"member leaves\nmember: a":            "a:2: member has not joined",
	} {
		assert.Contains(t, b.check(text), want, text)
		assert.Equal(t, text, b.read(), "a transcript that cannot be run is left alone")
	}
	assert.Contains(t, newBench(t, replay.Config{}).check("owner: !exec 1"), "a: the transcript expects nothing")
}

func TestUpdateKeepsWhatItCan(t *testing.T) {
	t.Parallel()
	b := newBench(t, replay.Config{Update: true})
	assert.Equal(t, `# Heading.
  OWNER says:   !exec 1 + 1

  # Before the answer.
  # Inside it.
  bot:
      > 2
      | ✅ Done in [..]
  # After it.
  owner: !exec channel.send("new"); print(*range(3), "  ", "[..]", sep="\n")
  bot: new
  bot:
      > <Message [..]>
      > [..]
      >"[..]"
      | ✅ Done in 0 ms
  owner: no command
  # Really?
  bot is silent
  owner: !exec None
  Bot  :  ✅[..]
  owner: !exec None
  bot: ✅ Done in 0 ms · no output
# The end, with no line break.`, b.update(`# Heading.
  OWNER says:   !exec 1 + 1

  # Before the answer.
  bot:
      > 3
  # Inside it.
      | ✅ Done in [..]
  # After it.
  owner: !exec channel.send("new"); print(*range(3), "  ", "[..]", sep="\n")
  bot:
      > <Message [..]>
      > [..]
      > gone
      | ✅ Done in 0 ms
  owner: no command
  bot kicks owner # Really?
  owner: !exec None
  Bot  :  ✅[..]
  owner: !exec None
  bot is silent
# The end, with no line break.`))
}

func TestAnyOutputCanBeExpected(t *testing.T) {
	t.Parallel()
	b := newBench(t, replay.Config{Update: true})
	updated := b.update(`owner: !exec
  > import io, random
  > pieces = ["a", " ", "\n", "\t", "\r", "\x1b", "\u200b", "\xa0", "[..]", "#", "|", '"', "\\", "<@owner>", author.mention, "\x60\x60\x60py\n", "\n\x60\x60\x60"]
  > text = lambda: "".join(random.choices(pieces, k=random.randrange(8)))
  > for _ in range(100):
  >     embed = discord.Embed(description="e" + text())
  >     channel.send(text(), embed=embed, file=discord.File(io.BytesIO(text().encode()), "f")).add_reaction("👍")`)
	assert.Equal(t, 100, strings.Count(updated, "bot reacts"))
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	t.Parallel()
	const before, after = "# é\nowner: !exec\n  > 'a'\n  > 'ü'\n", "bot:\n  > a\n  > ü\n  | ✅ Done in 0 ms\n"
	crlf := strings.NewReplacer("\n", "\r\n").Replace
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) func(string) string {
		return func(text string) string {
			encoded, err := unicode.UTF16(order, mark).NewEncoder().String(crlf(text))
			require.NoError(t, err)
			return encoded
		}
	}
	b := newBench(t, replay.Config{Update: true})
	for _, save := range []func(string) string{
		crlf, func(text string) string { return "\uFEFF" + text },
		utf16(unicode.LittleEndian, unicode.UseBOM), utf16(unicode.BigEndian, unicode.UseBOM), utf16(unicode.LittleEndian, unicode.IgnoreBOM),
	} {
		assert.Equal(t, save(before+after), b.update(save(before)))
	}
}

func TestUpdateKeepsLinksAndPermissions(t *testing.T) {
	if t.Parallel(); runtime.GOOS == "windows" {
		t.Skip("it has neither")
	}
	b := newBench(t, replay.Config{Update: true})
	target := filepath.Join(t.TempDir(), "target")
	require.NoError(t, os.WriteFile(target, nil, 0o600))
	require.NoError(t, os.Chmod(target, 0o664))
	require.NoError(t, os.Symlink(target, b.path))
	b.update("owner: !exec 1")
	info, err := os.Stat(target)
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o664), info.Mode())
	assert.EqualValues(t, len(b.read()), info.Size())
	beside, _ := os.ReadDir(filepath.Dir(target))
	assert.Len(t, beside, 1)
}

func TestEachRunStartsAlike(t *testing.T) {
	t.Parallel()
	const steps = `owner: !exec import os, random, time; random.random(), os.urandom(4), time.time(), message.id, {"a", "b", "c"}
owner: !exec .status
owner: !exec
  > while True:
  >     try: asyncio.sleep(100)
  >     except BaseException: pass
wait 10s
`
	b := newBench(t, replay.Config{Update: true})
	first := b.update(steps)
	assert.Equal(t, first, b.update(steps))
	assert.Equal(t, first, newBench(t, replay.Config{Update: true}).update(steps))
	assert.NotContains(t, b.update("seed 1\n"+steps), first)
}

func TestBindingsAreFreshForEachRun(t *testing.T) {
	t.Parallel()
	runs, cleaned := 0, 0
	b := newBench(t, replay.Config{Setup: func(bot *replay.Bot) error {
		if runs++; runs == 4 {
			return errors.New("no database")
		}
		bot.Command.Globals = map[string]any{"store": &Store{}}
		bot.Command.Prefix, bot.Command.Name, bot.Command.Owners = "$", "py", []string{"42"}
		if runs < 3 {
			bot.Modules = map[string]map[string]any{"shop": {"hour": func() int { return bot.Clock.Now().Hour() }}}
		}
		bot.Cleanup = func() { cleaned++ }
		return nil
	}})
	const text = "set prefix ?\nwait 2h\nowner: ?py import shop; store.add(2); store.count, shop.hour()\nbot:\n> (2, 14)\n| [..]"
	assert.Empty(t, b.check(text))
	assert.Empty(t, b.check(text))
	assert.Contains(t, b.check(text), "No module named 'shop'")
	assert.Equal(t, "a: setting up the bot: no database", b.check(text))
	assert.Equal(t, 3, cleaned)
}

func TestGoCodeCanWaitOnTheClock(t *testing.T) {
	t.Parallel()
	b := newBench(t, replay.Config{Setup: func(bot *replay.Bot) error {
		bot.Command.Globals = map[string]any{"brew": func() *loopbridge.Future {
			future := loopbridge.NewFuture()
			bot.Clock.AfterFunc(4*time.Minute, func() { future.Resolve("tea") })
			return future
		}}
		return nil
	}})
	assert.Empty(t, b.check("owner: !exec brew()\nwait 10m\nbot:\n> tea\n| ✅ Done in 4 min 0 s"))
}

func TestAStepThatNeverEndsDoesNotHangTheRun(t *testing.T) {
	t.Parallel()
	block := func(ctx context.Context) { <-ctx.Done() }
	for _, code := range []string{"while True: pass", "block()"} {
		b := newBench(t, replay.Config{StepTimeout: 200 * time.Millisecond, Setup: func(bot *replay.Bot) error {
			bot.Command.Globals = map[string]any{"block": block}
			return nil
		}})
		assert.Contains(t, b.check("set limits.cpu_time none\nowner: !exec "+code+"\nbot is silent"), "a:2: the bot was still at work after 200ms")
	}
}

// fakeT writes down what a test would report.
type fakeT struct {
	name string
	log  *[]string
}

func (fakeT) Helper()                  {}
func (fakeT) Context() context.Context { return context.Background() }

func (f fakeT) Run(name string, test func(fakeT)) bool {
	*f.log = append(*f.log, "run "+name)
	test(fakeT{name, f.log})
	return true
}

func (f fakeT) Errorf(format string, args ...any) { f.Logf("FAIL "+format, args...) }

func (f fakeT) Logf(format string, args ...any) {
	*f.log = append(*f.log, f.name+": "+fmt.Sprintf(format, args...))
}

func TestEachFileIsASubtest(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	report := func() string {
		var log []string
		replay.Test(fakeT{"top", &log}, replay.Config{}, dir)
		return strings.ReplaceAll(filepath.ToSlash(strings.Join(log, "\n")), filepath.ToSlash(dir), "DIR")
	}
	assert.Equal(t, "top: FAIL DIR: there is no transcript or recording in it; their names end in .transcript, .jsonl, .jsonl.gz", report())

	recording := record(t, "owner: !exec 1")
	require.NoError(t, os.Mkdir(filepath.Join(dir, "sub"), 0o700))
	for name, text := range map[string]string{
		"a.transcript":       "owner: !exec None\nbot: ✅[..]",
		".hidden.transcript": "?",
		"cut.jsonl":          recording[:strings.Index(recording, `{"kind":"result"`)+5],
		"sub/B.TRANSCRIPT":   "owner: !exec None\nbot: fine\nowner: !exec None\nowner edits \"z\": y",
	} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	assert.Equal(t, fmt.Sprintf(`run a.transcript
run cut.jsonl
cut.jsonl: DIR/cut.jsonl:%d: the recording is truncated after this entry: the bot was killed or still recording, or ran out of room
run sub/B.TRANSCRIPT
sub/B.TRANSCRIPT: FAIL `+`
DIR/sub/B.TRANSCRIPT:2: the bot did not do as expected (- expected, + actual)
  owner: !exec None
- bot: fine
+ bot: ✅ Done in 0 ms · no output
DIR/sub/B.TRANSCRIPT:3: the bot did not do as expected (- expected, + actual)
  owner: !exec None
+ bot: ✅ Done in 0 ms · no output
DIR/sub/B.TRANSCRIPT:4: no message of owner fits "z"`, lineOf(recording, `{"kind":"result"`)-1), report())
}
