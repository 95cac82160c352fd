package execcmd_test

import (
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/execbot/execbot/execcmd"
)

// fillDisk makes every further write to the file open in dir fail as on a full disk.
func fillDisk(t *testing.T, dir string) (file string) {
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	require.NoError(t, err)
	defer full.Close()
	links, err := filepath.Glob("/proc/self/fd/*")
	require.NoError(t, err)
	for _, link := range links {
		if file, _ = os.Readlink(link); filepath.Dir(file) == dir {
			fd, _ := strconv.Atoi(filepath.Base(link))
			require.NoError(t, unix.Dup3(int(full.Fd()), fd, unix.O_CLOEXEC))
			return file
		}
	}
	require.FailNow(t, "no recording is open")
	return ""
}

func TestFullDiskStopsTheRecordingAndNotTheCommand(t *testing.T) {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	require.NoError(t, err)
	b := newBot(t, execcmd.Config{RecordDir: dir})
	b.exec("x = 6; x")
	command := b.say("!exec x * int(bot.wait_for_message().content)")
	file := fillDisk(t, dir)
	b.say("7")

	var said string
	for _, m := range b.sent(command.ChannelID) {
		said += m.Content + "\n"
	}
	assert.Contains(t, said, "```py\n42\n```\n✅ Done")
	assert.Contains(t, said, "The recording has stopped: no space left on device")
	assert.Equal(t, "6", output(b.exec("x")))
	assert.Contains(t, b.exec(".record").Content, "is not being recorded")

	recording, err := os.ReadFile(file)
	require.NoError(t, err)
	assert.Equal(t, "6\n", b.replayed(recording)[0], "what was written still replays")
}
