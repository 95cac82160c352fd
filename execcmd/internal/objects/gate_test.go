package objects_test

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/execcmd/internal/gate"
	"github.com/execbot/execbot/execcmd/internal/objects"
)

const routes = "from discord.http import Route\ndef go(method, path, **parts): return bot.http.request(Route(method, path), **parts)\n"

func TestAnyRoute(t *testing.T) {
	w := newWorld(t)
	w.run(routes)
	w.expect(`
		go("GET", "/users/@me")["username"] => execbot
		bot.http.request(Route("GET", "/guilds/{g}/members/{m}", g=guild, m=$MEMBER))["user"]["username"] => member
		len(go("GET", "/guilds/$GUILD/members?limit=2")), len(go("get", "/guilds/$GUILD/members", params={"limit": 3, "after": None})) => (2, 3)
		go("PUT", "/applications/$BOT/commands", json=[{"name": "a", "description": "b"}])[0]["name"] => a
		print(go("POST", "/channels/$CHANNEL/typing")) => None
		go("POST", "/channels/$CHANNEL/messages", files=[discord.File(b"1", "a.txt")])["attachments"][0]["filename"] => a.txt
		go("POST", "/channels/$CHANNEL/messages", form=[{"name": "payload_json", "value": '{"content": "@everyone"}'}, {"name": "files[0]", "value": b"1", "filename": "b"}])["mention_everyone"] => False
		go("POST", "/channels/$CHANNEL/messages", form=[{"name": "content", "value": "@everyone"}]) => ValueError: a message must be given as a JSON object
		go("GET", "/channels/1") => NotFound: 404 Not Found (error code: 10003): Unknown Channel
		go("POST", "/oauth2/token") => ClientException: POST /oauth2/token is refused: it deals in credentials
		bot.http.request(Route("GET", "/channels/{c}", c="1/webhooks")) => ValueError: "1/webhooks" is neither a Discord ID nor part of a route
		go("GET", "/users/@me", json={}) => ValueError: a GET request takes no body
		bot.http.request("/users/@me") => TypeError: expected a discord.http.Route, got '/users/@me'
		channel.edit(topik="x") => TypeError: got an unexpected keyword argument 'topik'. Did you mean 'topic'?
		guild.create_role(color=1, hoisted=True) => TypeError: got an unexpected keyword argument 'hoisted'. Did you mean 'hoist'?
	`)
}

func TestReadOnly(t *testing.T) {
	w := newWorld(t, func(_ *discordgo.Session, c *objects.Config) { c.ReadOnly = true })
	w.run(routes + `
with ctx.typing(): kept = reply("mine", file=discord.File(b"1"))
kept.edit(content="still mine")
ctx.send("brief").delete()
discord.Embed(title="echo")
list(channel.history()), bot.discordgo.user("@me")`)
	require.Len(t, w.sent(), 2)
	actions := len(w.Actions())
	for _, code := range []string{
		`channel.send("x")`, `message.delete()`, `message.edit(suppress=True)`, `kept.add_reaction("👍")`, `kept.pin()`, `author.send("x")`,
		`go("DELETE", "/channels/$CHANNEL")`, `bot.discordgo.channel_delete(channel)`, `bot.discordgo.update_game_status(0, "x")`,
		`bot.discordgo.guild_template_create(guild, {"name": "discordgo drops this one's error"})`,
	} {
		failure := w.fails(code)
		assert.Equal(t, "ClientException", failure.Type, code)
		assert.Contains(t, failure.Message, "read-only", code)
	}
	assert.Len(t, w.Actions(), actions)
}

func TestTheAuthorsHookAndTheLog(t *testing.T) {
	var log bytes.Buffer
	w := newWorld(t, func(_ *discordgo.Session, c *objects.Config) { c.Logger = slog.New(slog.NewTextHandler(&log, nil)) })
	var seen []gate.Summary
	w.invoke = func(invocation *objects.Invocation) {
		invocation.ID = "42"
		invocation.Allow = func(_ context.Context, s gate.Summary) error {
			switch seen = append(seen, s); s.Method {
			case http.MethodDelete:
				return errors.New("not with " + secret)
			case http.MethodPut:
				panic("oops")
			}
			return nil
		}
	}
	w.expect(`
		channel.edit(topic="$SECRET", reason="why").topic => [secret]
		len(list(channel.history(limit=1))) => 1
		channel.delete() => ClientException: DELETE /channels/$CHANNEL is refused by the bot: not with [secret]
		guild.ban($MEMBER) => ClientException: PUT /guilds/$GUILD/bans/$MEMBER is refused by the bot: its check of requests panicked
	`)
	require.Len(t, seen, 4)
	assert.JSONEq(t, `{"topic": "[secret]"}`, string(seen[0].Body))
	assert.Equal(t, "why", seen[0].Reason)
	assert.Equal(t, "limit=1", seen[1].Query.Encode())
	assert.Len(t, w.Actions(), 1)
	assert.Contains(t, log.String(), w.expand(`msg="exec request" outcome=done method=PATCH path=/channels/$CHANNEL user=$OWNER message=42`))
	assert.Contains(t, log.String(), "outcome=refused method=DELETE")
	assert.NotContains(t, log.String(), "method=GET")
}

