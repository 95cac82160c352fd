package discordtest_test

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/discordtest"
)

func TestMessageLimits(t *testing.T) {
	f := parallel(t)
	type send = discordgo.MessageSend
	text := func(n int) string { return strings.Repeat("😀", n) }
	embeds := func(list ...*discordgo.MessageEmbed) send { return send{Embeds: list} }
	buttons := func(n int) (list []discordgo.MessageComponent) {
		for i := range n {
			list = append(list, discordgo.Button{Label: "b", CustomID: fmt.Sprint(i)})
		}
		return list
	}
	for name, c := range map[string]struct {
		limit int
		build func(n int) send
	}{
		"content":     {2000, func(n int) send { return send{Content: text(n)} }},
		"title":       {256, func(n int) send { return embeds(&discordgo.MessageEmbed{Title: text(n)}) }},
		"description": {4096, func(n int) send { return embeds(&discordgo.MessageEmbed{Description: text(n)}) }},
		"embeds":      {10, func(n int) send { return embeds(slices.Repeat([]*discordgo.MessageEmbed{{Title: "t"}}, n)...) }},
		"embed total": {6000, func(n int) send {
			return embeds(&discordgo.MessageEmbed{Description: text(3000)}, &discordgo.MessageEmbed{Description: text(n - 3000)})
		}},
		"fields": {25, func(n int) send {
			return embeds(&discordgo.MessageEmbed{Fields: slices.Repeat([]*discordgo.MessageEmbedField{{Name: "n", Value: "v"}}, n)})
		}},
		"files":     {10, func(n int) send { return send{Files: slices.Repeat([]*discordgo.File{file("a", "a")}, n)} }},
		"buttons":   {5, func(n int) send { return send{Components: row(buttons(n)...)} }},
		"label":     {80, func(n int) send { return send{Components: row(discordgo.Button{Label: text(n), CustomID: "c"})} }},
		"custom_id": {100, func(n int) send { return send{Components: row(discordgo.Button{Label: "l", CustomID: text(n)})} }},
		"same id":   {1, func(n int) send { return send{Components: row(slices.Repeat(buttons(1), n)...)} }},
	} {
		t.Run(name, func(t *testing.T) {
			assert.NoError(t, errOf(f.send(c.build(c.limit))))
			refused(t, 400, 50035, errOf(f.send(c.build(c.limit+1))))
		})
	}
	refused(t, 400, 50006, errOf(f.send(send{Content: " \n"})))
	big := strings.Repeat("x", 10<<20)
	assert.NoError(t, errOf(f.send(send{File: file("big", big)})))
	refused(t, 413, 40005, errOf(f.send(send{File: file("big", big+"x")})))
	refused(t, 413, 40005, errOf(f.send(send{Files: []*discordgo.File{file("a", big), file("b", big), file("c", big)}})))
}

func TestPings(t *testing.T) {
	f := parallel(t)
	role := f.AddRole(f.GuildID, discordgo.Role{Name: "staff"})
	text := fmt.Sprintf("<@!%s> <@&%s> @here", f.OwnerID, role)
	pings := func(m discordgo.MessageSend) discordtest.Pings { return f.current(must(f.send(m)).ID).Pings }
	all := discordtest.Pings{Users: []string{f.OwnerID}, Roles: []string{role}, Everyone: true}
	nobody := &discordgo.MessageAllowedMentions{}

	assert.Equal(t, all, pings(discordgo.MessageSend{Content: text}))
	assert.Equal(t, discordtest.Pings{Roles: all.Roles},
		pings(discordgo.MessageSend{Content: text, AllowedMentions: &discordgo.MessageAllowedMentions{Roles: all.Roles}}))
	target := f.say("question")
	assert.Equal(t, []string{f.MemberID}, pings(discordgo.MessageSend{Content: "x", Reference: target.Reference()}).Users)
	assert.Zero(t, pings(discordgo.MessageSend{Content: text, Reference: target.Reference(), AllowedMentions: nobody}))

	quiet := must(f.send(discordgo.MessageSend{Content: text, AllowedMentions: nobody}))
	must(f.bot.ChannelMessageEdit(f.ChannelID, quiet.ID, text))
	must(f.bot.ChannelMessageEdit(f.ChannelID, quiet.ID, "sorry"))
	assert.Equal(t, all, f.current(quiet.ID).Pings, "an edit does not inherit allowed_mentions")

	require.NoError(t, f.Deny(f.ChannelID, discordgo.PermissionMentionEveryone))
	assert.Equal(t, discordtest.Pings{Users: all.Users}, pings(discordgo.MessageSend{Content: text}))
	refused(t, 400, 50035, errOf(f.send(discordgo.MessageSend{Content: text, AllowedMentions: &discordgo.MessageAllowedMentions{
		Parse: []discordgo.AllowedMentionType{"users"}, Users: all.Users,
	}})))
}

