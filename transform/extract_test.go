package transform_test

import (
	"math/rand/v2"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/transform"
)

// ticks lets tests write ~ for a backtick.
func ticks(text string) string { return strings.ReplaceAll(text, "~", "`") }

func TestExtract(t *testing.T) {
	for name, c := range map[string]struct{ message, want string }{
		"inline":                      {"~1 + 1~", "1 + 1"},
		"double":                      {"~~ len('~') ~~", "len('~')"},
		"inline with prose":           {"what's ~2 ** 8~ (roughly)?", "2 ** 8"},
		"inline without closer":       {"~1 + 1", "1 + 1"},
		"inline holding a fence":      {`~len("~~~")~`, `len("~~~")`},
		"inline ending in a comment":  {"~1 # it's one~", "1 # it's one"},
		"two inline":                  {"~a = 1~ then ~a~", "a = 1\na"},
		"fence":                       {"~~~\na\nb\n~~~", "a\nb"},
		"fence on one line":           {"~~~a~~~", "a"},
		"first word is no tag":        {"~~~hits\nmore~~~", "hits\nmore"},
		"tag":                         {"~~~py\na\n~~~", "a"},
		"tag in any case":             {"~~~PyThOn3 \r\na\r\nb\r\n~~~", "a\nb"},
		"tag before code":             {"~~~py print(1)~~~", "print(1)"},
		"variable named like a tag":   {"~~~py in names~~~", "py in names"},
		"name that starts like a tag": {"~~~pyx\n1~~~", "pyx\n1"},
		"only one tag goes":           {"~~~py\npy\n1~~~", "py\n1"},
		"tag on raw code":             {"python\n1", "1"},
		"blank lines count":           {"~~~py\n\na~~~", "\na"},
		"empty":                       {"~~~py\n~~~", ""},
		"empty without a line":        {"~~~~~~", ""},
		"quoted lines":                {"> for x in y:\n>   x\n>\n> 1", "for x in y:\n  x\n\n1"},
		"quoted fence":                {"> ~~~py\n> a\n> b\n> ~~~", "a\nb"},
		"quoted fence after prose":    {"try this:\n> ~~~py\n> a\n> ~~~\nthanks", "a"},
		"quoted talk before a fence":  {"> it is slow\n~~~py\n(a\n> b)~~~", "(a\n> b)"},
		"quote in a string":           {"\"\"\"\n> ~~~a~~~\n\"\"\"", "\"\"\"\n> ~~~a~~~\n\"\"\""},
		"operator starts a line":      {"(a\n> b)", "(a\n> b)"},
		"quote of the rest":           {">>> print(1)\nprint(2)", "print(1)\nprint(2)"},
		"prompt with its output":      {">>> p\nPoint(x=1)", ">>> p\nPoint(x=1)"},
		"no closer":                   {"look ~~~py\na\nb", "a\nb"},
		"short closer":                {"~~~py\na\n~~", "a"},
		"four backticks":              {"~~~~py\na\n~~~~", "a"},
		"touching fences":             {"~~~a~~~~~~b~~~", "a\nb"},
		"fence beats inline":          {"set ~x~: ~~~x = 1~~~ not ~y~", "x = 1"},
		"stray backtick in prose":     {"a ~ b ~~~1~~~", "1"},
		"apostrophes":                 {"it's ~~~1~~~ isn't it, ~~~'a'~~~ y'all", "1\n'a'"},
		"curly apostrophes":           {"it’s ~~~1~~~ isn’t it", "1"},
		"quote in prose":              {"the 5\" one 'cause ~~~1~~~", "1"},
		"hash in prose":               {"run number #2 ~~~1~~~", "1"},
		"channel in prose":            {"<#12> ~~~1~~~", "1"},
		"fence in a string":           {"~~~py\ns = '~~~'\nt = \"\"\"\n~~~\n\"\"\"\n~~~", "s = '~~~'\nt = \"\"\"\n~~~\n\"\"\""},
		"fence in a curly string":     {"~~~len(“~~~”)~~~", "len(“~~~”)"},
		"fence in a nested f-string":  {`~~~f"{"~~~"}"~~~`, `f"{"~~~"}"`},
		"unclosed string":             {"~~~print('a)~~~ thanks", "print('a)"},
		"unclosed triple quote":       {"~~~'''a\n~~~ thanks", "'''a"},
		"unclosed field":              {`~~~f"{a"~~~ thanks`, `f"{a"`},
		"closer in a comment":         {"~~~py\n1 # don't~~~ thanks", "1 # don't"},
		"fence in a comment":          {"~~~py\n# no ~~~ here\n1\n~~~", "# no ~~~ here\n1"},
		"block in a comment":          {"~~~py\n# like ~~~x~~~\n1~~~", "# like ~~~x~~~\n1"},
		"comment, then a block":       {"~~~a # one~~~ and ~~~py\nb\n~~~", "a # one\nb"},
		"marks":                       {"\uFEFF\u2068~~~\u2066py\n\u2067a\u2069\n~~~\u2069\n", "a"},
		"marks around raw code":       {"\u2068  a\n  '\u2068'\u2069\n", "  a\n  '\u2068'\n"},
		"blocks indented differently": {"~~~\n  s = '''\n  x'''\n  s\n~~~ ~~~\n\tif s:\n\t\t1~~~", "s = '''\n  x'''\ns\nif s:\n\t1"},
		"a body in its own block":     {"~~~if a:~~~ ~~~\n  b\n  c~~~", "if a:\n  b\n  c"},
	} {
		t.Run(name, func(t *testing.T) {
			assert.Equal(t, ticks(c.want), transform.Extract(ticks(c.message)))
		})
	}
}

