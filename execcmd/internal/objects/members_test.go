package objects_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/internal/objects"
	"github.com/execbot/execbot/sandbox"
)

func intents(extra discordgo.Intent) option {
	return func(dg *discordgo.Session, _ *objects.Config) { dg.Identify.Intents = execcmd.Intents | extra }
}

func TestMembersAreFilledOnFirstNeed(t *testing.T) {
	for _, code := range []string{
		`len(guild.members) == 3`, `author in guild.members`, `guild.get_member($MEMBER).name == "member"`, `len(bot.users) == 3`,
		`bool(guild.get_member_named("member"))`, `len(channel.members) == 3`, `len(guild.default_role.members) == 3`, `len(guild.chunk()) == 3`,
	} {
		w := newWorld(t, intents(discordgo.IntentGuildMembers))
		assert.Equal(t, "False\nTrue\nTrue\n(True, None)", w.run("guild.chunked\n"+code+"\n"+code+"\nguild.chunked, guild.get_member(1)"), code)
		assert.Len(t, w.requests("GET", "/members"), 1, code)
	}
}

func TestFilledMembersFollowEvents(t *testing.T) {
	w := newWorld(t, intents(discordgo.IntentGuildMembers))
	w.expect(`bot.get_user($MEMBER).name, bot.get_user(1), len(guild.members) => ('member', None, 3)`)
	w.did(w.Leave(w.GuildID, w.MemberID))
	w.did(w.Join(w.GuildID, w.AddUser("ann")))
	w.expect(`sorted(m.name for m in guild.members) => ['ann', 'execbot', 'owner']`)
	assert.Len(t, w.requests("GET", "/members"), 1)
}

func TestALargeGuildIsAskedAboutOneMemberAlone(t *testing.T) {
	w := newWorld(t, intents(discordgo.IntentGuildMembers))
	for i := range 1100 {
		require.NoError(t, w.Join(w.GuildID, w.AddUser(fmt.Sprint("user", i))))
	}
	w.expect(`[guild.get_member(id) is None for id in ($MEMBER, $MEMBER, 1, 1)] => [False, False, True, True]`)
	assert.Empty(t, w.requests("GET", "/members"))
	assert.Len(t, append(w.requests("GET", "/members/1"), w.requests("GET", "/members/"+w.MemberID)...), 2)
	w.expect(`len(guild.members) => 1103`)
	assert.Len(t, w.requests("GET", "/members"), 2)
}

func TestMembersWithoutTheIntent(t *testing.T) {
	w := newWorld(t, intents(0))
	w.expect(`
		sorted(m.name for m in guild.members), author in guild.members, guild.get_member($MEMBER) => (['execbot', 'owner'], True, None)
		guild.chunk() => ClientException: this needs the server members intent
	`)
	assert.Empty(t, w.requests("GET", "/members"))
	for _, code := range []string{`guild.members`, `guild.get_member(1)`, `bot.get_user(1)`, `bot.users`, `me.top_role.members`} {
		notes := w.start(code).result().Notes
		require.Len(t, notes, 1, code)
		assert.Contains(t, notes[0], "Server Members intent")
	}
	w.say(w.MemberID, "hello")
	assert.Empty(t, w.start(`guild.owner, guild.get_member(author.id), list(m.author for m in channel.history()), <@$MEMBER>`).result().Notes)
}

func TestPresencesAloneKeepNoListOfMembersWhole(t *testing.T) {
	w := newWorld(t, intents(discordgo.IntentGuildPresences))
	w.did(w.Join(w.GuildID, w.AddUser("ann")))
	result := w.start(`len(guild.members), guild.chunked`).result()
	assert.Equal(t, "(3, False)\n", result.Output)
	assert.Len(t, result.Notes, 1)
}

func TestQueriesOverMembersAgreeWithAskingEachOne(t *testing.T) {
	w := newWorld(t)
	red := w.AddRole(w.GuildID, discordgo.Role{Name: "red", Permissions: discordgo.PermissionKickMembers})
	boss := w.AddRole(w.GuildID, discordgo.Role{Name: "boss", Permissions: discordgo.PermissionAdministrator})
	for name, roles := range map[string][]string{"ann": {red}, "bob": {red}, "cy": {red, boss}, "di": {red}} {
		w.did(w.Join(w.GuildID, w.AddUser(name), roles...))
	}
	w.run(`
import datetime
named = guild.get_member_named
red = discord.utils.get(guild.roles, name="red")
def names(members): return " ".join(sorted(m.name for m in members))
channel.set_permissions(red, view_channel=False)
channel.set_permissions(named("bob"), view_channel=True)
named("di").edit(nick="Lady Di").timeout(datetime.timedelta(hours=1))`)
	w.settle()
	w.expect(`
		names(channel.members) => bob cy execbot member owner
		names(m for m in guild.members if channel.permissions_for(m).view_channel) => bob cy execbot member owner
		names(m for m in guild.members if m.guild_permissions.kick_members) => ann bob cy execbot owner
		names(red.members) => ann bob cy di
		guild.members.clear(); red.members.clear(); names(red.members), len(guild.members) => ('ann bob cy di', 7)
		named("Lady Di").name, named("lady di"), named(""), named("ann#0") => ('di', None, None, None)
		named(None) => TypeError: get_member_named() takes a str, got None
	`)
}

func TestMembersAndRolesAreReadAgainAfterAWaitOrAGoCall(t *testing.T) {
	w := newWorld(t)
	w.session.Close()
	w.session = engine.NewSession(sandbox.SessionConfig{Extension: w.hub.Extension(), Globals: map[string]any{
		"admit": func(id string) error {
			return w.dg.State.MemberAdd(&discordgo.Member{GuildID: w.GuildID, User: &discordgo.User{ID: id}})
		},
	}})
	w.expect(`len(guild.members), admit("7"), len(guild.members) => (3, None, 4)`)

	waiting := w.start(`
import time
m = guild.get_member($MEMBER)
m.guild_permissions.ban_members
time.sleep(1)
m.guild_permissions.ban_members`)
	w.settle()
	everyone, err := w.dg.State.Role(w.GuildID, w.GuildID)
	require.NoError(t, err)
	w.dg.State.Lock()
	everyone.Permissions |= discordgo.PermissionBanMembers
	w.dg.State.Unlock()
	w.advance(time.Second)
	assert.Equal(t, "False\nTrue\n", waiting.result().Output)
}
