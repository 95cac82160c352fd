package objects_test

import (
	"fmt"
	"testing"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// goBot has functions as a discordgo bot has them.
type goBot struct{ dg *discordgo.Session }

func (b goBot) OnMessage(dg *discordgo.Session, m *discordgo.MessageCreate) string {
	return fmt.Sprint(dg == b.dg, " ", m.Author.Username, " ", m.Content, " ", m.GuildID, " ", m.Member != nil, " ", m.Timestamp.Year())
}
func (goBot) OnJoin(m *discordgo.GuildMemberAdd) string  { return m.User.Username + " " + m.GuildID }
func (goBot) OnBan(e *discordgo.GuildBanAdd) string      { return e.User.Username + " " + e.GuildID }
func (goBot) OnRole(e *discordgo.GuildRoleCreate) string { return e.Role.Name + " " + e.GuildID }
func (goBot) OnGuild(e *discordgo.GuildCreate) string    { return e.Name }
func (goBot) User(u *discordgo.User) string              { return u.ID }
func (goBot) Member(m discordgo.Member) int              { return m.JoinedAt.Year() }
func (goBot) Channel(c *discordgo.Channel) string        { return c.Name + " " + c.GuildID }
func (goBot) Role(r *discordgo.Role) bool                { return r.Permissions != 0 }
func (goBot) Guild(g *discordgo.Guild) (int, int)        { return len(g.Members), len(g.Channels) }
func (goBot) Rename(g *discordgo.Guild)                  { g.Name, g.Channels[0].Name = "changed", "changed" }
func (goBot) IDs(ids ...string) string                   { return fmt.Sprint(ids) }
func (goBot) Title(e *discordgo.MessageEmbed) string     { return e.Title + " " + e.Fields[0].Name }
func (goBot) Cards() []*discordgo.MessageEmbed {
	return []*discordgo.MessageEmbed{{Title: "Card", Footer: &discordgo.MessageEmbedFooter{Text: secret}}, {Title: "Two"}}
}

func TestDiscordObjectsAsArgumentsOfGoFunctions(t *testing.T) {
	w := newWorld(t)
	require.NoError(t, w.session.Set(w.ctx, "app", goBot{w.dg}))
	w.say(w.MemberID, "earlier")
	w.expect(`
		app.on_message(bot, message) => true owner !exec $GUILD true 2026
		app.on_message(bot.discordgo, list(channel.history())[-1]) => true member earlier $GUILD true 2026
		app.on_join(author), app.on_ban(bot.fetch_user($MEMBER)) => ('owner $GUILD', 'member $GUILD')
		app.on_role(guild.default_role), app.on_guild(guild) => ('@everyone $GUILD', 'Test Guild')
		app.user(author), app.user(bot.user), app.member(guild.me) => ('$OWNER', '$BOT', 2026)
		app.channel(channel), app.role(guild.default_role), app.guild(guild) => ('general $GUILD', True, (3, 1))
		app.rename(guild); app.on_guild(guild), app.channel(channel) => ('Test Guild', 'general $GUILD')
		app.IDs(author, author.id, discord.Object(12), "x") => [$OWNER $OWNER 12 x]
		app.title(discord.Embed(title="T").add_field(name="n", value="v")) => T n
		app.user(channel) => TypeError: expected a discordgo.User, got TextChannel
		app.member(bot.user) => TypeError: expected a discordgo.Member, got User
		[n for n in dir(bot._go_value_("discordgo.Session")) if n[0] != "_"] => []
	`)
}

func TestAGoEmbedCanBeSent(t *testing.T) {
	w := newWorld(t)
	require.NoError(t, w.session.Set(w.ctx, "app", goBot{w.dg}))
	for code, count := range map[string]int{
		"channel.send(embed=app.cards()[0])":         1,
		"channel.send(app.cards()[0])":               1,
		"ctx.send(embeds=app.cards())":               2,
		"channel.send('x').edit(embeds=app.cards())": 2,
	} {
		w.run(code)
		require.Len(t, w.last().Embeds, count, code)
		assert.Equal(t, "[secret]", w.last().Embeds[0].Footer.Text, code)
	}
}