func TestEditsKeepWhatTheyOmit(t *testing.T) {
	f := parallel(t)
	m := must(f.send(discordgo.MessageSend{Content: "text", File: file("a.txt", "A"), Components: row(discordgo.Button{Label: "b", CustomID: "b"})}))
	before := f.current(m.ID)
	edit := func(e discordgo.MessageEdit) (*discordgo.Message, error) {
		e.Channel, e.ID = f.ChannelID, m.ID
		return f.bot.ChannelMessageEditComplex(&e)
	}
	both := must(edit(discordgo.MessageEdit{Files: []*discordgo.File{file("b.txt", "B")}}))
	require.Len(t, both.Attachments, 2)
	assert.Equal(t, "text", both.Content)
	assert.Len(t, f.current(m.ID).Buttons(), 1)

	must(edit(discordgo.MessageEdit{Attachments: new(both.Attachments[1:]), Components: &[]discordgo.MessageComponent{}}))
	assert.Equal(t, []discordtest.File{{Name: "b.txt", ContentType: "text/plain; charset=utf-8", Data: []byte("B")}}, f.current(m.ID).Files)
	assert.Empty(t, f.current(m.ID).Buttons())
	assert.Equal(t, "a.txt", before.Files[0].Name, "snapshots do not change")

	refused(t, 400, 50006, errOf(edit(discordgo.MessageEdit{Content: new(""), Attachments: &[]*discordgo.MessageAttachment{}})))
	assert.Equal(t, "text", f.current(m.ID).Content)
	refused(t, 403, 50005, errOf(f.bot.ChannelMessageEdit(f.ChannelID, f.say("theirs").ID, "mine")))
	require.NoError(t, f.bot.ChannelMessageDelete(f.ChannelID, m.ID))
	refused(t, 404, 10008, errOf(edit(discordgo.MessageEdit{Content: new("x")})))
	refused(t, 400, 50035, errOf(f.send(discordgo.MessageSend{Content: "x", Reference: m.Reference()})))
	assert.NoError(t, errOf(f.send(discordgo.MessageSend{Content: "x", Reference: m.SoftReference()})))
}

func TestDownloads(t *testing.T) {
	f := parallel(t)
	m := must(f.Post(discordtest.Post{Files: []discordtest.File{{Name: "my code?.py", Data: []byte("1+1")}}}))
	get := func(url string) string {
		response := must(f.bot.Client.Get(url))
		defer response.Body.Close()
		return fmt.Sprint(response.StatusCode, " ", string(must(io.ReadAll(response.Body))))
	}
	assert.Equal(t, "200 1+1", get(m.Attachments[0].URL))
	f.clock.advance(25 * time.Hour)
	assert.Contains(t, get(m.Attachments[0].URL), "404")
	fresh := must(f.bot.ChannelMessage(f.ChannelID, m.ID)).Attachments[0].URL
	assert.Equal(t, "200 1+1", get(fresh))
	assert.False(t, f.TokenLeaked())
	must(f.bot.Request("GET", fresh, nil))
	assert.True(t, f.TokenLeaked())
}

func TestEnforcedNonceSendsOnce(t *testing.T) {
	f := parallel(t)
	f.Inject(discordtest.Fault{Status: 502, AfterEffect: true})
	must(f.bot.Request("POST", discordgo.EndpointChannelMessages(f.ChannelID), map[string]any{"content": "x", "nonce": "n", "enforce_nonce": true}))
	assert.Len(t, f.Requests(), 2)
	assert.Len(t, f.Messages(f.ChannelID), 1)
}

