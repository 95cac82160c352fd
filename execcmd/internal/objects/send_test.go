package objects_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/execcmd/internal/objects"
	"github.com/execbot/execbot/execcmd/internal/rest"
	"github.com/execbot/execbot/sandbox"
)

func TestSendEditDelete(t *testing.T) {
	newWorld(t).expect(`
		bot.send_message(channel, "hello").content, bot.send_message($CHANNEL, 5).content => ('hello', '5')
		m = ctx.send("a", embed=discord.Embed(title="t"), file=discord.File(b"1", "one.txt")); m.author == me, m.embeds[0].title, m.attachments[0].filename => (True, 't', 'one.txt')
		m.edit(content="b").content, len(m.embeds), m.edited_at is not None => ('b', 1, True)
		m = m.edit(embed=None, attachments=[*m.attachments, discord.File(b"2", "two.txt")]); m.embeds, [a.read() for a in m.attachments] => ([], [b'1', b'2'])
		bot.edit_message(m, "c").fetch().content, m.edit(attachments=[]).attachments => ('c', [])
		m.pin(); channel.pins() == [m], m.unpin(), channel.pins() => (True, None, [])
		r = reply("x"); r.reference.message_id == message.id, r.reference.resolved.content => (True, '!exec')
		message.delete(); reply("the command is gone").content => the command is gone
		bot.delete_message(m); bot.get_message(channel, m.id) => NotFound: 404 Not Found (error code: 10008): Unknown Message
		import pathlib; n = pathlib.Path("f.bin").write_bytes(b"\xff\0"); bot.send_file(channel, "f.bin").attachments[0].read() => b'\xff\x00'
		import io; b = io.StringIO(); n = b.write("é"); channel.send(file=discord.File(b, "a.txt", spoiler=True)).attachments[0].to_file().fp.read().decode() => é
		channel.send("\ud800").content != "" => True
		m = channel.send("quiet", silent=True, suppress_embeds=True, tts=True); m._data["flags"], m.tts, m.edit(suppress=False)._data["flags"] & 4 => (4100, True, 0)
		p = channel.get_partial_message(m.id); print(repr(p).count("content"), p.content, p.reply(discord.Embed(title="e")).embeds[0].title) => 0 quiet e
		channel.delete_messages([m, m.id]); m in channel.history() => False
		channel.send() => HTTPException: 400 Bad Request (error code: 50006): Cannot send an empty message
		channel.send(embed=1) => TypeError: embed must be a discord.Embed, got 1
		channel.send(embed=discord.Embed(), embeds=[]) => TypeError: cannot pass both embed and embeds
		channel.send("x", ephemeral=True) => TypeError: only ctx.send, reply and the answers to interactions take ephemeral
		channel.send(files=[discord.File(b"1")] * 11) => ValueError: a message takes at most 10 files, got 11
		bot.send_message(guild, "x") => TypeError: expected a channel or a user, got <Guild id=$GUILD name='Test Guild' member_count=3>
	`)
}

func TestReactions(t *testing.T) {
	w := newWorld(t)
	w.run(`m = channel.send("vote"); m.add_reaction("#️⃣"); bot.add_reaction(m, "👍")`)
	w.did(w.React(w.last().ID, w.MemberID, "👍"))
	w.expect(`
		[(str(r), r.count, r.me) for r in m.fetch().reactions] => [('#️⃣', 1, True), ('👍', 2, True)]
		sorted(u.name for u in m.fetch().reactions[1].users()) => ['execbot', 'member']
		m.remove_reaction("👍", discord.Object($MEMBER)); m.remove_reaction("#️⃣", me); m.fetch().reactions => [<Reaction emoji='👍' count=1>]
		m.add_reaction("1️⃣"); m.add_reaction("2️⃣"); a, b, c = m.fetch().reactions; b.clear(); c.remove(me); m.fetch().reactions == [a] => True
		m.clear_reactions(); m.fetch().reactions => []
		m.add_reaction("..") => ValueError: ".." is not an emoji
		m.add_reaction("a/b") => ValueError: "a/b" is not an emoji
		m.add_reaction(1) => TypeError: expected an emoji, got 1
	`)
}

