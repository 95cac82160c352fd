package tests

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/sandbox"
)

// longCommands have many auto-awaited calls that feed one variable or object. Each part between «
// and » is repeated, with N counting up, and TOTAL is the count. Each ends with True if it is right.
var longCommands = map[string]string{
	"chain":           "x = 1\n«x = same(x)\n»x == 1",
	"awaited chain":   "def f(x):\n«    x = same(x)\n    x + 1\n»    return x\nawait f(1) == 1",
	"branches":        "def f(x):\n«    if x: x = same(x)\n»    return x\nf(1) == 1",
	"returns":         "def f(c):\n«    m = same(1)\n    if c: return m\n»    return m\nf(0) == 1",
	"attributes":      "s = Box()\n«s.aN = same(1)\nstr(s);\n»sum(vars(s).values()) == TOTAL",
	"one kept field":  "s = Box()\ns.kept = same(1)\n«s.aN = same(1)\ns.aN + 1;\n»asyncio.iscoroutine(s.kept) and await s.kept == 1",
	"keys":            "d = {}\n«d['kN'] = same(1)\nlen(d);\n»sum(d.values()) == TOTAL",
	"appends":         "def f():\n    xs = []\n«    xs.append(same(1))\n»    return xs\nsum(f()) == TOTAL",
	"gathered":        "def f():\n    xs = []\n«    xs.append(same(1))\n»    return xs\nsum(asyncio.gather(*f())) == TOTAL",
	"many lists":      "«xsN = []\nxsN.append(same(1))\n»xs0 == [1]",
	"functions":       "x = 1\n«def fN(a): return same(a)\nx = fN(x)\n»x == 1",
	"one global list": "xs = []\n«def fN(a): xs.append(same(a))\n»«fN(1)\n»sum(xs) == TOTAL",
	"new objects":     "def f(s):\n    s.xs.append(same(1))\n    return s.xs[0]\nn = 0\nfor _ in range(TOTAL):\n    s = Box()\n    s.xs = []\n    n += f(s)\nn == TOTAL",
	"recursion":       "def f(n, xs):\n    xs.append(same(1))\n    return f(n - 1, xs) if n > 1 else xs\nsum(f(TOTAL, [])) == TOTAL",
}

var repeatedPart = regexp.MustCompile(`(?s)«.*?»`)

func longCommand(template string, count int) string {
	code := repeatedPart.ReplaceAllStringFunc(template, func(part string) string {
		var lines strings.Builder
		for i := range count {
			lines.WriteString(strings.ReplaceAll(strings.Trim(part, "«»"), "N", strconv.Itoa(i)))
		}
		return lines.String()
	})
	return "class Box: pass\nasync def same(x): return x\n" + strings.ReplaceAll(code, "TOTAL", strconv.Itoa(count))
}

// TestLongCommandsStayWithinTheSearchBudget counts steps by way of that budget: searches that take
// more than 100 steps for each call run out of it, and the reply then has a note.
func TestLongCommandsStayWithinTheSearchBudget(t *testing.T) {
	for name, template := range longCommands {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			result, err := newSession(t, sandbox.SessionConfig{}).Run(t.Context(), longCommand(template, 500), sandbox.Options{})
			require.NoError(t, err)
			assert.Equal(t, "True\n", result.Output)
			assert.Empty(t, result.Notes)
		})
	}
}

// BenchmarkLongCommands shows how the cost of a call grows with the number of calls.
func BenchmarkLongCommands(b *testing.B) {
	for _, name := range slices.Sorted(maps.Keys(longCommands)) {
		for _, count := range []int{200, 800} {
			b.Run(fmt.Sprintf("%s/%d", name, count), func(b *testing.B) {
				session, code := newSession(b, sandbox.SessionConfig{}), longCommand(longCommands[name], count)
				mustRun(b, session, "pass")
				for b.Loop() {
					require.Equal(b, "True\n", mustRun(b, session, code))
				}
				b.ReportMetric(b.Elapsed().Seconds()*1e6/float64(b.N*count), "µs/call")
			})
		}
	}
}
