package tests

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math/big"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/internal/ansi"
	"github.com/execbot/execbot/internal/redact"
	"github.com/execbot/execbot/sandbox"
)

type member struct {
	Name  string
	Karma int
	Tags  []string
}

// runForPeople runs code with the display on, and checks that what streamed is what the result has.
func runForPeople(t *testing.T, session *sandbox.Session, code string, opts sandbox.Options) sandbox.Result {
	t.Helper()
	var plain, shown strings.Builder
	opts.Display, opts.Output = true, func(piece sandbox.Output) {
		plain.WriteString(piece.Text)
		shown.WriteString(cmp.Or(piece.Display, piece.Text))
	}
	result, _ := session.Run(t.Context(), code, opts)
	assert.Equal(t, result.Output, plain.String())
	assert.Equal(t, cmp.Or(result.Display, result.Output), shown.String())
	return result
}

// TestDisplay runs the cases in testdata/display. After "-- shows" comes what a
// person sees, and then each attached file's name in brackets. After "-- fails"
// comes the error's message.
func TestDisplay(t *testing.T) {
	prelude := readText(t, "testdata/display/prelude.py")
	forEachCase(t, "display", func(t *testing.T, _, body string) {
		session := newSession(t, sandbox.SessionConfig{
			Mask:    redact.New("open, sesame").Mask,
			Globals: map[string]any{"members": []member{{"Ada", 1200, []string{"admin", "early"}}, {"Grace", 7, []string{}}}},
		})
		mustRun(t, session, prelude)
		body, failure, fails := strings.Cut(body, "-- fails\n")
		code, want, _ := strings.Cut(body, "-- shows\n")
		result := runForPeople(t, session, code, sandbox.Options{})
		if fails {
			require.ErrorContains(t, result.Err, strings.TrimSpace(failure))
			return
		}
		require.NoError(t, result.Err, summary(result))
		got := cmp.Or(result.Display, result.Output)
		for _, file := range result.Files {
			got += "[" + file.Name + "]\n"
		}
		assert.Equal(t, want, got)
	})
}

func TestDisplayLeavesWhatProgramsReadAlone(t *testing.T) {
	t.Parallel()
	const code = `
class Fancy:
    def __repr__(self): return "plain"
    def _display_(self): return "fancy"
    def _repr_png_(self): return b"\x89PNG\r\n\x1a\n"
print("before")
list(range(100))
Fancy()
print("after")`
	session := newSession(t, sandbox.SessionConfig{})
	plain, err := session.Run(t.Context(), code, sandbox.Options{})
	require.NoError(t, err)
	assert.Empty(t, plain.Display)
	assert.Empty(t, plain.Files)
	assert.Regexp(t, `^before\n\[0, .*, 99\]\nplain\nafter\n$`, plain.Output)

	shown := runForPeople(t, session, code, sandbox.Options{})
	assert.Equal(t, plain.Output, shown.Output)
	assert.Regexp(t, `(?s)^before\n\[\n  0, .* 99\n\]\nfancy\nafter\n$`, shown.Display)
}

func TestEchoIsNotWrittenOverARedrawnLine(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	for code, want := range map[string]string{
		`print(999, end="\r"); 5; 6`:                  "999\n5\n6\n",
		`print("\r50", end=""); print(end="%"); "ok"`: "50%\nok\n",
		`print("\r999", end="\r\n"); 5`:               "999\n5\n",
	} {
		result := runForPeople(t, session, code, sandbox.Options{})
		assert.Equal(t, want, ansi.Render(cmp.Or(result.Display, result.Output)), code)
	}
}

func TestHugeIntegerIsShown(t *testing.T) {
	t.Parallel()
	digits := new(big.Int).Lsh(big.NewInt(1), 20000).String()
	result := runForPeople(t, newSession(t, sandbox.SessionConfig{}), "2**20000\n[2**20000]\nstr(2**20000)", sandbox.Options{})
	assert.Equal(t, digits+"\n["+digits+"]\n", result.Output)
	assert.ErrorContains(t, result.Err, "4300 digits", "the code's own conversions keep Python's limit")
}

func TestShortenedReprIsNotLaidOut(t *testing.T) {
	t.Parallel()
	result := runForPeople(t, newSession(t, sandbox.SessionConfig{}), "['a, b'] * 100", sandbox.Options{MaxRepr: 101})
	assert.Len(t, []rune(result.Output), 102)
	assert.Empty(t, result.Display)
}

