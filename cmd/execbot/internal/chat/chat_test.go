package chat

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestPausedTimersFireOnlyWhenSkippedTo(t *testing.T) {
	c := newPausableClock()
	c.pause()
	began, fired := c.Now(), make(chan time.Duration, 3)
	for _, d := range []time.Duration{time.Hour, time.Nanosecond, time.Minute} {
		if stop := c.AfterFunc(d, func() { fired <- d }); d == time.Minute {
			require.True(t, stop())
		}
	}
	require.NoError(t, c.Settle(t.Context()))
	assert.Empty(t, fired)
	require.True(t, c.skipToTimer(c.after(time.Second)))
	assert.Equal(t, time.Nanosecond, <-fired)
	assert.False(t, c.skipToTimer(c.after(time.Minute)))
	require.True(t, c.skipToTimer(c.after(time.Hour)))
	assert.Equal(t, time.Hour, <-fired)
	assert.GreaterOrEqual(t, c.Now().Sub(began), time.Hour)

	c.AfterFunc(time.Millisecond, func() { fired <- 0 })
	c.resume()
	assert.Zero(t, <-fired)
}

func TestFences(t *testing.T) {
	for line, want := range map[string]bool{
		"!exec ```py": true, "print('a')```": true, "it's ```": true, "````": true,
		"!exec ```1```": false, `len("` + fence + `")`: false, "x = '": false, "": false,
	} {
		assert.Equal(t, want, togglesFence(line), line)
	}
}

func TestRecorderNamesEachSessionAndReplacesNothing(t *testing.T) {
	dir := t.TempDir()
	target, taken := filepath.Join(dir, "r.jsonl"), filepath.Join(dir, "r-2.jsonl")
	require.NoError(t, os.WriteFile(taken, []byte("mine"), 0o600))
	r, err := NewRecorder(target)
	require.NoError(t, err)
	for _, name := range []string{"z", "a"} {
		require.NoError(t, os.WriteFile(filepath.Join(r.folder(), name), []byte(name), 0o600))
		r.collect()
		assert.FileExists(t, target, "it is there before Close")
	}
	names, err := r.Close()
	require.NoError(t, err)
	require.Equal(t, []string{target, filepath.Join(dir, "r-3.jsonl")}, names)
	for name, want := range map[string]string{names[0]: "z", names[1]: "a", taken: "mine"} {
		data, err := os.ReadFile(name)
		require.NoError(t, err)
		assert.Equal(t, want, string(data))
	}
	assert.NoDirExists(t, r.folder())
}
