package trigger_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/internal/trigger"
)

func match(content string) (string, bool) {
	return trigger.Trigger{Prefix: "!", Names: []string{"e", "exec", "ВЫП"}}.Match(content, "42")
}

func TestMatch(t *testing.T) {
	for content, want := range map[string]string{
		"!exec": "", "!exec 1": "1", "!exec   1\n  2": "  1\n  2", "!exec\n1": "\n1", "!exec\u00a01": "1",
		"!eXeC 1": "1", "!вып 1": "1", "! Exec 1": "1", "!e 1": "1", "\ufeff\u200e !\u200fexec\u2068`1`": "\u2068`1`",
		"!exec```1```": "```1```", "!exec.tasks": ".tasks", "<@42> exec 1": "1", "<@!42>!exec 1": "1",
	} {
		text, ok := match(content)
		assert.True(t, ok, "%q", content)
		assert.Equal(t, want, text)
	}
	for _, content := range []string{"", "!", "!executive", "!exec1", "!exec.", "!exec's", "!\nexec", "!!exec", "exec 1", "<@42> 1", "<@421> exec", "<@> exec"} {
		_, ok := match(content)
		assert.False(t, ok, "%q", content)
	}
}

func TestDebug(t *testing.T) {
	for text, want := range map[string][2]string{
		".tasks": {"tasks", ""}, " \u200e.CANCEL 3": {"cancel", "3"}, ".Vars": {"vars", ""}, ".time```1```": {"time", "```1```"},
	} {
		name, argument, ok := trigger.ChatCommand(text)
		assert.True(t, ok)
		assert.Equal(t, want, [2]string{name, argument})
	}
	for _, code := range []string{"", ".", ".5", "...", "tasks", "x.tasks", ":smile:"} {
		_, _, ok := trigger.ChatCommand(code)
		assert.False(t, ok, code)
	}
}

func TestNearest(t *testing.T) {
	names := []string{"tasks", "vars", "reset", "repl"}
	for word, want := range map[string]string{"tsaks": "tasks", "task": "tasks", "v": "vars", "rest": "reset", "shell": "", "": ""} {
		assert.Equal(t, want, trigger.Nearest(word, names), word)
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"!exec 1", "<@42> ! E\u2066```py\n1```", "!exec.TİME \xff", ":é", "!вып"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content string) {
		if text, ok := match(content); ok {
			require.True(t, strings.HasSuffix(content, text))
			require.True(t, strings.Contains(content, "!") || strings.Contains(content, "<@42>"))
		}
		text, ok := match("!exec " + content)
		require.True(t, ok)
		require.Equal(t, content, text, "the code must arrive as it was typed")
		if name, argument, ok := trigger.ChatCommand(content); ok {
			require.True(t, strings.HasSuffix(content, argument))
			require.NotContains(t, name, " ")
			trigger.Nearest(name, []string{"tasks"})
		}
	})
}