func TestRawCodeStaysRaw(t *testing.T) {
	for _, code := range []string{
		"", "py", "py\n", "\n\n    a\n    b\n", `print("~~~py\n1\n~~~")`, "s = '''\n~~~py\n1\n~~~\n'''",
		"x = 1  # see ~y~ and ~~~z~~~", "for c in'~a~': c", `rb'\'~a~'`, `f"{d["~"]} {{~a~}} {x:#x}"`,
		"print(“~a~”)", "x = 1\nprint(~x~)", "print(1)~~~", "a ~ b", "import a as b  # ~c~",
	} {
		assert.Equal(t, ticks(code), transform.Extract(ticks(code)))
		assert.False(t, transform.IsFormatted(ticks(code)), code)
	}
}

func TestIsFormatted(t *testing.T) {
	for message, want := range map[string]bool{
		"~x~":                    true,
		" \u2068~~x~~\u2069":     true,
		"~~~py\n1":               true,
		"now: ~~~py\n1 + 1\n~~~": true,
		"~len(members)~ please":  true,
		"~x~ is the wrong name":  false,
		"not ~guild.delete()~":   false,
		"~~~py\n~~~":             false,
		"yesterday somebody ran ~~~1~~~ and it was fine": false,
	} {
		assert.Equal(t, want, transform.IsFormatted(ticks(message)), message)
	}
}

func TestAnyWrappingGivesTheCodeBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(options ...string) string { return ticks(options[random.IntN(len(options))]) }
	prose := func() string {
		return pick("", " ", "\n", " it's this:\n", " don't, won't ", " see ~x~ ", " \"so\" ", "\u2068")
	}
	for range 3000 {
		var message string
		var blocks []string
		for range 1 + random.IntN(3) {
			var lines []string
			for range 1 + random.IntN(4) {
				lines = append(lines, pick("x = 1", `"~~~"`, `'\'~'`, "'''\n~~~py\n'''", `f"{'~~~'}"`, "if x:\n  y", "z # it's\nz"))
			}
			code := strings.Join(lines, "\n")
			require.Equal(t, code, transform.Extract(code))
			blocks = append(blocks, code)
			message += prose() + pick("~~~", "~~~\n", "~~~py\n", "~~~Python\n") + code + pick("~~~", "\n~~~")
		}
		message = strings.ReplaceAll(message+prose(), "\n", pick("\n", "\r\n"))
		require.Equal(t, strings.Join(blocks, "\n"), transform.Extract(message), "%q", message)
	}
}

func FuzzExtract(f *testing.F) {
	for _, seed := range []string{"~a~", "it's ~~~py\n'~~~' # ~~~\n~~~ ~~~\n b", `f"{f'{"~"}'}\`, "“~”\u2068~~"} {
		f.Add(ticks(seed))
	}
	f.Fuzz(func(t *testing.T, message string) {
		code := transform.Extract(message)
		assert.LessOrEqual(t, len(code), len(message))
		assert.NotContains(t, code, "\r")
		assert.True(t, utf8.ValidString(code) || !utf8.ValidString(message))
		if transform.IsFormatted(message) {
			assert.NotEmpty(t, code)
			assert.Less(t, len(code), len(message))
		}
	})
}

// BenchmarkExtract shows that throughput holds as awkward messages grow.
func BenchmarkExtract(b *testing.B) {
	for name, unit := range map[string]string{
		"code": "x = f('a') # b\n", "backticks": "~", "fields": `f"{`, "escapes": `\'`, "blocks": "~~~a~~~ ",
		"comments": "#~~~ ~~~", "inline": "~#~", "unclosed": "~ ~~~a~~~",
	} {
		for size, count := range map[string]int{"small": 1_000, "large": 100_000} {
			message := ticks("~~~" + strings.Repeat(unit, count))
			b.Run(name+"/"+size, func(b *testing.B) {
				b.SetBytes(int64(len(message)))
				for b.Loop() {
					transform.Extract(message)
				}
			})
		}
	}
}
