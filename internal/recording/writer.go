package recording

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/execbot/execbot/internal/wire"
)

const (
	// A run of output or clock readings becomes one entry, up to these sizes.
	maxBufferedText     = 64 << 10
	maxBufferedReadings = 1000
	// closingRoom is kept free under the size cap for the last entry.
	closingRoom = 128
)

// ErrFull reports that a recording has reached its size cap.
var ErrFull = errors.New("the recording reached its size limit")

// Writer appends to a recording, one Write per entry. Any goroutine may use it,
// and a nil Writer does nothing. After a failure it writes no more.
//
// Most methods only queue an entry, so they may be called with locks held.
// Commit, Annotate and Close write the queue out. They run the author's io.Writer
// and mask, so their callers hold no lock.
type Writer struct {
	mask    func(string) string
	stopped func(error)
	limit   int64

	commitMu sync.Mutex // keeps commits in order, and guards these two
	to       io.Writer  // nil after a failure
	written  int64

	mu        sync.Mutex
	active    bool
	queue     []Entry
	readings  map[string][]int64
	output    Entry
	text      strings.Builder
	passes    map[string]int // polls without events since the last that had some
	preempted map[int64]bool
}

// NewWriter starts a recording of at most limit bytes. Every text goes through
// mask. If the recording ends early, Commit calls stopped, which must not use the Writer.
func NewWriter(to io.Writer, header Header, limit int64, mask func(string) string, stopped func(error)) (*Writer, error) {
	w := &Writer{
		to: to, limit: limit, mask: mask, stopped: stopped, active: true,
		readings: map[string][]int64{}, passes: map[string]int{}, preempted: map[int64]bool{},
	}
	header.Format, header.Version = Format, Version
	return w, w.line(header, closingRoom)
}

// Active reports whether entries are still being written.
func (w *Writer) Active() bool {
	active := false
	w.do(func() { active = true })
	return active
}

