package objects_test

import (
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/internal/objects"
)

const definePNG = `png = b"\x89PNG\r\n\x1a\n" + bytes(16)`

func TestLessUsedAttributes(t *testing.T) {
	w := newWorld(t)
	w.expect(`
		author.name, guild.name, channel.name, _ctx.author == _author => ('owner', 'Test Guild', 'general', True)
		discord.Guild.invites.__name__, "clone" in dir(channel), hasattr(author, "banner") => ('invites', True, True)
		message.pol => AttributeError: 'Message' object has no attribute 'pol'. Did you mean: 'poll'?
		bot.status = 1 => AttributeError: assigning Client.status would change nothing on Discord; use a method such as edit()
	`)
}

func TestJishakusNames(t *testing.T) {
	newWorld(t).expect(`
		(_bot, _author, _channel, _guild, _message, _msg, _me, _ctx) == (bot, author, channel, guild, message, message, me, ctx) => True
		_get(_guild.roles, name="execbot").managed, _find(lambda m: m.bot, _channel.members).name => (True, 'execbot')
		_get(channel.history(), author__name="owner") == message => True
		_http_get_json("https://example.com") => PermissionError: open_url is off: no hosts are allowed
	`)
}

func TestPermissionsAsValues(t *testing.T) {
	newWorld(t).expect(`
		P = discord.Permissions; bool(P.none()), bool(P(speak=True)), ~P.all() == P.none() => (False, True, True)
		P.text() < P.all(), P.all() > P.text(), P.text() >= P.text(), P.text() > P.text(), P.text() <= P.voice(), P.text() >= P.voice() => (True, True, True, False, False, False)
		P(pin_messages=True).value >> 51, P(bypass_slowmode=True).value >> 52, P(set_voice_channel_status=True).value >> 48 => (1, 1, 1)
		P(speak=True, stream=True) ^ P(speak=True) => <Permissions stream>
		P(1).send_mesages = True => AttributeError: 'Permissions' object has no attribute 'send_mesages'. Did you mean: 'send_messages', 'send_tts_messages', 'read_messages'?
		channel.permissions_for(author).connect, guild.create_voice_channel("v").permissions_for(author).connect => (False, True)
		o = discord.PermissionOverwrite(view_channel=False, speak=True); o, o.stream, o.pair() => (<PermissionOverwrite read_messages=False speak=True>, None, (<Permissions speak>, <Permissions read_messages>))
		o.update(speak=None, read_messages=None); o.is_empty() => True
		o.speak = "yes" => TypeError: speak must be True, False or None, got 'yes'
		discord.PublicUserFlags(1 << 22 | 1 << 6).all() => [<UserFlags.hypesquad_bravery: 64>, <UserFlags.active_developer: 4194304>]
		f = discord.SystemChannelFlags(); f.join_notifications = False; f.value, f.premium_subscriptions => (1, True)
		discord.Intents.default().value, bot.intents.members => (53575421, True)
	`)
}

func TestOverwrites(t *testing.T) {
	newWorld(t).expect(`
		member = guild.get_member($MEMBER); channel.set_permissions(member, send_messages=False); channel.overwrites => {<Member id=$MEMBER name='member' nick=None>: <PermissionOverwrite send_messages=False>}
		channel.permissions_for(member).send_messages, channel.overwrites_for(author).is_empty() => (False, True)
		channel.set_permissions(member, overwrite=None); channel.overwrites => {}
		channel.overwrites => {}
		channel.set_permissions(member) => TypeError: give either overwrite or permissions as keywords
		channel.set_permissions(discord.Object(5), speak=True) => TypeError: expected a role, a member, or an Object with such a type, got <Object id=5>
		closed = {discord.Object(guild.id, type=discord.Role): discord.PermissionOverwrite(add_reactions=False)}; staff = guild.create_category("Staff", overwrites=closed); staff.changed_roles => [<Role id=$GUILD name='@everyone'>]
		inside = staff.create_text_channel("mods"); inside.category == staff, inside.permissions_synced => (True, True)
		channel.edit(category=staff).permissions_synced, channel.edit(sync_permissions=True).permissions_synced => (False, True)
		[(e.action.name, str(e.extra)) for e in guild.audit_logs(limit=2, oldest_first=True)] => [('overwrite_create', 'member'), ('overwrite_delete', 'member')]
	`)
}

