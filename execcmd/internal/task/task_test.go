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

func TestQueueKeepsOrderThroughSleepsAndPanics(t *testing.T) {
	var log bytes.Buffer
	virtual := clock.NewVirtual(time.Unix(0, 0))
	queues := task.NewQueues[string](task.NewGroup(virtual, slog.New(slog.NewTextHandler(&log, nil))), 2)
	var woke []int64
	nap := func(t *task.Task) {
		t.Sleep(time.Second)
		woke = append(woke, virtual.Now().Unix())
	}
	queues.Add("a", nap)
	require.NoError(t, virtual.Settle(t.Context()))
	assert.True(t, queues.Add("a", func(*task.Task) { panic("oops") }))
	assert.True(t, queues.Add("a", nap))
	assert.False(t, queues.Add("a", nap), "the queue is full")

	require.NoError(t, virtual.Advance(t.Context(), time.Hour))
	assert.Equal(t, []int64{1, 2}, woke)
	assert.Contains(t, log.String(), "oops")
	assert.False(t, queues.Busy("a"))
}

func TestAbortEndsWaits(t *testing.T) {
	group := task.NewGroup(clock.System{}, slog.Default())
	slept := true
	group.Go(func(t *task.Task) { slept = t.Sleep(time.Hour) })
	group.Abort()
	require.True(t, group.Wait(t.Context()))
	assert.False(t, slept)
}

func TestSequenceRestoresTheOrder(t *testing.T) {
	for _, c := range []struct{ arrive, want []int64 }{
		{[]int64{1, 4, 3, 2, 5}, []int64{1, 2, 3, 4, 5}},
		{[]int64{70, 69, 72, 71}, []int64{70, 69, 71, 72}}, // it may join in late
		{[]int64{8, 10, 1, 3, 2}, []int64{8, 10, 1, 2, 3}},
		{[]int64{0, 0, 0}, []int64{0, 0, 0}},
	} {
		var ran []int64
		sequence := task.Sequence{MaxWait: time.Hour}
		for _, n := range c.arrive {
			sequence.Do(n, func() { ran = append(ran, n) })
		}
		assert.Equal(t, c.want, ran)
	}
}

func TestSequenceGivesUpOnAMissingNumber(t *testing.T) {
	var sequence task.Sequence
	ran := make(chan int64, 1)
	for _, n := range []int64{1, 5, 9, 10} {
		sequence.Do(n, func() { ran <- n })
		assert.Equal(t, n, <-ran)
	}
}
