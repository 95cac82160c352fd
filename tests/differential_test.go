package tests

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/sandbox"
)

func printed(t *testing.T, session *sandbox.Session, code string, plain bool) string {
	t.Helper()
	result, err := session.Run(t.Context(), code, sandbox.Options{Plain: plain, Echo: sandbox.EchoNone})
	require.NoError(t, err, "plain: %v\n%s\n%s", plain, code, result.Output)
	return result.Output
}

func TestRewriterKeepsWhatProgramsPrint(t *testing.T) {
	forEachCase(t, "differential", func(t *testing.T, _, program string) {
		want := printed(t, newSession(t, sandbox.SessionConfig{}), program, true)
		require.NotEmpty(t, want)
		assert.Equal(t, want, printed(t, newSession(t, sandbox.SessionConfig{}), program, false))
	})
}

// TestTopLevelReturnActsAsInAFunction compares random control flow with the same in a plain def.
func TestTopLevelReturnActsAsInAFunction(t *testing.T) {
	session := newSession(t, sandbox.SessionConfig{})
	mustRun(t, session, `
import warnings
warnings.simplefilter("ignore")
class Watch:
    def __enter__(self): pass
    def __exit__(self, kind, *_): print("exit", kind)
def guarded(f):
    try: f()
    except KeyError: print("raised")`)
	flow := randomFlow{random: rand.New(rand.NewPCG(3, 4))}
	for range 150 {
		body := flow.block("  ", 3, false)
		want := printed(t, session, "@guarded\ndef f():\n"+body, true)
		require.Equal(t, want, printed(t, session, "try:\n"+body+"except KeyError: print('raised')", false), body)
	}
}

type randomFlow struct {
	random *rand.Rand
	steps  int
}

func (f *randomFlow) block(indent string, depth int, inLoop bool) string {
	var code strings.Builder
	clause := func(head string, inLoop bool) {
		code.WriteString(indent + head + ":\n" + f.block(indent+"  ", depth-1, inLoop))
	}
	for range 1 + f.random.IntN(2) {
		f.steps++
		fmt.Fprintf(&code, "%sprint(%d)\n", indent, f.steps)
		kind := f.random.IntN(6)
		switch {
		case depth == 0 || kind == 0:
			jumps := []string{"pass", "pass", "return", "raise KeyError"}
			if inLoop {
				jumps = append(jumps, "break", "continue")
			}
			code.WriteString(indent + jumps[f.random.IntN(len(jumps))] + "\n")
		case kind <= 2:
			clause("for _ in 'ab'", true)
			clause("else", inLoop)
		case kind == 3:
			clause("with Watch()", inLoop)
		default:
			clause("try", inLoop)
			clause([]string{"except", "finally"}[kind-4], inLoop)
		}
	}
	return code.String()
}
