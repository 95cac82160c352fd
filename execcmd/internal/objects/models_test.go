package objects_test

import (
	"fmt"
	"testing"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/execcmd/internal/objects"
)

const basics = `
	author => <Member id=$OWNER name='owner' nick=None>
	channel => <TextChannel id=$CHANNEL name='general'>
	guild => <Guild id=$GUILD name='Test Guild' member_count=3>
	me => <Member id=$BOT name='execbot' nick=None>
	bot.user => <User id=$BOT name='execbot'>
	ctx => <Context author=<Member id=$OWNER name='owner' nick=None> channel=<TextChannel id=$CHANNEL name='general'>>
	print(author, channel, guild, me) => owner general Test Guild execbot
	print(author.mention, channel.mention) => <@$OWNER> <#$CHANNEL>
	type(author.id), author.id == $OWNER, author.bot, me.bot => (<class 'int'>, True, False, True)
	message.content, message.author == author, message.channel == channel, message.guild == guild => ('!exec', True, True, True)
	message.jump_url == f"https://discord.com/channels/$GUILD/$CHANNEL/{message.id}" => True
	abs((discord.utils.utcnow() - message.created_at).total_seconds()) < 1 => True
	ctx.author is author and ctx.bot is bot and ctx.message is message and ctx.me is me => True
	me == bot.user == guild.me, len({me, bot.user, author}) => (True, 2)
	guild == guild.default_role, guild == discord.Object($GUILD), guild == guild.id => (False, True, False)
	guild.owner == author, guild.owner.name => (True, 'owner')
	[c.name for c in guild.text_channels], guild.get_channel($CHANNEL) == channel => (['general'], True)
	[r.name for r in author.roles], me.top_role > guild.default_role => (['@everyone'], True)
	guild.get_member($OWNER) == author, guild.get_member(1), guild.get_role(1), guild.get_channel(1) => (True, None, None, None)
	bot.get_guild($GUILD) == guild, bot.get_channel($CHANNEL) == channel, bot.get_user($OWNER) == author => (True, True, True)
	bot.get_guild(1), bot.get_channel(1), bot.get_user(1) => (None, None, None)
	bot.fetch_user($MEMBER).name, guild.fetch_member("$MEMBER").name => ('member', 'member')
	bot.fetch_channel($CHANNEL).name, bot.fetch_guild($GUILD).name, [g.name for g in bot.fetch_guilds()] => ('general', 'Test Guild', ['Test Guild'])
	author.guild_permissions.administrator, me.guild_permissions.administrator, me.guild_permissions.kick_members => (True, False, True)
	channel.type, str(channel.type), message.type == discord.MessageType.default => (<ChannelType.text: 0>, 'text', True)
	<@$MEMBER>.name, <@!$OWNER> == author, <#$CHANNEL>.name, <@&$GUILD>.name => ('member', True, 'general', '@everyone')
	"<@$MEMBER>" => <@$MEMBER>
`

func TestVariablesAndLookUps(t *testing.T) {
	w := newWorld(t)
	w.expect(basics)
	w.expect(`
		bot => <Client user='execbot' guilds=1>
		sorted(m.name for m in guild.members), len(bot.users) => (['execbot', 'member', 'owner'], 3)
		guild.get_member_named("member").id, guild.get_member_named("nobody") => ($MEMBER, None)
		[g.name for g in author.mutual_guilds], len(list(bot.get_all_members())), len(list(bot.get_all_channels())) => (['Test Guild'], 3, 1)
		author.avatar, author.display_avatar.with_size(64).url.endswith(".png?size=64") => (None, True)
		isinstance(bot.latency, float), author.voice, guild.icon, bot.emojis => (True, None, None, [])
		<@&1> => LookupError: there is no role with the ID 1 here
	`)
}

func TestWithoutState(t *testing.T) {
	w := newWorld(t, func(dg *discordgo.Session, _ *objects.Config) { dg.StateEnabled = false })
	w.expect(basics)
	w.expect(`len(guild.members), bot.guilds, guild.get_member($MEMBER).name => (3, [], 'member')`)
}

