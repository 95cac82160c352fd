package gateway

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/config"
)

// identifyInterval is how often Discord lets one bucket of shards identify, with a margin for a slow handshake.
const identifyInterval = 5*time.Second + 250*time.Millisecond

// Fleet is the shards of one process.
type Fleet struct {
	Config *config.Config
	Logger *slog.Logger
	// Attach is given each shard's session before it is opened.
	Attach func(*discordgo.Session) (detach func())

	// These replace identifyInterval and the first backoff of a second, in tests.
	identifyInterval, firstBackoff time.Duration

	starts *starts
	shards atomic.Pointer[[]*shard]
}

// Status is a view of one shard.
type Status struct {
	ID         int
	Connected  bool
	Reconnects int64
}

// Status reports on each shard. It is empty until the number of shards is known.
func (f *Fleet) Status() (all []Status) {
	if shards := f.shards.Load(); shards != nil {
		for _, s := range *shards {
			all = append(all, Status{s.id, s.ready.Load(), s.reconnects.Load()})
		}
	}
	return all
}

// Run keeps the shards connected until ctx ends, and returns once their connections
// are closed. It calls refused for each shard that Discord turns away for good.
func (f *Fleet) Run(ctx context.Context, refused func(error)) {
	f.starts = &starts{
		dg: NewSession(f.Config), logger: f.Logger, interval: cmp.Or(f.identifyInterval, identifyInterval),
		semaphore: make(chan struct{}, 1), next: map[int]time.Time{},
	}
	count, err := f.shardCount(ctx)
	if err != nil {
		if ctx.Err() == nil {
			refused(err)
		}
		return
	}
	ids := slices.Clone(f.Config.Shards.IDs)
	for id := 0; id < count && len(f.Config.Shards.IDs) == 0; id++ {
		ids = append(ids, id)
	}
	// Discord's rate limits are the bot's, not a shard's.
	limiter := discordgo.NewRatelimiter()
	var shards []*shard
	for _, id := range ids {
		shards = append(shards, f.newShard(id, count, limiter))
	}
	f.shards.Store(&shards)
	var running sync.WaitGroup
	for _, s := range shards {
		running.Go(func() {
			if err := s.run(ctx); err != nil {
				refused(err)
			}
		})
	}
	running.Wait()
}

// shardCount returns the number of shards from the settings, or else the one that Discord recommends.
func (f *Fleet) shardCount(ctx context.Context) (int, error) {
	if count := f.Config.Shards.Count; count > 0 {
		return count, nil
	}
	for failures := 1; ; failures++ {
		err := f.starts.ask(ctx)
		if err == nil {
			return max(f.starts.advice.Shards, 1), nil
		}
		if refusal := cmp.Or(Refusal(f.Config, err), ctx.Err()); refusal != nil {
			return 0, refusal
		}
		wait := f.retryAfter(err, failures)
		f.Logger.Warn("could not reach Discord", "error", Cause(err), "retry_in", wait)
		sleep(ctx, wait)
	}
}

// retryAfter returns how long to wait after err, the last of so many failures in a row. The
// wait doubles up to about two minutes, and is longer if Discord has said so.
func (f *Fleet) retryAfter(err error, failures int) (wait time.Duration) {
	if failures > 0 {
		wait = cmp.Or(f.firstBackoff, time.Second) << min(failures-1, 7)
	}
	if limit, ok := errors.AsType[*rateLimit](err); ok {
		return max(wait, limit.wait)
	}
	return wait
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
