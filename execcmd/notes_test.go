package execcmd_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd"
)

const importNote = "from _execbot.notes import note\n"

func TestNotesGoUnderTheStatusLine(t *testing.T) {
	b := newBot(t, execcmd.Config{Secrets: []string{"open sesame"}})
	reply := b.exec(importNote + `for _ in range(3): note("Use \x60del a_b\x60.")
note("<@` + b.MemberID + `> says open\nsesame\n\x60\x60\x60")
1`)
	assert.Equal(t, "```py\n1\n```\n✅ Done in 0 ms\n💡 Use `del a_b`.\n💡 \\<\\@"+b.MemberID+"> says \\[masked] '''", reply.Content)
	assert.Zero(t, reply.Pings)

	reply = b.exec(`note("first"); 1/0`)
	assert.Equal(t, "❌ Failed after 0 ms\n💡 first", statusText(reply))
}

func TestNotesAreBoundedAndStayOutOfTheAttachedOutput(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	reply := b.exec(importNote + "for n in range(1000): note(f'note {n}')")
	assert.Equal(t, 5, strings.Count(reply.Content, "💡"))

	reply = b.exec("for n in range(9): note(str(n) + '*' * 10**6)\n'x' * 5000")
	assert.Equal(t, 2, strings.Count(reply.Content, "*…"), "only whole notes are shown")
	assert.Equal(t, strings.Repeat("x", 5000)+"\n", string(reply.Files[0].Data))
}

func TestNoteFromABackgroundTaskComesAsAMessage(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	b.exec(importNote + "asyncio.get_running_loop().call_later(5, note, 'later');")
	b.pass(time.Minute)
	assert.Equal(t, "📨 Output from a background task\n💡 later", b.last(b.ChannelID).Content)
	assert.Len(t, b.sent(b.ChannelID), 2)
}

func TestPlainDisplayHasNoNotes(t *testing.T) {
	b := newBot(t, execcmd.Config{PlainDisplay: true})
	reply := b.exec(importNote + "note('now'); asyncio.get_running_loop().call_later(5, note, 'later');")
	b.pass(time.Minute)
	assert.NotContains(t, reply.Content, "💡")
	assert.Len(t, b.sent(b.ChannelID), 1)
}

func TestNotesAreNoPartOfAReplay(t *testing.T) {
	dir := t.TempDir()
	b := newBot(t, execcmd.Config{RecordDir: dir})
	b.exec(importNote + "print('a'); note('remark'); print('b')")
	files, err := filepath.Glob(filepath.Join(dir, "*"))
	require.NoError(t, err)
	recording, err := os.ReadFile(files[0])
	require.NoError(t, err)
	assert.Equal(t, []string{"a\nb\n"}, b.replayed(recording))
}