func TestDirectMessages(t *testing.T) {
	w := newWorld(t)
	dm := w.launch(discordtest.Post{ChannelID: w.DM(w.OwnerID)},
		`print(channel, guild, message.guild, type(author).__name__, me, channel.recipient == author, reply("hi").channel == channel)`)
	assert.Equal(t, "Direct Message with owner None None User execbot True True", dm.output())

	w.run(`guild.get_member($MEMBER).send("psst")`)
	assert.Equal(t, "psst", w.Messages(w.DM(w.MemberID))[0].Content)
}

func TestThreads(t *testing.T) {
	w := newWorld(t)
	thread := w.AddThread(w.ChannelID, "topic")
	inside := w.launch(discordtest.Post{ChannelID: thread}, `print(type(channel).__name__, channel, channel.parent, channel.archived)`)
	assert.Equal(t, "Thread topic general False", inside.output())
	w.expect(fmt.Sprintf(`
		[t.name for t in channel.threads], guild.get_thread(%[1]s).name, guild.get_channel(%[1]s) => (['topic'], 'topic', None)
		t = message.create_thread(name="new"); t.send("in").channel.name, t.is_private() => ('new', False)
		t.edit(archived=True).archived, [t.name for t in guild.active_threads()] => (True, ['topic'])
		t = channel.create_thread(name="ours"); t.is_private() => True
		t.owner == me, t.category, t.permissions_for(me).send_messages, t.locked => (True, None, True, False)
	`, thread))

	// The loopback Discord has no thread members, so only the requests can be checked.
	w.run(`asyncio.gather(t.join(), t.leave(), t.add_user(author), t.remove_user(author), return_exceptions=True);`)
	for _, method := range []string{"PUT", "DELETE"} {
		assert.Len(t, w.requests(method, "/thread-members/@me"), 1)
		assert.Len(t, w.requests(method, "/thread-members/"+w.OwnerID), 1)
	}
}

func TestKeptObjectsFollowTheCache(t *testing.T) {
	w := newWorld(t)
	w.run(`kept, home, first = guild.get_member($MEMBER), guild, message`)
	role := w.AddRole(w.GuildID, discordgo.Role{Name: "mod", Color: 0xff0000, Permissions: discordgo.PermissionKickMembers})
	w.did(w.Join(w.GuildID, w.MemberID, role))
	w.did(w.Join(w.GuildID, w.AddUser("new")))
	w.expect(`
		kept.top_role.name, str(kept.colour), kept.guild_permissions.kick_members, home.member_count => ('mod', '#ff0000', True, 4)
		first == message, first.reply("still works").reference.message_id == first.id => (False, True)
		[m.name for m in kept.top_role.members] => ['member']
	`)
}

func TestPermissionsInAChannel(t *testing.T) {
	w := newWorld(t)
	w.did(w.Deny(w.ChannelID, discordgo.PermissionSendMessages))
	w.expect(`
		p = channel.permissions_for(me); p.send_messages, p.attach_files, p.view_channel => (False, False, True)
		channel.permissions_for(author) == ~discord.Permissions.voice() => True
		channel.permissions_for(guild.default_role).send_messages, len(channel.members) => (True, 3)
		discord.Permissions(ban_members=True, send_polls=True).value == 4 | 1 << 49 => True
		discord.Permissions(ban_member=True) => TypeError: Permissions has no attribute 'ban_member'. Did you mean: 'ban_members', 'deafen_members', 'mute_members'?
	`)
}

