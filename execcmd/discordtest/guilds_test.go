package discordtest_test

import (
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/discordtest"
)

func TestApplicationOwners(t *testing.T) {
	f := parallel(t)
	assert.Equal(t, f.OwnerID, must(f.bot.Application("@me")).Owner.ID)
	f.SetTeam(discordtest.TeamMember{UserID: f.MemberID}, discordtest.TeamMember{UserID: f.OwnerID, Role: "read_only", Invited: true})
	team := must(f.bot.Application("@me")).Team
	assert.Equal(t, f.MemberID, team.OwnerID)
	assert.Equal(t, discordgo.MembershipStateInvited, team.Members[1].MembershipState)
	assert.Contains(t, string(must(f.bot.Request("GET", discordgo.EndpointApplication("@me"), nil))), `"role":"read_only"`)
}

func TestLookups(t *testing.T) {
	f := parallel(t)
	assert.Equal(t, f.DM(f.OwnerID), must(f.bot.UserChannelCreate(f.OwnerID)).ID)
	assert.Len(t, must(f.bot.UserGuilds(0, "", "", false)), 1)
	assert.Equal(t, 3, must(f.bot.GuildWithCounts(f.GuildID)).ApproximateMemberCount)
	assert.Len(t, must(f.bot.GuildMembers(f.GuildID, "", 0)), 1)
	assert.Len(t, must(f.bot.GuildMembers(f.GuildID, f.BotID, 1000)), 2)
	assert.Equal(t, f.MemberID, must(f.bot.GuildMembersSearch(f.GuildID, "MEM", 5))[0].User.ID)
	refused(t, 404, 10013, errOf(f.bot.User("1")))
	refused(t, 404, 10004, errOf(f.bot.Guild("1")))
	refused(t, 404, 10007, errOf(f.bot.GuildMember(f.GuildID, "1")))
	refused(t, 400, 50035, errOf(f.bot.Channel("general")))
	refused(t, 404, 0, errOf(f.bot.VoiceRegions()))

	closed := start(t, discordtest.Config{DisallowedIntents: discordgo.IntentGuildMembers})
	refused(t, 403, 50001, errOf(closed.bot.GuildMembers(f.GuildID, "", 0)))
}

func TestChannelsAndThreads(t *testing.T) {
	f := parallel(t)
	l := f.listen(0)
	ch := must(l.GuildChannelCreate(f.GuildID, "new", discordgo.ChannelTypeGuildText))
	must(l.ChannelEdit(ch.ID, &discordgo.ChannelEdit{Topic: "topic"}))
	m := must(l.ChannelMessageSend(ch.ID, "x"))
	assert.Equal(t, m.ID, must(l.MessageThreadStart(ch.ID, m.ID, "thread", 60)).ID)
	refused(t, 400, 160004, errOf(l.MessageThreadStart(ch.ID, m.ID, "again", 60)))
	assert.Len(t, must(l.GuildThreadsActive(f.GuildID)).Threads, 1)
	require.NoError(t, l.ChannelPermissionSet(ch.ID, f.GuildID, discordgo.PermissionOverwriteTypeRole, 0, discordgo.PermissionSendMessagesInThreads))
	refused(t, 403, 50013, errOf(l.ChannelMessageSend(m.ID, "x")))
	assert.Equal(t, "topic", must(l.ChannelDelete(ch.ID)).Topic)
	assert.Len(t, must(l.GuildChannels(f.GuildID)), 1)
	assert.Equal(t, []string{
		"CHANNEL_CREATE", "CHANNEL_UPDATE", "MESSAGE_CREATE", "THREAD_CREATE", "MESSAGE_CREATE", "CHANNEL_UPDATE", "THREAD_DELETE", "CHANNEL_DELETE",
	}, l.names())
}

