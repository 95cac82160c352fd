package page_test

import (
	"math/rand/v2"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/internal/page"
	"github.com/execbot/execbot/internal/ansi"
)

func checkBlock(t *testing.T, text string, size int) {
	block := page.Plain.Block(text)
	require.LessOrEqual(t, utf8.RuneCountInString(block), size, "%q", text)
	require.True(t, utf8.ValidString(block))
	require.NotContains(t, block[3:len(block)-3], "```")
	require.False(t, strings.ContainsAny(block, "\x00\x1b\r\u009b\u202e\u2066"))
}

func check(t *testing.T, text string, size int) {
	pages := page.Plain.Split(text, size)
	require.Equal(t, text, strings.Join(pages, ""))
	for _, p := range pages {
		require.NotEmpty(t, p)
		require.True(t, utf8.ValidString(p) || !utf8.ValidString(text))
		checkBlock(t, p, size)
	}
	tail, cut := page.Plain.Tail(text, size)
	require.Equal(t, tail != text, cut)
	checkRich(t, ansi.Render(text), 32+size)
	require.True(t, strings.HasSuffix(text, tail))
	checkBlock(t, tail, size)
	if len(pages) == 1 {
		require.Equal(t, text, tail)
	}
	if utf8.ValidString(text) && text != "" {
		require.NotEmpty(t, tail)
	}
}

func checkRich(t *testing.T, text string, size int) {
	pages := page.Rich.Split(text, size)
	require.Equal(t, ansi.Strip(text), ansi.Strip(strings.Join(pages, "")))
	tail, _ := page.Rich.Tail(text, size)
	require.True(t, strings.HasSuffix(ansi.Strip(text), ansi.Strip(tail)))
	for _, p := range append(pages, tail) {
		block := page.Rich.Block(p)
		require.LessOrEqual(t, utf8.RuneCountInString(block), size, "%q", text)
		require.NotContains(t, ansi.Strip(block[3:len(block)-3]), "```")
		require.NotContains(t, ansi.Strip(block), "\x1b")
	}
}

func TestColourGoesOnAcrossPages(t *testing.T) {
	text := ansi.Render("\x1b[31m" + strings.Repeat("x", 150))
	tail, _ := page.Rich.Tail(text, 64)
	for _, p := range append(page.Rich.Split(text, 64), tail) {
		assert.Regexp(t, "^```ansi\n\x1b\\[31mx+(\x1b\\[0m)?\n```$", page.Rich.Block(p))
	}
}

func TestNoPageEndsInsideAJoinedCharacter(t *testing.T) {
	for _, one := range []string{"👨‍👩‍👧‍👦", "👍🏽", "🇩🇪", "🏳️‍🌈", "1️⃣", "e\u0301", "🏴\U000e0067\U000e0062\U000e0073\U000e0063\U000e0074\U000e007f"} {
		for size := 32; size < 48; size++ {
			text := strings.Repeat(one, 100)
			tail, _ := page.Rich.Tail(text, size)
			for _, p := range append(page.Rich.Split(text, size), tail) {
				require.Equal(t, strings.Repeat(one, max(len(p)/len(one), 1)), p)
			}
		}
	}
}

func TestProse(t *testing.T) {
	for text, want := range map[string]string{
		"Line 2: use `noawait(a_b)`\nhere.": "Line 2: use `noawait(a_b)` here.",
		"@everyone <@1> [a](https://b) *c*": `\@everyone \<\@1> \[a](https\://b) \*c\*`,
		"```py *a*```":                      `'''py \*a\*'''`,
		"`a``*b*` `<@1>":                    "`a`'\\*b\\*' '\\<\\@1>",
		"\\`*a*`":                           "\\\\`*a*`",
	} {
		assert.Equal(t, want, page.Prose(text, 100))
	}
}

func TestEverySizeLosesNothingAndFits(t *testing.T) {
	pieces := []string{"a", " ", "\n", "\r\n", "\r", "`", "``", "é", "😀", "\x1b[0m", "\x1b[1;4;41;32m", "\u200d", "\u202e", "\u009b", "\t", "words and words"}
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
	assert.Equal(t, []string{"first line\nsecond\n", "third line\n"}, page.Plain.Split("first line\nsecond\nthird line\n", 32))
	assert.Equal(t, []string{"a\n" + strings.Repeat("b", 19), "bb"}, page.Plain.Split("a\n"+strings.Repeat("b", 21), 32))
	tail, _ := page.Plain.Tail("first line\nsecond\nthird line\n", 32)
	assert.Equal(t, "second\nthird line\n", tail)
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
