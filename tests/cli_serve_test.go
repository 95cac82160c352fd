package tests

import (
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/discordtest"
	"github.com/execbot/execbot/sandbox"
)

func cliServeTests() map[string]func(*testing.T, cliUser) {
	return map[string]func(*testing.T, cliUser){
		"serve": cliServe, "serve refused": cliServeRefused, "serve refused later": cliServeRefusedLater,
		"serve unprivileged": cliServeUnprivileged, "serve reconnects": cliServeReconnects,
		"serve stops": cliServeStops, "serve shards": cliServeShards, "serve auto shards": cliServeAutoShards, "doctor": cliDoctor,
		"doctor's cache": cliDoctorChecksTheChatSnapshot, "serve warns": cliServeWarns,
	}
}

// onDiscord starts a loopback Discord, and gives the user its address and token.
func (u cliUser) onDiscord(config discordtest.Config) (*discordtest.Server, cliUser) {
	discord, err := discordtest.New(config)
	require.NoError(u.t, err)
	u.t.Cleanup(discord.Close)
	return discord, u.with("EXECBOT_API_URL="+discord.URL, "DISCORD_TOKEN="+discord.Token)
}

type cliBot struct {
	*cliProcess
	discord *discordtest.Server
}

func (u cliUser) serve(discord *discordtest.Server, args ...string) cliBot {
	p := u.start(append([]string{"serve"}, args...)...)
	p.await(&p.stderr, "connected to Discord")
	return cliBot{p, discord}
}

func (b cliBot) say(channelID, userID, text string) string {
	message, err := b.discord.Say(channelID, userID, text)
	require.NoError(b.t, err)
	return message.ID
}

func (b cliBot) expect(questionID, text string) {
	b.t.Helper()
	_, err := b.discord.WaitMessage(b.ctx, func(m discordtest.Message) bool {
		return m.MessageReference != nil && m.MessageReference.MessageID == questionID && strings.Contains(m.Content, text)
	})
	require.NoError(b.t, err, "no reply with %q\n%s", text, b.stderr.String())
}

func (b cliBot) ask(text, want string) string {
	b.t.Helper()
	id := b.say(b.discord.ChannelID, b.discord.OwnerID, text)
	b.expect(id, want)
	return id
}

func (b cliBot) stop() string {
	b.signal(syscall.SIGTERM)
	result := b.wait()
	require.Zero(b.t, result.status, result.stderr)
	return result.stderr
}

