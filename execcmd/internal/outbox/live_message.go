package outbox

import (
	"context"
	"errors"
	"net/http"
	"sync"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/rest"
	"github.com/execbot/execbot/execcmd/internal/task"
)

// codeReplyNeedsHistory refuses a reply in a channel whose history the bot may not read.
const codeReplyNeedsHistory = 160002

// ErrSuperseded reports an update that a newer one replaced before it was shown.
var ErrSuperseded = errors.New("a newer update replaced it")

var errExpired = errors.New("the interaction has expired")

// Fallback says what had to be given up to deliver a message.
type Fallback struct {
	// NoFiles says that Discord refused the files, so the body must do without.
	NoFiles bool
	// Moved says that the message goes by DM, because the bot cannot post where it was asked.
	Moved bool
}

// Update is the next state of a message.
type Update struct {
	// Render is called for each attempt.
	Render func(Fallback) Body
	// Paced makes the update wait until its channel has room to spare.
	Paced bool
	// Done, if set, marks an update that must not be lost. It is called once.
	Done func(Delivery)
}

// Delivery is what became of an update.
type Delivery struct {
	MessageID string
	Body      Body
	Fallback  Fallback
	Err       error
}

// route is a way to reach the user. They are tried in this order.
type route int

const (
	byInteraction route = iota
	byChannel
	byDM
	noRoute
)

// LiveMessage is one message that is kept up to date: it is posted, then edited, and
// posted again if someone deletes it. Its methods may be called from any goroutine.
type LiveMessage struct {
	outbox *Outbox
	to     Address

	mu      sync.Mutex
	waiting *Update // a paced update that waits for room in its channel
	queued  bool    // the message is in its channel's queue
	next    *Update // the update to send next
	working bool    // a task is sending updates
	renewed *Interaction

	// Only the task that sends updates uses the fields below.
	interaction *Interaction
	route       route
	ownsAnswer  bool // the message is the interaction's own answer
	messageID   string
	dmID        string
	noReference bool
	nonce       string // of a post that may or may not have got through
}

// Answer returns the message that replies to an invocation. If that is an
// interaction, it must have been deferred.
func (o *Outbox) Answer(to Address) *LiveMessage {
	m := o.Extra(to)
	if to.Interaction != nil {
		m.ownsAnswer, m.route = true, byInteraction
	}
	return m
}

// Extra returns a further message to the same address.
func (o *Outbox) Extra(to Address) *LiveMessage {
	m := &LiveMessage{outbox: o, to: to, interaction: to.Interaction, noReference: to.Interaction != nil}
	m.route = m.firstRoute()
	return m
}

// firstRoute prefers the channel to a follow-up. A follow-up takes no nonce, so it cannot be retried safely.
func (m *LiveMessage) firstRoute() route {
	switch {
	case m.interaction != nil && m.to.Private:
		return byInteraction
	case m.to.Private:
		return byDM
	}
	return byChannel
}

// Renew makes later edits use the token of an acknowledged click on the message,
// which outlives the token that posted it.
func (m *LiveMessage) Renew(click *Interaction) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.renewed = click
}

// Show queues an update, in place of any that has not been sent. It never waits.
func (m *LiveMessage) Show(update Update) {
	m.mu.Lock()
	m.dropLocked(&m.waiting)
	join := update.Paced && !m.queued
	if update.Paced {
		m.waiting, m.queued = &update, true
	} else {
		m.startLocked(&update)
	}
	m.mu.Unlock()
	if join {
		m.outbox.pace(m)
	}
}

func (m *LiveMessage) dropLocked(pending **Update) {
	if update := *pending; update != nil && update.Done != nil {
		m.outbox.tasks.Go(func(*task.Task) { update.Done(Delivery{Err: ErrSuperseded}) })
	}
	*pending = nil
}

// stillWaiting reports whether a paced update still waits. If none does, the
// caller must take the message out of its queue.
func (m *LiveMessage) stillWaiting() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.queued = m.waiting != nil
	return m.queued
}

func (m *LiveMessage) admitted() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.waiting != nil {
		m.startLocked(m.waiting)
	}
	m.waiting, m.queued = nil, false
}

func (m *LiveMessage) startLocked(update *Update) {
	m.dropLocked(&m.next)
	if m.next = update; !m.working {
		m.working = true
		m.outbox.tasks.Go(func(t *task.Task) {
			for update := m.take(); update != nil; update = m.take() {
				m.work(t, update)
			}
		})
	}
}

func (m *LiveMessage) take() *Update {
	m.mu.Lock()
	defer m.mu.Unlock()
	update := m.next
	m.next, m.working = nil, update != nil
	if m.renewed != nil && m.route == byInteraction {
		m.interaction, m.ownsAnswer = m.renewed, true
	}
	m.renewed = nil
	return update
}

func (m *LiveMessage) superseded() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.next != nil
}

