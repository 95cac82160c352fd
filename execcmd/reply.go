package execcmd

import (
	"errors"
	"slices"
	"sync"

	"github.com/execbot/execbot/execcmd/internal/bounded"
	"github.com/execbot/execbot/execcmd/internal/outbox"
	"github.com/execbot/execbot/execcmd/internal/task"
)

// What is remembered for edits and buttons, in bytes. Each reply counts as at least replyCost.
const (
	replyBudget      = 64 << 20
	minorReplyBudget = 16 << 20
	replyCost        = 32 << 10
)

// reply is the bot's one message for a command, through all its runs.
type reply struct {
	// id names it in its buttons.
	id     string
	slot   *outbox.LiveMessage
	caller Caller
	// minor marks public replies and late output, which must not crowd out the rest.
	minor bool

	mu     sync.Mutex
	turn   int
	public bool
	run    *run  // the latest, while there may be something of it to cancel
	book   *book // while it has several pages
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

// takeReply gives req the reply of an earlier version of its message, or a new
// one. An earlier run is cancelled, and has ended when takeReply returns.
func (c *Command) takeReply(t *task.Task, req *request) {
	r := c.replies.get(req.to.Origin)
	if r == nil {
		r = &reply{id: req.to.Origin, slot: c.outbox.Answer(req.to), caller: req.caller, minor: req.public}
		c.replies.put(r, 0)
	}
	r.mu.Lock()
	r.turn++
	req.reply, req.turn = r, r.turn
	earlier := r.run
	r.run, r.public = nil, req.public
	r.mu.Unlock()
	if earlier == nil {
		return
	}
	earlier.cancel("")
	if t.Await(&earlier.finished) {
		req.remarks = earlier.unsaid
	}
}

// show updates the reply, and reports false if a later request has taken it over.
func (r *reply) show(turn int, update outbox.Update) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if turn == r.turn {
		r.slot.Show(update)
	}
	return turn == r.turn
}

func (r *reply) setBook(b *book) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.book = b
}

// answer brings the request's reply to rest. done, if set, is called when that has worked or failed.
func (c *Command) answer(req *request, d display, done func()) {
	d.remarks = slices.Concat(req.remarks, d.remarks)
	c.settle(req, req.reply, req.turn, d, false, done)
}

// settle shows d in r, which belongs to req or follows from it.
func (c *Command) settle(req *request, r *reply, turn int, d display, paced bool, done func()) {
	if done == nil {
		done = func() {}
	}
	update := outbox.Update{Paced: paced}
	update.Render = func(trouble outbox.Fallback) outbox.Body {
		b, files := d.layOut(trouble, req.caller.ChannelID)
		opening := 0
		if len(b.pages) > 1 {
			r.setBook(b)
			c.replies.put(r, len(d.output))
		} else {
			r.setBook(nil)
		}
		if d.fromEnd {
			opening = len(b.pages) - 1
		}
		body := b.body(opening, c.buttonID(r))
		body.Files = files
		return body
	}
	update.Done = func(delivery outbox.Delivery) {
		defer done()
		switch {
		case errors.Is(delivery.Err, outbox.ErrSuperseded):
		case delivery.Err != nil:
			c.logLost(req, d, delivery.Err)
		default:
			c.noteReply(req, delivery.MessageID, delivery.Body)
			if delivery.Fallback.NoFiles && !delivery.Fallback.Moved && len(d.files) > 0 {
				c.sendFiles(req, d.files)
			}
		}
	}
	if !r.show(turn, update) {
		done()
	}
}

// logLost is the last resort for a result.
func (c *Command) logLost(req *request, d display, err error) {
	c.logger.Error("exec: could not deliver a result", "error", err,
		"user", req.caller.UserID, "channel", req.caller.ChannelID, "message", req.to.Origin,
		"status", d.status, "output", d.output, "files", len(d.files))
}

// sendFiles tries a direct message for files that the channel would not take.
func (c *Command) sendFiles(req *request, files []outbox.File) {
	to := req.to
	to.Interaction, to.Private = nil, true
	c.outbox.Extra(to).Show(outbox.Update{Render: func(trouble outbox.Fallback) outbox.Body {
		if trouble.NoFiles {
			return outbox.Body{Content: "Discord would not take " + listFiles(files) + " here either."}
		}
		return outbox.Body{Content: "📎 The files of your command in <#" + to.ChannelID + ">", Files: files}
	}})
}

// notify sends the caller a message beside the reply.
func (c *Command) notify(req *request, text string) {
	c.outbox.Extra(req.to).Show(outbox.Update{
		Render: func(outbox.Fallback) outbox.Body { return outbox.Body{Content: text} },
		Done: func(delivery outbox.Delivery) {
			if delivery.Err != nil {
				c.logLost(req, display{status: text}, delivery.Err)
			}
		},
	})
}