func TestModeration(t *testing.T) {
	w := newWorld(t)
	w.expect(`
		import datetime; m = guild.get_member($MEMBER); r = guild.create_role(name="mod", colour=discord.Colour.red(), permissions=discord.Permissions(2)); r.name, r.colour => ('mod', <Colour #e74c3c>)
		m.add_roles(r, reason="état & 100%\nsure"); [r.name for r in m.roles] => ['@everyone', 'mod']
		r.edit(name="mods").name => mods
		m.get_role(r.id).name => mods
		m.remove_roles(r); len(m.roles) => 1
		m.edit(nick="Em", roles=[r, guild.default_role]).display_name, len(m.roles), me.edit(nick="Exec").nick => ('Em', 2, 'Exec')
		m.timeout(datetime.timedelta(minutes=5)); m.is_timed_out(), channel.permissions_for(m).send_messages => (True, False)
		m.timeout(None); m.is_timed_out() => False
		m.timeout(5) => TypeError: timeout() takes a timedelta, a datetime or None, got 5
		author.kick() => Forbidden: 403 Forbidden (error code: 50013): Missing Permissions
		m.kick(reason="bye"); guild.fetch_member(m.id) => NotFound: 404 Not Found (error code: 10007): Unknown Member
		m.ban(reason="spam", delete_message_seconds=0); [(b.user.name, b.reason) for b in guild.bans()], guild.fetch_ban(m).reason => ([('member', 'spam')], 'spam')
		m.unban(); list(guild.bans()) => []
		r.delete(); r.id in [r.id for r in guild.fetch_roles()] => False
		k = guild.create_category("k"); c = guild.create_text_channel("new", topic="t", category=k); c.topic, c.category_id == k.id => ('t', True)
		c.edit(name="newer", slowmode_delay=5).name, c.slowmode_delay, c.category == k, k.text_channels == [c] => ('newer', 5, True, True)
		v = guild.create_voice_channel("talk", user_limit=5, category=None); v.type.name, v.members, guild.fetch_channel(v.id) == v => ('voice', [], True)
		guild.voice_channels == [v], guild.categories == [k], k.channels == [c], k.voice_channels => (True, True, True, [])
		c.delete(); c in guild.fetch_channels() => False
	`)
	added, err := w.WaitAction(w.ctx, func(a discordtest.Action) bool { return a.Kind == discordtest.ActionAddRole })
	require.NoError(t, err)
	assert.Equal(t, "état & 100%\nsure", added.Reason)
}

func TestMissingNames(t *testing.T) {
	w := newWorld(t)
	w.expect(`
		channel.hisotry => AttributeError: 'TextChannel' object has no attribute 'hisotry'. Did you mean: 'history'?
		message.server => AttributeError: 'Message' object has no attribute 'server'. Did you mean: 'guild'?
		bot.zzz => AttributeError: 'Client' object has no attribute 'zzz'
		discord.Embd => AttributeError: module 'discord' has no attribute 'Embd'. Did you mean: 'Embed'?
		discord.utils.fnd => AttributeError: module 'discord.utils' has no attribute 'fnd'. Did you mean: 'find'?
		discord.Colour.blurpel => AttributeError: type object 'Colour' has no attribute 'blurpel'. Did you mean: 'blurple', 'blue', 'og_blurple'?
		hasattr(author, "nope"), getattr(guild, "nope", 1) => (False, 1)
	`)
	assert.NotContains(t, w.fails(`channel.hisotry`).Traceback, "?. Did you mean")
}

func TestImportsAndShadowing(t *testing.T) {
	newWorld(t).expect(`
		import discord as d, discord.utils; from discord import Embed; from discord.utils import get; d is discord => True
		from discord.errors import NotFound; NotFound is discord.NotFound and issubclass(NotFound, discord.HTTPException) => True
		from discord import *; Colour is Color, isinstance(channel, abc.Messageable) => (True, True)
		channel = 5; channel, ctx.channel.name => (5, 'general')
		del channel; channel.name => general
	`)
}