func TestHistoryAndBulkDelete(t *testing.T) {
	f := parallel(t)
	var ids []string
	for i := range 7 {
		ids = append(ids, f.say(fmt.Sprint(i)).ID)
	}
	history := func(limit int, before, after, around string) (text string) {
		for _, m := range must(f.bot.ChannelMessages(f.ChannelID, limit, before, after, around)) {
			text += m.Content
		}
		return text
	}
	assert.Equal(t, "654", history(3, "", "", ""))
	assert.Equal(t, "32", history(2, ids[4], "", ""))
	assert.Equal(t, "32", history(2, "", ids[1], ""))
	assert.Equal(t, "432", history(3, "", "", ids[3]))
	refused(t, 400, 50035, errOf(f.bot.ChannelMessages(f.ChannelID, 101, "", "", "")))
	refused(t, 400, 50035, errOf(f.bot.ChannelMessages(f.ChannelID, 1, ids[1], ids[0], "")))

	require.NoError(t, f.bot.ChannelMessagesBulkDelete(f.ChannelID, ids[:3]))
	refused(t, 400, 50035, f.bot.ChannelMessagesBulkDelete(f.ChannelID, []string{ids[3], ids[3]}))
	refused(t, 403, 50003, f.bot.ChannelMessagesBulkDelete(f.DM(f.OwnerID), ids))
	f.clock.advance(15 * 24 * time.Hour)
	refused(t, 400, 50034, f.bot.ChannelMessagesBulkDelete(f.ChannelID, []string{f.say("7").ID, ids[3]}))
	assert.Equal(t, "76543", history(0, "", "", ""))
	require.NoError(t, f.Deny(f.ChannelID, discordgo.PermissionReadMessageHistory))
	assert.Empty(t, history(0, "", "", ""))
}

func TestReactionsPinsAndFeed(t *testing.T) {
	f := parallel(t)
	m := f.say("x")
	require.NoError(t, f.bot.ChannelTyping(f.ChannelID))
	require.NoError(t, f.React(m.ID, f.MemberID, "#️⃣"))
	require.NoError(t, f.Session().MessageReactionAdd(f.ChannelID, m.ID, "#️⃣"))
	assert.Equal(t, []*discordgo.MessageReactions{{Count: 2, Me: true, Emoji: &discordgo.Emoji{Name: "#️⃣"}}}, f.current(m.ID).Reactions)
	assert.Len(t, must(f.Session().MessageReactions(f.ChannelID, m.ID, "#️⃣", 0, "", "")), 2)
	require.NoError(t, f.Session().MessageReactionRemove(f.ChannelID, m.ID, "#️⃣", f.MemberID))
	refused(t, 400, 10014, f.Session().MessageReactionAdd(f.ChannelID, m.ID, "thumbsup"))
	for i := range 19 {
		require.NoError(t, f.React(m.ID, f.MemberID, fmt.Sprint("custom:", i+1)))
	}
	refused(t, 400, 30010, f.Session().MessageReactionAdd(f.ChannelID, m.ID, "👍"))
	require.NoError(t, f.Session().MessageReactionsRemoveAll(f.ChannelID, m.ID))
	assert.Empty(t, f.current(m.ID).Reactions)
	require.NoError(t, f.bot.ChannelMessagePin(f.ChannelID, m.ID))
	assert.Len(t, must(f.bot.ChannelMessagesPinned(f.ChannelID)), 1)
	require.NoError(t, f.bot.ChannelMessageUnpin(f.ChannelID, m.ID))

	go f.bot.ChannelMessageDelete(f.ChannelID, m.ID)
	var kinds []discordtest.ActionKind
	for action := range f.Feed(f.ctx, 0) {
		if kinds = append(kinds, action.Kind); action.Kind == discordtest.ActionDelete {
			break
		}
	}
	assert.Equal(t, []discordtest.ActionKind{"typing", "react", "unreact", "clear_reactions", "pin", "unpin", "delete"}, kinds)

	ended, cancel := context.WithCancel(f.ctx)
	cancel()
	assert.Equal(t, f.Actions()[5:], slices.Collect(f.Feed(ended, 5)))
	assert.Empty(t, slices.Collect(f.Feed(ended, 100)))
}
