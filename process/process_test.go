package process_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"expvar"
	"fmt"
	"io"
	"log"
	"log/slog"
	"math"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/process"
	"github.com/execbot/execbot/sandbox"
)

var engine *sandbox.Engine

func TestMain(m *testing.M) {
	var err error
	if engine, err = sandbox.New(context.Background(), sandbox.Config{Progress: io.Discard}); err != nil {
		log.Fatal(err)
	}
	defer engine.Close()
	expvar.NewMap("runs").Add("ok", math.MaxInt64)
	expvar.NewString("database").Set("postgres://bot:hunter2@db, key open-sesame")
	expvar.NewFloat("ratio").Set(math.NaN())
	m.Run()
}

func newSession(t *testing.T, logs *process.Logs) *sandbox.Session {
	session := engine.NewSession(sandbox.SessionConfig{Globals: map[string]any{"process": process.New(process.Config{Logs: logs})}})
	t.Cleanup(func() { session.Close() })
	return session
}

// output returns what code shows, or the error that it ends with.
func output(t *testing.T, session *sandbox.Session, code string) string {
	result, err := session.Run(t.Context(), code, sandbox.Options{})
	if err != nil {
		return err.Error()
	}
	return strings.TrimSuffix(result.Output, "\n")
}

func waitForLock(lock *sync.Mutex) {
	lock.Lock()
	defer lock.Unlock()
}

func TestGoroutinesAreGroupedByStack(t *testing.T) {
	var lock sync.Mutex
	var waiting sync.WaitGroup
	lock.Lock()
	for range 70 {
		waiting.Go(func() { waitForLock(&lock) })
	}
	defer waiting.Wait()
	defer lock.Unlock()
	assert.Regexp(t, `^70 × process_test.waitForLock \(process_test.go:\d+\) in sync.\(\*Mutex\).Lock\nTrue\nno such goroutines$`,
		output(t, newSession(t, nil), `
while (top := process.goroutines()[0]).count < 70: pass
print(process.goroutines(containing="WAITFORLOCK"))
"TestGoroutinesAreGroupedByStack" in top.stack
print(process.goroutines(containing="no such function"))`))
}

func TestFiguresOfTheProcess(t *testing.T) {
	session := newSession(t, process.NewLogs(slog.DiscardHandler, process.LogsConfig{Secrets: []string{"open-sesame"}}))
	for code, want := range map[string]string{
		"before = process.memory(); _ = process.heap_profile(); process.memory().gc_cycles > before.gc_cycles": "True",
		"m = process.memory(); 0 < m.heap < m.total and m.goroutines > 1":                                      "True",
		"b = process.build(); b.go[:4], b.cpus > 0, b.started.year > 2020":                                     "('go1.', True, True)",
		"0 <= process.uptime().total_seconds() < 3600":                                                         "True",
		"process.expvar()": `{'database': 'postgres://bot:[masked]@db, key [masked]', 'ratio': 'NaN', 'runs': {'ok': 9223372036854775807}}`,
	} {
		assert.Equal(t, want, output(t, session, code), code)
	}
}

func TestProfilesAreFilesForPprof(t *testing.T) {
	session := newSession(t, nil)
	for code, sampleType := range map[string]string{"process.cpu_profile(0.01)": "nanoseconds", "process.heap_profile()": "inuse_space"} {
		var file []byte
		require.NoError(t, session.Eval(t.Context(), code+".data", &file))
		unzipped, err := gzip.NewReader(bytes.NewReader(file))
		require.NoError(t, err)
		profile, err := io.ReadAll(unzipped)
		require.NoError(t, err)
		assert.Contains(t, string(profile), sampleType)
	}
	assert.Contains(t, output(t, session, "process.cpu_profile(301)"), "up to 300 seconds")
	assert.Contains(t, output(t, session, "asyncio.gather(process.cpu_profile(60), process.cpu_profile(60))"), "only one CPU profile at a time")
	session.Reset()
	assert.Equal(t, "cpu.pprof", output(t, session, `
while True:  # the reset has cancelled the other profile, which takes a moment to stop
    try: print(process.cpu_profile(0.01).name); break
    except Exception: pass`))
}

func TestLogsAreKeptMaskedAndPassedOn(t *testing.T) {
	var passedOn bytes.Buffer
	logs := process.NewLogs(slog.NewTextHandler(&passedOn, nil), process.LogsConfig{Secrets: []string{"open-sesame"}})
	token := strings.Repeat("A", 24) + ".GhIjKl." + strings.Repeat("b", 38)
	logger := slog.New(logs)
	logger.Debug("below the next handler's level")
	logger.With("shard", 1).WithGroup("request").Info("sent", "header", []byte("Bot "+token), slog.Group("user", "name", "Ann B"))
	logger.Warn("line\nERROR forged", "key", "open-sesame")
	logger.Error(strings.Repeat("x", 1995) + "open-sesame")
	assert.Contains(t, passedOn.String(), "key=open-sesame")

	session := newSession(t, logs)
	for code, want := range map[string]string{
		"[e.level for e in process.logs()]":                        "['INFO', 'WARN', 'ERROR']",
		"str(process.logs()[0])[20:]":                              `INFO sent request.header="Bot [token]" request.user.name="Ann B" shard=1`,
		"str(process.logs(containing='LINE\\n'))[20:]":             `WARN "line\nERROR forged" key=[masked]`,
		"process.logs(last=1)[0].message[-7:]":                     "x[mask…",
		"[e.level for e in process.logs(level='WARNING', last=9)]": "['WARN', 'ERROR']",
		"print(process.logs(last=0))":                              "no such records",
		"process.logs(level='loud')":                               `ValueError: level must be debug, info, warn or error, not "loud"`,
	} {
		assert.Equal(t, want, output(t, session, code), code)
	}
	assert.Contains(t, output(t, newSession(t, nil), "process.logs()"), "process.NewLogs")
}

func TestTheOldestLogsAreDropped(t *testing.T) {
	logs := process.NewLogs(slog.NewTextHandler(io.Discard, nil), process.LogsConfig{MaxBytes: 10_000})
	for i := range 1000 {
		slog.New(logs).Info(fmt.Sprintf("%0872d", i))
	}
	assert.Equal(t, "[990, 991, 992, 993, 994, 995, 996, 997, 998, 999]",
		output(t, newSession(t, logs), "[int(e.message) for e in process.logs(last=1000)]"))
}

func TestLogsMayWrapTheDefaultHandlerAndReplaceIt(t *testing.T) {
	var written bytes.Buffer
	original := slog.Default()
	log.SetOutput(&written)
	defer log.SetOutput(os.Stderr)
	defer slog.SetDefault(original)
	logs := process.NewLogs(original.Handler(), process.LogsConfig{})
	slog.SetDefault(slog.New(logs))
	log.Print("from package log")
	assert.Contains(t, written.String(), "from package log")
	assert.Equal(t, "from package log", output(t, newSession(t, logs), "process.logs()[0].message"))
}