func TestValues(t *testing.T) {
	newWorld(t).expect(`
		C = discord.Colour; C.from_str("#f00"), C.from_str("rgb(1, 2, 3)").to_rgb(), C.dark_gray() == C.dark_grey() => (<Colour #ff0000>, (1, 2, 3), True)
		C.from_str("#12345") => ValueError: '#12345' is not a colour like '#5865f2' or 'rgb(1, 2, 3)'
		e = discord.Embed(title=1, color=5).add_field(name="a", value=2).set_footer(text="f"); e.to_dict() => {'title': '1', 'type': 'rich', 'color': 5, 'fields': [{'name': 'a', 'value': '2', 'inline': True}], 'footer': {'text': 'f'}}
		len(e), e.fields[0].value, e.author.name, e.copy() == e, len(e.copy().clear_fields().fields), len(e.fields) => (4, '2', None, True, 0, 1)
		e = e.insert_field_at(0, name="z", value=0).set_field_at(1, name="b", value=3, inline=False); [(f.name, f.inline) for f in e.fields] => [('z', True), ('b', False)]
		e.remove_field(0).remove_field(9).set_author(name="n").remove_footer().set_image(url="u").set_thumbnail(url=None).to_dict() => {'title': '1', 'type': 'rich', 'color': 5, 'fields': [{'name': 'b', 'value': '3', 'inline': False}], 'author': {'name': 'n'}, 'image': {'url': 'u'}}
		channel.send(embed=discord.Embed(title="t", timestamp=message.created_at)).embeds[0].timestamp == message.created_at => True
		max(C.random().to_rgb()), C.from_hsv(0, 1, 1), int(C.blurple()) == 0x5865F2 => (255, <Colour #ff0000>, True)
		U = discord.utils; U.get(guild.members, name="member", guild__id=$GUILD).id, U.get([], a=1), U.find(lambda n: n > 1, [1, 2, 3]) => ($MEMBER, None, 2)
		U.snowflake_time(175928847299117063).isoformat() => 2016-04-30T11:18:25.796000+00:00
		U.time_snowflake(U.snowflake_time(175928847299117063)) == 175928847299117063 >> 22 << 22 => True
		U.escape_markdown("*a_b* https://x.test/a_b"), U.escape_mentions("@here") => ('\\*a\\_b\\* https://x.test/a_b', '@\u200bhere')
		U.format_dt(U.snowflake_time(0), "R"), U.sleep_until(U.snowflake_time(0), "past") => ('<t:1420070400:R>', 'past')
		P = discord.PartialEmoji; str(P.from_str("<a:go:12>")), P.from_str("go:12").id, P.from_str("👍").id => ('<a:go:12>', 12, None)
		discord.ChannelType(99) => <ChannelType.unknown_99: 99>
		discord.Object("x") => TypeError: expected a Discord object or ID, got 'x'
	`)
}

func TestPicturesAndEmoji(t *testing.T) {
	w := newWorld(t)
	w.did(w.Dispatch("GUILD_UPDATE", map[string]any{
		"id": w.GuildID, "name": "Renamed", "icon": "a_b", "system_channel_id": w.ChannelID,
		"emojis": []any{map[string]any{"id": "12", "name": "go"}},
	}))
	w.expect(`
		guild.name, guild.system_channel == channel => ('Renamed', True)
		print(guild.icon, guild.icon.with_format("webp")) => https://cdn.discordapp.com/icons/$GUILD/a_b.gif?size=1024 https://cdn.discordapp.com/icons/$GUILD/a_b.webp?size=1024
		print(bot.get_emoji(12), guild.emojis[0].url, bot.get_emoji(12).guild) => <:go:12> https://cdn.discordapp.com/emojis/12.png Renamed
		message.add_reaction(bot.get_emoji(12)); message.add_reaction("<:go:12>"); message.fetch().reactions => [<Reaction emoji=<PartialEmoji name='go' id=12> count=1>]
	`)
}

func TestMentionsInAMessage(t *testing.T) {
	w := newWorld(t)
	said := w.say(w.MemberID, w.expand("<@$OWNER> see <#$CHANNEL> <#1>"))
	w.expect(fmt.Sprintf(`
		m = channel.fetch_message(%s); m.clean_content => @owner see #general #deleted-channel
		m.mentions == [author], m.channel_mentions == [channel], m.role_mentions, type(m.author).__name__ => (True, True, [], 'Member')
	`, said.ID))
}
