package transcript

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// statements lists all that a transcript says, without the lines on which it says so.
func statements(s *Transcript) []Statement {
	all := slices.Clone(s.Settings)
	for _, step := range s.Steps {
		all = append(append(all, step.Statement), step.Expected...)
	}
	for i := range all {
		all[i].Line, all[i].End = 0, 0
	}
	return all
}

func mustParse(t testing.TB, source string) []Statement {
	t.Helper()
	parsed, err := Parse(source)
	require.NoError(t, err, source)
	return statements(parsed)
}

func printAll(all []Statement) string {
	var text strings.Builder
	for _, s := range all {
		text.WriteString(s.String() + "\n")
	}
	return text.String()
}

func TestSpellingsThatMeanTheSame(t *testing.T) {
	for want, spellings := range map[string][]string{
		"owner: a: b # c":                                 {"OWNER says:a: b # c  ", "\t\u00a0Owner :\n\n  # note\n | a: b # c", "owner:\n|a: b # c", "owner:\n|\"a: b # c\""},
		"owner: !exec\n  > if x:\n  >     y\n  >":         {"owner:\n| !exec\n| ```py\n| if x:\n|     y\n|\n| ```"},
		"owner:\n  |\" a \"":                              {"owner:\n|\"\\x20a\\x20\""},
		"owner in dm with owner: hi":                      {"owner in DM: hi"},
		"owner in #logs: hi":                              {"owner says IN logs: hi"},
		`owner edits "x": y`:                              {"owner Edits “x”: y", `owner edits 1st last "x": y`},
		`owner clicks Next on reply to 2nd last "x"`:      {`owner clicks Next ON Reply To 2ND last "x" # turn it`},
		"owner reacts party:123":                          {"owner reacts with party:123"},
		`user Ann with "Top mods", b`:                     {`USER @Ann WITH "Top mods" b`},
		"wait 1h":                                         {"Wait: 1h", "wait 1h  # long"},
		"owner: hi\nbot:\n  embed: a\n  buttons: Cancel":  {"owner: hi\nExecbot:\nButtons: Cancel\nEMBED:\n| a"},
		"owner uses /exec privately: 1\nbot privately: 1": {"owner uses /exec Privately:1\nbot says privately: 1"},
	} {
		assert.Equal(t, want+"\n", printAll(mustParse(t, want)))
		for _, spelling := range spellings {
			assert.Equal(t, mustParse(t, want), mustParse(t, spelling), spelling)
		}
	}
}

func TestMistakesGetTheirLineAndCause(t *testing.T) {
	for source, want := range map[string]string{
		"onwer: hi":                        `line 1: "onwer" is neither a user nor a keyword; did you mean owner?`,
		"\nzelda: hi":                      "line 2: \"zelda\" is neither a user nor a keyword; add a user with: user zelda",
		"owner: !exec\nprint(1)":           "line 2: \"print(1)\" is neither a user nor a keyword; each further line of a message starts with |",
		"wiat 1s":                          "did you mean wait?",
		"owner: hi\nbot edts: x":           `line 2: bot cannot "edts"; did you mean edits?`,
		"owner !exec 1":                    "put a colon before a message",
		"owner edits":                      "a colon is missing",
		"owner edits x: y":                 `"x" does not belong here`,
		"owner replies to x: y":            "some of its text in quotes",
		`owner edits "x: y`:                "the quotes are not closed",
		"owner reacts":                     "needs more, as in: owner reacts 👍",
		"owner in: hi":                     "say where",
		"wait 5":                           "give a unit",
		"wait -1s":                         "not a length of time",
		"wait 1e400d":                      "not a length of time",
		"wait 9999d":                       "up to 3650 days",
		"start 01/02/2026":                 "write it as 2026-01-31",
		"start 1999-01-01":                 "between 2020",
		"| text":                           "line 1: this text belongs to nothing",
		"wait 1s\n> text":                  "line 2: this text belongs to nothing",
		"owner:\n|\"a\" b":                 "for plain text put a space first",
		"owner: hi\nembed: x":              `line 2: "embed" does not belong`,
		"owner: hi\nfile my notes.txt: x":  "a name with spaces needs quotes",
		"owner: x\nbot:\nfile a sha256 z":  "line 3: sha256 takes",
		"bot: hi\n\n":                      "line 1: the bot has nothing to answer yet",
		"owner: a\nbot is silent\nbot: b":  "line 3: the bot cannot both answer line 1 and be silent",
		"owner: a\nset prefix ?\nowner: b": `line 2: "set" holds for the whole transcript, so it goes above line 1`,
		"user wait":                        "cannot be a user's name",
		"version 3\nunheard of":            "line 1: the transcript has format version 3",
	} {
		_, err := Parse(source)
		assert.ErrorContains(t, err, want, source)
	}
}

func TestEveryExampleInAMessageParses(t *testing.T) {
	for _, f := range slices.Concat(setupForms(), peopleForms()) {
		assert.Equal(t, f.verb, mustParse(t, f.example)[0].Verb)
	}
	for _, f := range botForms() {
		assert.Equal(t, f.verb, mustParse(t, "owner: hi\n"+f.example)[1].Verb)
	}
}

func TestTimes(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"0s": 0, "1h30m": 90 * time.Minute, "1 Hour 30 min": 90 * time.Minute, "1.1s": 1100 * time.Millisecond, "2d": 48 * time.Hour,
	} {
		got, err := ParseDuration(strings.Fields(text))
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	for _, text := range []string{"2026-01-31 09:30", "2026-01-31t09:30:00z", "2026-01-31 09:30 UTC", "2026-01-31 11:30 +02:00"} {
		got, err := ParseTime(strings.Fields(text))
		require.NoError(t, err)
		assert.Equal(t, time.Date(2026, 1, 31, 9, 30, 0, 0, time.UTC), got)
	}
}

