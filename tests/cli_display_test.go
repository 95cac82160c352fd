package tests

import (
	"bytes"
	"os"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func cliDisplayTests() map[string]func(*testing.T, cliUser) {
	return map[string]func(*testing.T, cliUser){
		"only people get the layout":            cliLayout,
		"repl saves a chart":                    cliSavesChart,
		"only version 2 transcripts see charts": cliChartInTranscript,
	}
}

func cliLayout(t *testing.T, u cliUser) {
	const code, oneLine = "list(range(40))", `^\[0, .* 39\]\n$`
	assert.Regexp(t, `^\[\n  0, .*\n .* 39\n\]\n$`, u.typing(code).ok("repl"))
	assert.Regexp(t, oneLine, u.with("EXECBOT_PLAIN_DISPLAY=true").typing(code).ok("repl"))
	assert.Regexp(t, oneLine, u.ok("run", "-c", code))
	assert.Contains(t, u.ok("run", "--json", "-c", code), `"output":"[0, 1, `)
}

func cliSavesChart(t *testing.T, u cliUser) {
	result := u.with("TMPDIR="+u.dir, "TMP="+u.dir).typing("plot.pie([1, 2])").run("repl")
	saved := regexp.MustCompile(`(?m)^saved (.*chart\.png)$`).FindStringSubmatch(result.stderr)
	require.NotNil(t, saved, result.stderr)
	data, err := os.ReadFile(saved[1])
	require.NoError(t, err)
	assert.True(t, bytes.HasPrefix(data, []byte("\x89PNG")))
}

func cliChartInTranscript(t *testing.T, u cliUser) {
	const steps = "owner: !exec plot.pie([1, 2]), list(range(40))\nowner: !exec plot.pie([1, 2])\n"
	u.write("1.transcript", "version 1\n"+steps)
	u.write("2.transcript", "version 2\n"+steps)
	u.ok("replay", "--update", "1.transcript", "2.transcript")
	assert.Contains(t, u.read("1.transcript"), "(<pie chart of 2 values>, [0, 1, ")
	assert.NotContains(t, u.read("1.transcript"), "chart.png")
	assert.Contains(t, u.read("2.transcript"), "<pie chart of 2 values>,\n")
	assert.Contains(t, u.read("2.transcript"), "chart.png")
	u.ok("replay", "1.transcript", "2.transcript")
}
