package page_test

import (
	"math/rand/v2"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/internal/page"
)

func checkBlock(t *testing.T, text string, size int) {
	block := page.Block(text)
	require.LessOrEqual(t, utf8.RuneCountInString(block), size, "%q", text)
	require.True(t, utf8.ValidString(block))
	require.NotContains(t, block[3:len(block)-3], "```")
	require.False(t, strings.ContainsAny(block, "\x00\x1b\r\u009b\u202e\u2066"))
}

func check(t *testing.T, text string, size int) {
	pages := page.Split(text, size)
	require.Equal(t, text, strings.Join(pages, ""))
	for _, p := range pages {
		require.NotEmpty(t, p)
		require.True(t, utf8.ValidString(p) || !utf8.ValidString(text))
		checkBlock(t, p, size)
	}
	tail := page.Tail(text, size)
	require.True(t, strings.HasSuffix(text, tail))
	checkBlock(t, tail, size)
	if len(pages) == 1 {
		require.Equal(t, text, tail)
	}
	if utf8.ValidString(text) && text != "" {
		require.NotEmpty(t, tail)
	}
}

func TestEverySizeLosesNothingAndFits(t *testing.T) {
	pieces := []string{"a", " ", "\n", "\r\n", "\r", "`", "``", "é", "😀", "\x1b[0m", "\u202e", "\u009b", "\t", "words and words"}
	random := rand.New(rand.NewPCG(5, 6))
	for range 60 {
		alphabet, text := pieces[random.IntN(len(pieces)):], ""
		alphabet = alphabet[:1+random.IntN(len(alphabet))]
		for range 120 {
			check(t, text, 32+random.IntN(40))
			text += alphabet[random.IntN(len(alphabet))]
		}
	}
}

func TestSplitPrefersLineEnds(t *testing.T) {
	assert.Equal(t, []string{"first line\nsecond\n", "third line\n"}, page.Split("first line\nsecond\nthird line\n", 32))
	assert.Equal(t, []string{"a\n" + strings.Repeat("b", 19), "bb"}, page.Split("a\n"+strings.Repeat("b", 21), 32))
	assert.Equal(t, "second\nthird line\n", page.Tail("first line\nsecond\nthird line\n", 32))
}

func TestInline(t *testing.T) {
	assert.Equal(t, "`a 'b' \\x1b\\u202e`", page.Inline("a\n`b` \x1b\u202e"))
	assert.Equal(t, "` `", page.Inline(""))
	assert.Equal(t, "abc…", page.Line("abcdef", 3))
}

func FuzzSplit(f *testing.F) {
	f.Add("```\r\n\xff😀"+strings.Repeat("`", 40), uint8(0))
	f.Add(strings.Repeat("\x80", 200), uint8(3))
	f.Add("\x80", uint8(0))
	f.Fuzz(func(t *testing.T, text string, extra uint8) { check(t, text, 32+int(extra)) })
}
