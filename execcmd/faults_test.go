package execcmd_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/discordtest"
)

func TestPassingFaultsNeitherLoseNorDoubleAReply(t *testing.T) {
	for name, fault := range map[string]discordtest.Fault{
		"429":               {Status: http.StatusTooManyRequests, RetryAfter: 3 * time.Second, Times: 12},
		"429 from a proxy":  {Status: http.StatusTooManyRequests, HTML: true, Times: 2},
		"500":               {Times: 5},
		"502 after effect":  {Status: http.StatusBadGateway, AfterEffect: true, Times: 3},
		"503 page":          {Status: http.StatusServiceUnavailable, HTML: true},
		"drop after effect": {Drop: true, AfterEffect: true, Times: 2},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBot(t, counting())
			for i, c := range []struct{ method, code string }{
				{http.MethodPost, "count()"},
				{http.MethodPost, "asyncio.sleep(1.2); count()"},
				{http.MethodPatch, "asyncio.sleep(5); count()"},
			} {
				fault.Method = c.method
				release := b.Inject(fault)
				command := b.say("!exec " + c.code)
				b.pass(2 * time.Minute)
				release()
				assert.Equal(t, fmt.Sprint(i+1), output(b.replyTo(command)), c)
				assert.Empty(t, b.replyTo(command).Buttons())
			}
		})
	}
}

func TestRateLimitIsWaitedOut(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	b.Inject(discordtest.Fault{Method: http.MethodPost, Status: http.StatusTooManyRequests, RetryAfter: 20 * time.Second})
	command := b.say("!exec 1")
	b.pass(19 * time.Second)
	assert.Empty(t, b.Actions())
	b.pass(time.Second)
	assert.Equal(t, "1", output(b.replyTo(command)))
}

func TestWithoutAttachmentsThePagesServeAndFilesComeByDM(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	b.do(b.Deny(b.ChannelID, discordgo.PermissionAttachFiles))
	reply := b.exec("'x' * 5000")
	assert.Contains(t, statusText(reply), "could not be attached")
	assert.Equal(t, strings.Repeat("x", 5000)+"\n", b.readPages(reply))
	assert.Empty(t, b.sent(b.DM(b.OwnerID)))

	reply = b.exec("with open('/out/a.txt', 'w') as f: f.write('data');")
	assert.Contains(t, statusText(reply), "Discord would not take `a.txt` here.")
	assert.Equal(t, "data", string(b.last(b.DM(b.OwnerID)).Files[0].Data))
}

func TestNeedsNeitherReactionsNorHistoryNorItsCommand(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	command := b.say("!exec asyncio.sleep(0.5); 1")
	b.do(b.Delete(command.ID))
	b.pass(time.Second)
	assert.Equal(t, "1", output(b.last(b.ChannelID)))

	b.do(b.Deny(b.ChannelID, discordgo.PermissionAddReactions|discordgo.PermissionReadMessageHistory|discordgo.PermissionEmbedLinks))
	b.say("!exec 2")
	assert.Equal(t, "2", output(b.last(b.ChannelID)))
}

func TestReplyDeletedWhileRunningIsPostedAnew(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	command := b.say("!exec asyncio.sleep(5); 1")
	b.pass(time.Second)
	b.do(b.Delete(b.replyTo(command).ID))
	b.pass(time.Minute)
	assert.Equal(t, "1", output(b.replyTo(command)))
}

func TestResultOfADeletedChannelComesByDM(t *testing.T) {
	b := start(t, setup{prepare: func(b *bot, c *execcmd.Config) {
		c.Roles = []string{b.AddRole(b.GuildID, discordgo.Role{Name: "admins"})}
		require.NoError(t, b.Join(b.GuildID, b.MemberID, c.Roles...))
	}})
	b.sayAs(b.MemberID, "!exec asyncio.sleep(5); 'x' * 3000")
	b.pass(time.Second)
	b.do(b.DeleteChannel(b.ChannelID))
	b.pass(time.Minute)
	direct := b.last(b.DM(b.MemberID))
	assert.Contains(t, statusText(direct), "This could not be shown in <#"+b.ChannelID+">.")
	assert.Equal(t, []string{"output.txt"}, fileNames(direct))
	assert.Contains(t, statusText(b.press(direct, b.MemberID, "Next").Message), "page 2/2")
}

func TestWithoutLeaveToSendTheReplyComesByDM(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	b.do(b.Deny(b.ChannelID, discordgo.PermissionSendMessages))
	b.say("!exec asyncio.sleep(60)")
	b.pass(time.Second)
	direct := b.last(b.DM(b.OwnerID))
	b.press(direct, b.OwnerID, "Cancel")
	assert.Contains(t, statusText(b.now(direct)), "🛑 Cancelled")
}

func TestResultThatCannotBeDeliveredIsLogged(t *testing.T) {
	for _, fault := range []discordtest.Fault{{Code: discordgo.ErrCodeMissingAccess}, {Status: http.StatusServiceUnavailable}} {
		b := newBot(t, execcmd.Config{})
		fault.Method, fault.Times = http.MethodPost, -1
		release := b.Inject(fault)
		command := b.say("!exec asyncio.sleep(3); 6 * 7")
		b.pass(10 * time.Minute)
		assert.Regexp(t, `level=ERROR msg="exec: could not deliver a result".* output="42\\n"`, b.logged())

		release()
		b.do(b.Edit(command.ID, "!exec 1"))
		assert.Equal(t, "1", output(b.replyTo(command)))
	}
}