func TestCloningAndMoving(t *testing.T) {
	newWorld(t).expect(`
		order = lambda: "".join(c.name[0] for c in guild.text_channels); a = guild.create_text_channel("a", topic="t", slowmode_delay=5, nsfw=True); a.set_permissions(author, speak=True); 0 => 0
		b = a.clone(name="b"); b.topic, b.slowmode_delay, b.nsfw, b.overwrites == a.overwrites => ('t', 5, True, True)
		b.move(beginning=True); b.position => 0
		order() => bga
		b.move(after=channel); 0 => 0
		order() => gba
		a.edit(position=0).position => 0
		order() => agb
		a.move(end=True, offset=-1); 0 => 0
		order() => gab
		box = guild.create_category("box"); a.move(end=True, category=box); a.category_id == box.id => True
		[(str(c), [x.name for x in found]) for c, found in guild.by_category()] => [('None', ['general', 'b']), ('box', ['a'])]
		b.move(before=a) => ValueError: before and after take a channel of the same kind and category
		b.move() => TypeError: give exactly one of beginning, end, before and after
		guild.create_voice_channel("v", topic="x") => TypeError: got an unexpected keyword argument 'topic'
		v = guild.create_voice_channel("v", user_limit=5).clone(); v.user_limit, v.bitrate => (5, 64000)
		ranks = lambda: "".join(r.name[0] for r in guild.fetch_roles()); x, y, z = (guild.create_role(name=n) for n in "xyz"); ranks() => @zyxe
		z.move(above=x) and ranks() => @yxze
		x.move(beginning=True) and ranks() => @xyze
		x.edit(position=3, name="w").position, ranks() => (3, '@yzwe')
		x.edit(position=1).position, ranks() => (1, '@wyze')
		x.edit(position=100) => Forbidden: 403 Forbidden (error code: 50013): Missing Permissions
		x.is_assignable(), guild.self_role.is_assignable(), guild.me.top_role.is_bot_managed(), guild.premium_subscriber_role => (True, False, True, None)
	`)
}

func TestEditingAndLeavingAGuild(t *testing.T) {
	w := newWorld(t)
	w.run(definePNG)
	w.expect(`
		g = guild.edit(name="New", icon=png, verification_level=discord.VerificationLevel.high, system_channel=channel); g.name, str(g.verification_level), g.member_count => ('New', 'high', 3)
		guild.name, guild.system_channel == channel, guild.icon.read() == png, guild.banner, guild.large => ('New', True, True, None, False)
		guild.edit(icon=None).icon, guild.approximate_member_count, guild.shard_id, guild.stickers => (None, 3, 0, [])
		guild.edit(icon=b"text") => ValueError: a picture must be a PNG, JPEG, GIF or WebP file
		guild.edit(owner=author) => TypeError: got an unexpected keyword argument 'owner'
		guild.estimate_pruned_members(days=7, roles=[guild.self_role]), guild.prune_members(days=7, compute_prune_count=False) => (0, None)
		guild.query_members("mem"), guild.query_members(user_ids=[1]) => ([<Member id=$MEMBER name='member' nick=None>], [])
		guild.bulk_ban([discord.Object($MEMBER), author]) => BulkBanResult(banned=[<Object id=$MEMBER>], failed=[<Object id=$OWNER>])
		bot.user.edit(username="newbot", avatar=png, banner=png).name => newbot
		bot.user.name, me.avatar.read() == png, me.banner.read() == png, author.banner, author.accent_colour => ('newbot', True, True, None, None)
		author.display_avatar.read()[:4] => b'\x89PNG'
		bot.get_user($OWNER).edit(username="x") => ClientException: a bot can edit only its own user
		bot.application_id == me.id, bot.is_owner(author), bot.is_owner(me), bot.application_info().owner == author => (True, True, False, True)
		guild.leave(); list(bot.fetch_guilds()) => []
		bot.guilds => []
	`)
}

