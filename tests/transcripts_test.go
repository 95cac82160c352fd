package tests

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/replay"
	"github.com/execbot/execbot/sandbox"
)

var updateTranscripts = flag.Bool("update-transcripts", false, "rewrite the expectations in transcripts/")

func TestTranscripts(t *testing.T) {
	t.Parallel()
	replay.Test(t, replay.Config{Sandbox: quiet(sandbox.Config{}), Update: *updateTranscripts}, "transcripts")
}

// TestTranscriptsInDocs runs each ```transcript block on its own.
func TestTranscriptsInDocs(t *testing.T) {
	t.Parallel()
	pages, err := filepath.Glob("../docs/*.md")
	require.NoError(t, err)
	top, err := filepath.Glob("../*.md")
	require.NoError(t, err)
	dir := t.TempDir()
	for _, page := range append(top, pages...) {
		text, err := os.ReadFile(page)
		require.NoError(t, err)
		for line, block := range transcriptBlocks(string(text)) {
			// Blank lines before it make a failure's line that of the page.
			name := fmt.Sprintf("%s-%d.transcript", filepath.Base(page), line)
			require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(strings.Repeat("\n", line)+block), 0o600))
		}
	}
	replay.Test(t, replay.Config{Sandbox: quiet(sandbox.Config{})}, dir)
}

// transcriptBlocks returns each block by the line of its opening fence.
func transcriptBlocks(page string) map[int]string {
	blocks := map[int]string{}
	start, fence := 0, ""
	for i, line := range strings.Split(page, "\n") {
		switch trimmed := strings.TrimSpace(line); {
		case start == 0 && strings.HasPrefix(trimmed, "```") && strings.TrimLeft(trimmed, "`") == "transcript":
			start, fence = i+1, strings.TrimSuffix(trimmed, "transcript")
		case start > 0 && trimmed == fence:
			start = 0
		case start > 0:
			blocks[start] += line + "\n"
		}
	}
	return blocks
}
