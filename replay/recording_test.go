package replay_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/replay"
	"github.com/execbot/execbot/sandbox"
)

func withStore(bot *replay.Bot) error {
	bot.Command.Globals = map[string]any{"store": &Store{Count: 7}}
	return nil
}

// record returns the recording that the bot makes of a transcript's one session.
func record(t *testing.T, steps string) string {
	dir := t.TempDir()
	b := newBench(t, replay.Config{Update: true, Setup: func(bot *replay.Bot) error {
		bot.Command.RecordDir = dir
		return withStore(bot)
	}})
	require.Empty(t, b.check(steps))
	made, _ := filepath.Glob(filepath.Join(dir, "*"))
	require.Len(t, made, 1)
	data, err := os.ReadFile(made[0])
	require.NoError(t, err)
	return string(data)
}

func lineOf(text, part string) int { return 1 + strings.Count(text[:strings.Index(text, part)], "\n") }

func (b bench) save(text string) string {
	require.NoError(b.t, os.WriteFile(b.path, []byte(text), 0o600))
	return b.path
}

func TestPlay(t *testing.T) {
	t.Parallel()
	recording := record(t, `owner: !exec
  > n = store.count
  > print("a", end="")
  > asyncio.sleep(5)
  > n = 0
  > exit("bye")
owner: !exec n += 1; n
wait 5s`)
	b := newBench(t, replay.Config{})
	valueAt := func(text string, opts replay.PlayOptions) (n int, err error) {
		played, err := b.Play(t.Context(), b.save(text), opts)
		require.NotNil(t, played, err)
		defer played.Session.Close()
		require.NoError(t, played.Session.Eval(t.Context(), "asyncio.sleep(0.001); n", &n))
		return n, err
	}

	var shown strings.Builder
	_, err := valueAt(recording, replay.PlayOptions{Output: &shown})
	require.NoError(t, err)
	assert.Equal(t, fmt.Sprintf(`── command 1, line %d
>>> n = store.count
... print("a", end="")
... asyncio.sleep(5)
... n = 0
... exit("bye")
a
── command 2, line %d
>>> n += 1; n
8
── command 1 ends, line %d: exit
SystemExit: bye
`, lineOf(recording, `"run":[1`), lineOf(recording, `"run":[2`), lineOf(recording, `"result","command":1`)), shown.String())

	for want, opts := range map[int]replay.PlayOptions{7: {Line: lineOf(recording, `"run":[2`) - 1}, 8: {Command: 2}, 0: {Command: 1}} {
		n, err := valueAt(recording, opts)
		require.NoError(t, err)
		assert.Equal(t, want, n)
	}
	_, err = b.Play(t.Context(), b.path, replay.PlayOptions{Command: 3})
	assert.ErrorContains(t, err, "command 3 does not end in the recording; those that do are numbered from 1 to 2")

	n, err := valueAt(strings.ReplaceAll(recording, "n += 1", "n += 2"), replay.PlayOptions{})
	var mismatch *replay.Mismatch
	require.ErrorAs(t, err, &mismatch)
	assert.Equal(t, 9, n)
	assert.Equal(t, lineOf(recording, `"output","command":2`), mismatch.Line)
	assert.Equal(t, `- command 2 writes "8\n" to echo`+"\n"+`+ command 2 writes "9\n" to echo`, mismatch.Diff)

	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	fmt.Fprint(w, recording)
	require.NoError(t, w.Close())
	assert.Empty(t, b.check(packed.String()))
	assert.Contains(t, b.check(packed.String()[:packed.Len()/2]), "the gzip file is cut short")
	assert.Empty(t, b.check("\uFEFF"+strings.ReplaceAll(recording, "\n", "\r\n")))
	assert.Equal(t, "a: the recording holds no command", b.check(recording[:strings.Index(recording, "\n")+1]))

	_, err = b.Check(t.Context(), b.save(strings.Replace(recording, `"version":1`, `"version":2`, 1)))
	assert.ErrorIs(t, err, sandbox.ErrBadRecording)
	assert.ErrorContains(t, err, "format version 2")
}

func TestInexactPointsAreReported(t *testing.T) {
	t.Parallel()
	recording := record(t, "set limits.cpu_time 1s\nowner: !exec while True: pass")
	b := newBench(t, replay.Config{})
	report, err := b.Check(t.Context(), b.save(recording))
	require.NoError(t, err)
	assert.Equal(t, []string{
		fmt.Sprintf("%s:%d: not exact: events arrived in the middle of a computation", b.path, lineOf(recording, `"while":"busy"`)),
	}, report.Warnings)
}