func TestTheAuditLog(t *testing.T) {
	w := newWorld(t)
	w.run(`role = guild.create_role(name="a"); role.edit(name="b", colour=5, reason="Why"); member = guild.get_member($MEMBER)
member.add_roles(role); member.edit(nick="Al"); member.ban(reason="Spam");`)
	w.expect(`
		log = list(guild.audit_logs()); [e.action.name for e in log] => ['ban', 'member_update', 'member_role_update', 'role_update', 'role_create']
		log[0].target, log[0].user == me, log[0].reason, log[0].category, str(log[0].action) => (<User id=$MEMBER name='member'>, True, 'Spam', None, 'AuditLogAction.ban')
		log[1].before.nick, log[1].after.nick, log[2].before.roles, log[2].after.roles == [role] => (None, 'Al', [], True)
		log[3].target == role, log[3].before.name, log[3].changes.after.name, log[3].after.colour.value => (True, 'a', 'b', 5)
		[e == log[0] for e in guild.audit_logs(action=discord.AuditLogAction.ban)], list(guild.audit_logs(user=author)) => ([True], [])
		list(guild.audit_logs(after=log[3], before=log[0])) == [log[2], log[1]] => True
		[role.edit(name=str(n)) for n in range(101)] and len({e.id for e in guild.audit_logs(limit=None)}) => 106
		len({e.id for e in guild.audit_logs(limit=None, oldest_first=True)}) => 106
	`)
	require.NoError(t, w.Deny(w.GuildID, discordgo.PermissionViewAuditLogs))
	assert.Equal(t, "Forbidden", w.fails(`list(guild.audit_logs())`).Type)
}

func TestInvites(t *testing.T) {
	w := newWorld(t)
	w.expect(`
		i = channel.create_invite(max_age=60, max_uses=2); i.max_uses, i.uses, i.inviter == me, i.channel == channel, i.guild.name, str(i) == i.url => (2, 0, True, True, 'Test Guild', True)
		forever = channel.create_invite(); forever.expires_at, channel.create_invite(unique=False) == forever, guild.invites() == channel.invites() == [i, forever] => (None, True, True)
		seen = bot.fetch_invite(i.url + "?event=1"); seen == i, seen.uses, seen.approximate_member_count => (True, None, 3)
		forever.delete(reason="No"); next(guild.audit_logs()).target == forever, guild.vanity_invite() => (True, None)
		bot.fetch_invite(forever) => NotFound: 404 Not Found (error code: 10006): Unknown Invite
	`)
	w.advance(time.Minute)
	w.expect(`guild.invites() => []`)
}

func TestWebhooks(t *testing.T) {
	w := newWorld(t)
	w.run(definePNG)
	w.expect(`
		hook = channel.create_webhook(name="Relay", avatar=png); hook.name, hook.channel == channel, hook.user == me, guild.webhooks() == channel.webhooks() == [hook] => ('Relay', True, True, True)
		"webhook-token" in hook.token + hook.url + repr(vars(bot.fetch_webhook(hook.id))) => False
		print(hook.send("@everyone $SECRET")) => None
		m = hook.send("one", username="Builder", file=discord.File(b"x", "a.txt"), wait=True); m.author.name, m.webhook_id == hook.id => ('Builder', True)
		m.edit(content="two").content, hook.fetch_message(m.id).content, hook.edit_message(m.id, content="three").content => ('two', 'two', 'three')
		m.delete(); hook.fetch_message(m.id) => NotFound: 404 Not Found (error code: 10008): Unknown Message
		t = channel.create_thread(name="t"); inside = hook.send("in", thread=t, wait=True); inside.channel == t, inside.edit(content="x").content => (True, 'x')
		pasted = discord.Webhook.from_url(hook.url, client=bot); pasted.name, pasted.user, pasted.edit(name="Other").name => ('Relay', None, 'Other')
		discord.Webhook.from_url("https://example.com/api/webhooks/1/x") => ValueError: this is not the URL of a Discord webhook
		hook.send("x", ephemeral=True) => ValueError: only the answer to an interaction can be ephemeral
		forum = guild.create_forum("f"); hook.edit(channel=forum).send("first", thread_name="post", wait=True).channel.name => post
		hook.delete(); pasted.send("x") => NotFound: 404 Not Found (error code: 10015): Unknown Webhook
	`)
	for _, m := range w.Messages(w.ChannelID) {
		if m.WebhookID != "" {
			assert.Equal(t, "@everyone [secret]", m.Content)
			assert.Zero(t, m.Pings)
			return
		}
	}
	t.Error("the webhook's message is missing")
}

