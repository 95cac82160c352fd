package outbox

import (
	"context"
	"errors"
	"net/http"
	"sync"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/task"
)

// codeReplyNeedsHistory refuses a reply in a channel whose history the bot may not read.
const codeReplyNeedsHistory = 160002

// ErrSuperseded reports an update that a newer one replaced before it was shown.
var ErrSuperseded = errors.New("a newer update replaced it")

var errExpired = errors.New("the interaction has expired")

// Fallback says how a message falls short of what was meant.
type Fallback struct {
	// NoFiles says that Discord refused the files, so the body must do without.
	NoFiles bool
	// Moved says that the message goes by DM, for want of the place it was meant for.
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

// LiveMessage is one message that is kept up to date: posted, then edited, and posted
// anew if it has gone. Its methods may be called from any goroutine.
type LiveMessage struct {
	outbox *Outbox
	to     Address

	mu      sync.Mutex
	waiting *Update // paced, and not yet admitted
	inLine  bool
	next    *Update
	working bool
	renewed *Interaction

	// The rest belongs to the one task that is working.
	interaction *Interaction
	route       route
	ownsAnswer  bool // the message is the interaction's own answer
	messageID   string
	dmID        string
	noReference bool
	nonce       string // of a post that may or may not have got through
}

// Answer returns the slot for the reply to to's origin. An interaction must have been deferred.
func (o *Outbox) Answer(to Address) *LiveMessage {
	s := o.Extra(to)
	if to.Interaction != nil {
		s.ownsAnswer, s.route = true, byInteraction
	}
	return s
}

// Extra returns the slot for a further message.
func (o *Outbox) Extra(to Address) *LiveMessage {
	s := &LiveMessage{outbox: o, to: to, interaction: to.Interaction, noReference: to.Interaction != nil}
	s.route = s.firstRoute()
	return s
}

// firstRoute prefers the channel to a follow-up, which takes no nonce.
func (s *LiveMessage) firstRoute() route {
	switch {
	case s.interaction != nil && s.to.Private:
		return byInteraction
	case s.to.Private:
		return byDM
	}
	return byChannel
}

// Renew gives the slot the fresh token of an acknowledged click on its message.
func (s *LiveMessage) Renew(click *Interaction) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.renewed = click
}

// Show queues an update, in place of any that has not been sent. It never waits.
func (s *LiveMessage) Show(update Update) {
	s.mu.Lock()
	s.drop(&s.waiting)
	join := update.Paced && !s.inLine
	if update.Paced {
		s.waiting, s.inLine = &update, true
	} else {
		s.start(&update)
	}
	s.mu.Unlock()
	if join {
		s.outbox.pace(s)
	}
}

func (s *LiveMessage) drop(queued **Update) {
	if update := *queued; update != nil && update.Done != nil {
		s.outbox.tasks.Go(func(*task.Task) { update.Done(Delivery{Err: ErrSuperseded}) })
	}
	*queued = nil
}

// stillWaiting reports whether the slot needs its place in line, and gives it up if not.
func (s *LiveMessage) stillWaiting() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.inLine = s.waiting != nil
	return s.inLine
}

func (s *LiveMessage) admitted() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.waiting != nil {
		s.start(s.waiting)
	}
	s.waiting, s.inLine = nil, false
}

func (s *LiveMessage) start(update *Update) {
	s.drop(&s.next)
	if s.next = update; !s.working {
		s.working = true
		s.outbox.tasks.Go(func(t *task.Task) {
			for update := s.take(); update != nil; update = s.take() {
				s.work(t, update)
			}
		})
	}
}

func (s *LiveMessage) take() *Update {
	s.mu.Lock()
	defer s.mu.Unlock()
	update := s.next
	s.next, s.working = nil, update != nil
	if s.renewed != nil && s.route == byInteraction {
		s.interaction, s.ownsAnswer = s.renewed, true
	}
	s.renewed = nil
	return update
}

func (s *LiveMessage) superseded() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.next != nil
}

func (s *LiveMessage) work(t *task.Task, update *Update) {
	defer s.outbox.tasks.Recover()
	if update.Done == nil {
		s.deliver(t, update)
		return
	}
	if s.route == noRoute {
		s.route = s.firstRoute()
	}
	update.Done(s.deliver(t, update))
}

