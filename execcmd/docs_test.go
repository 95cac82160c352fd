package execcmd_test

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/internal/textfile"
)

func readText(t *testing.T, path string) string {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	text, err := textfile.Decode(data)
	require.NoError(t, err)
	return text
}

func TestGoInTheDocsIsCompiledAsAnExample(t *testing.T) {
	words := func(code string) string { return strings.Join(strings.Fields(code), " ") }
	examples := words(readText(t, "example_test.go"))
	snippets := regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(readText(t, "../docs/adding.md"), -1)
	require.NotEmpty(t, snippets)
	for _, snippet := range snippets {
		assert.Contains(t, examples, words(snippet[1]))
	}
}

// A "chat" block has messages that start with "you: " or "bot: " and go on in indented lines.
func TestExchangesInTheDocs(t *testing.T) {
	blocks := regexp.MustCompile("(?s)( *)````chat\n(.*?)\n *````")
	messages := regexp.MustCompile(`(you|bot): (.*(?:\n     .*)*)`)
	for _, name := range []string{"chat.md", "jishaku.md"} {
		exchanges := blocks.FindAllStringSubmatch(readText(t, "../docs/"+name), -1)
		require.NotEmpty(t, exchanges)
		for i, exchange := range exchanges {
			t.Run(fmt.Sprint(name, i), func(t *testing.T) {
				b := newBot(t, execcmd.Config{})
				script := messages.FindAllStringSubmatch(strings.ReplaceAll(exchange[2], "\n"+exchange[1], "\n"), -1)
				require.NotEmpty(t, script)
				for _, message := range script {
					if text := strings.ReplaceAll(message[2], "\n     ", "\n"); message[1] == "you" {
						b.say(text)
					} else {
						assert.Equal(t, text, b.last(b.ChannelID).Content)
					}
				}
			})
		}
	}
}
