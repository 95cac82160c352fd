package execcmd_test

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/internal/ansi"
)

func TestCarriageReturnRedrawsItsLine(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	command := b.say(`!exec print("start")
for n in range(5000): print(f"\r{n} of 5000 steps are done.", end="")
asyncio.sleep(5)
print("\rat step 5000", end="")
asyncio.sleep(5)
print("\r\x1b[Kall done")`)
	b.pass(2 * time.Second)
	assert.Equal(t, "start\n4999 of 5000 steps are done.", output(b.replyTo(command)))
	assert.Equal(t, "⏳ Running", statusText(b.replyTo(command)))
	b.pass(5 * time.Second)
	assert.Equal(t, "start\n4999 of 5000 steps are done.", output(b.replyTo(command)), "half a redraw is not shown")
	b.pass(5 * time.Second)
	assert.Equal(t, "start\nall done", output(b.replyTo(command)))
	assert.Empty(t, b.replyTo(command).Files)
}

func TestColoursShowInAnANSIBlock(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	assert.Equal(t, "```ansi\n\x1b[1;31mred\x1b[0m \\x1b[2J\n```\n✅ Done in 0 ms", b.exec(`print("\x1b[91;1mred\x1b[m \x1b[2J")`).Content)
	assert.Contains(t, b.exec(`print("\x1b[32mgreen", end=""); 1/0`).Content, "green\x1b[0m\nTraceback")

	reply := b.exec(`print("\x1b[92m" + "line\n" * 500, end="")`)
	assert.Equal(t, "\x1b[92m"+strings.Repeat("line\n", 500), string(reply.Files[0].Data), "output.txt is as the code wrote it")
	assert.Contains(t, b.press(reply, b.OwnerID, "Last").Message.Content, "```ansi\n\x1b[32mline\x1b[0m\n")

	b.exec(`asyncio.get_running_loop().call_later(1, print, "1%\r\x1b[34m99%");`)
	b.pass(time.Minute)
	assert.Contains(t, b.last(b.ChannelID).Content, "```ansi\n\x1b[34m99%\x1b[0m\n```\n📨")
}

func TestTerminalEscapesHideNoSecret(t *testing.T) {
	const secret = "correct-horse-battery"
	b := newBot(t, execcmd.Config{Secrets: []string{secret}, Globals: map[string]any{"s": secret}})
	for code, want := range map[string]string{
		`print(s[:9] + "\x1b[0m" + s[9:])`:                         "[masked]",
		`for letter in s: print(letter, end="\x1b[31m\x1b[K")`:     "[masked]",
		`print(s + "\rX")`:                                         "Xmasked]",
		`print(s[:9] + "\x1b[0m" + s[9:] + "\rX")`:                 "Xmasked]",
		`print("#" * 9 + s[9:] + "\r" + s[:9])`:                    "[masked]",
		`print("#" * 9 + s[9:] + "\r\x1b[31m" + s[:9] + "\x1b[m")`: "[masked]",
	} {
		command := b.say("!exec " + code + "\nprint('\\n')\nasyncio.sleep(3)")
		b.pass(2 * time.Second)
		assert.Contains(t, ansi.Strip(b.replyTo(command).Content), "\n"+want+"\n", "while running: %s", code)
		b.pass(5 * time.Second)
		assert.Contains(t, ansi.Strip(b.replyTo(command).Content), "\n"+want+"\n", code)
	}
	reply := b.exec(`print(s[:9] + "\x1b[0m" + s[9:], "x" * 3000)`)
	assert.True(t, bytes.HasPrefix(reply.Files[0].Data, []byte("[masked] x")))
}

func TestPagesKeepJoinedEmojiWhole(t *testing.T) {
	const family = "👨‍👩‍👧‍👦"
	b := newBot(t, execcmd.Config{})
	reply := b.exec(`print("` + family + `" * 400)`)
	assert.Empty(t, strings.ReplaceAll(output(reply), family, ""))
	assert.Contains(t, statusText(reply), "page 1/2")
}
