package ansi_test

import (
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/internal/ansi"
)

func TestRender(t *testing.T) {
	escaped := strings.NewReplacer("^", "\x1b[").Replace
	for text, want := range map[string]string{
		"\r0%\r50%\r100%":               "100%",
		"abcdef\rXY\nnext":              "XYcdef\nnext",
		"a,b \r\n1,2\r\r\n":             "a,b \n1,2\n",
		"5%\r":                          "5%",
		"working\r       \rok\n":        "ok\n",
		"working\r^Kok":                 "ok",
		"^?25lworking\r^2Kok^?25h":      "ok",
		"é😀\xff\rx":                     "x😀\xff",
		"^31mred^0m plain":              "^31mred^0m plain",
		"^1m^4;91;102ma^22;24;39mb^m":   "^1;4;42;31ma^0m^42mb^0m",
		"^32ma\nb":                      "^32ma^0m\n^32mb^0m",
		"^31mabc\r^34mx":                "^34mx^0m^31mbc^0m",
		"^3;5;7;8mitalic^0m^31m^0m":     "italic",
		"^38;5;196ma^38;5;237mb":        "^31ma^0m^30mb^0m",
		"^38;2;114;156;31;1ma":          "^1;33ma^0m",
		"^38:2::0:0:90ma^48;5;14mb":     "^34ma^0m^46;34mb^0m",
		"^58;5;1ma^38;5mb^38;5;999mc":   "abc",
		"one\n^1A^2J\x1b]0;title\a\x1b": "one\n" + `\x1b[1A\x1b[2J\x1b]0;title` + "\a" + `\x1b`,
		"\x1b^?25l[2J":                  `\x1b[2J`,
	} {
		assert.Equal(t, escaped(want), ansi.Render(escaped(text)), "%q", text)
	}
}

func TestCursorMovesUpOnlyWithinProgressBars(t *testing.T) {
	escaped := strings.NewReplacer("^", "\x1b[").Replace
	for name, c := range map[string][2]string{
		"nested bars":              {"\rout 0\n\rin 0^A\n\rin 1^A\rout 1", "out 1\nin 1"},
		"wiped bars leave nothing": {"\ra\n\n\rc^A^A\n\n\r ^A^A\n\rb^A\n\r ^A\rA\n", "A\n"},
		"a hidden cursor":          {"kept\n^?25la 0\nb 0\r^2K^1A^2Ka 1\nb 1\n^?25h", "kept\na 1\nb 1\n"},
		"a spinner that goes":      {"^?25lwait\n^?25h\r^1A^2Kdone\n", "done\n"},
		"text mixes with no bar":   {"\rout\n\rinner^A: 1\n2\n", "out: 1\n2\n"},
		"an ordinary line above":   {"one\r\n\rtwo^A", "one\n" + `two\x1b[A`},
		"an ordinary line between": {"\rbar\none\n^A", "bar\none\n" + `\x1b[A`},
		"from an ordinary line":    {"\rbar\none^A", "bar\n" + `one\x1b[A`},
		"several lines at once":    {"\ra\n\rb\n^2A", "a\nb\n" + `\x1b[2A`},
		"past the reach":           {strings.Repeat("\rx\n", 100) + strings.Repeat("^A", 100), `x` + "\n" + `x\x1b[A` + strings.Repeat("\nx", 98)},
	} {
		assert.Equal(t, c[1], ansi.Render(escaped(c[0])), name)
	}
}

func TestFilter(t *testing.T) {
	filter := ansi.Filter{Escape: strings.NewReplacer("\x1b", "ESC").Replace}
	for _, step := range [][2]string{
		{"1%\r\x1b[K\x1b[?25l\x1b[9", "1%\r\x1b[K"},
		{"1;8ma\nb", "\x1b[31ma\x1b[0m\n\x1b[31mb\x1b[0m"},
		{"\x1b[m\x1b[2J\x1b", "ESC[2J"},
		{"]0;title", "ESC]0;title"},
	} {
		assert.Equal(t, step[1], filter.Write(step[0]))
	}
	filter.NoColour = true
	assert.Equal(t, "a", filter.Write("\x1b[31ma"))
}

func TestTrimUnfinished(t *testing.T) {
	for text, want := range map[string]string{"a\x1b": "a", "a\x1b[3;": "a", "a\x1b[0m": "a\x1b[0m", "a\x1bx": "a\x1bx"} {
		assert.Equal(t, want, ansi.TrimUnfinished(text))
	}
}

var (
	colouredRun = regexp.MustCompile("\x1b\\[(1;)?(4;)?(4[0-7];)?(1|4|[34][0-7])m[^\x1b\n]+\x1b\\[0m")
	endSpaces   = regexp.MustCompile("(?m) +$")
)

func check(t *testing.T, text, more string) {
	rendered := ansi.Render(text)
	require.False(t, strings.ContainsAny(colouredRun.ReplaceAllString(rendered, ""), "\x1b\r"), "%q", text)
	if !strings.Contains(text, "A") {
		require.Equal(t, strings.Count(text, "\n"), strings.Count(rendered, "\n"))
	}
	require.True(t, strings.HasPrefix(ansi.Render("kept\n"+text), "kept\n"), "%q", text)
	if strings.ToValidUTF8(text, "") == text { // else a redraw can join stray bytes into a character
		require.Equal(t, endSpaces.ReplaceAllString(ansi.Render(text+more), ""),
			endSpaces.ReplaceAllString(ansi.Render(ansi.Compact(text)+more), ""), "%q then %q", text, more)
	}
}

func TestRandomOutput(t *testing.T) {
	pieces := []string{
		"a", "bc", " ", "😀", "\n", "\r", "\n\r", "\x1b", "[", "3", "1", ";", "m", "\x1b[31m", "\x1b[1;44m", "\x1b[0m",
		"\x1b[K", "\x1b[2K", "\x1b[A", "\x1b[1A", "\x1b[?25l", "\x1b[?25h",
	}
	random := rand.New(rand.NewPCG(1, 2))
	some := func() (text string) {
		for range random.IntN(16) {
			text += pieces[random.IntN(len(pieces))]
		}
		return text
	}
	for range 3000 {
		check(t, some(), some())
	}
}

func FuzzRender(f *testing.F) {
	f.Add("\x1b[38;2;1;2;3mab\rc\x1b[", "48:5:200m\xff\n")
	f.Fuzz(check)
}
