package tests

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/execbot/execbot/loopbridge"
	"github.com/execbot/execbot/sandbox"
)

// Under the race detector this fails for any access that misses the lock.
func TestBridgeLocked(t *testing.T) {
	l := newLeague()
	ctx, stop := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	wg.Go(func() {
		for ticks := time.Tick(100 * time.Microsecond); ctx.Err() == nil; <-ticks {
			l.Lock()
			l.Scores["go"]++
			l.Players[0].Rank++
			l.Origin.X++
			l.Tags = append(l.Tags[:0], "go")
			l.Unlock()
		}
	})
	var sessions sync.WaitGroup
	for i := range 2 {
		session := exposing(t, goValues{
			"l": loopbridge.Locked(loopbridge.Writable(l), l), "me": fmt.Sprint("py", i),
			"snapshot": func() any { return loopbridge.Copy(loopbridge.Locked(l, l)) }, "take": func(spot) {},
		})
		sessions.Go(func() {
			_, err := session.Run(t.Context(), `for i in range(50):
    l.scores[me] = i; l.total(); l.top_player().rank; repr(l); dict(l.scores); list(l.tags); len(l.tags);
    l.origin == l.path[0]; hash(l.origin); take(l.origin); execbot.copy(l); snapshot(); l.tags.append(me);`,
				sandbox.Options{Echo: sandbox.EchoNone})
			assert.NoError(t, err)
		})
	}
	sessions.Wait()
	stop()
	wg.Wait()
	assert.Equal(t, 49, l.Scores["py0"])
	assert.Equal(t, 49, l.Scores["py1"])
}

func (l *league) Each(yield func(*player) bool) {
	l.Lock()
	defer l.Unlock()
	slices.Values(l.Players)(yield)
}

func (l *league) All() iter.Seq[*player] { return l.Each }

func TestBridgeReportsADeadlock(t *testing.T) {
	t.Parallel()
	l := newLeague()
	answers(t, exposing(t, goValues{"l": loopbridge.Locked(l, l)}), `
		for p in l.all(): p.name  ->  RuntimeError: this Go *tests.player is locked, probably by…
		[p.name for p in list(l.all())]  ->  ['Ann', 'Bo']
		l.each(lambda p: print(p.name))  ->  Ann
	`)
}
