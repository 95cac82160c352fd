package execcmd_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/discordtest"
)

func TestLongValueIsLaidOutOnPagesButNotInTheFile(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	command := b.say("!exec list(range(1000))\nasyncio.sleep(5)")
	b.pass(2 * time.Second)
	assert.Contains(t, output(b.replyTo(command)), ", 999\n]", "while it streams")
	b.pass(time.Minute)
	reply := b.replyTo(command)
	assert.True(t, strings.HasPrefix(output(reply), "[\n  0, 1, "))
	require.Equal(t, []string{"output.txt"}, fileNames(reply))
	assert.Regexp(t, `^\[0, 1, .*, 999\]\n$`, string(reply.Files[0].Data))
}

func TestPlainDisplayHasNoLayoutOrAttachments(t *testing.T) {
	b := newBot(t, execcmd.Config{PlainDisplay: true})
	reply := b.exec("list(range(100))\nplot.line([1])")
	assert.Regexp(t, `^\[0, 1, .*, 99\]\n<line chart of 1 value>\n?$`, output(reply))
	assert.Empty(t, reply.Files)
}

func TestLongTableHasItsHeaderOnEachPageAndAMaskedCSV(t *testing.T) {
	const secret = "BEGIN \"KEY\"\n-----END"
	b := newBot(t, execcmd.Config{Secrets: []string{secret}})
	reply := b.exec(fmt.Sprintf("print('first')\ntable({'number': n, 'text': %q} for n in range(300))", secret))
	require.Equal(t, []string{"output.txt", "table.csv"}, fileNames(reply))
	assert.Equal(t, 300, bytes.Count(reply.Files[1].Data, []byte("[masked]")))
	b.press(reply, b.OwnerID, "Next")
	assert.Regexp(t, `^number  text\n------  -+\n +\d+  \[masked\]\n`, output(b.now(reply)))
}

func TestChartIsAttachedWithSecretsMasked(t *testing.T) {
	b := newBot(t, execcmd.Config{Secrets: []string{"hunter2"}, Public: execcmd.Public{Enabled: true}})
	chartOf := func(userID, label string) discordtest.File {
		reply := b.replyTo(b.sayAs(userID, fmt.Sprintf("!exec plot.bar({%q: 1})", label)))
		require.Equal(t, []string{"chart.png"}, fileNames(reply), reply.Content)
		return reply.Files[0]
	}
	masked := chartOf(b.OwnerID, "[masked]").Data
	assert.True(t, bytes.Equal(masked, chartOf(b.OwnerID, "hunter2").Data))
	assert.True(t, bytes.Equal(masked, chartOf(b.MemberID, "hunter2").Data), "in the public tier")
	assert.False(t, bytes.Equal(masked, chartOf(b.OwnerID, "hunter3").Data))
}

func TestChartsAndTablesOfDiscordObjects(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	reply := b.exec(`plot.hist([m.created_at.hour for m in channel.history(limit=500)])
plot.pie(m.author for m in channel.history())
table(channel.history(), ["author.name", "pinned"])`)
	assert.Equal(t, []string{"chart.png", "chart_02.png"}, fileNames(reply), reply.Content)
	assert.Regexp(t, `author.name  pinned\n-+  -+\nowner +False`, output(reply))
	assert.Regexp(t, `^ +id  author +created_at +content\n`, output(b.exec("table(channel.history(limit=1))")))
	assert.Regexp(t, `^ +id  name\n.*\n *\d+  general`, output(b.exec("table(guild.channels)")))
}
