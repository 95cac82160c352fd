package execcmd_test

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/discordtest"
)

// converse runs code, sends the answers one by one, and returns the reply.
func (b *bot) converse(code string, answers ...string) discordtest.Message {
	b.t.Helper()
	command := b.say("!exec ```py\n" + code + "\n```")
	for _, answer := range answers {
		b.pass(5 * time.Second)
		require.Contains(b.t, b.replyTo(command).Content, "💬", "before %q", answer)
		b.say(answer)
	}
	b.pass(5 * time.Second)
	return b.replyTo(command)
}

// stops lists the line and function of each place at which the debugger stopped.
func stops(reply discordtest.Message) (places []string) {
	for _, match := range regexp.MustCompile(`(?m)^> <exec \d+>\((\d+)\)(\S+)\(\)`).FindAllStringSubmatch(reply.Content, -1) {
		places = append(places, match[1]+" "+match[2])
	}
	return places
}

func TestStandardInputIsTheAuthorsMessages(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	b.exec("import getpass, io, sys")
	for _, c := range []struct {
		code    string
		answers []string
		want    string
	}{
		{"[sys.stdin.readline(), input()]", []string{"a\nb\nleft over"}, `['a\n', 'b']`},
		{"[sys.stdin.read(2), sys.stdin.buffer.read(2), sys.stdin.read(0)]", []string{"é😀é"}, `['é😀', b'\xc3\xa9', '']`},
		{"list(sys.stdin)", []string{"1", "2\n3", "^d"}, `['1\n', '2\n', '3\n']`},
		{"[sys.stdin.buffer.read()]", []string{"x", "^D"}, `[b'x\n']`},
		{"[io.TextIOWrapper(sys.stdin.buffer).readline(), sys.stdin.readline()]", []string{"x", "y"}, `['x\n', 'y\n']`},
		{"[open(0).readline(), open(0, 'rb').read(), open.__name__]", []string{"a\nb", "^D"}, `['a\n', b'b\n', 'open']`},
		{"async def name(): return 'a.txt'\nopen(name(), mode='w').name", nil, "a.txt"},
		{"getpass.getpass()", []string{"typed"}, "typed"},
		{"sys.stdin = io.StringIO('own')\ninput()\nsys.stdin = sys.__stdin__", nil, "own"},
	} {
		assert.Equal(t, c.want, output(b.converse(c.code, c.answers...)), c.code)
	}
}

func TestBreakpointOpensTheDebugger(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	reply := b.converse("def f(x):\n    breakpoint()\n    return x\nf(6)",
		"P x * 7", "`asyncio.sleep(1, channel.name)`", "x = sum(x for _ in “ab”)", "where", "c")
	assert.Equal(t, `> <exec 1>(2)f()
-> breakpoint()
(Pdb) P x * 7
42
(Pdb) `+"`asyncio.sleep(1, channel.name)`"+`
'general'
(Pdb) x = sum(x for _ in “ab”)
(Pdb) where
  <exec 1>(4)<module>()
-> f(6)
> <exec 1>(2)f()
-> breakpoint()
(Pdb) c
12`, output(reply))
	assert.Contains(t, reply.Content, "✅ Done")
}

func TestSteppingStopsOnlyInTheUsersCode(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	b.exec("import collections, json, pdb")
	const code = `async def slow():
    await asyncio.sleep(1)
    return 2
def f():
    pdb.set_trace()
    json.dumps(collections.namedtuple("P", "x")(1))
    return slow()
f()
print("end")`
	assert.Equal(t, []string{"5 f", "6 f", "7 f", "1 slow", "2 slow", "3 slow", "3 slow", "7 f", "9 <module>"},
		stops(b.converse(code, "s", "s", "s", "n", "n", "n", "r", "n", "c")))
	assert.Equal(t, []string{"5 f", "3 slow"}, stops(b.converse(code, "b 3", "c", "c")))
}

func TestSteppingFollowsATaskAndLeavesOtherCommandsAlone(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	command := b.say("!exec ```py\n" + `async def worker():
    breakpoint()
    await asyncio.sleep(60)
    return 1
asyncio.gather(worker(), worker())` + "\n```")
	for _, answer := range []string{"n", "n", "c"} { // the second task stops while the first sleeps
		b.say(answer)
	}
	// This parks the fiber on which the first task was being stepped.
	other := b.say("!exec def g(): return asyncio.sleep(100, 'other')\ng()")
	b.pass(2 * time.Minute)
	assert.Equal(t, "other", output(b.replyTo(other)))
	b.say("c")
	assert.Equal(t, []string{"2 worker", "3 worker", "2 worker", "4 worker"}, stops(b.replyTo(command)))
	assert.Contains(t, b.replyTo(command).Content, "[1, 1]\n```\n✅")
}