func (b cliBot) get(path string) string {
	response, err := http.Get("http://" + regexp.MustCompile(`address\W+(127\.0\.0\.1:\d+)`).FindStringSubmatch(b.stderr.String())[1] + path)
	require.NoError(b.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(b.t, err)
	return fmt.Sprint(response.StatusCode, " ", string(body))
}

func cliServe(t *testing.T, u cliUser) {
	discord, u := u.onDiscord(discordtest.Config{})
	u.write("execbot.toml", "secrets = ['open sesame']\n[log]\nformat = 'json'\naudit_file = 'audit.jsonl'\n"+
		"[monitor]\nhealth = true\nmetrics = true\nlisten = 0\n")
	bot := u.with("DISCORD_TOKEN= Bot "+discord.Token+"\n", "EXECBOT_OWNERS=1, "+discord.MemberID).serve(discord)
	bot.say(discord.ChannelID, discord.OwnerID, "!exec 'not an owner here'")
	bot.await(&bot.stderr, `"outcome":"refused"`)
	bot.expect(bot.say(discord.ChannelID, discord.MemberID, fmt.Sprintf("!exec 6 * 7, 'open sesame', %q", discord.Token)), "(42, '[masked]', '[masked]')")

	assert.Equal(t, "200 ok\n", bot.get("/healthz"))
	metrics := bot.get("/metrics")
	for _, line := range []string{
		`execbot_requests_total{tier="owner",outcome="ok"} 1`, `execbot_requests_total{tier="public",outcome="refused"} 1`,
		`execbot_run_duration_seconds_bucket{le="+Inf"} 1`, `execbot_shard_connected{shard="0"} 1`, "execbot_sessions 1",
	} {
		assert.Contains(t, metrics, "\n"+line+"\n")
	}
	manual, err := os.ReadFile("../docs/cli.md")
	require.NoError(t, err)
	for _, family := range regexp.MustCompile(`# TYPE (\w+)`).FindAllStringSubmatch(metrics, -1) {
		assert.Contains(t, string(manual), "`"+family[1])
	}

	audit := u.read("audit.jsonl")
	bot.expect(bot.say(discord.ChannelID, discord.MemberID, "!exec process.logs(containing='6 * 7')[0].attrs['code'][:17][::-1]"), "']deksam[' ,7 * 6")
	logs := bot.stop()
	for line := range strings.Lines(logs + audit) {
		assert.True(t, json.Valid([]byte(line)), line)
		assert.NotContains(t, line, discord.Token)
		assert.NotContains(t, line, "sesame")
	}
	assert.Regexp(t, `^.*"refused".*\n.*"started".*"user":"`+discord.MemberID+`".*6 \* 7.*\n.*"outcome":"ok".*\n$`, audit)
}

func cliServeRefused(_ *testing.T, u cliUser) {
	_, u = u.onDiscord(discordtest.Config{DisallowedIntents: discordgo.IntentMessageContent})
	u.with("DISCORD_TOKEN=wrong").fails(1, "execbot: the token was refused", "serve")
	u.with("DISCORD_TOKEN=wrong").fails(1, "execbot: the token was refused", "serve", "--shards-count", "auto")
	u.fails(1, "execbot: the Message Content intent was refused", "serve")
	u.fails(1, "cannot write log.audit_file", "serve", "--log-audit-file", "absent/audit.jsonl")
}

func cliServeWarns(t *testing.T, u cliUser) {
	gone := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	defer gone.Close()
	u.write("file", "")
	p := u.with("DISCORD_TOKEN=any.token", "EXECBOT_API_URL="+gone.URL).start("serve", "--log-format=json", "--record-dir=file")
	p.await(&p.stderr, "could not connect")
	logs := cliBot{cliProcess: p}.stop()
	assert.Contains(t, logs, "cannot write to record.dir")
	assert.Contains(t, logs, `"retry_in":1}`)
	assert.NotContains(t, logs, "discord.com", "no request went there")
}

func cliServeRefusedLater(t *testing.T, u cliUser) {
	discord, u := u.onDiscord(discordtest.Config{})
	bot := u.serve(discord)
	require.NoError(t, discord.Sync(bot.ctx))
	discord.RevokeToken()
	result := bot.wait()
	assert.Equal(t, 1, result.status)
	assert.Contains(t, result.stderr, "execbot: the token was refused")
}

func cliServeUnprivileged(t *testing.T, u cliUser) {
	discord, u := u.onDiscord(discordtest.Config{DisallowedIntents: discordgo.IntentMessageContent})
	bot := u.serve(discord, "--message-content=false")
	bot.ask("<@"+discord.BotID+"> exec 1 + 1", "\n2\n")
	_, err := discord.WaitAction(bot.ctx, func(a discordtest.Action) bool { return a.Kind == discordtest.ActionSetCommand })
	require.NoError(t, err)
	_, err = discord.Slash(discord.ChannelID, discord.OwnerID, "exec", map[string]any{"code": "3 * 3"})
	require.NoError(t, err)
	_, err = discord.WaitMessage(bot.ctx, func(m discordtest.Message) bool { return strings.Contains(m.Content, "\n9\n") })
	require.NoError(t, err)
	bot.stop()
}

func cliServeReconnects(t *testing.T, u cliUser) {
	discord, u := u.onDiscord(discordtest.Config{})
	discord.Inject(discordtest.Fault{Path: "/gateway/bot", Status: 503})
	bot := u.serve(discord)
	assert.Contains(t, bot.stderr.String(), "could not connect")
	bot.ask("!exec n = 0", "Done")
	discord.Disconnect(0)
	bot.ask("!exec n += 1; n", "\n1\n") // sent while the bot is away
	discord.Reconnect()
	bot.ask("!exec n += 1; n", "\n2\n")
	bot.stop()
}

func cliServeStops(t *testing.T, u cliUser) {
	discord, u := u.onDiscord(discordtest.Config{})
	bot := u.serve(discord, "--shutdown-timeout", "1h", "--monitor-health", "--monitor-listen", "0")
	assert.Contains(t, bot.get("/metrics"), "404")
	finishes := bot.ask("!exec bot.wait_for_message(content='now').content * 2", "Running")
	lingers := bot.ask("!exec asyncio.sleep(600)", "Running")
	bot.signal(syscall.SIGTERM)
	bot.await(&bot.stderr, "msg=stopping")
	assert.Equal(t, "503 stopping\n", bot.get("/healthz"))
	assert.Equal(t, "200 ok\n", bot.get("/livez"))
	bot.say(discord.ChannelID, discord.OwnerID, "now")
	bot.expect(finishes, "nownow")
	bot.stop()
	bot.expect(lingers, "shutting down")

	bot = u.serve(discord, "--shutdown-timeout", "0")
	lingers = bot.ask("!exec asyncio.sleep(600)", "Running")
	assert.Contains(t, bot.stop(), "cancelled the commands")
	bot.expect(lingers, "shutting down")
}

func cliServeShards(t *testing.T, u cliUser) {
	discord, u := u.onDiscord(discordtest.Config{Shards: 2})
	var bots []cliBot
	shardOf := map[string]int{discord.DM(discord.OwnerID): 0}
	for shard := range 2 {
		shardOf[discord.AddChannel(discord.AddGuildOnShard("guild", shard, 2), "general")] = shard
		bots = append(bots, u.serve(discord, "--shards-count=2", fmt.Sprint("--shards-ids=", shard)))
	}
	asked := map[string]int{}
	for round := 1; round <= 5; round++ {
		for channelID, shard := range shardOf {
			id := bots[shard].say(channelID, discord.OwnerID, "!exec n = globals().get('n', 0) + 1; n")
			bots[shard].expect(id, fmt.Sprintf("\n%d\n", round))
			asked[id] = shard
		}
	}
	logs := []string{bots[0].stop(), bots[1].stop()}
	for id, shard := range asked {
		assert.Len(t, regexp.MustCompile("outcome=started.*message="+id).FindAllString(logs[shard], -1), 1)
		assert.NotContains(t, logs[1-shard], "message="+id)
	}
	sent := 0
	for _, action := range discord.Actions() {
		if action.Kind == discordtest.ActionSend {
			sent++
		}
	}
	assert.Equal(t, len(asked), sent)
}

func cliServeAutoShards(t *testing.T, u cliUser) {
	discord, u := u.onDiscord(discordtest.Config{Shards: 2})
	bot := u.serve(discord, "--shards-count=auto")
	require.NoError(t, discord.WaitConnected(bot.ctx, 2))
	for shard := range 2 {
		channelID := discord.AddChannel(discord.AddGuildOnShard("guild", shard, 2), "general")
		bot.expect(bot.say(channelID, discord.OwnerID, "!exec 1 + 1"), "\n2\n")
	}
	bot.stop()
}

func cliDoctor(t *testing.T, u cliUser) {
	examine := func(u cliUser, finding string, args ...string) {
		result := u.run(append([]string{"doctor"}, args...)...)
		assert.Equal(t, 1, result.status)
		assert.Regexp(t, "(?m)^FAIL "+finding, result.stdout)
	}
	examine(u, "token +there is no token")
	examine(u.with("DISCORD_TOKEN=any"), `token +could not ask http://127\.0\.0\.1`)
	examine(u.with("EXECBOT_OWNERS=me"), `settings +EXECBOT_OWNERS: "me" is not an ID`)

	discord, u := u.onDiscord(discordtest.Config{DisallowedIntents: discordgo.IntentMessageContent})
	examine(u.with("DISCORD_TOKEN=wrong"), "token +the token was refused")
	examine(u, "intents +the Message Content intent")
	report := u.ok("doctor", "--message-content=false")
	assert.Regexp(t, `(?s)ok +cache.*ok +runtime.*ok +token.*ok +owners +owner .*oauth2/authorize\?client_id=`+discord.BotID, report)
	assert.Contains(t, report, "lists of members are partial")
	assert.NotContains(t, report, discord.Token)
	assert.Empty(t, discord.Actions())

	_, u = u.onDiscord(discordtest.Config{DisallowedIntents: discordgo.IntentGuildPresences})
	examine(u, "intents +the Presence intent was refused.*presences = false", "--members", "--presences")
	assert.Contains(t, u.ok("doctor", "--members"), "Message Content and Server Members are switched on")
}

// A cache that "run" has filled lacks the snapshot for chat sessions, and so is not ready for the bot.
func cliDoctorChecksTheChatSnapshot(t *testing.T, u cliUser) {
	u.ok("runtime", "fetch")
	prepared := os.DirFS(sandbox.DescribeRuntime(sandbox.Config{}).CacheDir)
	compiled, err := fs.Sub(prepared, "compiled")
	require.NoError(t, err)
	require.NoError(t, os.CopyFS(filepath.Join(u.dir, "cache", "compiled"), compiled))
	u.ok("runtime", "export", "files")
	u = u.with("EXECBOT_CACHE_DIR=cache", "EXECBOT_RUNTIME_DIR=files")

	assert.Contains(t, u.run("doctor").stderr, "importing discord and saving a snapshot")
	assert.Empty(t, u.typing("!exec 1\n").run("chat").stderr, "the bot has nothing left to prepare")
}
