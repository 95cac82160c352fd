package tests

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/loopbridge"
	"github.com/execbot/execbot/sandbox"
)

// till stands for a bot's own state.
type till struct {
	Items []string
	Stock map[string]int
	calls *atomic.Int64
}

func (t *till) Next() int64                    { return t.calls.Add(1) }
func (t *till) Fail() error                    { return fmt.Errorf("failure %d", t.Next()) }
func (t *till) Each(f func(int64) error) error { return f(t.Next()) }
func (t *till) Later(context.Context, int) float64 {
	t.Next()
	runtime.Gosched()
	return rand.Float64()
}

func recordedSession(t *testing.T, r sandbox.Recording, limits sandbox.Limits) *sandbox.Session {
	state := &till{Items: []string{"tea", "s3cret"}, Stock: map[string]int{"tea": 2, "cake": 1}, calls: new(atomic.Int64)}
	session := newSession(t, sandbox.SessionConfig{Limits: limits, Globals: map[string]any{"till": loopbridge.Writable(state)}})
	require.NoError(t, session.Record(r))
	return session
}

// record runs commands one after another and returns the recording.
func record(t *testing.T, commands ...string) string {
	var file bytes.Buffer
	session := recordedSession(t, sandbox.Recording{To: &file}, sandbox.Limits{})
	for _, code := range commands {
		session.Run(t.Context(), code, sandbox.Options{})
	}
	session.Close()
	return file.String()
}

func summary(result sandbox.Result) string {
	text := fmt.Sprintf("%s reset=%t\n%s", result.Status, result.Reset, result.Output)
	if failure, ok := result.Err.(*sandbox.Error); ok {
		text += failure.Report()
	}
	return text
}

func replayOf(t *testing.T, recording string, stopAt int) (*sandbox.Replay, map[int64]string, error) {
	results := map[int64]string{}
	replay, err := engine.Replay(t.Context(), strings.NewReader(recording), sandbox.ReplayOptions{
		StopAt: stopAt,
		Event: func(event sandbox.ReplayEvent) {
			if event.Result != nil {
				results[event.Command] = summary(*event.Result)
			}
		},
	})
	if replay != nil {
		t.Cleanup(func() { replay.Session.Close() })
	}
	return replay, results, err
}

var recordedStatements = []string{
	"asyncio.sleep(random.random() / 300)",
	"pause()",
	"time.sleep(0.001)",
	"random.random(), os.urandom(2), secrets.token_hex(2)",
	"time.time(), time.monotonic(), time.process_time(), datetime.datetime.now()",
	"{str(random.random()) for _ in range(4)}, {object() for _ in range(3)}",
	"log.append(me); log",
	"till.next(), till.items[0], dict(till.stock)",
	"till.stock['tea'] = me",
	"till.later(1)",
	"asyncio.gather(*[till.later(i) for i in range(3)])",
	"till.each(lambda n: print(n, pause()))",
	"asyncio.create_task(tick(me));",
	"asyncio.wait_for(asyncio.sleep(0.002), 0.002)",
	"sum(i for i in range(30_000))",
	"till.fail()",
	"1 / (me % 2)",
}

func TestRandomSessionsReplayIdentically(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for seed := range uint64(12) {
		runtime.GOMAXPROCS(1 + int(seed%2)*3)
		random := rand.New(rand.NewPCG(seed, 6))
		var file bytes.Buffer
		session := recordedSession(t, sandbox.Recording{To: &file}, sandbox.Limits{Grace: time.Minute})
		first, err := session.Run(t.Context(), `
import datetime, os, random, secrets, time
log = []
def pause(): asyncio.sleep(0.001)
async def tick(n):
    await asyncio.sleep(0.001)
    log.append(-n)
    print("tick", n)`, sandbox.Options{})
		require.NoError(t, err)

		var commands []*sandbox.Command
		for me := range 10 {
			lines := make([]string, 1+random.IntN(5))
			for i := range lines {
				lines[i] = recordedStatements[random.IntN(len(recordedStatements))]
			}
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			opts := sandbox.Options{Vars: map[string]any{"me": me}}
			if random.IntN(4) == 0 {
				lines = append(lines, "'last'", []string{"asyncio.sleep(100)", "n = 0\ntry:\n while True: n += 1\nfinally: n"}[random.IntN(2)])
				opts.Output = func(sandbox.Output) { cancel() }
			}
			command, err := session.Start(ctx, strings.Join(lines, "\n"), opts)
			require.NoError(t, err)
			if commands = append(commands, command); random.IntN(4) == 0 {
				<-commands[random.IntN(len(commands))].Done()
			}
		}
		want := map[int64]string{1: summary(first)}
		for _, command := range commands {
			result, _ := command.Wait()
			want[command.ID()] = summary(result)
		}
		session.Close()

		runtime.GOMAXPROCS(4 - int(seed%2)*3)
		replay, got, err := replayOf(t, file.String(), 0)
		require.NoError(t, err, "seed %d", seed)
		require.Equal(t, want, got, "seed %d", seed)
		assert.False(t, replay.Truncated)
	}
}