func TestBreakpointInAThread(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	reply := b.converse("import time\ndef f(x):\n    breakpoint()\n    time.sleep(1)\n    return x\nasyncio.to_thread(f, 6)", "n", "n", "x *= 7", "c")
	assert.Equal(t, []string{"3 f", "4 f", "5 f"}, stops(reply))
	assert.Contains(t, reply.Content, "42\n```\n✅")
}

func TestCodeTypedAtThePromptDoesNotWaitForThatPrompt(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	reply := b.converse("async def f():\n    breakpoint()\n    return 7\nf()", "asyncio.gather(f(), f())", "debug 1 + 1", "c", "c")
	assert.Regexp(t, `(?s)\[7, 7\].*\(\(Pdb\)\) c\nLEAVING.*\n7\n.*✅`, reply.Content)
}

func TestTheEndOfInputLeavesAConsole(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	reply := b.converse("x = 6\nbreakpoint()\n'end'", "interact", "x * 7", "^D", "c")
	assert.Regexp(t, `(?s)>>> x \* 7\n42\n.*\(Pdb\) c\nend\n.*✅`, reply.Content)
}

func TestLeavingTheDebugger(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	b.exec("def f():\n    for _ in range(3): breakpoint()\n    return 'end'")
	reply := b.converse("f()", "^D")
	assert.Len(t, stops(reply), 1)
	assert.Contains(t, reply.Content, "end\n```\n✅")

	for want, answers := range map[string][]string{
		"BdbQuit: the debugger ended the command\n```\n❌": {"q"},
		"cancelled\n```\n🛑":                               {"!exec .cancel"},
	} {
		reply = b.converse("f()", answers...)
		assert.Contains(t, reply.Content, want)
		assert.NotContains(t, reply.Content, "/lib/")
	}

	command := b.say("!exec f()")
	b.say("asyncio.sleep(1000)")
	b.exec(".cancel")
	assert.Contains(t, b.replyTo(command).Content, "🛑 Cancelled")
	assert.Equal(t, "f", output(b.exec("f.__name__")), "the session is unharmed")
}

func TestDebugExaminesTheLastFailure(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	assert.Contains(t, b.exec(".help").Content, ".debug")
	assert.NotContains(t, newBot(t, execcmd.Config{PlainDisplay: true}).exec(".help").Content, ".debug")
	assert.Equal(t, "There is no failure to examine.", output(b.exec(".debug")))
	b.exec("import json, sys\ndef f(text): return json.loads(text)\nf('oops')")
	b.exec("'a success'")

	cancelled := b.say("!exec .debug")
	b.exec(".cancel")
	require.Contains(t, b.replyTo(cancelled).Content, "🛑")
	command := b.say("!exec .debug")
	for _, answer := range []string{"p text", "up", "q"} {
		b.say(answer)
	}
	reply := b.replyTo(command)
	assert.Equal(t, []string{"2 f", "3 <module>"}, stops(reply))
	assert.Regexp(t, "(?s)JSONDecodeError.*'oops'.*✅", reply.Content)
	assert.Equal(t, "JSONDecodeError", output(b.exec("type(sys.last_exc).__name__")))

	b.exec("1 +")
	assert.Contains(t, b.exec(".debug").Content, "nothing to examine")
	b.exec("bytes(2 * 10**9)")
	assert.Equal(t, "False", output(b.exec("hasattr(sys, 'last_exc')")), "a failure is not kept when memory is short")
}

func TestPublicCodeGoesOnPastABreakpoint(t *testing.T) {
	b := newBot(t, execcmd.Config{Public: execcmd.Public{Enabled: true}})
	reply := b.replyTo(b.sayAs(b.MemberID, "!exec import pdb\nbreakpoint()\npdb.set_trace()\n'end'"))
	assert.Contains(t, reply.Content, "end\n```\n✅")
}

func TestDebuggerSessionReplays(t *testing.T) {
	dir := t.TempDir()
	b := newBot(t, execcmd.Config{RecordDir: dir})
	reply := b.converse("x = 6\nbreakpoint()\nx", "n", "x *= 7", "c")
	files, err := filepath.Glob(filepath.Join(dir, "*"))
	require.NoError(t, err)
	recording, err := os.ReadFile(files[0])
	require.NoError(t, err)
	assert.Equal(t, []string{output(reply) + "\n"}, b.replayed(recording))
	assert.Contains(t, output(reply), "\n42")
}