func TestExportGivesBackTheConversation(t *testing.T) {
	t.Parallel()
	const conversation = `version 2
start 2030-02-03 04:05:06
set prefix ?
user Ann
set owners Ann
channel ops
in #ops

Ann: ?exec store.count, <@member>.name, bot.wait_for_message().content
wait 3s
bot: ⏳ Running
  buttons: Cancel

member: hi <@Ann>
bot edits:
  > (7, 'member', 'hi <@Ann>')
  | ✅ Done in 3.0 s

Ann: ?exec None
bot: ✅ Done in 0 ms · no output

Ann: ?exec None
bot: ✅ Done in 0 ms · no output
wait 10m

Ann edits 2nd last "?exec None": ?exec asyncio.sleep(60)
wait 2s
bot edits reply to "?exec asyncio.sleep(60)": ⏳ Running
  buttons: Cancel

Ann clicks Cancel on reply to "?exec asyncio.sleep(60)"
bot edits reply to "?exec asyncio.sleep(60)": [..]

Ann uses /exec privately: print(bot.wait_for("reaction_add")[0].emoji)

member reacts 👍 to "hi <@Ann>"
bot privately:
  > 👍
  | ✅ Done in 0 ms
`
	b := newBench(t, replay.Config{Setup: withStore})
	require.Empty(t, b.check(conversation))
	transcript, caveats, err := b.Export(t.Context(), b.save(record(t, conversation)))
	require.NoError(t, err)
	assert.Zero(t, caveats)
	before, after, _ := strings.Cut(conversation, " [..]")
	assert.Contains(t, transcript, before)
	assert.True(t, strings.HasSuffix(transcript, after), transcript)
	assert.Empty(t, b.check(transcript))
}

func TestExportSaysWhatIsLost(t *testing.T) {
	t.Parallel()
	recording := record(t, `owner in dm: !exec store.count
wait 20s
owner in dm: !exec "x" * store.count * 500
  file data.csv: 1,2
owner clicks Next`)
	b := newBench(t, replay.Config{})
	transcript, caveats, err := b.Export(t.Context(), b.save(recording))
	require.NoError(t, err)
	assert.Equal(t, 6, caveats, transcript)
	for _, part := range []string{
		"\nin dm with owner\n",
		"> NameError: name 'store' is not defined\n  | ❌ Failed after 0 ms\n# In the recording, the answer was:\n#   bot:\n#     > 7\n",
		"# The recording has the names of the files.",
		"# This step could not be carried over: no message with a button \"Next\"",
		"#   owner clicks Next",
	} {
		assert.Contains(t, transcript, part)
	}
	assert.NotContains(t, transcript, "wait", "nothing went on during it")
	assert.Empty(t, b.check(transcript))

	_, _, err = b.Export(t.Context(), b.save(strings.ReplaceAll(recording, "conversation.", "other.")))
	assert.ErrorContains(t, err, "holds no conversation")
}

func TestExportCommentsOnTheStepThatDiffers(t *testing.T) {
	t.Parallel()
	recording := record(t, `owner: !exec store.count
owner: !exec 7
owner: !exec n = store.count; input(); n
owner: later
owner: !exec getattr(bot, "x", None) and bot.store`)
	b := newBench(t, replay.Config{})
	transcript, caveats, err := b.Export(t.Context(), b.save(recording))
	require.NoError(t, err)
	assert.Equal(t, 4, caveats, transcript)
	steps := strings.Split(transcript, "\n\n")[2:]
	require.Len(t, steps, 5, transcript)
	for i, differs := range []bool{true, false, true, false, false} {
		assert.Equal(t, differs, strings.Contains(steps[i], "# In the recording, the answer was:"), steps[i])
		assert.Equal(t, differs, strings.HasPrefix(steps[i], "# This step needs Go values that the export lacks: store."), steps[i])
	}

	b = newBench(t, replay.Config{Setup: withStore})
	_, caveats, err = b.Export(t.Context(), b.save(recording))
	require.NoError(t, err)
	assert.Zero(t, caveats)
}

func TestExportTellsOverlappingCommandsApart(t *testing.T) {
	t.Parallel()
	b := newBench(t, replay.Config{})
	for second, wantComments := range map[string][]bool{`True`: {true, false}, `"sto" + "re" not in globals()`: {true, true}} {
		recording := record(t, `owner: !exec asyncio.sleep(10); "sto" + "re" in globals()
owner: !exec asyncio.sleep(15); `+second+"\nwait 30s")
		transcript, _, err := b.Export(t.Context(), b.save(recording))
		require.NoError(t, err)
		steps := strings.Split(transcript, "\nowner: !exec ")[1:]
		require.Len(t, steps, 2, transcript)
		for i, want := range wantComments {
			assert.Equal(t, want, strings.Contains(steps[i], "# In the recording, the answer was:"), transcript)
		}
	}
}