func TestReplayStopsAtTheFirstDifference(t *testing.T) {
	t.Parallel()
	recording := record(t, "x = till.items[0]\nx", "y = till.next()\ny * 2")
	for edit, want := range map[[2]string]sandbox.Difference{
		{"y * 2", "y * 3"}:             {Recorded: `command 2 writes "2\n" to echo`, Replayed: `command 2 writes "3\n" to echo`},
		{"y * 2", "pass"}:              {Recorded: `command 2 writes "2\n" to echo`, Replayed: "command 2 ends with status ok"},
		{"y * 2", "y / 0"}:             {Recorded: "writes", Replayed: "ZeroDivisionError: division by zero"},
		{"y * 2", "asyncio.sleep(1)"}:  {Recorded: "writes", Replayed: "waits"},
		{"till.next()", "till.fail()"}: {Recorded: "calls Go", Replayed: "calls Go"},
	} {
		replay, results, err := replayOf(t, strings.Replace(recording, edit[0], edit[1], 1), 0)
		var difference *sandbox.Difference
		require.ErrorAs(t, err, &difference, edit[1])
		assert.Contains(t, difference.Recorded, want.Recorded)
		assert.Contains(t, difference.Replayed, want.Replayed)
		assert.NotEqual(t, difference.Recorded, difference.Replayed)
		assert.Len(t, results, 1)
		assert.Equal(t, "tea\n", mustRun(t, replay.Session, "x"), "the prompt works after a difference")
	}
}

func TestPromptFromAnyPointOfAReplay(t *testing.T) {
	t.Parallel()
	recording := record(t, "seen = []\nfor i in range(3):\n seen.append(till.next())\n asyncio.sleep(0.001)\n print(i)", "seen.append('end')")
	var states []string
	for line := 1; line <= strings.Count(recording, "\n"); line++ {
		replay, _, err := replayOf(t, recording, line)
		require.NoError(t, err, "line %d", line)
		state := mustRun(t, replay.Session, "asyncio.sleep(0.002)\nglobals().get('seen', '-')")
		if len(states) == 0 || states[len(states)-1] != state {
			states = append(states, state)
		}
		replay.Session.Close()
	}
	assert.Equal(t, []string{"-\n", "[]\n", "[1]\n", "[1, 2]\n", "[1, 2, 3]\n", "[1, 2, 3, 'end']\n"}, states)

	replay, _, _ := replayOf(t, recording, 0)
	_, err := replay.Session.Run(t.Context(), "till.next()", sandbox.Options{})
	assert.ErrorContains(t, err, "this is a replay")
}

func TestRecordingCutAnywhereReplaysUpToThere(t *testing.T) {
	t.Parallel()
	recording := record(t, "print('é', till.next())", "till.later(1)")
	for end := strings.Index(recording, "\n") + 1; end < len(recording)-2; end += 37 {
		replay, _, err := replayOf(t, recording[:end], 0)
		require.NoError(t, err, recording[:end])
		assert.True(t, replay.Truncated)
		replay.Session.Close()
	}
}

func TestRecordingGoesOnAcrossResets(t *testing.T) {
	t.Parallel()
	var file bytes.Buffer
	session := recordedSession(t, sandbox.Recording{To: &file}, sandbox.Limits{Grace: 50 * time.Millisecond, Output: 10})
	want := map[int64]string{}
	for i, code := range []string{"print('go') or sum(range(10**15))", "import os; os.abort()", "while True: print('abc')", "x = 5"} {
		ctx, cancel := context.WithCancel(t.Context())
		result, _ := session.Run(ctx, code, sandbox.Options{Output: func(piece sandbox.Output) {
			if piece.Text == "\n" && i == 0 {
				cancel()
			}
		}})
		cancel()
		want[int64(i+1)] = summary(result)
	}
	session.Close()
	replay, got, err := replayOf(t, file.String(), 0)
	require.NoError(t, err)
	assert.Equal(t, want, got)
	assert.Contains(t, strings.Join(replay.Inexact, "\n"), "command 1 was cut off with its session")
	assert.Equal(t, "5\n", mustRun(t, replay.Session, "x"))
}

func TestSecretsAreMaskedInRecordings(t *testing.T) {
	t.Parallel()
	var file bytes.Buffer
	mask := func(text string) string { return strings.ReplaceAll(text, "s3cret", "[masked]") }
	session := recordedSession(t, sandbox.Recording{To: &file, Mask: mask}, sandbox.Limits{})
	mustRun(t, session, "for letter in till.items[1]: print(letter, end='')\n# s3cret")
	session.Annotate("said", map[string]any{"text": []string{"s3cret"}})
	session.Close()
	assert.NotContains(t, file.String(), "s3cret")
	_, results, err := replayOf(t, file.String(), 0)
	require.NoError(t, err)
	assert.Equal(t, "ok reset=false\n[masked]", results[1])
}

