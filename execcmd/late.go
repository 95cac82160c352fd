package execcmd

import (
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/execbot/execbot/execcmd/internal/task"
	"github.com/execbot/execbot/internal/redact"
)

const (
	// lateDelay gathers a burst of late output into one message, and lateEvery
	// is the pause after each.
	lateDelay = time.Second
	lateEvery = 10 * time.Second
	// maxLate is how many bytes one such message takes.
	maxLate = 1 << 20
)

// lateOutput brings what is printed after a command has ended to its channel,
// one message at a time.
type lateOutput struct {
	c     *Command
	title string

	mu      sync.Mutex
	req     *request
	masked  *redact.Stream
	text    strings.Builder
	dropped int
	fresh   bool // something was written since the last flush
	sent    int
	// blocked holds the next message until the one before it has been delivered.
	blocked   bool
	stopTimer func() bool
	hurried   bool
}

// newLateOutput starts blocked, so that the command's own reply comes first.
func (c *Command) newLateOutput(req *request, title string) *lateOutput {
	return &lateOutput{c: c, req: req, title: "📨 " + title, masked: c.secrets.Stream(), blocked: true}
}

// follow sends further output where req's goes, but never in public once it has been private.
func (l *lateOutput) follow(req *request) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if req.to.Private || !l.req.to.Private {
		l.req = req
	}
}

func (l *lateOutput) write(text string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if text = l.masked.Write(text); l.dropped > 0 || l.text.Len()+len(text) > maxLate {
		kept := strings.ToValidUTF8(text[:min(len(text), maxLate-l.text.Len())], "")
		if l.dropped > 0 {
			kept = ""
		}
		text, l.dropped = kept, l.dropped+len(text)-len(kept)
	}
	l.text.WriteString(text)
	l.fresh = true
	l.schedule(lateDelay)
}

// open lets the next message go.
func (l *lateOutput) open() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.blocked = false
	if l.sent > 0 && !l.hurried {
		l.stopTimer = l.c.tasks.After(lateEvery, l.flush)
	} else if l.pending() {
		l.schedule(lateDelay)
	}
}

func (l *lateOutput) pending() bool { return l.text.Len() > 0 || l.masked.Holding() }

func (l *lateOutput) schedule(delay time.Duration) {
	l.list(true)
	switch {
	case l.blocked || l.stopTimer != nil:
	case l.hurried:
		l.stopTimer = func() bool { return false }
		l.c.tasks.Go(func(*task.Task) { l.flush() })
	default:
		l.stopTimer = l.c.tasks.After(delay, l.flush)
	}
}

// list keeps the command's backlog, through which a shutdown finds unsent output and timers.
func (l *lateOutput) list(busy bool) {
	l.c.mu.Lock()
	defer l.c.mu.Unlock()
	if busy {
		l.c.backlog[l] = struct{}{}
	} else {
		delete(l.c.backlog, l)
	}
}

// hurry sends what there is without further delay.
func (l *lateOutput) hurry() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.hurried = true
	if l.stopTimer != nil && l.stopTimer() {
		l.stopTimer = nil
	}
	l.schedule(0)
}

func (l *lateOutput) flush() {
	l.mu.Lock()
	l.stopTimer = nil
	// What looked like the start of a secret is let go once nothing has followed it for a while.
	if !l.fresh || l.hurried {
		l.text.WriteString(l.masked.Flush())
	}
	d := display{output: l.text.String(), status: l.title}
	if l.dropped > 0 {
		d.remarks = []string{"It came too fast: " + byteSize(int64(l.dropped)) + " more were dropped."}
	}
	l.text, l.dropped, l.fresh = strings.Builder{}, 0, false
	if d.output == "" {
		if l.list(false); l.pending() {
			l.schedule(lateEvery)
		}
		l.mu.Unlock()
		return
	}
	l.sent++
	l.blocked = true
	req, id := l.req, l.req.to.Origin+"-"+strconv.FormatInt(l.c.lateMessages.Add(1), 10)
	l.mu.Unlock()

	r := &reply{id: id, slot: l.c.outbox.Extra(req.to), caller: req.caller, minor: true}
	l.c.settle(req, r, 0, d, true, l.open)
}
