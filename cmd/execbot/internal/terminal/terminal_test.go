package terminal

import (
	"context"
	"io"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEscape(t *testing.T) {
	for text, want := range map[string]string{
		"plain\té 🎉\n": "plain\té 🎉\n", "\x1b]0;title\a": `\x1b]0;title\x07`, "a\r\nb\rc": "a\nb\\rc",
		"\u009b2J": `\x9b2J`, "\x9b2J": `\x9b2J`, "a\u202eb": `a\u202eb`,
	} {
		assert.Equal(t, want, Escape(text))
	}
}

func FuzzEscape(f *testing.F) {
	f.Add("a\x1b[2J\r\n\xc2\u2066")
	f.Fuzz(func(t *testing.T, text string) {
		safe := Escape(text)
		require.True(t, utf8.ValidString(safe))
		require.False(t, strings.ContainsAny(safe, "\x00\a\b\r\x1b\x7f\u009b\u202e"))
		require.Equal(t, safe, Escape(safe))
	})
}

func TestLinesLoseNothingToACancelledWait(t *testing.T) {
	from, to := io.Pipe()
	lines := NewLines(from)
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := lines.Next(cancelled)
	require.ErrorIs(t, err, context.Canceled)

	go io.WriteString(to, "1\ncaf\xe9\n")
	line, err := lines.Next(t.Context())
	require.NoError(t, err)
	assert.Equal(t, "1", line)
	_, err = lines.Next(t.Context())
	assert.ErrorContains(t, err, "UTF-8")
}
