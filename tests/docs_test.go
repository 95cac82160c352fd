package tests

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func readPage(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return strings.ReplaceAll(string(data), "\r", "")
}

// proseOf drops the fenced blocks of a Markdown page.
func proseOf(page string) string {
	var prose strings.Builder
	fence := ""
	for line := range strings.Lines(page) {
		text := strings.TrimSpace(line)
		rest := strings.TrimLeft(text, "`")
		switch {
		case fence == "" && strings.HasPrefix(text, "```") && !strings.Contains(rest, "`"):
			fence = strings.TrimSuffix(text, rest)
		case fence == "":
			prose.WriteString(line)
		case text == fence:
			fence = ""
		}
	}
	return prose.String()
}

// anchorsOf names a page's headings as GitHub does.
func anchorsOf(page string) (anchors []string) {
	punctuation := regexp.MustCompile(`[^\pL\pN _-]`)
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(proseOf(page), -1) {
		anchors = append(anchors, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-"))
	}
	return anchors
}

func TestLinksInTheDocs(t *testing.T) {
	links, checked := regexp.MustCompile("`[^`\n]*`|\\]\\(([^)\\s]+)\\)"), 0
	require.NoError(t, filepath.WalkDir("..", func(page string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() && (entry.Name() == ".git" || entry.Name() == "dist" || entry.Name() == "node_modules") {
			return fs.SkipDir
		}
		if filepath.Ext(page) != ".md" {
			return nil
		}
		for _, link := range links.FindAllStringSubmatch(proseOf(readPage(t, page)), -1) {
			if link[1] == "" || strings.Contains(link[1], "://") {
				continue
			}
			checked++
			target := page
			name, anchor, anchored := strings.Cut(link[1], "#")
			if name != "" {
				target = filepath.Join(filepath.Dir(page), name)
			}
			if _, err := os.Stat(target); assert.NoError(t, err, page) && anchored {
				assert.Contains(t, anchorsOf(readPage(t, target)), anchor, "%s links to %s", page, link[1])
			}
		}
		return nil
	}))
	assert.Greater(t, checked, 40)
}

func TestGoInTheReadmeIsCompiledAsAnExample(t *testing.T) {
	words := func(code string) string { return strings.Join(strings.Fields(code), " ") }
	snippets := regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(readPage(t, "../README.md"), -1)
	require.NotEmpty(t, snippets)
	for _, snippet := range snippets {
		assert.Contains(t, words(readPage(t, "../execcmd/example_test.go")), words(snippet[1]))
	}
}