func TestNothingPingsUnlessAsked(t *testing.T) {
	const text = `text = f"@everyone {author.mention} <@$MEMBER>"` + "\n"
	w := newWorld(t)
	w.run(text + `channel.send(text); reply(text); message.reply("x").edit(content=text); author.send(text)`)
	for _, message := range append(w.sent(), w.Messages(w.DM(w.OwnerID))...) {
		assert.Zero(t, message.Pings)
	}
	for _, request := range append(w.requests("POST", "/messages"), w.requests("PATCH", "")...) {
		assert.Contains(t, string(request.Body), `"allowed_mentions":{"parse":[],"replied_user":false}`)
	}

	w.run(`channel.send(text, allowed_mentions=discord.AllowedMentions(users=[discord.Object($MEMBER)]))`)
	assert.Equal(t, discordtest.Pings{Users: []string{w.MemberID}}, w.last().Pings)
	w.run(`reply("you", mention_author=True)`)
	assert.Equal(t, discordtest.Pings{Users: []string{w.OwnerID}}, w.last().Pings)

	w = newWorld(t, func(_ *discordgo.Session, config *objects.Config) { config.AllowMentions = false })
	w.run(text + `reply(text, allowed_mentions=discord.AllowedMentions.all(), mention_author=True)`)
	assert.Zero(t, w.last().Pings)
}

func TestSecretsAreMaskedOnEveryWayOut(t *testing.T) {
	w := newWorld(t)
	w.run(`
s = "$SECRET"
e = discord.Embed(title=s, description=s).add_field(name=s, value=s).set_footer(text=s).set_author(name=s)
f = discord.File(b"\xff" + s.encode(), s + ".txt", description=s)
channel.send(s, embed=e, file=f).edit(content=s + "!", embed=e, attachments=[f])
e
f
channel.edit(topic=s, reason=s)
me.edit(nick=s)`)
	assert.Equal(t, "[secret]!", w.sent()[0].Content)
	assert.Equal(t, "\xff[secret]", string(w.last().Files[0].Data))
	for _, request := range w.Requests() {
		seen := string(request.Body) + request.Header.Get("X-Audit-Log-Reason")
		for _, file := range request.Files {
			seen += file.Name + string(file.Data)
		}
		assert.NotContains(t, seen, secret, request.Path)
	}
}

func TestEchoSendsEmbedsAndFiles(t *testing.T) {
	w := newWorld(t)
	assert.Empty(t, w.run(`
e = discord.Embed(title="steps")
e.add_field(name="a", value="1")
e.add_field(name="b", value="2").set_footer(text="f")`))
	assert.Empty(t, w.sent(), "building an embed sends nothing")

	assert.Empty(t, w.run(`e`))
	assert.Len(t, w.last().Embeds[0].Fields, 2)
	w.run(`discord.Embed(title="chain").add_field(name="a", value="1").set_footer(text="f")`)
	assert.Equal(t, "chain", w.last().Embeds[0].Title)
	w.run("kept = discord.Embed(title='kept').set_footer(text='f')\nkept")
	assert.Equal(t, "kept", w.last().Embeds[0].Title)
	w.run(`discord.File(b"data", "a\r\nb.txt")`)
	assert.Equal(t, "a__b.txt", w.last().Files[0].Name)
	require.Len(t, w.sent(), 4)

	w.run(`[discord.Embed(title=n) for n in range(12)]`)
	assert.Len(t, w.sent()[4].Embeds, 10)
	assert.Len(t, w.sent()[5].Embeds, 2)
	assert.Equal(t, "[]\n[1, <Embed title='steps' fields=2>]", w.run("[]\n[1, e]"))
}

