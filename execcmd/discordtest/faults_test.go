package discordtest_test

import (
	"context"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/discordtest"
)

func TestFaults(t *testing.T) {
	type fault = discordtest.Fault
	for name, c := range map[string]struct {
		fault    fault
		err      string
		statuses []int
		messages int
	}{
		"429 is retried":    {fault{Status: 429, Times: 2, Global: true}, "", []int{429, 429, 200}, 1},
		"429 as a page":     {fault{Status: 429, HTML: true}, "invalid character", []int{429}, 0},
		"500":               {fault{}, "HTTP 500", []int{500}, 0},
		"502 after effect":  {fault{Status: 502, AfterEffect: true}, "", []int{502, 200}, 2},
		"502 for ever":      {fault{Status: 502, Times: -1}, "Max retries", []int{502, 502, 502, 502}, 0},
		"code":              {fault{Code: 50013}, "Missing Permissions", []int{403}, 0},
		"drop":              {fault{Drop: true}, "broken", []int{0}, 0},
		"drop after effect": {fault{Drop: true, AfterEffect: true}, "broken", []int{0}, 1},
		"other method":      {fault{Method: "GET"}, "", []int{200}, 1},
		"other path":        {fault{Path: "/channels/*"}, "", []int{200}, 1},
		"no match":          {fault{Match: func(r discordtest.Request) bool { return len(r.Files) > 0 }}, "", []int{200}, 1},
	} {
		t.Run(name, func(t *testing.T) {
			f := parallel(t)
			f.Inject(c.fault)
			if _, err := f.send(discordgo.MessageSend{Content: "x"}); c.err == "" {
				assert.NoError(t, err)
			} else {
				assert.ErrorContains(t, err, c.err)
			}
			var statuses []int
			for _, r := range f.Requests() {
				statuses = append(statuses, r.Status)
				assert.Equal(t, "POST /channels/"+f.ChannelID+"/messages", r.Method+" "+r.Path)
				assert.Contains(t, string(r.Body), `"content":"x"`)
			}
			assert.Equal(t, c.statuses, statuses)
			assert.Len(t, f.Messages(f.ChannelID), c.messages)
		})
	}
}

func TestHang(t *testing.T) {
	f := parallel(t)
	release := f.Inject(discordtest.Fault{Hang: true, Times: 2})
	done := make(chan error)
	hang := func(ctx context.Context, text string) {
		go func() { done <- errOf(f.bot.ChannelMessageSend(f.ChannelID, text, discordgo.WithContext(ctx))) }()
		must(f.WaitRequest(f.ctx, func(r discordtest.Request) bool { return r.Hanging && strings.Contains(string(r.Body), text) }))
	}
	ctx, cancel := context.WithCancel(f.ctx)
	hang(ctx, "abandoned")
	cancel()
	assert.ErrorIs(t, <-done, context.Canceled)
	must(f.WaitRequest(f.ctx, func(r discordtest.Request) bool { return !r.Hanging }))

	hang(f.ctx, "patient")
	assert.Empty(t, f.Messages(f.ChannelID))
	release()
	assert.Equal(t, "patient", must(f.WaitMessage(f.ctx, func(discordtest.Message) bool { return true })).Content)
	assert.NoError(t, <-done)
	assert.ErrorIs(t, errOf(f.WaitMessage(ctx, func(discordtest.Message) bool { return false })), context.Canceled)
}

func TestRateLimits(t *testing.T) {
	t.Parallel()
	f := start(t, discordtest.Config{RateLimits: true})
	// discordgo would wait out the bucket in real time, so only its HTTP client is used.
	post := func(channelID string) *http.Response {
		request := must(http.NewRequest("POST", discordgo.EndpointChannelMessages(channelID), strings.NewReader(`{"content":"x"}`)))
		request.Header.Set("Authorization", f.bot.Token)
		response := must(f.bot.Client.Do(request))
		must(io.Copy(io.Discard, response.Body))
		response.Body.Close()
		return response
	}
	for _, remaining := range "43210" {
		assert.Equal(t, string(remaining), post(f.ChannelID).Header.Get("X-RateLimit-Remaining"))
	}
	limited := post(f.ChannelID)
	assert.Equal(t, 429, limited.StatusCode)
	assert.Equal(t, "5", limited.Header.Get("Retry-After"))
	f.clock.advance(5 * time.Second)
	for range 50 {
		require.Equal(t, 200, post(f.AddChannel(f.GuildID, "c")).StatusCode)
	}
	assert.Equal(t, "true", post(f.ChannelID).Header.Get("X-RateLimit-Global"))
	f.clock.advance(time.Second)
	assert.Equal(t, 200, post(f.ChannelID).StatusCode)
}

func TestSessionReachesOnlyItsServer(t *testing.T) {
	f, other := parallel(t), start(t, discordtest.Config{})
	assert.ErrorContains(t, errOf(f.bot.Request("GET", other.URL+"/api/v9/gateway", nil)), "refusing to contact")
	assert.Empty(t, other.Requests())
}
