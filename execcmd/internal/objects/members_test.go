package objects_test

import (
	"fmt"
	"testing"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/internal/objects"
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
