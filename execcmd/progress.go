package execcmd

import (
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/outbox"
	"github.com/execbot/execbot/execcmd/internal/page"
	"github.com/execbot/execbot/internal/ansi"
	"github.com/execbot/execbot/internal/redact"
)

const (
	// slowAfter is how long a command may take before it shows that it is running.
	slowAfter = time.Second
	// streamEvery is the least time between two edits that show its output.
	streamEvery = 2 * time.Second
	// tailSize is more bytes than a message can show.
	tailSize = 4 * utf8.UTFMax * page.MessageLimit
)

// progress is what a reply shows while its code runs. The run's lock guards it.
type progress struct {
	masked *redact.Stream
	tail   []byte
	// question is the prompt of input(), while asking is set.
	question string
	asking   bool
	expiring bool

	changed    bool        // since it was last shown
	stopTimer  func() bool // nil when the next change may be shown at once
	stopExpiry func() bool
}

func (r *run) beginProgress() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.progress = progress{masked: r.c.secrets.Stream(), changed: true, stopTimer: r.c.tasks.After(slowAfter, r.tick)}
	if r.inv.to.Private {
		// The last chance to edit a private reply.
		r.progress.stopExpiry = r.c.tasks.After(outbox.TokenLife-30*time.Second, func() {
			r.change(func(p *progress) bool { p.expiring = true; return true })
		})
	}
}

func (r *run) stopProgressTimersLocked() {
	for _, stop := range []func() bool{r.progress.stopTimer, r.progress.stopExpiry} {
		if stop != nil {
			stop()
		}
	}
}

// change applies edit to the progress. The reply shows the change with its next
// paced update, or at once if edit reports that it is urgent.
func (r *run) change(edit func(*progress) (urgent bool)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.ended {
		return
	}
	p := &r.progress
	urgent := edit(p)
	p.changed = true
	switch {
	case urgent:
		r.showProgressLocked(false)
	case p.stopTimer == nil:
		// After a short delay the rest of a burst has arrived, and often the result too.
		p.stopTimer = r.c.tasks.After(slowAfter/4, r.tick)
	}
}

func (r *run) tick() {
	r.mu.Lock()
	defer r.mu.Unlock()
	p := &r.progress
	if p.stopTimer = nil; p.changed && !r.ended {
		r.showProgressLocked(true)
		p.stopTimer = r.c.tasks.After(streamEvery, r.tick)
	}
}

func (r *run) showProgressLocked(paced bool) {
	r.progress.changed = false
	r.inv.reply.show(r.inv.revision, outbox.Update{Paced: paced, Render: r.renderProgress})
}

func (r *run) stream(text string) {
	r.change(func(p *progress) bool {
		if p.tail = append(p.tail, p.masked.Write(text)...); len(p.tail) > 2*tailSize {
			tail := string(p.tail)
			if r.c.format.pages == page.Rich {
				tail = ansi.Compact(tail) // or a progress bar would push out the lines above it
			}
			p.tail = []byte(tail[max(len(tail)-tailSize, 0):])
		}
		return false
	})
}

// prompt shows the question of input(). A question is shown at once only if the one
// before it was answered, so that a loop of them cannot flood the channel.
func (r *run) prompt(text string) {
	defer r.c.tasks.Recover()
	text, shown := r.c.secrets.Mask(text), false
	r.change(func(p *progress) bool {
		urgent := !p.asking
		p.question, p.asking, shown = text, true, true
		return urgent
	})
	if !shown && text != "" {
		r.late.write(text + "\n")
	}
}

func (r *run) answered() {
	r.mu.Lock()
	asking := r.progress.asking
	r.mu.Unlock()
	if asking {
		r.change(func(p *progress) bool { p.question, p.asking = "", false; return false })
	}
}

func (r *run) renderProgress(outbox.Fallback) outbox.Body {
	r.mu.Lock()
	p := r.progress
	text := string(p.tail)
	incomplete := p.masked.BuffersText(text)
	r.mu.Unlock()
	format := r.c.format
	if format.pages == page.Rich {
		text = ansi.TrimUnfinished(text)
		// While masking keeps back the last word, a redraw would mix new text with
		// old. The line is shown as it was before.
		if redraw := strings.LastIndexAny(text, "\r\n"); incomplete && redraw >= 0 && text[redraw] == '\r' {
			text = text[:redraw]
		}
	}
	text = format.shown(text)

	status := outbox.Running
	if p.asking && r.c.hub.AwaitingInput(r.inv.caller.ChannelID, r.inv.caller.UserID) {
		status = "💬 Waiting for your next message"
		text = onNewLine(text, format.shown(p.question))
	}
	if r.c.preparing.Load() {
		status = "⏳ Waiting for Python, which is being prepared after the bot's start"
		r.change(func(*progress) bool { return false }) // look again at the next tick
	}
	var remark string
	if p.expiring {
		remark = "\nThis message can be updated no longer. The result will come by direct message."
	}
	const cut = " · earlier output comes with the result"
	tail, shortened := format.pages.Tail(text, page.MessageLimit-utf8.RuneCountInString("\n"+status+cut+remark))
	if shortened {
		status += cut
	}
	if tail != "" {
		status = fmt.Sprintf("%s\n%s", format.pages.Block(tail), status)
	}
	return outbox.Body{Content: status + remark, Buttons: []discordgo.Button{
		{Label: "Cancel", Style: discordgo.DangerButton, CustomID: r.c.ids.button(r.inv.reply) + ":cancel"},
	}}
}
