package objects_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/internal/objects"
	"github.com/execbot/execbot/sandbox"
)

func TestTheSessionView(t *testing.T) {
	w := newWorld(t, func(dg *discordgo.Session, c *objects.Config) { c.Sessions = map[string]*discordgo.Session{"dg": dg} })
	w.expect(`
		dg.user("@me").username, bot.discordgo.User($MEMBER).Username, dg.guild_member(guild, author).user.id => ('execbot', 'member', '$OWNER')
		m = dg.channel_message_send(channel, "@everyone $SECRET"); m.content, m.mention_everyone => ('@everyone [secret]', False)
		dg.channel_message_edit(channel.id, m.id, "<@$OWNER>").mentions == [] => True
		dg.channel_message_send_complex(channel, content="c", files=[discord.File(b"$SECRET", "a.txt")]).attachments[0].size => 8
		dg.channel_file_send(channel, "b.txt", b"12").attachments[0].filename => b.txt
		dg.channel_message_send_embed(channel, discord.Embed(title="t").set_footer(text="f")).embeds[0].footer.text => f
		dg.message_reaction_add(channel, message, "#️⃣"); str(message.fetch().reactions[0]) => #️⃣
		dg.channel_edit(channel, topic="t", reason="because").topic => t
		[len(page) for page in asyncio.gather(dg.guild_roles(guild), dg.guild_channels(guild))] => [2, 1]
		dg.guild_ban_create_with_reason(guild, $MEMBER, "spam & eggs", 2); guild.fetch_ban($MEMBER).reason => spam & eggs
		dg.channel("1") => NotFound: 404 Not Found (error code: 10003): Unknown Channel
		dg.channel("../oauth2/@me") => ValueError: ".." is neither a Discord ID nor part of a route
		dg.channel_message_delete("$CHANNEL#", "1") => ValueError: these arguments do not make a route of Discord's API
		dg.channel_messages_bulk_delete(channel, ["1"] * 101) => ValueError: discordgo deletes only the first 100 messages of a list: use channel.delete_messages()
		dg.user([]) => TypeError: user(user_id: string): argument 1: expected str, got list
		dg.guild_members(guild, limit=1) => TypeError: guild_members(guild_id: string, after: string, limit: int): after is missing
		len(dg.guild_members(guild, limit=2, after="")) => 2
		dg.user("@me", limit=1) => TypeError: user(user_id: string): got an unexpected keyword argument 'limit'
		dg.channel_message_send_complex(channel, None) => TypeError: channel_message_send_complex(channel_id: string, data: *discordgo.MessageSend): data cannot be None
		[dg.channel_message_send_reply(channel, "x", to).type for to in (message, message.to_reference())] => [19, 19]
		dg.guild_role_create(guild, name="r", color=discord.Colour(5), permissions=discord.Permissions(2)).color => 5
		[n for n in ("token", "Token", "request", "open", "close", "add_handler", "state", "lock", "user_avatar") if hasattr(dg, n)] => []
		"guild_audit_log" in dir(dg), "channel_message_send_tts" in dir(dg) => (True, True)
	`)
	assert.Equal(t, "because", w.requests("PATCH", "/channels/"+w.ChannelID)[0].Header.Get("X-Audit-Log-Reason"))
	ban := w.requests("PUT", "/bans/"+w.MemberID)[0]
	assert.JSONEq(t, `{"delete_message_days": 2}`, string(ban.Body))
	assert.Empty(t, ban.Query)
}

func TestPresence(t *testing.T) {
	w := newWorld(t)
	w.run(`dg = bot.discordgo; dg.update_game_status(0, "$SECRET"); dg.update_custom_status("c"); dg.update_status_complex(status="dnd")`)
	w.run(`dg.update_watch_status(0, "w"); dg.update_listening_status("")`)
	w.expect(`
		dg.update_game_status(0, "x") => ClientException: Discord takes 5 changes of presence in 20s; try again in 20s
		dg.update_game_status(0, "x" * 5000) => ValueError: cannot set this presence: it is too long
	`)
	w.advance(20 * time.Second)
	w.run(`dg.update_streaming_status(0, "$SECRET", "https://twitch.tv/x")`)
	w.settle() // the first round trip takes the change to Discord, and this one brings its event back
	presence, err := w.dg.State.Presence(w.GuildID, w.BotID)
	require.NoError(t, err)
	require.Len(t, presence.Activities, 1)
	assert.Equal(t, "[secret]", presence.Activities[0].Name)
	assert.Equal(t, discordgo.ActivityTypeStreaming, presence.Activities[0].Type)
}