func TestEmojiOfGuildsAndTheApplication(t *testing.T) {
	w := newWorld(t)
	w.run(definePNG)
	w.expect(`
		e = guild.create_custom_emoji(name="wave", image=png, roles=[guild.self_role]); e.name, e.animated, e.read() == png => ('wave', False, True)
		cached, = guild.emojis; cached == e == guild.fetch_emoji(e.id) == bot.get_emoji(e.id), cached.user == me, cached.roles == [guild.self_role], cached.available => (True, True, True, True)
		e.edit(name="bye", roles=[]).name, guild.fetch_emojis()[0].roles => ('bye', [])
		e.delete(); guild.fetch_emoji(e.id) => NotFound: 404 Not Found (error code: 10014): Unknown Emoji
		own = bot.create_application_emoji(name="own", image=b"GIF89a"); own.edit(name="mine").name, own.animated, own.guild, bot.fetch_application_emojis() == [own] => ('mine', True, None, True)
		own.delete(); bot.fetch_application_emojis(), guild.emojis => ([], [])
	`)
}

func TestScheduledEvents(t *testing.T) {
	newWorld(t).expect(`
		from datetime import timedelta; soon = discord.utils.utcnow() + timedelta(hours=1); later = soon + timedelta(hours=1); 0 => 0
		e = guild.create_scheduled_event(name="Picnic", start_time=soon, end_time=later, location="Park"); e.entity_type.name, e.start_time == soon, e.user_count, list(e.users()) => ('external', True, 0, [])
		guild.scheduled_events == [e] == [guild.fetch_scheduled_event(e.id)], guild.get_scheduled_event(1) => (True, None)
		v = guild.create_voice_channel("v"); e.edit(channel=v).entity_type.name, e.location, e.channel_id == v.id => ('voice', None, True)
		e.start().status.name, e.end().status.name, guild.scheduled_events => ('active', 'completed', [])
		guild.create_scheduled_event(name="x", start_time=soon) => TypeError: a scheduled event needs a channel or a location
		s = guild.create_scheduled_event(name="Talk", start_time=soon, channel=guild.create_stage_channel("s")); s.entity_type.name, s.delete(), guild.scheduled_events => ('stage_instance', None, [])
	`)
}

