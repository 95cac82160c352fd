package bounded_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/execbot/execbot/execcmd/internal/bounded"
)

func TestMapForgetsWhatWasStoredLongestAgo(t *testing.T) {
	m := bounded.NewMap[int](10)
	m.Put("a", 1, 4)
	m.Put("b", 2, 4)
	added, forgotten := m.Put("a", 3, 5)
	assert.False(t, added)
	assert.Empty(t, forgotten)

	added, forgotten = m.Put("c", 4, 2)
	assert.True(t, added)
	assert.Equal(t, []int{2}, forgotten)

	_, forgotten = m.Put("huge", 5, 99)
	assert.Equal(t, []int{3, 4}, forgotten)
	value, _ := m.Get("huge")
	assert.Equal(t, 5, value)
}

func TestRateSlides(t *testing.T) {
	rate := bounded.NewRate(2, time.Minute)
	take := func(key string, second int64) time.Duration { return rate.Take(key, time.Unix(second, 0)) }
	assert.Zero(t, take("a", 0))
	assert.Zero(t, take("a", 50))
	assert.Equal(t, time.Second, take("a", 59))
	assert.Zero(t, take("b", 59))
	assert.Zero(t, take("a", 60))
	assert.Equal(t, 49*time.Second, take("a", 61))
}
