package process

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/execbot/execbot/internal/redact"
)

const (
	maxText     = 2000 // bytes kept of a message, a key or a value
	maxAttrs    = 64   // attributes kept of a record
	entryCost   = 128  // bytes counted for each record and attribute, beside its text
	defaultLast = 20
)

// LogsConfig sets up Logs. The zero value works.
type LogsConfig struct {
	// Secrets are masked in the records that are kept. What looks like a Discord
	// token or the password of a URL or DSN is masked without being listed.
	Secrets []string
	// MaxBytes is the memory that the kept records may take. Past it, the oldest
	// are dropped. Default: 1 MiB.
	MaxBytes int
}

// Logs is a slog.Handler that keeps the latest records for process.logs(), and
// passes each one on unchanged. Its methods may be called from any goroutine.
type Logs struct {
	next   slog.Handler
	kept   *logStore
	prefix string            // the open groups, as in "request.user."
	attrs  map[string]string // from WithAttrs; never changed once set
}

// NewLogs returns a handler that passes records to next, and keeps those of the
// levels that next takes.
//
// If next is nil or slog's built-in handler, records go as text to where package
// log writes. The built-in handler would deadlock once the result was given to
// slog.SetDefault.
func NewLogs(next slog.Handler, config LogsConfig) *Logs {
	if next == nil || fmt.Sprintf("%T", next) == "*slog.defaultHandler" {
		next = slog.NewTextHandler(log.Writer(), nil)
	}
	return &Logs{next: next, kept: &logStore{secrets: redact.New(config.Secrets...), maxBytes: cmp.Or(config.MaxBytes, 1<<20)}}
}

// Enabled reports whether the next handler takes records of that level.
func (l *Logs) Enabled(ctx context.Context, level slog.Level) bool { return l.next.Enabled(ctx, level) }

// Handle keeps a masked copy of the record, and passes the record on.
func (l *Logs) Handle(ctx context.Context, record slog.Record) error {
	entry := logEntry{Time: record.Time.UTC(), Level: record.Level.String(), Message: l.kept.clean(record.Message), level: record.Level}
	entry.Attrs = l.copyAttrs()
	for attr := range record.Attrs {
		l.flatten(entry.Attrs, l.prefix, attr)
	}
	l.kept.add(entry)
	return l.next.Handle(ctx, record)
}

// WithAttrs returns a handler that adds attrs to each record, and keeps its records with l's.
func (l *Logs) WithAttrs(attrs []slog.Attr) slog.Handler {
	child := &Logs{next: l.next.WithAttrs(attrs), kept: l.kept, prefix: l.prefix, attrs: l.copyAttrs()}
	for _, attr := range attrs {
		l.flatten(child.attrs, l.prefix, attr)
	}
	return child
}

// WithGroup returns a handler that puts further attributes in a group, and keeps its records with l's.
func (l *Logs) WithGroup(name string) slog.Handler {
	if name == "" {
		return l
	}
	return &Logs{next: l.next.WithGroup(name), kept: l.kept, prefix: l.prefix + name + ".", attrs: l.attrs}
}

func (l *Logs) copyAttrs() map[string]string {
	attrs := make(map[string]string, len(l.attrs))
	maps.Copy(attrs, l.attrs)
	return attrs
}

// flatten stores attr as text, so that a kept record refers to nothing that the bot may change.
func (l *Logs) flatten(into map[string]string, prefix string, attr slog.Attr) {
	value := attr.Value.Resolve()
	switch {
	case value.Kind() == slog.KindGroup:
		if attr.Key != "" {
			prefix += attr.Key + "."
		}
		for _, member := range value.Group() {
			l.flatten(into, prefix, member)
		}
	case attr.Key == "" && value.Any() == nil:
	case len(into) >= maxAttrs:
		into["…"] = "further attributes were dropped"
	default:
		into[l.kept.clean(prefix+attr.Key)] = l.kept.clean(valueText(value))
	}
}