func (w *Writer) do(f func()) {
	if w == nil {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.active {
		f()
	}
}

// Commit writes the queued entries, and returns once all of them are written.
func (w *Writer) Commit() {
	if w == nil {
		return
	}
	w.commitMu.Lock()
	defer w.commitMu.Unlock()
	w.mu.Lock()
	queue := w.queue
	w.queue = nil
	w.mu.Unlock()
	for _, e := range queue {
		w.commitLocked(e)
	}
}

// Write adds an entry.
func (w *Writer) Write(e Entry) {
	w.do(func() {
		if e.Kind == Session {
			clear(w.passes)
		}
		w.flushLocked()
		w.queueLocked(e)
	})
}

// Call adds an entry that has a request.
func (w *Writer) Call(e Entry, request wire.Tagged) {
	if w != nil {
		e.Request = &wire.JSON{Value: request}
		w.Write(e)
	}
}

// Annotate adds an annotation with any JSON data.
func (w *Writer) Annotate(name string, data any) {
	if !w.Active() {
		return
	}
	defer w.Commit()
	raw, err := maskJSON(data, w.mask)
	if err != nil {
		w.Write(Entry{Kind: Annotation, Name: name, Text: err.Error()})
		return
	}
	w.Write(Entry{Kind: Annotation, Name: name, Data: raw})
}

// Poll records a poll. A poll without events is only counted.
func (w *Writer) Poll(while string, events []any) {
	w.do(func() {
		if len(events) > 0 || while == Busy {
			w.flushLocked()
		}
		if len(events) == 0 {
			w.passes[while]++
			return
		}
		w.queueLocked(Entry{Kind: Poll, While: while, Passes: w.passes[while], Events: &wire.JSON{Value: events}})
		clear(w.passes)
	})
}

// Preempted records, once for each command, that it was made to give way.
func (w *Writer) Preempted(command int64) {
	w.do(func() {
		if !w.preempted[command] {
			w.preempted[command] = true
			w.flushLocked()
			w.queueLocked(Entry{Kind: Preempted, Command: command})
		}
	})
}

// Clock records a reading, in nanoseconds.
func (w *Writer) Clock(name string, value int64) {
	w.do(func() {
		if w.readings[name] = append(w.readings[name], value); len(w.readings[name]) >= maxBufferedReadings {
			w.flushReadingsLocked()
		}
	})
}

// Output records printed text. Joining the pieces also lets the mask see a
// secret that was printed bit by bit.
func (w *Writer) Output(command int64, stream, text string, cut bool) {
	w.do(func() {
		if w.output.Kind != "" && (w.output.Command != command || w.output.Stream != stream) {
			w.flushLocked()
		}
		w.output = Entry{Kind: Output, Command: command, Stream: stream, Cut: cut}
		w.text.WriteString(text)
		if cut || w.text.Len() >= maxBufferedText && strings.HasSuffix(text, "\n") {
			w.flushLocked()
		}
	})
}

// Flush queues what has been kept back for joining.
func (w *Writer) Flush() { w.do(w.flushLocked) }

// Close ends the recording with an entry that says it is whole.
func (w *Writer) Close() {
	w.do(func() {
		w.flushLocked()
		w.queueLocked(Entry{Kind: Stop})
		w.active = false
	})
	w.Commit()
}

func (w *Writer) flushReadingsLocked() {
	for _, name := range slices.Sorted(maps.Keys(w.readings)) {
		w.queueLocked(Entry{Kind: Clock, Name: name, Values: w.readings[name]})
	}
	clear(w.readings)
}

func (w *Writer) flushLocked() {
	w.flushReadingsLocked()
	if w.output.Text = w.text.String(); w.output.Text != "" || w.output.Cut {
		w.queueLocked(w.output)
	}
	w.output, w.text = Entry{}, strings.Builder{}
}

func (w *Writer) queueLocked(e Entry) { w.queue = append(w.queue, e) }

func (w *Writer) commitLocked(e Entry) {
	if w.to == nil {
		return
	}
	e.Text = w.mask(e.Text)
	for _, value := range []**wire.JSON{&e.Events, &e.Request, &e.Reply} {
		if *value != nil {
			*value = &wire.JSON{Value: wire.MapText((*value).Value, w.mask)}
		}
	}
	room := int64(closingRoom)
	if e.Kind == Stop {
		room = 0
	}
	err := w.line(e, room)
	if errors.Is(err, ErrFull) {
		_ = w.line(Entry{Kind: Stop, Cut: true}, 0) // without it the reader says the same
	}
	if err != nil {
		w.to = nil
		w.do(func() { w.active = false })
		w.stopped(err)
	}
}

func (w *Writer) line(v any, room int64) error {
	var buf bytes.Buffer
	encoder := json.NewEncoder(&buf)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(v); err != nil {
		return err
	}
	if w.written+int64(buf.Len()) > w.limit-room {
		return fmt.Errorf("%w of %d bytes", ErrFull, w.limit)
	}
	n, err := w.to.Write(buf.Bytes())
	w.written += int64(n)
	return err
}

// maskJSON masks the decoded strings, since escapes could hide a secret in the text.
func maskJSON(data any, mask func(string) string) ([]byte, error) {
	raw, err := json.Marshal(data)
	if err != nil {
		return nil, err
	}
	decoder := json.NewDecoder(bytes.NewReader(raw))
	decoder.UseNumber()
	var tree any
	if err := decoder.Decode(&tree); err != nil {
		return nil, err
	}
	return json.Marshal(maskTree(tree, mask))
}

func maskTree(v any, mask func(string) string) any {
	switch v := v.(type) {
	case string:
		return mask(v)
	case []any:
		for i := range v {
			v[i] = maskTree(v[i], mask)
		}
	case map[string]any:
		masked := make(map[string]any, len(v))
		for key, item := range v {
			masked[mask(key)] = maskTree(item, mask)
		}
		return masked
	}
	return v
}
