package gateway

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/config"
)

// identifyEvery is how often Discord lets one bucket of shards identify.
const identifyEvery = 5 * time.Second

// Fleet is the shards of one process.
type Fleet struct {
	Config *config.Config
	Logger *slog.Logger
	// Attach is given each session before it is opened. A shard may go through several.
	Attach func(*discordgo.Session) (detach func())

	mu           sync.Mutex
	shards       []*shard
	nextIdentify []time.Time // by bucket
}

// Status is a view of one shard.
type Status struct {
	ID         int
	Connected  bool
	Reconnects int64
}

// Status reports on each shard. It is empty until the number of shards is known.
func (f *Fleet) Status() []Status {
	f.mu.Lock()
	defer f.mu.Unlock()
	var all []Status
	for _, s := range f.shards {
		all = append(all, Status{s.id, s.ready.Load(), s.reconnects.Load()})
	}
	return all
}

// Run keeps the shards connected until ctx ends, and returns once they are closed. refused is
// called for each one that Discord turns away for good.
func (f *Fleet) Run(ctx context.Context, refused func(error)) {
	count, buckets, err := f.plan(ctx)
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
	var running sync.WaitGroup
	defer running.Wait()
	f.mu.Lock()
	defer f.mu.Unlock()
	f.nextIdentify = make([]time.Time, buckets)
	for _, id := range ids {
		s := &shard{fleet: f, id: id, count: count, logger: f.Logger.With("shard", id)}
		f.shards = append(f.shards, s)
		running.Go(func() {
			if err := s.run(ctx); err != nil {
				refused(err)
			}
		})
	}
}

// plan returns the number of shards, and how many may identify at once.
func (f *Fleet) plan(ctx context.Context) (count, buckets int, err error) {
	shards := f.Config.Shards
	if shards.Count == 1 || len(shards.IDs) == 1 {
		return shards.Count, 1, nil
	}
	for failures := 1; ; failures++ {
		advice, err := NewSession(f.Config).GatewayBot(discordgo.WithContext(ctx), discordgo.WithRetryOnRatelimit(false))
		if err == nil {
			return cmp.Or(shards.Count, max(advice.Shards, 1)), max(advice.SessionStartLimit.MaxConcurrency, 1), nil
		}
		if refusal := cmp.Or(Refusal(err), ctx.Err()); refusal != nil {
			return 0, 0, refusal
		}
		f.Logger.Warn("could not reach Discord", "error", Cause(err), "retry_in", backoff(failures))
		sleep(ctx, backoff(failures))
	}
}

// awaitTurn waits until the shard may identify.
func (f *Fleet) awaitTurn(ctx context.Context, id int) {
	f.mu.Lock()
	next := &f.nextIdentify[id%len(f.nextIdentify)]
	wait := max(time.Until(*next), 0)
	*next = time.Now().Add(wait + identifyEvery)
	f.mu.Unlock()
	sleep(ctx, wait)
}

// backoff levels off at a pace that stays within Discord's 1,000 identifies a day.
func backoff(failures int) time.Duration {
	if failures <= 0 {
		return 0
	}
	return time.Second << min(failures-1, 7)
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