func TestModeration(t *testing.T) {
	f := parallel(t)
	l, g, user := f.listen(discordgo.IntentGuildMembers), f.GuildID, f.MemberID
	role := must(l.GuildRoleCreate(g, &discordgo.RoleParams{Name: "r"}))
	must(l.GuildRoleEdit(g, role.ID, &discordgo.RoleParams{Name: "renamed"}))
	require.NoError(t, l.GuildMemberRoleAdd(g, user, role.ID))
	require.NoError(t, l.GuildMemberNickname(g, user, "nick"))
	require.NoError(t, l.GuildMemberNickname(g, "@me", "me"))
	require.NoError(t, l.GuildMemberTimeout(g, user, new(f.clock.Now().Add(time.Hour))))
	refused(t, 400, 50035, l.GuildMemberTimeout(g, user, new(f.clock.Now().Add(29*24*time.Hour))))
	l.drain()
	cached := must(l.State.Member(g, user))
	assert.Equal(t, "nick", cached.Nick)
	assert.Equal(t, []string{role.ID}, cached.Roles)
	require.NoError(t, l.GuildMemberRoleRemove(g, user, role.ID))
	require.NoError(t, l.GuildRoleDelete(g, role.ID))

	high := f.AddRole(g, discordgo.Role{Position: 100})
	refused(t, 403, 50013, l.GuildMemberRoleAdd(g, user, high))
	refused(t, 403, 50013, l.GuildMemberDelete(g, f.OwnerID))
	require.NoError(t, f.Join(g, user, high))
	refused(t, 403, 50013, l.GuildBanCreate(g, user, 0))
	require.NoError(t, f.Join(g, user))

	f.say("spam")
	require.NoError(t, l.GuildMemberDelete(g, user))
	require.NoError(t, l.GuildBanCreateWithReason(g, user, "spam & eggs", 1))
	assert.Empty(t, f.Messages(f.ChannelID))
	assert.Equal(t, "spam & eggs", must(l.GuildBans(g, 0, "", ""))[0].Reason)
	assert.ErrorContains(t, f.Join(g, user), "banned")
	require.NoError(t, l.GuildBanDelete(g, user))
	refused(t, 404, 10026, errOf(l.GuildBan(g, user)))
	assert.Equal(t, []discordtest.ActionKind{
		"create_role", "edit_role", "add_role", "nick", "nick", "timeout", "remove_role", "delete_role", "kick", "ban", "unban",
	}, f.kinds())
}

func TestDeniedPermissions(t *testing.T) {
	f := parallel(t)
	role := f.AddRole(f.GuildID, discordgo.Role{})
	send := func(m discordgo.MessageSend) func() error { return func() error { return errOf(f.send(m)) } }
	for _, c := range []struct {
		where      string
		permission int64
		code       int
		try        func() error
	}{
		{f.ChannelID, discordgo.PermissionViewChannel, 50001, send(discordgo.MessageSend{Content: "x"})},
		{f.ChannelID, discordgo.PermissionSendMessages, 50013, send(discordgo.MessageSend{Content: "x"})},
		{f.GuildID, discordgo.PermissionAttachFiles, 50013, send(discordgo.MessageSend{File: file("a", "a")})},
		{f.ChannelID, discordgo.PermissionEmbedLinks, 50013, send(discordgo.MessageSend{Embed: &discordgo.MessageEmbed{Title: "t"}})},
		{f.ChannelID, discordgo.PermissionAddReactions, 50013, func() error { return f.Session().MessageReactionAdd(f.ChannelID, f.say("x").ID, "👍") }},
		{f.ChannelID, discordgo.PermissionManageMessages, 50013, func() error { return f.bot.ChannelMessageDelete(f.ChannelID, f.say("x").ID) }},
		{f.GuildID, discordgo.PermissionManageRoles, 50013, func() error { return f.bot.GuildMemberRoleAdd(f.GuildID, f.MemberID, role) }},
		{f.GuildID, discordgo.PermissionKickMembers, 50013, func() error { return f.bot.GuildMemberDelete(f.GuildID, f.MemberID) }},
		{f.GuildID, discordgo.PermissionBanMembers, 50013, func() error { return f.bot.GuildBanCreate(f.GuildID, f.MemberID, 0) }},
	} {
		require.NoError(t, f.Deny(c.where, c.permission))
		refused(t, 403, c.code, c.try())
		require.NoError(t, f.Allow(c.where, c.permission))
		assert.NoError(t, c.try())
	}
}