func TestPassingFaultsAreRetriedWhereThatIsSafe(t *testing.T) {
	w := newWorld(t)
	for range 150 {
		_, err := w.Say(w.ChannelID, w.MemberID, "x")
		require.NoError(t, err)
	}
	for _, status := range []int{500, 504, 524} {
		w.Inject(discordtest.Fault{Status: status, Match: func(r discordtest.Request) bool { return r.Query.Has("before") }})
		assert.Equal(t, "150", w.run(`sum(m.content == "x" for m in channel.history(limit=None))`), status)
	}
	w.Inject(discordtest.Fault{Status: 500, AfterEffect: true})
	assert.Equal(t, "DiscordServerError", w.fails(`guild.create_role(name="once")`).Type)
	assert.Len(t, w.requests("POST", "/roles"), 1)
	w.Inject(discordtest.Fault{Status: 504, AfterEffect: true})
	assert.Equal(t, "None", w.run(`print(message.delete())`), "the first attempt has deleted it")
}

func TestABanStopsAllRequests(t *testing.T) {
	for _, html := range []bool{false, true} {
		w := newWorld(t)
		before := len(w.Requests())
		w.Inject(discordtest.Fault{Status: 429, RetryAfter: -1, HTML: html, Times: -1})
		assert.Equal(t, "{(429, True)}", w.run(`
def attempt(n):
    try: bot.fetch_user(n) if n % 2 else channel.send("x")
    except discord.HTTPException as e: return e.status, "banned this IP address" in e.text
{attempt(n) for n in range(1, 50)}`))
		assert.Len(t, w.Requests(), before+1)
	}
}

func TestAnEditOfFlagsAloneHasNothingElse(t *testing.T) {
	w := newWorld(t)
	assert.Equal(t, "4", w.run(`message.edit(suppress=True)._data["flags"]`))
	assert.JSONEq(t, `{"flags": 4}`, string(w.requests("PATCH", "")[0].Body))
}

func TestPurgeSkipsWhatCannotBeDeleted(t *testing.T) {
	newWorld(t).expect(`
		t = message.create_thread(name="a"); a = t.send("1"); t = t.edit(name="b"); b = t.send("2"); len(list(t.history())) => 4
		[m.content for m in t.purge()], [m._data["type"] for m in t.history()] => (['2', '1'], [4, 21])
		c = t.send("3"); len(t.purge(bulk=False)) => 1
	`)
}

func TestPins(t *testing.T) {
	w := newWorld(t)
	w.expect(`
		len([channel.send(n).pin() for n in range(120)]) => 120
		len(channel.pins()), channel.pins()[0].content, len(await ctx.pins()) => (120, '119', 120)
		[m.content async for m in channel.pins(limit=2)], channel.pins(limit=60, oldest_first=True)[0].content => (['119', '118'], '60')
	`)
	w.did(w.Deny(w.ChannelID, 1<<51))
	assert.Equal(t, "Forbidden", w.fails(`message.pin()`).Type)
}

func TestARequestHolds25MiB(t *testing.T) {
	w := newWorld(t, func(_ *discordgo.Session, c *objects.Config) { c.Mask = nil })
	w.expect(`channel.send(files=[discord.File(bytes(9 << 20))] * 3) => ValueError: a request to Discord holds at most 25 MiB`)
	assert.Empty(t, w.requests("POST", "/messages"))
}

func TestAssignmentDoesNotPretendToEdit(t *testing.T) {
	w := newWorld(t)
	w.expect(`
		channel.topic = "new" => AttributeError: assigning TextChannel.topic would change nothing on Discord; use edit(topic=...)
		bot.mine = 5; bot.mine => 5
		guild.get_member(type("ID", (int,), {})(author.id)) == author => True
		channel.mine = 1; channel.mine += 1; channel.mine => 2
		import copy; twin = copy.copy(message); twin.content = "x"; twin.content, twin == message => ('x', True)
		await bot.loop.create_task(asyncio.sleep(0, "ran")) => ran
		e = discord.Embed(); e.title = "t"; e.title => t
	`)
	for _, code := range []string{
		`author.nick = "x"`, `author.mute = True`, `me.top_role.colour = 1`, `guild.name += "x"`, `message.content = "x"`,
		`message.pinned = True`, `channel.id = 1`, `bot.user.name = "x"`, `bot.latency = 0`, `setattr(channel, "nsfw", True)`,
	} {
		failure := w.fails(code)
		assert.Equal(t, "AttributeError", failure.Type, code)
		assert.Contains(t, failure.Message, "edit(", code)
	}
}

func TestTheTimeOutOfAWaitHasNoCause(t *testing.T) {
	w := newWorld(t)
	waiting := w.start("try: bot.wait_for('message', timeout=1)\nexcept TimeoutError as e: e.__cause__, e.__context__")
	w.advance(time.Second)
	assert.Equal(t, "(None, None)", strings.TrimSpace(waiting.output()))
}