func TestForumsAndThreads(t *testing.T) {
	newWorld(t).expect(`
		forum = guild.create_forum("help", topic="Ask", available_tags=[discord.ForumTag(name="bug", emoji="🐛")]); bug, = forum.available_tags; idea = forum.create_tag(name="idea"); forum.topic => Ask
		post, first = forum.create_thread(name="Broken", content="Details", applied_tags=[bug], file=discord.File(b"x")); post.applied_tags == [bug], first.content, first.id == post.id => (True, 'Details', True)
		post.add_tags(idea, bug); post.remove_tags(bug); [str(t) for t in guild.get_thread(post.id).parent.available_tags], [str(t) for t in post.applied_tags] => (['bug', 'idea'], ['idea'])
		post.starter_message.content, post.edit(pinned=True).flags.pinned, post.send("more") and post.message_count => ('Details', True, 1)
		forum.edit(require_tag=True).create_thread(name="x", content="y") => HTTPException: 400 Bad Request (error code: 40067): A tag is required to create a forum post in this channel
		copy = forum.clone(); [(t.name, str(t.emoji)) for t in copy.available_tags], copy.available_tags[0] == bug => ([('bug', '🐛'), ('idea', 'None')], False)
		post.add_user(author); [m.id for m in post.members], post.fetch_member($OWNER).id => ([$BOT, $OWNER], $OWNER)
		post.remove_user(author); post.leave(); post.member_count => 0
		public = [channel.create_thread(name=str(n), type=discord.ChannelType.public_thread).edit(archived=True) for n in range(103)]; list(channel.archived_threads(limit=None)) == public[::-1] => True
		[t.name for t in channel.archived_threads(limit=1, before=public[5].archive_timestamp)], channel.threads => (['4'], [])
		own = channel.create_thread(name="p", invitable=False).edit(archived=True); list(channel.archived_threads(private=True)) == list(channel.archived_threads(private=True, joined=True)) == [own] => True
		own.edit(topic="x") => TypeError: got an unexpected keyword argument 'topic'
		m = channel.send("root"); t = m.create_thread(name="t"); m.fetch().thread == t, t.starter_message == m, message.thread => (True, True, None)
	`)
}

func TestPolls(t *testing.T) {
	w := newWorld(t)
	w.run(`from datetime import timedelta
poll = discord.Poll("Pizza?", timedelta(hours=2)).add_answer(text="Yes", emoji="🍕").add_answer(text="No")
sent = ctx.send(poll=poll)`)
	id := w.last().ID
	w.did(w.Vote(id, w.MemberID, "No"))
	w.did(w.Vote(id, w.MemberID, "Yes"))
	w.did(w.Vote(id, w.OwnerID, "Yes"))
	w.expect(`
		[(a.text, a.vote_count) for a in poll.answers], sent.poll.total_votes, poll.is_finalised() => ([('Yes', 2), ('No', 0)], 2, False)
		[u.name for u in poll.get_answer(1).voters()], str(sent.poll.answers[0].emoji), sent.poll.duration.seconds => (['owner', 'member'], '🍕', 7200)
		[m.poll and m.poll.question for m in bot.cached_messages[:2]] => [None, 'Pizza?']
		poll.end().is_finalised() => True
		sent.end_poll() => HTTPException: 400 Bad Request (error code: 520001): Poll has already expired
		ctx.send(poll=discord.Poll("Q", timedelta(minutes=90))) => ValueError: a poll's duration must be a whole number of hours
	`)
}

func TestMessageExtras(t *testing.T) {
	newWorld(t).expect(`
		news = guild.create_text_channel("news", news=True); m = news.send(f"{author.mention} {channel.mention}", silent=True); news.is_news(), m.flags.silent, m.is_system() => (True, True, False)
		m.raw_mentions, m.raw_channel_mentions, m.components, m.stickers, news.last_message == m, news.last_message_id == m.id => ([$OWNER], [$CHANNEL], [], [], True, True)
		m.publish(); m.fetch().flags.crossposted => True
		m.forward(channel).reference.message_id == m.id => True
		(s,) = channel.send("a", file=discord.File(b"b", "c")).forward(news).message_snapshots; s.content, s.attachments[0].read(), m.message_snapshots => ('a', b'b', [])
		len(m.add_files(discord.File(b"a", "a"), discord.File(b"b", "b", spoiler=True)).attachments), [a.filename for a in m.remove_attachments(m.attachments[1]).attachments] => (2, ['a'])
	`)
}

