package main

import (
	"fmt"
	"strconv"
	"time"

	"github.com/bwmarrin/discordgo"
)

const (
	manyMembers = 100_000
	manyRoles   = 20
)

// addMembers puts members in the bot's cache, each with two roles. Nobody with the first
// role can see the default channel.
func (c *chat) addMembers() {
	var roles []string
	for i := range manyRoles {
		roles = append(roles, c.AddRole(c.GuildID, discordgo.Role{Name: fmt.Sprint("role", i), Permissions: 1 << (10 + i)}))
	}
	check(c.Sync(c.b.ctx))
	for i := range manyMembers {
		first := i % manyRoles
		second := (first + 1 + i/manyRoles%(manyRoles-1)) % manyRoles
		check(c.dg.State.MemberAdd(&discordgo.Member{
			GuildID: c.GuildID, JoinedAt: time.Unix(1_700_000_000+int64(i), 0), Roles: []string{roles[first], roles[second]},
			User: &discordgo.User{ID: strconv.FormatInt(2e17+int64(i), 10), Username: fmt.Sprint("user", i), Discriminator: "0"},
		}))
	}
	must(c.dg.State.Channel(c.ChannelID)).PermissionOverwrites = []*discordgo.PermissionOverwrite{
		{ID: roles[0], Type: discordgo.PermissionOverwriteTypeRole, Deny: discordgo.PermissionViewChannel},
	}
}

// largeGuild compares queries over all members with only listing them.
func (b *bench) largeGuild() {
	c := b.newChat()
	defer c.close()
	const seeded = 3 // the bot, the owner and one member, whom this command fetches
	c.run(c.ChannelID, "len(guild.members)", fmt.Sprint(seeded))
	c.addMembers()
	took := func(code string, want any) time.Duration {
		query := c.run(c.ChannelID, code, fmt.Sprintf("\n%v\n", want))
		// The next command frees the members that this one has listed, so its time counts too.
		return query.Duration + c.run(c.ChannelID, "pass", "").Duration
	}
	list := func() time.Duration { return took("len(guild.members)", manyMembers+seeded) }
	list() // grows the session's memory
	for _, query := range []struct {
		measure, code string
		want          any
		target        float64
	}{
		{"everyone's `guild_permissions`", "sum(m.guild_permissions.administrator for m in guild.members)", 1, 3},
		{"`channel.members`", "sum(m.name.startswith('user') for m in channel.members[-1000:])", 1000, 3},
		{"every role's `members`", "sum(len(r.members) for r in guild.roles)", 3*manyMembers + seeded + 1, 3},
		{"`get_member_named`", "guild.get_member_named('user99999').name", "user99999", 0.1},
	} {
		ours, listing := alternate(3, 1, func() time.Duration { return took(query.code, query.want) }, list)
		b.timesAsLong("100,000 members: "+query.measure+", beside `len(guild.members)`", ours, listing, query.target)
	}
}
