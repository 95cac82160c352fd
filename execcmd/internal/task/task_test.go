package task_test

import (
	"bytes"
	"log/slog"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/internal/task"
	"github.com/execbot/execbot/internal/clock"
)

func TestLaneKeepsOrderThroughSleepsAndPanics(t *testing.T) {
	var log bytes.Buffer
	virtual := clock.NewVirtual(time.Unix(0, 0))
	lanes := task.NewLanes[string](task.NewGroup(virtual, slog.New(slog.NewTextHandler(&log, nil))), 2)
	var woke []int64
	nap := func(t *task.Task) {
		t.Sleep(time.Second)
		woke = append(woke, virtual.Now().Unix())
	}
	lanes.Add("a", nap)
	require.NoError(t, virtual.Settle(t.Context()))
	assert.True(t, lanes.Add("a", func(*task.Task) { panic("oops") }))
	assert.True(t, lanes.Add("a", nap))
	assert.False(t, lanes.Add("a", nap), "the lane is full")

	require.NoError(t, virtual.Advance(t.Context(), time.Hour))
	assert.Equal(t, []int64{1, 2}, woke)
	assert.Contains(t, log.String(), "oops")
	assert.False(t, lanes.Busy("a"))
}

func TestAbortEndsWaits(t *testing.T) {
	group := task.NewGroup(clock.System{}, slog.Default())
	slept := true
	group.Go(func(t *task.Task) { slept = t.Sleep(time.Hour) })
	group.Abort()
	require.True(t, group.Wait(t.Context()))
	assert.False(t, slept)
}
