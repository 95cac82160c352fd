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
	// lateDelay is how long late output waits, so that a burst becomes one
	// message. lateEvery is the pause after each such message.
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
	inv     *invocation
	masked  *redact.Stream
	text    strings.Builder
	notes   []string
	dropped int
	fresh   bool // something was written since the last flush
	sent    int
	// blocked delays the next message until the one before it has been delivered.
	blocked   bool
	stopTimer func() bool
	hurried   bool
	ended     bool // it takes no more text
}

// newLateOutput returns a lateOutput that sends nothing until open is called, so
// that the command's own reply comes first.
func (c *Command) newLateOutput(inv *invocation, title string) *lateOutput {
	return &lateOutput{c: c, inv: inv, title: "📨 " + title, masked: c.secrets.Stream(), blocked: true}
}

// follow sends further output to where inv's reply goes. Output that has been
// private stays private.
func (l *lateOutput) follow(inv *invocation) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if inv.to.Private || !l.inv.to.Private {
		l.inv = inv
	}
}

func (l *lateOutput) write(text string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.writeLocked(text)
}

// writeLast writes text, and drops what is written after it.
func (l *lateOutput) writeLast(text string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.writeLocked(text)
	l.ended = true
}

func (l *lateOutput) writeLocked(text string) {
	if l.ended {
		return
	}
	if text = l.masked.Write(text); l.dropped > 0 || l.text.Len()+len(text) > maxLate {
		kept := strings.ToValidUTF8(text[:min(len(text), maxLate-l.text.Len())], "")
		if l.dropped > 0 {
			kept = ""
		}
		text, l.dropped = kept, l.dropped+len(text)-len(kept)
	}
	l.text.WriteString(text)
	l.fresh = true
	l.scheduleLocked(lateDelay)
}

func (l *lateOutput) addNote(text string) {
	lines := l.c.format.notes(text)
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.notes = append(l.notes, lines...); lines != nil {
		l.scheduleLocked(lateDelay)
	}
}

// open allows the next message to be sent.
func (l *lateOutput) open() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.blocked = false
	if l.sent > 0 && !l.hurried {
		l.stopTimer = l.c.tasks.After(lateEvery, l.flush)
	} else if l.hasOutputLocked() {
		l.scheduleLocked(lateDelay)
	}
}

func (l *lateOutput) hasOutputLocked() bool {
	return l.text.Len() > 0 || l.notes != nil || l.masked.Buffered()
}

func (l *lateOutput) scheduleLocked(delay time.Duration) {
	l.setBacklogged(true)
	switch {
	case l.blocked || l.stopTimer != nil:
	case l.hurried:
		l.stopTimer = func() bool { return false }
		l.c.tasks.Go(func(*task.Task) { l.flush() })
	default:
		l.stopTimer = l.c.tasks.After(delay, l.flush)
	}
}

// setBacklogged adds l to the command's backlog or removes it. A shutdown finds
// unsent output and timers there.
func (l *lateOutput) setBacklogged(busy bool) {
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
	l.scheduleLocked(0)
}

func (l *lateOutput) flush() {
	l.mu.Lock()
	l.stopTimer = nil
	// Text that could be the start of a secret is buffered. It is sent once nothing
	// has followed it for a while.
	if !l.fresh || l.hurried {
		l.text.WriteString(l.masked.Flush())
	}
	d := l.c.format.displayText(l.title, l.text.String())
	if l.dropped > 0 {
		d.remarks = []string{"It came too fast: " + byteSize(int64(l.dropped)) + " more were dropped."}
	}
	l.text, l.dropped, l.fresh = strings.Builder{}, 0, false
	d.notes, l.notes = l.notes, nil
	if d.output == "" && d.notes == nil {
		if l.setBacklogged(false); l.hasOutputLocked() {
			l.scheduleLocked(lateEvery)
		}
		l.mu.Unlock()
		return
	}
	l.sent++
	l.blocked = true
	inv, id := l.inv, l.inv.to.Origin+"-"+strconv.FormatInt(l.c.lateMessages.Add(1), 10)
	l.mu.Unlock()

	r := &reply{id: id, message: l.c.outbox.Extra(inv.to), caller: inv.caller, minor: true}
	l.c.replies.showFinal(inv, r, 0, d, true, l.open)
}
