package bridge

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestStoppingEndsOnlyTheCommandsOwnLifetimes(t *testing.T) {
	t.Parallel()
	b := New(nil, Config{})
	var cancelled []int64
	var lifetimes []*lifetime
	for _, command := range []int64{1, 2, 2, 3} {
		lifetimes = append(lifetimes, b.newLifetime(command, func() { cancelled = append(cancelled, command) }))
	}
	b.Failed(1)
	b.Stopped(2)
	assert.Equal(t, []int64{2, 2}, cancelled)

	b.release(lifetimes...)
	assert.Equal(t, newLifetimeTable(), b.lifetimes, "the indexes shrink again")
}
