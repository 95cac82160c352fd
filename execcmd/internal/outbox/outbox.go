package outbox

import (
	"context"
	"net/http"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/bounded"
	"github.com/execbot/execbot/execcmd/internal/task"
)

// A channel takes about five messages in five seconds. What can wait gets
// three of them, so that results need not.
const (
	pacedMessages = 3
	pacedWindow   = 5 * time.Second
)

// Outbox is what all messages share. Its methods may be called from any goroutine.
type Outbox struct {
	tasks  *task.Group
	nonces atomic.Uint64
	rate   *bounded.Rate

	mu      sync.Mutex
	waiting map[string]*line // by channel
	hurried bool
}

// line holds the slots whose next update waits for its channel's turn.
type line struct {
	slots []*LiveMessage
	stop  func() bool
}

// New returns an Outbox whose work runs in tasks.
func New(tasks *task.Group) *Outbox {
	return &Outbox{tasks: tasks, rate: bounded.NewRate(pacedMessages, pacedWindow), waiting: map[string]*line{}}
}

// Address says where a message should go.
type Address struct {
	Session           *discordgo.Session
	ChannelID, UserID string
	// Origin is the ID of the message or interaction that is being answered.
	Origin string
	// Interaction is nil when Origin is a message.
	Interaction *Interaction
	// Private keeps the message from everyone but the user.
	Private bool
}

// nonce is unique to one message, and within Discord's 25 characters.
func (o *Outbox) nonce(to Address) string {
	origin, _ := strconv.ParseUint(to.Origin, 10, 64) // the counter alone is unique in this process
	return strconv.FormatUint(origin, 36) + "." + strconv.FormatUint(o.nonces.Add(1), 36)
}

// StopPacing stops pacing, for a shutdown.
func (o *Outbox) StopPacing() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.hurried = true
	for channelID, l := range o.waiting {
		l.stop()
		o.admit(channelID)
	}
}

// pace has s send its waiting update when its channel has room.
func (o *Outbox) pace(s *LiveMessage) {
	o.mu.Lock()
	defer o.mu.Unlock()
	channelID := s.to.ChannelID
	if l := o.waiting[channelID]; l != nil {
		l.slots = append(l.slots, s)
		return
	}
	o.waiting[channelID] = &line{slots: []*LiveMessage{s}}
	o.admit(channelID)
}

func (o *Outbox) admit(channelID string) {
	l := o.waiting[channelID]
	for ; l != nil && len(l.slots) > 0; l.slots = l.slots[1:] {
		if !l.slots[0].stillWaiting() {
			continue
		}
		if wait := o.rate.Take(channelID, o.tasks.Now()); wait > 0 && !o.hurried {
			l.stop = o.tasks.After(wait, func() {
				o.mu.Lock()
				defer o.mu.Unlock()
				o.admit(channelID)
			})
			return
		}
		l.slots[0].admitted()
	}
	delete(o.waiting, channelID)
}

func create(channelID string, p payload, files []File) Request {
	url := discordgo.EndpointChannelMessages(channelID)
	return Request{Method: http.MethodPost, URL: url, Bucket: url, JSON: p, Files: files}
}

func openDM(ctx context.Context, to Address) (channelID string, err error) {
	var channel struct{ ID string }
	err = Request{
		Method: http.MethodPost, URL: discordgo.EndpointUserChannels("@me"), Bucket: discordgo.EndpointUserChannels(""),
		JSON: map[string]string{"recipient_id": to.UserID},
	}.Do(ctx, to.Session, &channel)
	return channel.ID, err
}