// fullDisk takes so many writes.
type fullDisk struct {
	bytes.Buffer
	room int
}

var errNoSpace = errors.New("no space left on device")

func (d *fullDisk) Write(p []byte) (int, error) {
	if d.room--; d.room < 0 {
		d.Buffer.Write(p[:len(p)/2])
		return len(p) / 2, errNoSpace
	}
	return d.Buffer.Write(p)
}

func TestRecordingStopsButTheCommandGoesOn(t *testing.T) {
	t.Parallel()
	for want, r := range map[string]sandbox.Recording{
		"no space left":            {To: &fullDisk{room: 10}},
		"size limit of 3000 bytes": {To: &fullDisk{room: 1000}, MaxBytes: 3000},
	} {
		stopped := make(chan error, 2)
		r.Stopped = func(err error) { stopped <- err }
		session := recordedSession(t, r, sandbox.Limits{})
		assert.Equal(t, "5050\n", mustRun(t, session, "sum(till.next() for _ in range(100))"))
		assert.ErrorContains(t, <-stopped, want)
		assert.False(t, session.Stats().Recording)

		file := r.To.(*fullDisk)
		assert.LessOrEqual(t, file.Len(), 3000)
		replay, _, err := replayOf(t, file.String(), 0)
		require.NoError(t, err)
		assert.True(t, replay.Truncated)
	}
}

func TestBadRecordingsAreRefused(t *testing.T) {
	t.Parallel()
	const header = `{"format":"execbot-recording","version":1}` + "\n"
	for text, want := range map[string]string{
		"": "line 1 is not the header",
		`{"format":"execbot-recording","version":2,"python":[]}`: "format version 2",
		header + "{oops\n{}\n":             "line 2",
		header + `{"kind":"dance"}` + "\n": `line 2: unknown kind of entry "dance"`,
		header + `{"kind":"turn"}` + "\n":  `a turn entry needs "events"`,
	} {
		_, _, err := replayOf(t, text, 0)
		assert.ErrorIs(t, err, sandbox.ErrBadRecording)
		assert.ErrorContains(t, err, want)
	}
}

func TestOutputAtTheEdgesOfACommandReplays(t *testing.T) {
	t.Parallel()
	var file bytes.Buffer
	session := recordedSession(t, sandbox.Recording{To: &file}, sandbox.Limits{})
	mustRun(t, session, `
class Loud:
    def __del__(self): print("freed")
async def later(): return await asyncio.sleep(0.001, Loud())`)
	watch(t, session, "asyncio.create_task(later());", sandbox.Options{}).until(t, "freed")
	nested, err := session.Run(t.Context(), "till.each(lambda _: till.each(lambda _: print('inner')))", sandbox.Options{})
	require.NoError(t, err)
	// This one is freed when its command has gone, and nobody gets its output.
	mustRun(t, session, "asyncio.current_task().add_done_callback(lambda _, kept=Loud(): None)\nasyncio.current_task().kept = Loud()")
	mustRun(t, session, "1")
	session.Close()

	_, results, err := replayOf(t, file.String(), 0)
	require.NoError(t, err)
	assert.Equal(t, "inner\n", nested.Output)
	assert.Equal(t, summary(nested), results[3])
}

// These files are never regenerated: they stand for what users have stored.
func TestVersion1RecordingsStillReplay(t *testing.T) {
	t.Parallel()
	for name, want := range map[string]map[int64]string{
		"version1-bridge.jsonl": {
			1: "(0.9062979046341695, ", 2: "waiting\n('first', 5)\n", 5: "called back with 4\n",
			7: "GoError: failure 6", 8: "cancelled reset=false\nstuck\ntidy\n", 11: "False\n",
		},
		"version1-threads.jsonl": {
			1: "Permission denied", 2: "No module named 'numpy'", 3: "-1\n", 4: "can't start new thread",
			5: "can't start new thread", 6: "TimeoutError", 7: "[]\n", 9: "ZeroDivisionError(", 10: "['a', 'a', 'b', 'b']",
			11: "Unhandled error", 12: "False\n",
		},
		"version1-names.jsonl":    {1: "NameError: name 'table'", 2: "NameError: name 'plot'", 3: "source code not available"},
		"version1-order.jsonl":    {1: "hi\n", 2: "sending\nsent\n1\n"},
		"version1-language.jsonl": {2: "['a', 'b']", 5: "logs"},
		"version1-chat.jsonl":     {2: "!EXEC IMPORT RANDOM", 3: "(783, 'Test Guild')\n", 5: "discord.NotFound"},
	} {
		recording, err := os.ReadFile(filepath.Join("testdata", "recordings", name))
		require.NoError(t, err)
		replay, results, err := replayOf(t, string(recording), 0)
		require.NoError(t, err, name)
		assert.False(t, replay.Truncated, name)
		for id, text := range want {
			assert.Contains(t, results[id], text, "%s, command %d", name, id)
		}
	}
}
