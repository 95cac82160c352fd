package clock

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTimersFireInOrderAndTheirWorkSettles(t *testing.T) {
	start := time.Unix(0, 0)
	v := NewVirtual(start)
	var log []string
	logged := func(name string) func() {
		return func() { Go(v, func() { log = append(log, name+" "+v.Now().Sub(start).String()) }) }
	}
	v.AfterFunc(2*time.Second, logged("b"))
	v.AfterFunc(2*time.Second, logged("c"))
	v.AfterFunc(time.Second, func() { v.AfterFunc(time.Millisecond, logged("a")) })
	v.AfterFunc(time.Hour, logged("too late"))
	stop := v.AfterFunc(time.Second, logged("stopped"))
	assert.True(t, stop())
	assert.False(t, stop())

	require.NoError(t, v.Advance(t.Context(), time.Minute))
	assert.Equal(t, []string{"a 1.001s", "b 2s", "c 2s"}, log)
	assert.Equal(t, start.Add(time.Minute), v.Now())
}

func TestPendingWorkKeepsTheClockStill(t *testing.T) {
	v := NewVirtual(time.Unix(0, 0))
	done := BeginWork(v)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	assert.ErrorIs(t, v.Advance(ctx, time.Second), context.Canceled)
	assert.Zero(t, v.Now().Unix())
	done()
	done()
	assert.NoError(t, v.Settle(t.Context()))
}
