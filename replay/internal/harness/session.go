package harness

import (
	"context"
	"io"
	"net/http"
	"reflect"
	"sync"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/internal/clock"
	"github.com/execbot/execbot/internal/requestmark"
)

// eventsFirstTransport makes the bot receive the gateway events that a request has caused before
// anything else happens. Without it, the two sockets would race, and code could see either order.
//
// A request of the exec command returns only after its events. A request of the bot's own code
// returns at once, because it may come from an event handler, which keeps those events waiting.
// The clock then stands still until they have been handled.
type eventsFirstTransport struct {
	next http.RoundTripper
	run  *Run
}

func (t eventsFirstTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	done := clock.BeginWork(t.run.Clock())
	response, err := t.next.RoundTrip(request)
	awaitEvents := func() {
		defer done()
		_ = t.run.server.Sync(context.Background()) // it fails only once the run is over
	}
	switch {
	case request.Method == http.MethodGet:
		done()
	case err == nil && requestmark.On(request.Context()):
		// By the time it closes the body, the command has unlocked the route's rate limit,
		// which a handler of those events may need.
		response.Body = &bodyWithWait{response.Body, sync.OnceFunc(awaitEvents)}
	default:
		go awaitEvents()
	}
	return response, err
}

// bodyWithWait is a response's body that calls wait when it is closed.
type bodyWithWait struct {
	io.ReadCloser
	wait func()
}

func (b *bodyWithWait) Close() error {
	defer b.wait()
	return b.ReadCloser.Close()
}

// newSession returns an unopened discordgo session on the run's loopback Discord.
func (r *Run) newSession() *discordgo.Session {
	dg := r.server.Session()
	unpaceReactions(dg.Ratelimiter)
	dg.Client.Transport = eventsFirstTransport{dg.Client.Transport, r}
	return dg
}

// Session returns the bot's discordgo session, which Connect opens.
func (r *Run) Session() *discordgo.Session { return r.session }

// unpaceReactions removes discordgo's 200 ms of real sleep between reactions, by clearing a private
// field. If a later discordgo lacks that field, reactions still work, but slowly.
func unpaceReactions(limiter *discordgo.RateLimiter) {
	if field := reflect.ValueOf(limiter).Elem().FieldByName("customRateLimits"); field.IsValid() {
		reflect.NewAt(field.Type(), field.Addr().UnsafePointer()).Elem().SetZero()
	}
}
