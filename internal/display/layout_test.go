package display

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// expand writes out the long words of a test: A stands for 30 a's and B for 30 b's.
func expand(text string) string {
	return strings.NewReplacer("A", strings.Repeat("a", 30), "B", strings.Repeat("b", 30)).Replace(text)
}

func TestLayOut(t *testing.T) {
	for name, test := range map[string]struct{ repr, want string }{
		"dict":    {"{'x': 'A', 'y': ['B', 'B', 'B'], 'z': [1]}", "{\n  'x': 'A',\n  'y': [\n    'B',\n    'B',\n    'B'\n  ],\n  'z': [1]\n}"},
		"fields":  {"Point(x='A', y='B', z=Inner(n=1))", "Point(\n  x='A',\n  y='B',\n  z=Inner(n=1)\n)"},
		"wrapper": {"Counter({'A': 2, 'B': 1, 'c': 1})", "Counter({\n  'A': 2,\n  'B': 1,\n  'c': 1\n})"},
		"struct":  {"<*main.Store name='A' b='B' n=[1] ... 3 more>", "<*main.Store\n  name='A'\n  b='B'\n  n=[1]\n  ... 3 more\n>"},
		"Go map":  {"<map[string]int {'A': 1, 'B': 2}>", "<map[string]int {\n  'A': 1,\n  'B': 2\n}>"},
		"channel": {"[<chan<- int len=0>, <<-chan int len=0>, 'A', 'B']", "[\n  <chan<- int len=0>,\n  <<-chan int len=0>,\n  'A',\n  'B'\n]"},
		"arrow":   {"[<Signature (a, b) -> int>, 'A', 'B']", "[\n  <Signature (a, b) -> int>,\n  'A',\n  'B'\n]"},
		"strings": {`['A, [B', "it's, ]", b'\', (', 'x\\']`, "[\n  'A, [B',\n  \"it's, ]\",\n  b'\\', (',\n  'x\\\\'\n]"},
		"apostrophes": {
			"[<User O'Hara>, 'A, B', <User O'Neil>]", "[\n  <User O'Hara>,\n  'A, B',\n  <User O'Neil>\n]",
		},
		"name before an angle": {
			"<App r=Redis<host db:0> a='A' b='B'>", "<App\n  r=Redis<host db:0>\n  a='A'\n  b='B'\n>",
		},
		"scalars share lines": {
			"[" + strings.Repeat("1234567, ", 10) + "1]", "[\n " + strings.Repeat(" 1234567,", 8) + "\n  1234567, 1234567, 1\n]",
		},
		"wide characters": {
			"['" + strings.Repeat("語", 20) + "', '" + strings.Repeat("語", 20) + "']",
			"[\n  '" + strings.Repeat("語", 20) + "',\n  '" + strings.Repeat("語", 20) + "'\n]",
		},
	} {
		t.Run(name, func(t *testing.T) { assert.Equal(t, expand(test.want), LayOut(expand(test.repr))) })
	}
}

func TestLayOutLeavesAlone(t *testing.T) {
	for name, repr := range map[string]string{
		"80 columns":          "['A', 'B', 1234567, 1]",
		"80 accented letters": "['" + strings.Repeat("é", 73) + "', 1]",
		"several lines":       "array([[1, 2],\n 'A', 'B', 'A'])",
		"unpaired bracket":    "[Smiley :), 'A', 'B', 'A']",
		"unpaired quote":      "['A', 'B', 'A…]",
		"one long string":     "ValueError('AAA')",
		"long key":            "'AAA': (1, 2)",
		"number":              strings.Repeat("9", 200),
	} {
		t.Run(name, func(t *testing.T) { assert.Equal(t, expand(repr), LayOut(expand(repr))) })
	}
}

func TestLayOutOfADeepNestStaysSmall(t *testing.T) {
	for _, repr := range []string{
		strings.Repeat("[1, ", 100_000) + strings.Repeat("]", 100_000),
		strings.Repeat("(", 100_000) + strings.Repeat(")", 100_000),
		strings.Repeat("<a ", 100_000) + "b" + strings.Repeat(">", 100_000),
		strings.Repeat("[", 15) + strings.Repeat("[], ", 100_000) + "1" + strings.Repeat("]", 15),
	} {
		assert.LessOrEqual(t, len(LayOut(repr)), 2*len(repr))
	}
}

func randomRepr(r *rand.Rand, depth int) string {
	if depth == 0 || r.IntN(4) == 0 {
		return []string{"1", "None", "-2.5", `'a, b'`, `"it's ] (x"`, `b'\\'`, "'日本語'", "[]", "<Color.RED: 1>"}[r.IntN(9)]
	}
	kind := r.IntN(5)
	items := make([]string, 1+r.IntN(6))
	for i := range items {
		items[i] = []string{"", "", fmt.Sprintf("'k%d': ", i), fmt.Sprintf("f%d=", i), fmt.Sprintf("f%d=", i)}[kind] + randomRepr(r, depth-1)
	}
	if kind == 4 {
		return "<*main.T " + strings.Join(items, " ") + ">"
	}
	return fmt.Sprintf([]string{"[%s]", "(%s)", "{%s}", "T(%s)"}[kind], strings.Join(items, ", "))
}

func withoutSpace(text string) string { return strings.NewReplacer(" ", "", "\n", "").Replace(text) }

func TestLayOutFitsAndKeepsEveryString(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		repr := randomRepr(r, 5)
		laidOut := LayOut(repr)
		require.Equal(t, withoutSpace(repr), withoutSpace(laidOut))
		for _, text := range []string{`'a, b'`, `"it's ] (x"`} {
			require.Equal(t, strings.Count(repr, text), strings.Count(laidOut, text), laidOut)
		}
		for line := range strings.SplitSeq(laidOut, "\n") {
			require.LessOrEqual(t, columns(line, 1000), lineWidth, laidOut)
		}
	}
}

func FuzzLayOut(f *testing.F) {
	r := rand.New(rand.NewPCG(3, 4))
	for range 10 {
		f.Add(randomRepr(r, 4))
	}
	f.Fuzz(func(t *testing.T, repr string) {
		require.Equal(t, withoutSpace(repr), withoutSpace(LayOut(repr)))
	})
}

func TestLayOutOfJunkChangesOnlySpace(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 6))
	parts := []string{"(", ")", "[", "]", "<a", ">", "<", "'", `\`, ", ", " ", " x=", " ... ", "語", strings.Repeat("w", 30), "(1, 2)", "<b c=1>"}
	for range 20_000 {
		var text string
		for range 4 + r.IntN(12) {
			text += parts[r.IntN(len(parts))]
		}
		text = "[" + text + strings.Repeat("z", 60) + "]"
		if laidOut := LayOut(text); laidOut != text {
			require.Equal(t, withoutSpace(text), withoutSpace(laidOut))
		}
	}
}
