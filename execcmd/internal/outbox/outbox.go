// Package outbox delivers the command's replies: each one once, within Discord's
// rate limits, pinging nobody, and by another route when the first one fails.
//
// It takes text that is already masked. Its errors contain no token.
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
	"github.com/execbot/execbot/execcmd/internal/rest"
	"github.com/execbot/execbot/execcmd/internal/task"
)

// A channel takes about five messages in five seconds. Paced updates, such as
// progress, may use three of them, which leaves room for results.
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
	waiting map[string]*queue // by channel
	unpaced bool
}

// queue lists the messages whose paced update waits for room in one channel.
type queue struct {
	messages []*LiveMessage
	stop     func() bool
}

// New returns an Outbox whose work runs in tasks.
func New(tasks *task.Group) *Outbox {
	return &Outbox{tasks: tasks, rate: bounded.NewRate(pacedMessages, pacedWindow), waiting: map[string]*queue{}}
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

// StopPacing sends all waiting and later updates at once, for a shutdown.
func (o *Outbox) StopPacing() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.unpaced = true
	for channelID, q := range o.waiting {
		q.stop()
		o.admitLocked(channelID)
	}
}

// pace has m send its waiting update when its channel has room.
func (o *Outbox) pace(m *LiveMessage) {
	o.mu.Lock()
	defer o.mu.Unlock()
	channelID := m.to.ChannelID
	if q := o.waiting[channelID]; q != nil {
		q.messages = append(q.messages, m)
		return
	}
	o.waiting[channelID] = &queue{messages: []*LiveMessage{m}}
	o.admitLocked(channelID)
}

// admitLocked starts as many waiting updates as the channel has room for, and sets a timer for the rest.
func (o *Outbox) admitLocked(channelID string) {
	q := o.waiting[channelID]
	for ; q != nil && len(q.messages) > 0; q.messages = q.messages[1:] {
		if !q.messages[0].stillWaiting() {
			continue
		}
		if wait := o.rate.Take(channelID, o.tasks.Now()); wait > 0 && !o.unpaced {
			q.stop = o.tasks.After(wait, func() {
				o.mu.Lock()
				defer o.mu.Unlock()
				o.admitLocked(channelID)
			})
			return
		}
		q.messages[0].admitted()
	}
	delete(o.waiting, channelID)
}

func create(channelID string, body any, files []File) rest.Request {
	url := discordgo.EndpointChannelMessages(channelID)
	return rest.Request{Method: http.MethodPost, URL: url, Bucket: url, JSON: body, Files: files}
}

func openDM(ctx context.Context, to Address) (channelID string, err error) {
	var channel struct{ ID string }
	err = rest.Request{
		Method: http.MethodPost, URL: discordgo.EndpointUserChannels("@me"), Bucket: discordgo.EndpointUserChannels(""),
		JSON: map[string]string{"recipient_id": to.UserID},
	}.Do(ctx, to.Session, &channel)
	return channel.ID, err
}
