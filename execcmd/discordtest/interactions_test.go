package discordtest_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/discordtest"
)

func command(name string) *discordgo.ApplicationCommand {
	return &discordgo.ApplicationCommand{Name: name, Description: "d", Options: []*discordgo.ApplicationCommandOption{
		{Name: "private", Description: "d", Type: discordgo.ApplicationCommandOptionBoolean},
	}}
}

func (l *listener) slash() *discordgo.Interaction {
	must(l.ApplicationCommandCreate(l.f.BotID, "", command("exec")))
	must(l.f.Slash(l.f.ChannelID, l.f.MemberID, "exec", map[string]any{"private": true}))
	return l.interaction()
}

func (l *listener) respond(in *discordgo.Interaction, kind discordgo.InteractionResponseType, data discordgo.InteractionResponseData) error {
	return l.InteractionRespond(in, &discordgo.InteractionResponse{Type: kind, Data: &data})
}

func TestCommandRegistration(t *testing.T) {
	f := parallel(t)
	first := must(f.bot.ApplicationCommandCreate(f.BotID, "", command("a")))
	assert.Equal(t, first.ID, must(f.bot.ApplicationCommandCreate(f.BotID, "", command("a"))).ID)
	second := must(f.bot.ApplicationCommandCreate(f.BotID, "", command("b")))
	must(f.bot.ApplicationCommandCreate(f.BotID, f.GuildID, command("local")))
	refused(t, 400, 50035, errOf(f.bot.ApplicationCommandCreate(f.BotID, "", command("Upper"))))
	refused(t, 400, 50035, errOf(f.bot.ApplicationCommandEdit(f.BotID, "", second.ID, command("a"))))
	assert.Equal(t, "d", must(f.bot.ApplicationCommandEdit(f.BotID, "", second.ID, &discordgo.ApplicationCommand{Name: "c"})).Description)

	must(f.bot.ApplicationCommandBulkOverwrite(f.BotID, "", []*discordgo.ApplicationCommand{command("a")}))
	assert.Len(t, must(f.bot.ApplicationCommands(f.BotID, "")), 1)
	require.NoError(t, f.bot.ApplicationCommandDelete(f.BotID, "", first.ID))
	refused(t, 404, 10063, errOf(f.bot.ApplicationCommand(f.BotID, "", first.ID)))

	assert.NoError(t, errOf(f.Slash(f.ChannelID, f.OwnerID, "local", nil)))
	assert.ErrorContains(t, errOf(f.Slash(f.DM(f.OwnerID), f.OwnerID, "local", nil)), "unknown command")
	assert.ErrorContains(t, errOf(f.Slash(f.ChannelID, f.OwnerID, "local", map[string]any{"private": 1})), "does not fit")
}

func TestInteractionDeadlines(t *testing.T) {
	f := parallel(t)
	l, hello := f.listen(0), discordgo.InteractionResponseData{Content: "hello @everyone"}
	late := l.slash()
	f.clock.advance(time.Millisecond)
	timely := l.slash()
	assert.True(t, timely.ApplicationCommandData().Options[0].BoolValue())
	assert.Equal(t, f.MemberID, timely.Member.User.ID)
	f.clock.advance(3 * time.Second)

	refused(t, 404, 10062, l.respond(late, 4, hello))
	refused(t, 404, 10015, errOf(l.FollowupMessageCreate(timely, true, &discordgo.WebhookParams{Content: "early"})))
	refused(t, 400, 50035, l.respond(timely, 7, hello))
	require.NoError(t, l.respond(timely, 4, hello))
	refused(t, 400, 40060, l.respond(timely, 4, hello))
	assert.Zero(t, must(f.WaitResponse(f.ctx, timely.ID)).Message.Pings)

	f.clock.advance(15*time.Minute - 3*time.Second)
	assert.Equal(t, hello.Content, must(l.InteractionResponse(timely)).Content)
	f.clock.advance(time.Millisecond)
	refused(t, 401, 50027, l.InteractionResponseDelete(timely))
}

func TestDeferFixesEphemeral(t *testing.T) {
	f := parallel(t)
	l := f.listen(0)
	in := l.slash()
	require.NoError(t, l.respond(in, 5, discordgo.InteractionResponseData{Flags: discordgo.MessageFlagsEphemeral}))
	first := must(l.FollowupMessageCreate(in, true, &discordgo.WebhookParams{Content: "one", Components: row(discordgo.Button{Label: "b", CustomID: "b"})}))
	second := must(l.FollowupMessageCreate(in, true, &discordgo.WebhookParams{Content: "two"}))
	must(l.InteractionResponseEdit(in, &discordgo.WebhookEdit{Files: []*discordgo.File{file("out.txt", "x")}}))

	assert.True(t, f.current(first.ID).Ephemeral)
	assert.Len(t, f.current(first.ID).Files, 1)
	assert.False(t, f.current(second.ID).Ephemeral)
	refused(t, 404, 10008, errOf(l.ChannelMessage(f.ChannelID, first.ID)))
	assert.ErrorContains(t, errOf(f.Click(first.ID, f.OwnerID, "b")), "cannot see")
	require.NoError(t, l.FollowupMessageDelete(in, second.ID))
	require.NoError(t, l.InteractionResponseDelete(in))
	assert.Empty(t, f.Messages(f.ChannelID))
}

func TestButtonsAndModals(t *testing.T) {
	f := parallel(t)
	l := f.listen(0)
	m := must(f.send(discordgo.MessageSend{Content: "page 1", Components: row(
		discordgo.Button{Label: "on", CustomID: "on"}, discordgo.Button{Label: "off", CustomID: "off", Disabled: true})}))
	assert.ErrorContains(t, errOf(f.Click(m.ID, f.OwnerID, "off")), "disabled")
	id := must(f.Click(m.ID, f.OwnerID, "on"))
	click := l.interaction()
	assert.Equal(t, "on", click.MessageComponentData().CustomID)
	assert.Equal(t, "page 1", click.Message.Content)

	input := discordgo.TextInput{CustomID: "code", Label: "Code", Style: discordgo.TextInputParagraph}
	require.NoError(t, json.Unmarshal([]byte("true"), &input.Required)) // a bool or a *bool, by discordgo's version
	form := discordgo.InteractionResponseData{CustomID: "form", Title: strings.Repeat("t", 46), Components: row(input)}
	refused(t, 400, 50035, l.respond(click, 9, form))
	form.Title = form.Title[1:]
	require.NoError(t, l.respond(click, 9, form))
	modal := must(f.WaitResponse(f.ctx, id)).Modal
	assert.ErrorContains(t, errOf(f.SubmitModal(modal, nil)), "1 to 4000")
	must(f.SubmitModal(modal, map[string]string{"code": "a\nb"}))
	assert.ErrorContains(t, errOf(f.SubmitModal(modal, nil)), "not open")

	submit := l.interaction()
	assert.Equal(t, "a\nb", submit.ModalSubmitData().Components[0].(*discordgo.ActionsRow).Components[0].(*discordgo.TextInput).Value)
	refused(t, 400, 50035, l.respond(submit, 9, form))
	require.NoError(t, l.respond(submit, 7, discordgo.InteractionResponseData{Content: "page 2"}))
	assert.Equal(t, "page 2", f.current(m.ID).Content)
	assert.Empty(t, f.current(m.ID).Buttons(), "null components clear them")
	assert.Equal(t, []discordtest.ActionKind{"send", "modal", "edit"}, f.kinds())
}
