package monitor

import (
	"cmp"
	"fmt"
	"maps"
	"runtime"
	"runtime/metrics"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/sandbox"
)

// Requests tallies audit events. The zero value is ready, for any goroutine.
type Requests struct {
	mu        sync.Mutex
	outcomes  map[[2]string]int64 // by tier and outcome
	durations [len(bounds{}) + 1]int64
	wall, cpu float64
}

// bounds are the upper ends, in seconds, of a histogram's buckets.
type bounds [9]float64

func durationBounds() bounds { return bounds{0.005, 0.025, 0.1, 0.25, 1, 5, 30, 120, 900} }

// Count adds an event.
func (r *Requests) Count(event execcmd.AuditEvent) {
	if event.Outcome == execcmd.OutcomeStarted {
		return
	}
	tier := "owner"
	if event.Public || !event.Caller.Allowed {
		tier = "public"
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.outcomes == nil {
		r.outcomes = map[[2]string]int64{}
	}
	r.outcomes[[2]string{tier, event.Outcome}]++
	if event.Duration > 0 {
		ends := durationBounds()
		bucket, _ := slices.BinarySearch(ends[:], event.Duration.Seconds())
		r.durations[bucket]++
		r.wall += event.Duration.Seconds()
		r.cpu += event.CPUTime.Seconds()
	}
}

func (r *Requests) write(p *page) {
	r.mu.Lock()
	defer r.mu.Unlock()
	p.family("execbot_requests_total", "counter", "Commands, chat commands and refusals, by how they ended.")
	for _, key := range slices.SortedFunc(maps.Keys(r.outcomes), func(a, b [2]string) int { return slices.Compare(a[:], b[:]) }) {
		p.sample("", r.outcomes[key], "tier", key[0], "outcome", key[1])
	}
	p.family("execbot_run_duration_seconds", "histogram", "Wall time of runs, waiting included.")
	var total int64
	for i, end := range durationBounds() {
		total += r.durations[i]
		p.sample("_bucket", total, "le", strconv.FormatFloat(end, 'f', -1, 64))
	}
	total += r.durations[len(r.durations)-1]
	p.sample("_bucket", total, "le", "+Inf")
	p.sample("_sum", r.wall)
	p.sample("_count", total)
	p.single("execbot_run_cpu_seconds_total", "counter", "Time that runs spent computing.", r.cpu)
}

func (m Monitor) metrics() string {
	p := &page{}
	stats := m.Engine()
	p.family("execbot_build_info", "gauge", "The versions in use.")
	p.sample("", 1, "version", m.Version, "python", stats.Python)
	shards := m.Shards()
	p.family("execbot_shard_connected", "gauge", "Whether a shard is connected to the gateway.")
	for _, shard := range shards {
		p.sample("", map[bool]int{true: 1}[shard.Connected], "shard", strconv.Itoa(shard.ID))
	}
	p.family("execbot_shard_reconnects_total", "counter", "Attempts to connect again.")
	for _, shard := range shards {
		p.sample("", shard.Reconnects, "shard", strconv.Itoa(shard.ID))
	}
	m.Requests.write(p)
	writeEngine(p, stats)

	memory := []metrics.Sample{{Name: "/memory/classes/total:bytes"}}
	metrics.Read(memory)
	p.single("go_memstats_sys_bytes", "gauge", "Memory that Go has mapped, sessions apart.", memory[0].Value.Uint64())
	p.single("go_goroutines", "gauge", "Goroutines that exist.", runtime.NumGoroutine())
	return p.String()
}

func writeEngine(p *page, stats sandbox.Stats) {
	p.single("execbot_sessions", "gauge", "Sessions that hold an interpreter.", stats.Sessions)
	p.single("execbot_session_memory_bytes", "gauge", "Memory that sessions can address, much of it shared.", stats.Memory)
	p.single("execbot_session_resets_total", "counter", "Sessions that were ended by force.", stats.Resets)
	p.single("execbot_commands_live", "gauge", "Commands that are running or have left tasks running.", stats.Commands)
	p.single("execbot_commands_queued", "gauge", "Commands that are waiting to start.", stats.Queued)
}

// page is a document in Prometheus's text format.
type page struct {
	strings.Builder
	name string // of the current family
}

func (p *page) family(name, kind, help string) {
	p.name = name
	fmt.Fprintf(p, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", name, help, kind)
}

// sample writes one value. labels alternates names and values. They must be ASCII, for which Go's
// quoting matches that of Prometheus.
func (p *page) sample(suffix string, value any, labels ...string) {
	var pairs []string
	for pair := range slices.Chunk(labels, 2) {
		pairs = append(pairs, fmt.Sprintf("%s=%q", pair[0], cmp.Or(pair[1], "unknown")))
	}
	if len(pairs) > 0 {
		suffix += "{" + strings.Join(pairs, ",") + "}"
	}
	fmt.Fprintf(p, "%s%s %v\n", p.name, suffix, value)
}

func (p *page) single(name, kind, help string, value any) {
	p.family(name, kind, help)
	p.sample("", value)
}