func TestPrivateRunsGoThroughTheInvocation(t *testing.T) {
	w := newWorld(t)
	var log []string
	w.invoke = func(invocation *objects.Invocation) {
		private := func(id string, r rest.Request) (json.RawMessage, error) {
			fields, _ := r.JSON.(map[string]any)
			log = append(log, fmt.Sprintf("%s %s %v %v", r.Method, id, fields["content"], fields["flags"]))
			if r.Method == http.MethodDelete {
				return nil, nil
			}
			assert.Equal(t, map[string]any{"parse": []any{}, "replied_user": false}, fields["allowed_mentions"])
			return json.Marshal(map[string]any{"id": "77", "channel_id": w.ChannelID, "content": fields["content"], "flags": 64})
		}
		invocation.Message = nil
		invocation.Send = func(_ context.Context, r rest.Request) (json.RawMessage, error) { return private("new", r) }
		invocation.Change = func(_ context.Context, id string, r rest.Request) (json.RawMessage, error) { return private(id, r) }
	}
	assert.Equal(t, "None", w.run(`
print(message)
reply("$SECRET").edit(content="$SECRET!").delete()
kept = ctx.send("a", ephemeral=True)
discord.Embed(title="t")`))
	w.invoke = func(*objects.Invocation) {}
	w.run(`kept.edit(content="later")`)
	assert.Equal(t, []string{
		"POST new [secret] <nil>", "PATCH 77 [secret]! <nil>", "DELETE 77 <nil> <nil>",
		"POST new a 64", "POST new <nil> <nil>", "PATCH 77 later <nil>",
	}, log)
	assert.Empty(t, w.sent())
}

func TestDeleteAfterAndTyping(t *testing.T) {
	w := newWorld(t)
	w.run(`channel.send("brief", delete_after=5); channel.send("gone", delete_after=5).delete()`)
	w.advance(4 * time.Second)
	assert.Len(t, w.sent(), 1)
	w.advance(time.Second)
	assert.Empty(t, w.sent())

	typing := w.start("with channel.typing():\n    asyncio.sleep(20)\nasync with ctx.typing(): pass\nawait channel.typing();")
	w.advance(time.Minute)
	assert.Zero(t, typing.result().Tasks)
	assert.Len(t, w.requests("POST", "/typing"), 3+1+1)
}

func TestAttachments(t *testing.T) {
	w := newWorld(t)
	attached := w.launch(discordtest.Post{Files: []discordtest.File{{Name: "a.txt", Data: []byte("abc")}}},
		`a = message.attachments[0]; a.filename, a.size, a.read(), a.save("copy"), open("copy").read()`)
	assert.Equal(t, "('a.txt', 3, b'abc', 3, 'abc')", attached.output())
	assert.Empty(t, w.requests("GET", attached.trigger.ID), "the link was known")

	w.advance(48 * time.Hour)
	assert.Equal(t, "b'abc'", w.run(`a.read()`), "an expired link is renewed")
	assert.Equal(t, "b'abc'", w.run(`a._data["url"] = "`+w.URL+`/elsewhere"; a.read()`), "Python's copy of the URL is not used")
	assert.Empty(t, w.requests("GET", "/elsewhere"))
	assert.False(t, w.TokenLeaked())

	big := w.launch(discordtest.Post{Files: []discordtest.File{{Name: "big", Data: make([]byte, 25<<20+1)}}}, `message.attachments[0].read()`)
	assert.EqualError(t, big.result().Err, "ClientException: the attachment is over the limit of 25 MiB")
}

func TestErrors(t *testing.T) {
	w := newWorld(t)
	const attempt = `
try:
    channel.send("x");
except discord.DiscordException as e:
    print(type(e).__name__, getattr(e, "status", None), getattr(e, "code", None))
    assert "://" not in str(e), e
else:
    print("sent")`
	for want, fault := range map[string]discordtest.Fault{
		"Forbidden 403 50013":        {Code: 50013},
		"NotFound 404 10003":         {Code: 10003},
		"DiscordServerError 503 0":   {Status: 503, HTML: true},
		"DiscordServerError 502 0":   {Status: 502, Times: -1},
		"DiscordException None None": {Drop: true, Times: -1},
		"sent":                       {Status: http.StatusTooManyRequests, Times: 2},
	} {
		release := w.Inject(fault)
		assert.Equal(t, want, w.run(attempt))
		release()
	}
	assert.Contains(t, w.fails(`channel.send("x" * 2001)`).Message, "Invalid Form Body\nIn content: Must be 2000 or fewer")

	w.Inject(discordtest.Fault{Status: 502, AfterEffect: true})
	w.run(`channel.send("once")`)
	assert.Len(t, w.sent(), 2, "a retry does not post twice")
}