func pick[T any](random *rand.Rand, from ...T) T { return from[random.IntN(len(from))] }

func awkward(random *rand.Rand) string {
	var text string
	for range random.IntN(7) {
		text += pick(random, "a", "é", " ", "\t", "\n", "\n", "\r", "```py\n", "\n```", "\n```\n", `"`, "“", `\`, "|", ">", "#", "# ", ":", ",",
			Wildcard, "\u200b", "\u00a0", "\x00", "\xff", "in", "to", "reply", "with", "2nd", "👩‍💻")
	}
	return text
}

func randomStatement(random *rand.Rand, who string, f form) Statement {
	s := Statement{Who: who, Verb: f.verb}
	maybe := func(c clauses) bool { return f.has(c) && random.IntN(2) == 0 }
	for range min(f.least+random.IntN(2), f.most) {
		s.Args = append(s.Args, awkward(random))
	}
	if maybe(takesTarget) {
		s.Target = &Ref{Fragment: awkward(random), Reply: pick(random, true, false)}
		if who != Bot {
			s.Target.Skip = random.IntN(25)
		}
	}
	if maybe(takesPlace) {
		s.Place = Place{Name: "x" + awkward(random), DM: pick(random, true, false)}
	}
	if s.Private = maybe(takesPrivately); f.has(takesText) {
		s.Text = TextOf(awkward(random))
	}
	for _, kind := range f.parts {
		if part := (Part{Kind: kind, Text: TextOf(awkward(random))}); random.IntN(3) == 0 {
			if kind == File {
				part.Name = "f" + awkward(random)
			}
			s.Parts = append(s.Parts, part)
		}
	}
	return s
}

func TestWhatIsPrintedIsReadBack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	answers := slices.DeleteFunc(botForms(), func(f form) bool { return f.verb == Is })
	for range 5000 {
		want := []Statement{randomStatement(random, Owner, pick(random, peopleForms()...)), randomStatement(random, Bot, pick(random, answers...))}
		require.Equal(t, want, mustParse(t, printAll(want)), printAll(want))
	}
}

func TestWildcardsMatchAsARegexpWould(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	text := func(pieces ...string) (lines Text) {
		for range random.IntN(5) {
			lines = append(lines, Line{Text: pick(random, pieces...) + pick(random, "", pick(random, pieces...)) + pick(random, "", "", "a")})
		}
		return lines
	}
	matched := 0
	for range 4000 {
		pattern, actual := text("a", "b", Wildcard, Wildcard), text("a", "b")
		var expression, subject string
		for _, line := range pattern {
			if line.Text == Wildcard {
				expression += `(.*\n)*`
			} else {
				expression += strings.ReplaceAll(line.Text, Wildcard, ".*") + `\n`
			}
		}
		for _, line := range actual {
			subject += line.Text + "\n"
		}
		want := regexp.MustCompile("^" + expression + "$").MatchString(subject)
		require.Equal(t, want, pattern.Matches(actual), "%q %q", pattern, actual)
		require.True(t, pattern.Refit(actual).Matches(actual), "%q %q", pattern, actual)
		if want {
			matched++
		}
	}
	assert.Greater(t, matched, 200)
	assert.False(t, TextOf("a"+Wildcard).Matches(TextOf("ab")), "the bot's own brackets are only text")
}

func FuzzParse(f *testing.F) {
	seeds, _ := filepath.Glob("../../../tests/transcripts/*")
	require.NotEmpty(f, seeds)
	for _, path := range seeds {
		data, err := os.ReadFile(path)
		require.NoError(f, err)
		f.Add(string(data))
	}
	f.Fuzz(func(t *testing.T, source string) {
		parsed, err := Parse(source)
		if err != nil {
			var located *Error
			require.ErrorAs(t, err, &located)
			require.True(t, located.Line >= 1 && located.Line <= 1+strings.Count(source, "\n"))
			return
		}
		for _, step := range parsed.Steps {
			parsed.Comments(step.Statement)
		}
		printed := printAll(statements(parsed))
		require.Equal(t, printed, printAll(mustParse(t, printed)))
	})
}

func TestFiguresOfTheBuildAreNotCompared(t *testing.T) {
	for _, c := range []struct {
		want, got string
		same      bool
	}{
		{"<function f at 0x18d9290> [..]", "<function f at 0xf46668> 1", true},
		{"<function f at 0x18d9290>", "<function g at 0xf46668>", false},
		{"Your session  29 MiB, 1 command running", "Your session  33 MiB, 1 command running", true},
		{"Your session  29 MiB, 1 command running", "Your session  33 MiB, 2 commands running", false},
		{"defined in /lib/extension/discord/abc.py:24", "defined in /lib/extension/discord/abc.py:23", true},
		{"defined in /lib/python3.14/abc.py:24", "defined in /lib/python3.14/abc.py:23", false},
		{"  [Previous line repeated 989 more times]", "  [Previous line repeated 988 more times]", true},
		{"  [Previous line repeated 9 more times]", "  [Previous line repeated 8 more times]", false},
		{"0x10", "0x11", false},
	} {
		assert.Equal(t, c.same, Text{{Text: c.want}}.Matches(TextOf(c.got)), c.want)
	}
}