// valueText spells a value as slog's text handler does. Bytes must be text, or a secret in them would not be masked.
func valueText(value slog.Value) string {
	switch v := value.Any().(type) {
	case []byte:
		return string(v)
	case time.Time:
		return v.Format(time.RFC3339Nano)
	default:
		return fmt.Sprintf("%+v", v)
	}
}

// logStore has the kept records, the oldest first.
type logStore struct {
	secrets  *redact.Redactor
	maxBytes int

	mu      sync.Mutex
	entries []logEntry
	bytes   int
}

// clean masks text before it shortens it, so that the cut cannot hide a secret from the mask.
func (s *logStore) clean(text string) string {
	if text = mask(s.secrets, text); len(text) > maxText {
		text = text[:maxText] + "…"
	}
	return strings.ToValidUTF8(text, "\uFFFD")
}

func (s *logStore) add(entry logEntry) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.entries, s.bytes = append(s.entries, entry), s.bytes+entry.cost()
	for s.bytes > s.maxBytes && len(s.entries) > 0 {
		s.bytes -= s.entries[0].cost()
		s.entries[0], s.entries = logEntry{}, s.entries[1:]
	}
}

func (s *logStore) all() []logEntry {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.entries)
}

type logEntry struct {
	Time    time.Time
	Level   string
	Message string
	Attrs   map[string]string

	level slog.Level
}

func (e logEntry) cost() int {
	total := entryCost + len(e.Message)
	for key, value := range e.Attrs {
		total += entryCost + len(key) + len(value)
	}
	return total
}

// String gives one line. Text is quoted where it could pass for another attribute or record.
func (e logEntry) String() string {
	var line strings.Builder
	fmt.Fprintf(&line, "%s %s %s", e.Time.Format(time.DateTime), e.Level, quoteIfHas(e.Message, ""))
	for _, key := range slices.Sorted(maps.Keys(e.Attrs)) {
		fmt.Fprintf(&line, " %s=%s", quoteIfHas(key, ` ="`), quoteIfHas(e.Attrs[key], ` ="`))
	}
	return line.String()
}

func quoteIfHas(text, special string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsPrint(r) || strings.ContainsRune(special, r) }) {
		return strconv.Quote(text)
	}
	return text
}

type logEntries []logEntry

func (entries logEntries) String() string { return linesOf(entries, "no such records") }

type logFilter struct {
	// Last is how many records to give. Default: 20.
	Last *int
	// Level is the least level, such as "warn".
	Level string
	// Containing keeps the records that have this text, in any letter case.
	Containing string
}

// Logs gives the latest records that pass the filter, the oldest first.
func (p *inspector) Logs(filter logFilter) (logEntries, error) {
	if p.logs == nil {
		return nil, errors.New("no logs are kept: wrap the bot's slog handler in process.NewLogs, and give that to process.New")
	}
	last := *cmp.Or(filter.Last, new(defaultLast))
	if last < 0 {
		return nil, valueError("last must not be negative")
	}
	var least slog.Level
	name := strings.Replace(strings.ToLower(filter.Level), "warning", "warn", 1)
	if name != "" && least.UnmarshalText([]byte(name)) != nil {
		return nil, valueError("level must be debug, info, warn or error, not %.40q", filter.Level)
	}
	entries := slices.DeleteFunc(p.logs.kept.all(), func(e logEntry) bool {
		return name != "" && e.level < least || filter.Containing != "" && !e.contains(filter.Containing)
	})
	return entries[max(len(entries)-last, 0):], nil
}

// contains looks at the record as it is shown and as it is, since quoting changes some characters.
func (e logEntry) contains(part string) bool {
	texts := slices.AppendSeq([]string{e.String(), e.Message}, maps.Values(e.Attrs))
	return slices.ContainsFunc(texts, func(text string) bool { return containsFold(text, part) })
}