func TestCancellationDoesNotWaitForTheRateLimit(t *testing.T) {
	w := newWorld(t)
	bucket := w.dg.Ratelimiter.LockBucket(discordgo.EndpointChannelMessages(w.ChannelID))
	started := make(chan struct{})
	require.NoError(t, w.session.Set(w.ctx, "started", func() { close(started) }))
	stuck := w.launch(discordtest.Post{}, `
tasks = [asyncio.create_task(channel.send(n)) for n in range(20)]
asyncio.sleep(0)
started()
asyncio.gather(*tasks)`)
	<-started
	stuck.Cancel()
	assert.Equal(t, sandbox.StatusCancelled, stuck.result().Status)

	require.NoError(t, bucket.Release(nil))
	w.run(`channel.send("after")`)
	assert.Len(t, w.sent(), 1, "no cancelled send goes out later")
}

func TestQueuedUploadsAreBounded(t *testing.T) {
	w := newWorld(t, func(_ *discordgo.Session, c *objects.Config) { c.Mask = nil })
	bucket := w.dg.Ratelimiter.LockBucket(discordgo.EndpointChannelMessages(w.ChannelID))
	refused := w.launch(discordtest.Post{}, `
file = discord.File(bytes(9 << 20))
async with asyncio.TaskGroup() as group:
    for _ in range(15):
        group.create_task(channel.send(file=file));`)
	assert.Contains(t, refused.result().Err.(*sandbox.Error).Traceback, "ClientException: over 128 MiB is waiting to be sent")
	require.NoError(t, bucket.Release(nil))
	assert.Equal(t, "1", w.run(`len(channel.send(file=file).attachments)`))
}

// The Python package can be changed by the code it runs, so Go checks for itself.
func TestGoChecksEveryArgument(t *testing.T) {
	w := newWorld(t)
	w.run(`host = discord._hooks.current().host`)
	before := len(w.Requests())
	for _, code := range []string{
		`host.Request("GET", "/channels/1/../../oauth2/token", {})`,
		`host.Request("GET", "/channels/", {})`,
		`host.Request("GET", "/users/１", {})`,
		`host.Request("TRACE", "/users/1", {})`,
		`host.Request("PATCH", "/channels/1", {"Body": {"name": print}})`,
		`host.Request("PATCH", "/channels/1", {"Body": {"position": float("nan")}})`,
		`host.Request("PATCH", "/channels/1", {"Body": {"name": [[[1] * 80] * 80] * 80}})`,
		`host.Request("POST", "/channels/1/messages", {"Body": ["@everyone"]})`,
		`host.Next("message", 0, {"UserID": "x"})`,
		`host.FillMembers("1/bans")`,
		`host.ViewMethod("", "Request", "")`,
		`host.ViewMethod("nothing", "User", "")`,
		`host.SetPresence({"status": "asleep"})`,
		`host.Download("1", "x", "1")`,
		`host.Picture("https://cdn.discordapp.com/attachments/1/2/a.png")`,
		`host.Picture("https://cdn.discordapp.com/emojis/../api/1.png")`,
		`host.Cached("token", "", "")`,
		`host.Next("ready", 0, {})`,
	} {
		assert.Equal(t, "ValueError", w.fails(code).Type, code)
	}
	assert.Len(t, w.Requests(), before)

	w.run(`host.Respond({"Body": {"content": "@everyone", "allowed_mentions": None, "flags": 64}})`)
	assert.Zero(t, w.last().Pings)
	assert.Zero(t, w.last().Flags)

	names := strings.ToLower(w.run(`" ".join(sorted({n.lower().replace("_", "") for n in dir(host) if n[0] != "_"}))`))
	assert.Equal(t, "cached download embeddata event fillmembers guildas input latency listen matched memberlist next picture position request respond session setpresence viewmethod viewmethods whole", names)
}
