package prompt

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"github.com/execbot/execbot/cmd/execbot/internal/terminal"
	"github.com/execbot/execbot/sandbox"
)

func openPTY(t *testing.T) (person, program *os.File) {
	person, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skip("no pseudo-terminals:", err)
	}
	t.Cleanup(func() { person.Close() })
	require.NoError(t, unix.IoctlSetPointerInt(int(person.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetInt(int(person.Fd()), unix.TIOCGPTN)
	require.NoError(t, err)
	program, err = os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	require.NoError(t, err)
	t.Cleanup(func() { program.Close() })
	return person, program
}

func TestAtATerminal(t *testing.T) {
	t.Setenv("TERM", "xterm")
	t.Setenv("NO_COLOR", "")
	engine, err := sandbox.New(t.Context(), sandbox.Config{Progress: io.Discard})
	require.NoError(t, err)
	defer engine.Close()
	person, program := openPTY(t)
	before, err := term.GetState(int(program.Fd()))
	require.NoError(t, err)
	history := filepath.Join(t.TempDir(), "history")
	require.NoError(t, os.WriteFile(history, []byte("'re' + 'called'\n"), 0o600))

	console := terminal.Open(program, program, program, false)
	console.Remember(history)
	ended := make(chan bool)
	go func() {
		ok, _ := (&Loop{Console: console, Session: engine.NewSession(sandbox.SessionConfig{})}).Run(t.Context())
		ended <- ok
	}()
	var screen strings.Builder
	for _, step := range []struct{ keys, want string }{
		{"\x1b[A\r", "recalled\r\n>>> "},
		{"answer = 6 * 7\r", "\n>>> "},
		{"ans\t\r", "42\r\n>>> "},
		{"while print('on' * 2) or True: asyncio.sleep(600)\r", "onon"},
		{"\x03", "cancelled: interrupted\r\n>>> "},
		{"dropped", "dropped"},
		{"\x03", "^C\r\n>>> "},
		{"answer + 1\r", "43\r\n>>> "},
		{"\x1b[200~def f():\r\tx = 1\r\r\treturn x + 98\rf()\x1b[201~\r", "99\r\n>>> "},
		{"print(chr(27) + '[2J')\r", `\x1b[2J` + "\r\n>>> "},
		{`print("1%\r\x1b[91m2%\x1b[m")` + "\r", "1%\r\x1b[31m2%\x1b[0m\r\n>>> "},
		{"len('" + strings.Repeat("x", 4200) + "')\r", "4200\r\n>>> "},
	} {
		go person.WriteString(step.keys)
		buffer, start := make([]byte, 4096), screen.Len()
		for !strings.Contains(screen.String()[start:], step.want) {
			n, err := person.Read(buffer)
			require.NoError(t, err)
			screen.Write(buffer[:n])
			require.NotContains(t, screen.String(), "Error", step.keys)
		}
	}
	go person.WriteString("\x04")
	assert.True(t, <-ended)
	console.Close()

	after, err := term.GetState(int(program.Fd()))
	require.NoError(t, err)
	assert.Equal(t, before, after)
	kept, err := os.ReadFile(history)
	require.NoError(t, err)
	assert.Contains(t, string(kept), "answer + 1\n")
}