func TestStatusesAndActivities(t *testing.T) {
	w := newWorld(t)
	w.did(w.Dispatch("PRESENCE_UPDATE", map[string]any{
		"guild_id": w.GuildID, "user": map[string]any{"id": w.MemberID}, "status": "dnd", "client_status": map[string]any{"mobile": "dnd"},
		"activities": []map[string]any{
			{"type": 4, "name": "Custom Status", "state": "Busy"},
			{"type": 2, "name": "Spotify", "details": "Song", "state": "A; B", "secrets": map[string]any{"join": "s3"}},
		},
	}))
	w.expect(`
		m = guild.get_member($MEMBER); str(m.status), m.is_on_mobile(), str(m.web_status), str(author.status), author.activity => ('dnd', True, 'offline', 'offline', None)
		m.activity, m.activities[1].title, m.activities[1].artists, "s3" in repr(vars(m.activities[1])) => (<CustomActivity type=custom name='Busy'>, 'Song', ['A', 'B'], False)
		bot.change_presence(status=discord.Status.idle, activity=discord.Game("chess")); str(me.status), bot.activity.name => ('idle', 'chess')
		str(bot.status), me.activity == discord.Game("chess") => ('idle', True)
		bot.change_presence(activity=discord.CustomActivity("Hello")); 0 => 0
		str(me.status), me.activity.name => ('online', 'Hello')
		bot.change_presence(activity="chess") => TypeError: activity must be a discord.Game or the like, got 'chess'
	`)

	without := newWorld(t, func(dg *discordgo.Session, _ *objects.Config) { dg.Identify.Intents &^= discordgo.IntentGuildPresences })
	assert.Contains(t, without.fails(`author.status`).Error(), "need the Presence intent")
	without.run(`bot.change_presence(activity=discord.Activity(type=discord.ActivityType.watching, name="you"))`)
	without.expect(`bot.activity => <Activity type=watching name='you'>`)
}

func TestUtilsAndCommandsHelpers(t *testing.T) {
	newWorld(t).expect(`
		u = discord.utils; list(u.as_chunks(range(3), 2)), [len(c) for c in u.as_chunks(channel.history(), 5)] => ([[0, 1], [2]], [1])
		u.oauth_url(5, permissions=discord.Permissions(8), guild=discord.Object(7)) => https://discord.com/oauth2/authorize?client_id=5&scope=bot+applications.commands&permissions=8&guild_id=7
		u.remove_markdown("> **a** _b_ ~~c~~ https://x.y/a_b"), u.escape_markdown("https://x.y/a_b", ignore_links=False) => ('a b c https://x.y/a_b', 'https://x.y/a\\_b')
		u.resolve_invite("https://discord.gg/abc?event=12").event, u.maybe_coroutine(len, "ab"), u.parse_time("2020-01-01T00:00:00Z").year => (12, 2, 2020)
		commands.MemberConverter().convert(ctx, "member").id, commands.RoleConverter().convert(ctx, "execbot").managed => ($MEMBER, True)
		commands.MessageConverter().convert(ctx, message.jump_url) == message, commands.TextChannelConverter().convert(ctx, channel.mention) == channel => (True, True)
		commands.UserConverter().convert(ctx, "nobody") => BadArgument: User "nobody" not found.
		p = commands.Paginator("<", ">", max_size=9); [p.add_line(x) for x in ("ab", "cd", "ef")] and p.pages => ['<\nab\ncd\n>', '<\nef\n>']
		bot.http.request(discord.http.Route("POST", f"/applications/{bot.application_id}/commands"), json={"name": "a", "description": "b"}) and [c.name for c in bot.tree.fetch_commands()] => ['a']
		bot.tree.fetch_commands()[0].delete(), bot.tree.fetch_commands(guild=guild), bot.tree.fetch_commands() => (None, [], [])
	`)
}