func TestUndecodableEvents(t *testing.T) {
	b := newBot(t, execcmd.Config{Slash: true})
	for name, data := range map[string]string{
		"MESSAGE_CREATE":       `{"id": "1", "content": "!exec 1", "components": [{"type": 17}]}`,
		"MESSAGE_UPDATE":       `{"id": "1", "embeds": []}`,
		"MESSAGE_REACTION_ADD": `[]`,
		"INTERACTION_CREATE":   `{"id": "2", "type": 5, "data": {"custom_id": "execbot:exec:modal:public", "components": [{"type": 18}]}}`,
	} {
		b.do(b.Dispatch(name, json.RawMessage(data)))
	}
	assert.Empty(t, b.audited())

	// A command that quotes a message with components which discordgo does not know.
	command := b.say("a stand-in, for its ID")
	b.do(b.Dispatch("MESSAGE_CREATE", map[string]any{
		"id": command.ID, "channel_id": b.ChannelID, "guild_id": b.GuildID, "author": command.Author, "content": "!exec",
		"timestamp": command.Timestamp, "message_reference": map[string]string{"message_id": "3"},
		"referenced_message": map[string]any{"id": "3", "author": command.Author, "content": "`6*7`", "components": []any{map[string]int{"type": 17}}},
	}))
	assert.Equal(t, "42", output(b.replyTo(command)))
}

func TestReconnectLosesNothingAndRunsNothingTwice(t *testing.T) {
	b := newBot(t, counting())
	waiting := b.say("!exec count(); bot.wait_for_message(content='back').content")
	b.Reconnect()
	missed, err := b.Say(b.ChannelID, b.OwnerID, "!exec count()")
	require.NoError(t, err)
	b.say("back")
	b.do(b.Redeliver(missed.ID))
	assert.Equal(t, "1\nback", output(b.replyTo(waiting)))
	assert.Equal(t, "2", output(b.replyTo(missed)))
}

func TestStreamingStaysWithinDiscordsRateLimits(t *testing.T) {
	b := start(t, setup{discord: discordtest.Config{RateLimits: true}})
	var commands []discordtest.Message
	for i := range 8 {
		commands = append(commands, b.say(fmt.Sprintf("!exec for n in range(%d): n; asyncio.sleep(0.5)", 60+10*i)))
	}
	b.pass(29 * time.Second)
	for _, command := range commands {
		assert.NotNil(t, b.replyTo(command).EditedTimestamp, "each gets its turn")
	}
	b.pass(time.Minute)
	for _, request := range b.Requests() {
		assert.NotEqual(t, http.StatusTooManyRequests, request.Status)
	}
}

func TestShutdownLogsWhatDiscordWillNotTake(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	b.Inject(discordtest.Fault{Method: http.MethodPost, Hang: true, Times: -1})
	_, err := b.Say(b.ChannelID, b.OwnerID, "!exec 6 * 7")
	require.NoError(t, err)
	_, err = b.WaitRequest(b.ctx, func(r discordtest.Request) bool { return r.Hanging })
	require.NoError(t, err)
	b.cmd.SetRealWaits(time.Millisecond)
	require.NoError(t, b.cmd.Shutdown(b.ctx))
	require.True(t, b.cmd.WaitForTasks(b.ctx))
	assert.Regexp(t, `could not deliver a result.* output="42\\n"`, b.logged())
}

func TestEveryCommandEndsInOneReplyAmidEditsClicksAndFaults(t *testing.T) {
	for seed := range uint64(3) {
		b, random := newBot(t, execcmd.Config{}), rand.New(rand.NewPCG(seed, 7))
		b.exec("1")
		code := func(version int) string {
			return fmt.Sprintf("!exec 'version %d'\nasyncio.sleep(%d)\n'x' * %d", version, random.IntN(3)*4, 1+random.IntN(2)*3000)
		}
		commands, versions := []discordtest.Message{b.say(code(0))}, []int{0}
		for step := 1; step < 150; step++ {
			i := random.IntN(len(commands))
			switch random.IntN(7) {
			case 0, 1:
				command, err := b.Say(b.ChannelID, b.OwnerID, code(step))
				require.NoError(t, err)
				commands, versions = append(commands, command), append(versions, step)
			case 2:
				versions[i] = step
				require.NoError(t, b.Edit(commands[i].ID, code(step)))
			case 3:
				require.NoError(t, b.Redeliver(commands[i].ID))
			case 4:
				b.Inject(discordtest.Fault{
					Status: []int{429, 500, 502}[random.IntN(3)], AfterEffect: random.IntN(2) == 0,
					Match: func(r discordtest.Request) bool { return strings.HasPrefix(r.Path, "/channels/") },
				})
			case 5:
				b.pass(time.Duration(random.IntN(3000)) * time.Millisecond)
			case 6:
				b.settle()
				for _, reply := range b.repliesTo(commands[i]) {
					if strings.HasSuffix(reply.Content, "⏳ Running") {
						b.press(reply, b.OwnerID, "Cancel")
					}
				}
			}
		}
		b.settle()
		b.pass(5 * time.Minute)
		for i, command := range commands {
			reply := b.replyTo(command)
			assert.Regexp(t, "^(✅|🛑)", statusText(reply))
			if strings.HasPrefix(statusText(reply), "✅") {
				assert.True(t, strings.HasPrefix(output(reply), fmt.Sprintf("version %d\n", versions[i])), "seed %d", seed)
			}
		}
		started := map[bool]int{}
		for _, event := range b.audited() {
			if event.Action == "run" {
				started[event.Outcome == execcmd.OutcomeStarted]++
			}
		}
		assert.Equal(t, started[true], started[false], "each run ends once")
	}
}
