package execcmd

import (
	"errors"
	"log/slog"
	"slices"
	"sync"

	"github.com/execbot/execbot/execcmd/internal/bounded"
	"github.com/execbot/execbot/execcmd/internal/outbox"
	"github.com/execbot/execbot/execcmd/internal/task"
)

// How many bytes of replies are remembered, for edits and buttons. Each reply counts
// as replyCost plus its output.
const (
	replyBudget      = 64 << 20
	minorReplyBudget = 16 << 20
	replyCost        = 32 << 10
)

// reply is the bot's one message for an invocation. When the invocation is edited
// and runs again, the same reply is updated.
type reply struct {
	// id is part of the IDs of its buttons.
	id      string
	message *outbox.LiveMessage
	caller  Caller
	// minor marks public replies and late output, which must not crowd out the rest.
	minor bool

	mu       sync.Mutex
	revision int // counts the invocations that have used it; only the latest may update it
	public   bool
	run      *run    // the latest, while there may be something of it to cancel
	layout   *layout // while it has several pages
}

// replyStore finds replies by ID.
type replyStore struct {
	main, minor *bounded.Map[*reply]
	running     *sync.Map // those that must not be forgotten
}

func newReplyStore() replyStore {
	return replyStore{bounded.NewMap[*reply](replyBudget), bounded.NewMap[*reply](minorReplyBudget), new(sync.Map)}
}

func (s replyStore) get(id string) *reply {
	if r, ok := s.running.Load(id); ok {
		return r.(*reply)
	}
	if r, ok := s.main.Get(id); ok {
		return r
	}
	r, _ := s.minor.Get(id)
	return r
}

func (s replyStore) has(id string) bool { return s.get(id) != nil }

func (s replyStore) put(r *reply, size int) {
	store := s.main
	if r.minor {
		store = s.minor
	}
	store.Put(r.id, r, replyCost+size)
}

// replier answers invocations: with a result, a rejection or a refusal. It
// remembers its replies, so that edits and buttons can find them again.
type replier struct {
	replyStore
	ids      componentIDs
	format   formatter
	outbox   *outbox.Outbox
	audit    auditor
	recorder *recorder
	public   *publicTier
	tasks    *task.Group
	logger   *slog.Logger
}

// assign gives inv the reply of an earlier version of its message, or a new
// one. An earlier run is cancelled, and has ended when assign returns.
func (rp *replier) assign(t *task.Task, inv *invocation) {
	r := rp.get(inv.to.Origin)
	if r == nil {
		r = &reply{id: inv.to.Origin, message: rp.outbox.Answer(inv.to), caller: inv.caller, minor: inv.public}
		rp.put(r, 0)
	}
	r.mu.Lock()
	r.revision++
	inv.reply, inv.revision = r, r.revision
	earlier := r.run
	r.run, r.public = nil, inv.public
	r.mu.Unlock()
	if earlier == nil {
		return
	}
	earlier.cancel("")
	if t.Await(&earlier.finished) {
		inv.remarks = earlier.carriedRemarks
	}
}

// show updates the reply, and reports false if a later invocation has taken it over.
func (r *reply) show(revision int, update outbox.Update) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if revision == r.revision {
		r.message.Show(update)
	}
	return revision == r.revision
}

func (r *reply) setLayout(l *layout) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.layout = l
}

// answer shows d as the final state of the invocation's reply. done, if set, is
// called when that has worked or failed.
func (rp *replier) answer(inv *invocation, d display, done func()) {
	d.remarks = slices.Concat(inv.remarks, d.remarks)
	rp.showFinal(inv, inv.reply, inv.revision, d, false, done)
}

// showFinal shows d as the final state of r, which is inv's reply or a message of
// its late output.
func (rp *replier) showFinal(inv *invocation, r *reply, revision int, d display, paced bool, done func()) {
	if done == nil {
		done = func() {}
	}
	update := outbox.Update{Paced: paced}
	update.Render = func(trouble outbox.Fallback) outbox.Body {
		laidOut, files := d.layOut(rp.format.pages, trouble, inv.caller.ChannelID)
		opening := 0
		if len(laidOut.pages) > 1 {
			r.setLayout(laidOut)
			rp.put(r, len(d.output))
		} else {
			r.setLayout(nil)
		}
		if d.fromEnd {
			opening = len(laidOut.pages) - 1
		}
		body := laidOut.body(opening, rp.ids.button(r))
		body.Files = files
		return body
	}
	update.Done = func(delivery outbox.Delivery) {
		defer done()
		switch {
		case errors.Is(delivery.Err, outbox.ErrSuperseded):
		case delivery.Err != nil:
			rp.logLost(inv, d, delivery.Err)
		default:
			rp.recorder.addReply(inv, delivery.MessageID, delivery.Body)
			if delivery.Fallback.NoFiles && !delivery.Fallback.Moved && len(d.files) > 0 {
				rp.sendFiles(inv, d.files)
			}
		}
	}
	if !r.show(revision, update) {
		done()
	}
}

// logLost logs a result that could not be delivered anywhere.
func (rp *replier) logLost(inv *invocation, d display, err error) {
	rp.logger.Error("exec: could not deliver a result", "error", err,
		"user", inv.caller.UserID, "channel", inv.caller.ChannelID, "message", inv.to.Origin,
		"status", d.status, "output", d.written, "files", len(d.files))
}

// sendFiles tries a direct message for files that the channel would not take.
func (rp *replier) sendFiles(inv *invocation, files []outbox.File) {
	to := inv.to
	to.Interaction, to.Private = nil, true
	rp.outbox.Extra(to).Show(outbox.Update{Render: func(trouble outbox.Fallback) outbox.Body {
		if trouble.NoFiles {
			return outbox.Body{Content: "Discord would not take " + listFiles(files) + " here either."}
		}
		return outbox.Body{Content: "📎 The files of your command in <#" + to.ChannelID + ">", Files: files}
	}})
}

// notify sends the caller a message beside the reply.
func (rp *replier) notify(inv *invocation, text string) {
	rp.outbox.Extra(inv.to).Show(outbox.Update{
		Render: func(outbox.Fallback) outbox.Body { return outbox.Body{Content: text} },
		Done: func(delivery outbox.Delivery) {
			if delivery.Err != nil {
				rp.logLost(inv, display{status: text}, delivery.Err)
			}
		},
	})
}
