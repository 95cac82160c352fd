package tests

import (
	"bytes"
	"context"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// cliTimeout only keeps a broken test from hanging.
const cliTimeout = 3 * time.Minute

// TestCLI builds the binary once, and uses it as a user would.
func TestCLI(t *testing.T) {
	binary := filepath.Join(t.TempDir(), "execbot.exe")
	out, err := exec.Command("go", "build", "-buildvcs=false", "-o", binary, "../cmd/execbot").CombinedOutput()
	require.NoError(t, err, "%s", out)
	// go test notices a change only in the files that a test has looked at.
	for _, dir := range []string{"../cmd", "../config", "../internal", "../replay"} {
		_ = filepath.WalkDir(dir, func(name string, _ fs.DirEntry, _ error) error { _, err := os.Stat(name); return err })
	}
	for _, group := range []map[string]func(*testing.T, cliUser){cliToolTests(), cliRunTests(), cliChatTests(), cliServeTests(), cliReplayTests(), cliDisplayTests()} {
		for name, test := range group {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				test(t, newCLIUser(t, binary))
			})
		}
	}
}

// cliUser runs the binary in an empty folder, with no settings and no way to Discord.
type cliUser struct {
	t           *testing.T
	binary, dir string
	env         []string
	stdin       string
}

func newCLIUser(t *testing.T, binary string) cliUser {
	nowhere := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(nowhere.Close)
	env := slices.DeleteFunc(os.Environ(), func(pair string) bool {
		return strings.HasPrefix(pair, "DISCORD_") || strings.HasPrefix(pair, "EXECBOT_") && !strings.HasPrefix(pair, "EXECBOT_CACHE_DIR=")
	})
	return cliUser{t: t, binary: binary, dir: t.TempDir(), env: append(env, "EXECBOT_API_URL="+nowhere.URL)}
}

func (u cliUser) with(env ...string) cliUser {
	u.env = slices.Concat(u.env, env)
	return u
}

func (u cliUser) typing(stdin string) cliUser {
	u.stdin = stdin
	return u
}

func (u cliUser) write(name, text string) {
	name = filepath.Join(u.dir, name)
	require.NoError(u.t, os.MkdirAll(filepath.Dir(name), 0o700))
	require.NoError(u.t, os.WriteFile(name, []byte(text), 0o600))
}

func (u cliUser) read(name string) string {
	data, err := os.ReadFile(filepath.Join(u.dir, name))
	require.NoError(u.t, err)
	return string(data)
}

type cliResult struct {
	status         int
	stdout, stderr string
}

func (u cliUser) run(args ...string) cliResult { return u.start(args...).wait() }

// ok returns the output of a call that has to succeed.
func (u cliUser) ok(args ...string) string {
	u.t.Helper()
	result := u.run(args...)
	require.Zero(u.t, result.status, "%s%s", result.stdout, result.stderr)
	return result.stdout
}

func (u cliUser) fails(status int, message string, args ...string) {
	u.t.Helper()
	result := u.run(args...)
	assert.Equal(u.t, status, result.status, args)
	assert.Contains(u.t, result.stderr, message, args)
	assert.Empty(u.t, result.stdout, args)
}

type cliProcess struct {
	t              *testing.T
	ctx            context.Context // ends when the process has
	command        *exec.Cmd
	gone           chan struct{}
	stdout, stderr cliStream
}

func (u cliUser) start(args ...string) *cliProcess {
	ctx, ended := context.WithTimeout(u.t.Context(), cliTimeout)
	p := &cliProcess{t: u.t, ctx: ctx, command: exec.CommandContext(ctx, u.binary, args...)}
	p.stdout.grew, p.stderr.grew = make(chan struct{}, 1), make(chan struct{}, 1)
	p.command.Dir, p.command.Env = u.dir, u.env
	p.command.Stdin, p.command.Stdout, p.command.Stderr = strings.NewReader(u.stdin), &p.stdout, &p.stderr
	require.NoError(u.t, p.command.Start())
	gone := make(chan struct{})
	go func() {
		_ = p.command.Wait()
		close(gone)
		ended()
	}()
	p.gone = gone
	u.t.Cleanup(func() { <-gone })
	return p
}

func (p *cliProcess) wait() cliResult {
	<-p.gone
	assert.NotContains(p.t, p.stderr.String(), "DATA RACE")
	return cliResult{p.command.ProcessState.ExitCode(), p.stdout.String(), p.stderr.String()}
}

func (p *cliProcess) signal(signal os.Signal) {
	if runtime.GOOS == "windows" {
		p.t.Skip("signals cannot be sent")
	}
	require.NoError(p.t, p.command.Process.Signal(signal))
}

// await waits until the stream holds text.
func (p *cliProcess) await(stream *cliStream, text string) {
	p.t.Helper()
	for !strings.Contains(stream.String(), text) {
		select {
		case <-stream.grew:
		case <-p.gone:
			require.Contains(p.t, stream.String(), text, p.stderr.String())
		}
	}
}

type cliStream struct {
	mu   sync.Mutex
	text bytes.Buffer
	grew chan struct{}
}

func (s *cliStream) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	select {
	case s.grew <- struct{}{}:
	default:
	}
	return s.text.Write(p)
}

func (s *cliStream) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.String()
}