func (m *LiveMessage) work(t *task.Task, update *Update) {
	defer m.outbox.tasks.Recover()
	if update.Done == nil {
		m.deliver(t, update)
		return
	}
	if m.route == noRoute {
		m.route = m.firstRoute()
	}
	update.Done(m.deliver(t, update))
}

// deliver sends an update. After each refusal it tries with less: first without the
// files, then as a new message instead of an edit, then by the next route.
func (m *LiveMessage) deliver(t *task.Task, update *Update) (d Delivery) {
	for m.route != noRoute {
		d.Fallback.Moved = m.route == byDM && (m.to.Interaction != nil || !m.to.Private)
		d.Body = update.Render(d.Fallback)
		d.Err = rest.Retry(t, func() error {
			if m.superseded() {
				return ErrSuperseded
			}
			return m.put(t.Context(), d.Body)
		})
		switch {
		case d.Err == nil:
			d.MessageID = m.messageID
			return d
		case errors.Is(d.Err, ErrSuperseded), t.Context().Err() != nil, update.Done == nil && rest.Temporary(d.Err):
			return d
		case len(d.Body.Files) > 0 && !d.Fallback.NoFiles:
			d.Fallback.NoFiles = true
		case m.route == byChannel && m.messageID != "":
			m.messageID, d.Fallback.NoFiles = "", false
		default:
			m.nextRoute()
			d.Fallback.NoFiles = false
		}
	}
	return d
}

func (m *LiveMessage) nextRoute() {
	// The channel's own route can go on editing a public answer whose token has expired.
	if m.route++; m.route == byChannel && m.to.Private {
		m.route++
	}
	if m.route != byChannel {
		m.messageID = ""
	}
	m.ownsAnswer, m.nonce = false, ""
}

// put makes the message show body, by the current route.
func (m *LiveMessage) put(ctx context.Context, body Body) (err error) {
	if m.route == byInteraction && m.interaction.expired() {
		return errExpired
	}
	if m.route == byDM && m.dmID == "" {
		if m.dmID, err = openDM(ctx, m.to); err != nil {
			return err
		}
	}
	if m.messageID != "" || m.ownsAnswer {
		if err := m.edit(ctx, body); !rest.HasCode(err, discordgo.ErrCodeUnknownMessage) {
			return err
		}
		m.messageID, m.ownsAnswer = "", false
	}
	if m.route == byInteraction {
		return m.followUp(ctx, body)
	}
	return m.post(ctx, body)
}

// posted is the part of Discord's answer that a LiveMessage needs. Unlike discordgo's
// Message, it decodes even if the message quotes one with unknown components.
type posted struct{ ID, Content string }

func (m *LiveMessage) channelID() string {
	if m.route == byDM {
		return m.dmID
	}
	return m.to.ChannelID
}

func (m *LiveMessage) edit(ctx context.Context, body Body) error {
	if m.route != byInteraction {
		return rest.Request{
			Method: http.MethodPatch, URL: discordgo.EndpointChannelMessage(m.channelID(), m.messageID),
			Bucket: discordgo.EndpointChannelMessage(m.channelID(), ""), JSON: body.payloadWithFiles(), Files: body.Files,
		}.Do(ctx, m.to.Session, nil)
	}
	target, message := m.messageID, posted{ID: m.messageID}
	if m.ownsAnswer {
		target = original
	}
	err := m.interaction.edit(ctx, target, body.payloadWithFiles(), body.Files, &message)
	m.messageID = message.ID
	return err
}

func (m *LiveMessage) followUp(ctx context.Context, body Body) error {
	p := body.payloadWithFiles()
	p.Flags = flags(m.to.Private)
	var message posted
	err := m.interaction.followUp(ctx, p, body.Files, &message)
	m.messageID = message.ID
	if rest.Temporary(err) && !rest.RateLimited(err) {
		return errors.New(err.Error()) // without a nonce, trying again could post it many times
	}
	return err
}

func (m *LiveMessage) post(ctx context.Context, body Body) error {
	again := m.nonce != ""
	if !again {
		m.nonce = m.outbox.nonce(m.to)
	}
	p := body.payloadWithFiles()
	p.Nonce, p.EnforceNonce = m.nonce, true
	if m.route == byChannel && !m.noReference {
		p.Reference = &reference{MessageID: m.to.Origin}
	}
	var message posted
	err := create(m.channelID(), p, body.Files).Do(ctx, m.to.Session, &message)
	if p.Reference != nil && (rest.HasCode(err, codeReplyNeedsHistory) || rest.HasCode(err, discordgo.ErrCodeInvalidFormBody)) {
		m.noReference = true
		return m.post(ctx, body)
	}
	if err != nil {
		return err
	}
	m.messageID, m.nonce = message.ID, ""
	if again && message.ID != "" && message.Content != "" && message.Content != body.Content {
		return m.edit(ctx, body) // an earlier attempt got through, with older text
	}
	return nil
}
