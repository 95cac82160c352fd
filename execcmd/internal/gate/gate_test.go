package gate

import (
	"encoding/json"
	"net/url"
	"path"
	"strings"
	"testing"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/internal/rest"
)

func newGate() *Gate { return New(Config{Mask: strings.NewReplacer("hunter2", "[secret]").Replace}) }

// checked passes "METHOD /path" and a JSON body through the gate's checks.
func checked(t *testing.T, g *Gate, request, body string) (*checkedRequest, error) {
	t.Helper()
	method, target, _ := strings.Cut(request, " ")
	route, err := ParseRoute(method, target)
	if err != nil {
		return nil, err
	}
	r := Request{Route: route}
	if body != "" {
		require.NoError(t, json.Unmarshal([]byte(body), &r.Body))
	}
	return g.check(r)
}

func TestBucketsAreDiscordgosOwn(t *testing.T) {
	for target, bucket := range map[string]string{
		"/channels/1/messages":                   discordgo.EndpointChannelMessages("1"),
		"/channels/1/messages/2":                 discordgo.EndpointChannelMessage("1", ""),
		"/channels/1/messages/2/reactions/x/@me": discordgo.EndpointMessageReaction("1", "", "", ""),
		"/guilds/1/members/2/roles/3":            discordgo.EndpointGuildMemberRole("1", "", ""),
		"/users/1":                               discordgo.EndpointUsers,
		"/interactions/1/Token/callback":         "",
	} {
		c, err := checked(t, newGate(), "GET "+target, "")
		require.NoError(t, err)
		assert.Equal(t, bucket, c.Bucket, target)
	}
}

func TestRefusedRoutes(t *testing.T) {
	for request, body := range map[string]string{
		"GET https://example.com/": "", "GET //example.com": "", "GET /channels/1/..": "", "GET /channels/%2e%2e": "",
		"GET /channels/1%2Fwebhooks": "", "GET /invites/%252e%252e": "", "GET /channels/01": "", "GET /Channels/1": "",
		"GET /channels/1/": "", "HEAD /gateway": "", "GET /gateway?%": "",
		"POST /oauth2/token": "", "POST /%6fauth2/token": "", "GET /oauth2/@me": "", "POST /oauth2/applications/1/bot": "",
		"POST /applications/1/bot/reset": "", "POST /auth/login": "", "POST /partner-sdk/token/bot": "", "PUT /guilds/1/members/2": "",
		"POST /webhooks/1/t/slack": "", "POST /webhooks/1/handle-made-up": "",
		"POST /users/@me/channels": `{"access_tokens": []}`,
		"PATCH /applications/@me":  `{"interactions_endpoint_url": "https://example.com"}`,
	} {
		_, err := checked(t, newGate(), request, body)
		assert.IsType(t, new(Error), err, request)
	}
	for _, request := range []string{"GET /oauth2/applications/@me", "GET /gateway/bot", "GET /invites/bot", "GET /guilds/1/widget.json"} {
		_, err := checked(t, newGate(), request, "")
		assert.NoError(t, err, request)
	}
}

func TestNoRoutePings(t *testing.T) {
	const loud = `{"content": "@everyone hunter2", "nonce": 1, "allowed_mentions": {"parse": ["everyone"]}}`
	const quiet = `{"content": "@everyone [secret]", "nonce": 1, "allowed_mentions": {"parse": [], "replied_user": false}}`
	for request, shape := range map[string]string{
		"POST /channels/1/messages": "%", "PATCH /channels/1/messages/2": "%", "POST /lobbies/1/messages": "%",
		"POST /webhooks/1/t": "%", "PATCH /webhooks/1/t/messages/@original": "%", "POST /channels/1/threads": `{"message": %}`,
		"POST /interactions/1/t/callback": `{"type": 4, "data": %}`, "POST /interactions/2/t/callback": `{"type": "7", "data": %}`,
	} {
		c, err := checked(t, newGate(), request, strings.Replace(shape, "%", loud, 1))
		require.NoError(t, err, request)
		assert.JSONEq(t, strings.Replace(shape, "%", quiet, 1), string(c.summary.Body), request)
	}
}

func TestHandles(t *testing.T) {
	g := newGate()
	answer, err := g.handles.replaceTokens([]byte(`{"channel_id": "1", "token": "the-Token", "url": "/1/the-Token", "n": 12345678901234567890}`))
	require.NoError(t, err)
	handle := g.handles.seal(webhookHandle, "the-Token")
	assert.Equal(t, `{"channel_id":"1","n":12345678901234567890,"token":"`+handle+`","url":"/1/`+handle+`"}`, string(answer))

	c, err := checked(t, g, "POST /webhooks/1/"+handle, `{"content": "`+handle+`"}`)
	require.NoError(t, err)
	assert.Equal(t, discordgo.EndpointWebhookToken("1", "the-Token"), c.URL)
	assert.Equal(t, "/webhooks/1/:token", c.summary.Path)
	assert.NotContains(t, string(c.summary.Body), "the-Token", "a handle opens only in a path")
	assert.False(t, c.summary.Reply)

	c, err = checked(t, g, "POST /webhooks/1/"+g.InteractionHandle("other"), "")
	require.NoError(t, err)
	assert.True(t, c.summary.Reply)
	_, err = checked(t, newGate(), "GET /webhooks/1/"+handle, "")
	assert.ErrorContains(t, err, "restarted")
}

func TestNoFormFieldIsASecondBody(t *testing.T) {
	route, err := ParseRoute("POST", "/channels/1/messages")
	require.NoError(t, err)
	for _, field := range []string{"payload_json", `a"; name="payload_json`} {
		_, err = newGate().check(Request{Route: route, Files: []rest.File{{Field: field}}})
		assert.ErrorContains(t, err, "form field")
	}
}

// The URL that is requested has the host of Discord's API, and the path that the hook and the log are shown.
func FuzzRoute(f *testing.F) {
	for _, part := range []string{"👍", "name:12", "#️⃣", "..", "a/b", "%2e%2e", "?a=b", "a\r\nb", "", "%", "a b"} {
		f.Add("/channels/1/messages/2/reactions/" + part + "/@me")
		f.Add("/" + part)
	}
	f.Fuzz(func(t *testing.T, target string) {
		route, err := ParseRoute("GET", target)
		if err != nil {
			return
		}
		parsed, err := url.Parse(route.url(":token", nil))
		require.NoError(t, err)
		assert.Equal(t, "discord.com", parsed.Host+parsed.RawQuery+parsed.Fragment)
		assert.Equal(t, "/api/v9"+route.path(), path.Clean(parsed.Path))
		assert.Equal(t, len(route.segments)+2, strings.Count(parsed.EscapedPath(), "/"))
	})
}