func TestDisplayCountsAgainstTheOutputLimit(t *testing.T) {
	t.Parallel()
	var recording bytes.Buffer
	session := recordedSession(t, sandbox.Recording{To: &recording}, sandbox.Limits{Output: 1000})
	for _, code := range []string{
		"class Wordy:\n def __repr__(self): return 'w'\n def _display_(self): return 'x' * 400\nwhile True: Wordy()",
		"list(range(1000))",
	} {
		result := runForPeople(t, session, code, sandbox.Options{})
		assert.ErrorIs(t, result.Err, sandbox.ErrLimit)
		assert.LessOrEqual(t, len(cmp.Or(result.Display, result.Output)), 1000)
	}
	session.Close()
	_, _, err := replayOf(t, recording.String(), 0)
	assert.NoError(t, err)
}

func TestLongTableIsCutAndAttachedWhole(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	result := runForPeople(t, session, "table({'n': n, 'text': 'é' * 25} for n in range(5000))", sandbox.Options{})
	require.NoError(t, result.Err)
	assert.Equal(t, []string{result.Output}, result.Tables)
	rows := strings.Count(result.Output, "\n") - 4
	assert.Contains(t, strings.ReplaceAll(result.Output, ",", ""), fmt.Sprintf("\n… and %d more\n(the whole table is in table.csv)\n", 5000-rows))
	require.Len(t, result.Files, 1)
	assert.True(t, bytes.HasPrefix(result.Files[0].Data, []byte("\ufeffn,text\r\n0,é")))
	assert.Equal(t, 5001, bytes.Count(result.Files[0].Data, []byte("\r\n")))
	assert.Equal(t, 5002, strings.Count(mustRun(t, session, "_"), "\n"), "without the display a table is whole")
}

func TestTableThatCannotBeAttachedSaysSo(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{Limits: sandbox.Limits{Scratch: 8000}})
	result := runForPeople(t, session, "table(range(5000))", sandbox.Options{})
	require.NoError(t, result.Err)
	assert.Contains(t, result.Output, "(the whole table is not attached: ")
	assert.Empty(t, result.Files)
}

func TestChartsReplay(t *testing.T) {
	t.Parallel()
	var recording bytes.Buffer
	session := recordedSession(t, sandbox.Recording{To: &recording}, sandbox.Limits{})
	result := runForPeople(t, session, "plot.bar(till.stock)\nlist(range(50))\ntable(till.items)", sandbox.Options{})
	require.NoError(t, result.Err)
	session.Close()
	_, results, err := replayOf(t, recording.String(), 0)
	require.NoError(t, err)
	assert.Equal(t, summary(result), results[1])
}

func TestStrangersGetTenChartsForEachCommand(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{Untrusted: true})
	result := runForPeople(t, session, "while True: plot.pie([1])", sandbox.Options{})
	assert.ErrorContains(t, result.Err, "a command may draw 10 charts")
	assert.Len(t, result.Files, 10)
	assert.NoError(t, runForPeople(t, session, "plot.pie([1])", sandbox.Options{}).Err)
}

func TestChartThatIsNeverShownGetsANote(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{})
	for _, code := range []string{"def f(): plot.pie([1])\nf()", "plot.pie([1]);", "print(plot.pie([1]))"} {
		notes := runForPeople(t, session, code, sandbox.Options{}).Notes
		assert.Equal(t, []string{"A pie chart of 1 value was not shown. Echo it, or `save` it in `/out`."}, notes, code)
	}
	for _, code := range []string{"kept = plot.pie([1])", "plot.pie([1])\n2", "len(plot.pie([1]).png())"} {
		assert.Empty(t, runForPeople(t, session, code, sandbox.Options{}).Notes, code)
	}
}

type panickyDrawer struct{}

func (panickyDrawer) Draw(context.Context, []byte, func(string) string) ([]byte, string, error) {
	panic("out of ink")
}

func TestChartsThatCannotBeDrawn(t *testing.T) {
	t.Parallel()
	for want, drawer := range map[string]sandbox.ChartDrawer{"set sandbox.Config.Charts": nil, "out of ink": panickyDrawer{}} {
		_, err := newEngine(t, sandbox.Config{Charts: drawer}).Run(t.Context(), "plot.line([1])", sandbox.Options{Display: true})
		assert.ErrorContains(t, err, want)
	}
}