func TestEventsOfGuildsInvitesAndPolls(t *testing.T) {
	w := newWorld(t, func(dg *discordgo.Session, _ *objects.Config) { dg.Identify.Intents |= 1 << 24 }) // votes
	w.run(`from datetime import timedelta
heard = []
for name in "guild_join guild_remove invite_create invite_delete scheduled_event_create scheduled_event_delete".split():
    bot.add_listener(lambda thing, name=name: heard.append(f"{name} {getattr(thing, 'channel', None) or thing}"), name)
bot.add_listener(lambda vote: heard.append(vote.answer_id), "on_raw_poll_vote_add")
ctx.send(poll=discord.Poll("Q", timedelta(hours=1)).add_answer(text="A").add_answer(text="B"));`)
	w.did(w.Vote(w.last().ID, w.MemberID, "B"))
	w.AddGuild("Other")
	w.settle()
	w.InvalidateSessions() // the guilds come again, and are not joined
	w.settle()
	for _, code := range []string{
		`bot.guilds[-1].leave()`, `i = channel.create_invite()`, `i.delete()`,
		`now = discord.utils.utcnow(); e = guild.create_scheduled_event(name="E", location="x", start_time=now, end_time=now + timedelta(1))`,
		`e.delete()`,
	} {
		w.run(code)
	}
	w.expect(`heard => [2, 'guild_join Other', 'guild_remove Other', 'invite_create general', 'invite_delete general', 'scheduled_event_create E', 'scheduled_event_delete E']`)
}

func TestSmallerNames(t *testing.T) {
	w := newWorld(t, func(_ *discordgo.Session, config *objects.Config) { config.Prefix = "?" })
	w.expect(`
		ctx.prefix, bot.command_prefix, ctx.voice_client, bot.voice_clients, me.top_role.tags.bot_id, guild.default_role.tags => ('?', '?', None, [], $BOT, None)
		isinstance(author, discord.abc.User), isinstance(channel, discord.abc.PrivateChannel), author.send("x").channel == bot.get_user($OWNER).dm_channel => (True, False, True)
		bot.http.get_message(channel.id, message.id)["content"], bot.http.bulk_upsert_guild_commands(me.id, guild.id, payload=[]) => ('!exec', [])
		bot.http.get_member($OWNER) => TypeError: get_member() takes 2 arguments for GET /guilds/{}/members/{}, got 1
		discord.PartialMessage(channel=channel, id=reply("a", nonce=5).id).edit(content="b").system_content => b
		message.delete(); e = next(guild.audit_logs()); e.action.name, e.target == author, e.extra.channel == channel, e.extra.count => ('message_delete', True, True, 1)
		guild.ban(discord.Object($MEMBER)); [b.user.name for b in guild.bans(before=discord.Object($MEMBER + 1))], list(guild.bans(before=discord.Object($MEMBER))) => (['member'], [])
		ctx.interaction, len(bot.latencies), [(i.name, i.type) for i in guild.integrations()] => (None, 1, [('execbot', 'discord')])
		[a.description for a in reply(files=[discord.File(b"a"), discord.File(b"b", description="alt")]).attachments] => [None, 'alt']
		guild.create_voice_channel("v").edit(status="busy", user_limit=2).user_limit => 2
		guild.create_role(name="star", display_icon="⭐").display_icon, discord.CustomActivity("Hm", emoji="🤔").to_dict()["state"] => ('⭐', '🤔 Hm')
	`)
	assert.JSONEq(t, `{"status": "busy"}`, string(w.requests("PUT", "/voice-status")[0].Body))
}

func TestAGuildShowsNoSettingThatItLacks(t *testing.T) {
	w := newWorld(t, func(dg *discordgo.Session, _ *objects.Config) { dg.StateEnabled = false })
	w.expect(`
		guild.edit(verification_level=2).verification_level => <VerificationLevel.medium: 2>
		listed, = bot.fetch_guilds(); listed.verification_level, listed.afk_timeout => (<VerificationLevel.medium: 2>, 300)
	`)

	w = newWorld(t)
	running := w.start(`guild.edit(name="New").member_count; asyncio.sleep(60); guild.name, guild.member_count`)
	w.did(w.Join(w.GuildID, w.AddUser("late")))
	w.advance(time.Minute)
	assert.Equal(t, "3\n('New', 4)", running.output(), "an edit does not stop the guild from following the cache")
}