// deliver gives up one thing after another: the files, the earlier message, the route.
func (s *LiveMessage) deliver(t *task.Task, update *Update) (d Delivery) {
	for s.route != noRoute {
		d.Fallback.Moved = s.route == byDM && (s.to.Interaction != nil || !s.to.Private)
		d.Body = update.Render(d.Fallback)
		d.Err = Retry(t, func() error {
			if s.superseded() {
				return ErrSuperseded
			}
			return s.put(t.Context(), d.Body)
		})
		switch {
		case d.Err == nil:
			d.MessageID = s.messageID
			return d
		case errors.Is(d.Err, ErrSuperseded), t.Context().Err() != nil, update.Done == nil && Temporary(d.Err):
			return d
		case len(d.Body.Files) > 0 && !d.Fallback.NoFiles:
			d.Fallback.NoFiles = true
		case s.route == byChannel && s.messageID != "":
			s.messageID, d.Fallback.NoFiles = "", false
		default:
			s.nextRoute()
			d.Fallback.NoFiles = false
		}
	}
	return d
}

func (s *LiveMessage) nextRoute() {
	// The channel's own route can go on editing a public answer whose token has expired.
	if s.route++; s.route == byChannel && s.to.Private {
		s.route++
	}
	if s.route != byChannel {
		s.messageID = ""
	}
	s.ownsAnswer, s.nonce = false, ""
}

// put makes the message show body, by the current route.
func (s *LiveMessage) put(ctx context.Context, body Body) (err error) {
	if s.route == byInteraction && s.interaction.expired() {
		return errExpired
	}
	if s.route == byDM && s.dmID == "" {
		if s.dmID, err = openDM(ctx, s.to); err != nil {
			return err
		}
	}
	if s.messageID != "" || s.ownsAnswer {
		if err := s.edit(ctx, body); !hasCode(err, discordgo.ErrCodeUnknownMessage) {
			return err
		}
		s.messageID, s.ownsAnswer = "", false
	}
	if s.route == byInteraction {
		return s.followUp(ctx, body)
	}
	return s.post(ctx, body)
}

// posted is as much of a message as the slot needs, and decodes whatever components it quotes.
type posted struct{ ID, Content string }

func (s *LiveMessage) channelID() string {
	if s.route == byDM {
		return s.dmID
	}
	return s.to.ChannelID
}

func (s *LiveMessage) edit(ctx context.Context, body Body) error {
	if s.route != byInteraction {
		return Request{
			Method: http.MethodPatch, URL: discordgo.EndpointChannelMessage(s.channelID(), s.messageID),
			Bucket: discordgo.EndpointChannelMessage(s.channelID(), ""), JSON: body.whole(), Files: body.Files,
		}.Do(ctx, s.to.Session, nil)
	}
	target, message := s.messageID, posted{ID: s.messageID}
	if s.ownsAnswer {
		target = original
	}
	err := s.interaction.edit(ctx, target, body.whole(), body.Files, &message)
	s.messageID = message.ID
	return err
}

func (s *LiveMessage) followUp(ctx context.Context, body Body) error {
	p := body.whole()
	p.Flags = flags(s.to.Private)
	var message posted
	err := s.interaction.followUp(ctx, p, body.Files, &message)
	s.messageID = message.ID
	if Temporary(err) && !rateLimited(err) {
		return errors.New(err.Error()) // without a nonce, trying again could post it many times
	}
	return err
}

func (s *LiveMessage) post(ctx context.Context, body Body) error {
	again := s.nonce != ""
	if !again {
		s.nonce = s.outbox.nonce(s.to)
	}
	p := body.whole()
	p.Nonce, p.EnforceNonce = s.nonce, true
	if s.route == byChannel && !s.noReference {
		p.Reference = &reference{MessageID: s.to.Origin}
	}
	var message posted
	err := create(s.channelID(), p, body.Files).Do(ctx, s.to.Session, &message)
	if p.Reference != nil && (hasCode(err, codeReplyNeedsHistory) || hasCode(err, discordgo.ErrCodeInvalidFormBody)) {
		s.noReference = true
		return s.post(ctx, body)
	}
	if err != nil {
		return err
	}
	s.messageID, s.nonce = message.ID, ""
	if again && message.ID != "" && message.Content != "" && message.Content != body.Content {
		return s.edit(ctx, body) // the nonce brought back an earlier state
	}
	return nil
}