// leaky answers every request with all the credentials that it knows.
type leaky struct {
	mu       sync.Mutex
	shape    string // around the object that carries them
	status   int    // zero fails the request with its URL in the error
	requests []string
}

const (
	webhookToken = "a-webhook-token-that-code-must-never-see"
	otherSecret  = "another-credential-that-code-must-never-see"
)

func (l *leaky) RoundTrip(r *http.Request) (*http.Response, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.requests = append(l.requests, r.URL.String())
	echo := r.Header.Get("Authorization") + " " + r.URL.Path
	if l.status == 0 {
		return nil, fmt.Errorf("no way to %s", echo)
	}
	hook := fmt.Sprintf(`"id": "1", "channel_id": "1", "token": %[1]q, "url": "https://discord.com/api/webhooks/1/%[1]s"`, webhookToken)
	carrier := fmt.Sprintf(`{%[1]s, "webhooks": [{%[1]s}], "name": %[2]q, "message": %[2]q, "content": %[2]q,
		"user": {"id": "1", "token": %[3]q}, "access_token": %[3]q, "session_id": %[3]q}`, hook, echo, otherSecret)
	if l.status != http.StatusOK {
		carrier = fmt.Sprintf(`{"message": %q}`, echo)
	}
	return &http.Response{StatusCode: l.status, Body: io.NopCloser(strings.NewReader(fmt.Sprintf(l.shape, carrier)))}, nil
}

func (l *leaky) answerWith(status int, shape string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.status, l.shape, l.requests = status, shape, nil
}

// A recording holds every byte that Go gives the guest, so a token that is not in it has not reached the guest.
func TestNoTokenReachesTheGuestThroughAnyMethodOfTheView(t *testing.T) {
	w := newWorld(t, func(_ *discordgo.Session, c *objects.Config) { c.Mask = nil })
	discord := &leaky{status: http.StatusOK, shape: "%s"}
	w.dg.Client = &http.Client{Transport: discord}
	var recording bytes.Buffer
	require.NoError(t, w.session.Record(sandbox.Recording{To: &recording}))
	w.run(`
import execbot, itertools
from discord._session_view import _methods
handle = bot.discordgo.webhook("1").token
ids = map(str, itertools.count(1))  # each call gets a rate limit of its own
def argument(name, position, kind):
    if kind == "string":
        return handle if position == 1 and name.startswith("webhook") and name not in ("webhook_create", "webhook_edit") else next(ids)
    plain = {"bool": True, "io.Reader": b"x", "*string": None, "*time.Time": None, "[]string": ["1", "2"]}
    if kind in plain: return plain[kind]
    if kind.startswith("[]"): return []
    if kind == "*discordgo.MessageEdit": return {"ID": "1", "Channel": "1"}
    return 1 if "int" in kind.split(".")[0] or kind.endswith("Type") else {}
async def call(name, parameters):
    args = [argument(name, *pair) for pair in enumerate(parameters.values())]
    try:
        result = await getattr(bot.discordgo, name)(*args)
    except (discord.DiscordException, ValueError) as error:
        return repr(error), vars(error)
    return repr(result), execbot.copy(result) if execbot.go_type(result) else result
async def call_all(prefix=""):
    return len(await asyncio.gather(*[asyncio.create_task(call(name, p)) for name, (_, p) in _methods().items() if name.startswith(prefix)]))`)

	for _, c := range []struct {
		status int
		shape  string
	}{{200, "%s"}, {200, "[%s]"}, {403, "%s"}} {
		discord.answerWith(c.status, c.shape)
		var methods int
		_, err := fmt.Sscan(w.run(`call_all()`), &methods)
		require.NoError(t, err)
		assert.Greater(t, methods, 170)
		assert.Greater(t, len(discord.requests), methods-25, "nearly all methods get as far as Discord")
		for _, url := range discord.requests {
			assert.True(t, strings.HasPrefix(url, discordgo.EndpointAPI), url)
		}
		assert.Contains(t, strings.Join(discord.requests, " "), webhookToken, "the handle stands for the token")
	}
	discord.answerWith(0, "")
	assert.Equal(t, "1", w.run(`call_all("webhook_execute")`))
	w.session.StopRecording()

	assert.Contains(t, recording.String(), "no way to Bot [token]")
	for _, token := range []string{w.Token, webhookToken, otherSecret} {
		assert.NotContains(t, recording.String(), token)
	}
}
