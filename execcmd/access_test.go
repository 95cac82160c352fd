package execcmd_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/execcmd/discordtest"
)

func (b *bot) addMember(name string, roleIDs ...string) string {
	id := b.AddUser(name)
	b.do(b.Join(b.GuildID, id, roleIDs...))
	return id
}

func (b *bot) may(userID string) bool {
	replies := b.repliesTo(b.sayAs(userID, "!exec bot.user.name"))
	return len(replies) == 1 && output(replies[0]) == "execbot"
}

func TestOnlyTheApplicationsOwnerByDefault(t *testing.T) {
	b := newBot(t, execcmd.Config{Slash: true})
	assert.Empty(t, b.repliesTo(b.sayAs(b.MemberID, "!exec 1")))
	refusal := b.slash(b.MemberID, nil).Message
	assert.Equal(t, "🚫 You may not use this command.", refusal.Content)
	assert.True(t, refusal.Ephemeral)
	assert.True(t, b.may(b.OwnerID))
}

func TestConfiguredOwnersReplaceTheApplicationsButNeverAdmitBots(t *testing.T) {
	var other string
	b := start(t, setup{prepare: func(b *bot, c *execcmd.Config) {
		other = b.AddBot("other")
		require.NoError(t, b.Join(b.GuildID, other))
		c.Owners, c.Public.Enabled = []string{" " + b.MemberID, other}, true
	}})
	assert.True(t, b.may(b.MemberID))
	assert.False(t, b.may(b.OwnerID))
	assert.Empty(t, b.repliesTo(b.sayAs(other, "!exec 1")))
	assert.Empty(t, b.repliesTo(b.post(discordtest.Post{Webhook: "hook", Content: "!exec 1"})))
}

func TestTeamAdminsAndDevelopersAreOwners(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	developer, reader, invited := b.addMember("developer"), b.addMember("reader"), b.addMember("invited")
	b.SetTeam(discordtest.TeamMember{UserID: b.MemberID}, discordtest.TeamMember{UserID: developer, Role: "developer"},
		discordtest.TeamMember{UserID: reader, Role: "read_only"}, discordtest.TeamMember{UserID: invited, Invited: true})
	for userID, want := range map[string]bool{b.MemberID: true, developer: true, reader: false, invited: false, b.OwnerID: false} {
		assert.Equal(t, want, b.may(userID))
	}
	owners, err := b.cmd.Owners(b.ctx, b.dg)
	require.NoError(t, err)
	assert.Equal(t, []string{b.MemberID, developer}, owners)

	b.SetTeam(discordtest.TeamMember{UserID: b.MemberID})
	b.pass(5 * time.Minute)
	assert.False(t, b.may(developer))
}

func TestNobodyMayWhileOwnersAreUnknown(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	lookup := discordtest.Fault{Path: "/oauth2/applications/@me", Times: -1}
	release := b.Inject(lookup)
	b.say("!exec 1")
	b.pass(time.Minute)
	assert.Empty(t, b.Actions())
	assert.Contains(t, b.audited()[0].Reason, "the owners could not be determined")

	command := b.say("!exec 2")
	release()
	b.pass(time.Minute)
	assert.Equal(t, "2", output(b.replyTo(command)), "one failure is tried again")

	b.pass(time.Hour)
	b.Inject(lookup)
	command = b.say("!exec 3")
	b.pass(time.Minute)
	assert.Contains(t, b.replyTo(command).Content, "🚫 Nothing was run")
}

func TestRightsAreCheckedAgainOnEachEditButtonAndModal(t *testing.T) {
	var role string
	b := start(t, setup{prepare: func(b *bot, c *execcmd.Config) {
		role = b.AddRole(b.GuildID, discordgo.Role{Name: "admins"})
		c.Roles, c.Slash = []string{role}, true
	}})
	admin := b.addMember("admin", role)
	assert.Empty(t, b.repliesTo(b.post(discordtest.Post{ChannelID: b.DM(admin), AuthorID: admin, Content: "!exec 1"})))
	b.sayAs(admin, "!exec .repl")
	command := b.sayAs(admin, "!exec 'x' * 5000")
	reply := b.replyTo(command)
	opened := b.slash(admin, nil)

	b.do(b.Join(b.GuildID, admin))
	before := len(b.audited())
	b.do(b.Edit(command.ID, "!exec 2"))
	assert.Empty(t, b.repliesTo(b.sayAs(admin, "`1`")))
	assert.Contains(t, b.press(reply, admin, "Next").Message.Content, "🚫")
	assert.Contains(t, b.submit(opened, "3").Content, "🚫")
	assert.Equal(t, reply.Content, b.now(reply).Content)

	var refusedVia []string
	for _, event := range b.audited()[before:] {
		assert.Equal(t, execcmd.OutcomeRefused, event.Outcome)
		refusedVia = append(refusedVia, event.Via)
	}
	assert.Equal(t, []string{"edit", "repl", "button", "slash"}, refusedVia)
}

func TestCallbackHasTheLastWordAndItsPanicRefuses(t *testing.T) {
	b := newBot(t, execcmd.Config{Authorize: func(_ context.Context, caller execcmd.Caller) (bool, error) {
		switch caller.Username {
		case "failing":
			return true, errors.New("database is down")
		case "panicking":
			panic("oops")
		}
		return !caller.Allowed, nil
	}})
	assert.False(t, b.may(b.OwnerID))
	assert.False(t, b.may(b.addMember("failing")))
	assert.False(t, b.may(b.addMember("panicking")))
	assert.True(t, b.may(b.MemberID))
	assert.Contains(t, b.logged(), "database is down")
	assert.Contains(t, b.logged(), "oops")
}

func TestAuditHookMayPanic(t *testing.T) {
	b := start(t, setup{prepare: func(_ *bot, c *execcmd.Config) { c.Audit = func(execcmd.AuditEvent) { panic("oops") } }})
	assert.Equal(t, "1", output(b.exec("1")))
}

func TestAuditLog(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	began := virtual.Now()
	command := b.say("!exec `asyncio.sleep(2); 1/0`")
	b.pass(2 * time.Second)
	b.sayAs(b.MemberID, "!exec evil()\nlevel=INFO forged")
	b.exec(".reset")

	events := b.audited()
	require.Equal(t, []string{"started", "error", "refused", "ok"}, b.outcomes())
	events[1].CPUTime = 0
	assert.Equal(t, execcmd.AuditEvent{
		Time: began.Add(2 * time.Second), MessageID: command.ID, Via: "message", Action: "run",
		Caller: execcmd.Caller{UserID: b.OwnerID, Username: "owner", GuildID: b.GuildID, ChannelID: b.ChannelID, Roles: []string{}, Allowed: true},
		Code:   "asyncio.sleep(2); 1/0", Outcome: "error", Reason: "ZeroDivisionError: division by zero", Duration: 2 * time.Second,
	}, events[1])
	assert.Equal(t, "reset", events[3].Action)

	lines := strings.Split(strings.TrimSpace(b.logged()), "\n")
	require.Len(t, lines, 4)
	assert.Contains(t, lines[2], "outcome=refused action=run via=message user="+b.MemberID)
	assert.Contains(t, lines[2], `code="evil()\nlevel=INFO forged"`)
}

func publicBot(t *testing.T, public execcmd.Public) *bot {
	config := counting()
	public.Enabled = true
	config.Public, config.Slash = public, true
	return newBot(t, config)
}

func TestPublicGetsPlainPythonInAThrowawaySession(t *testing.T) {
	b := publicBot(t, execcmd.Public{RunsPerMinute: 100})
	sessions := sharedEngine.Stats().Sessions
	for code, want := range map[string]string{
		"x = 6; x * 7":       "42",
		"x":                  "NameError",
		"bot":                "NameError",
		"count":              "NameError",
		"import discord":     "ModuleNotFoundError",
		"input()":            "EOFError",
		"asyncio.sleep(11)":  "wall time limit of 10s",
		"'x' * 70_000":       "output limit of 64 KiB",
		"bytearray(100<<20)": "memory limit of 64 MiB",
		".inspect 1":         "int",
		".status":            "🚫 `.status` is for the bot's admins.",
		".record start":      "is for the bot's admins.",
		".help":              ".time CODE",
		"asyncio.get_running_loop().call_later(5, print, 'late');": "no output",
	} {
		command := b.sayAs(b.MemberID, "!exec "+code)
		b.pass(15 * time.Second)
		assert.Contains(t, b.replyTo(command).Content, want, code)
	}
	assert.LessOrEqual(t, sharedEngine.Stats().Sessions, sessions)
	assert.Contains(t, output(b.now(b.slash(b.MemberID, map[string]any{"code": "ctx"}).Message)), "NameError")
	assert.False(t, slices.ContainsFunc(b.audited(), func(e execcmd.AuditEvent) bool { return !e.Public }))
}

func TestPublicRateLimit(t *testing.T) {
	b := publicBot(t, execcmd.Public{RunsPerMinute: 2})
	command := b.sayAs(b.MemberID, "!exec asyncio.sleep(5)")
	b.do(b.Edit(command.ID, "!exec 1"))
	assert.Equal(t, "1", output(b.replyTo(command)))
	b.pass(20 * time.Second)
	assert.Equal(t, "🚫 You are running code too often. Try again in 40 s.", b.replyTo(b.sayAs(b.MemberID, "!exec 2")).Content)
	assert.Empty(t, b.repliesTo(b.sayAs(b.MemberID, "!exec 3")), "one warning is enough")
	assert.Equal(t, "4", output(b.replyTo(b.sayAs(b.addMember("other"), "!exec 4"))))
	b.pass(40 * time.Second)
	assert.Equal(t, "5", output(b.replyTo(b.sayAs(b.MemberID, "!exec 5"))))
}

func TestFullPublicTierCostsOwnersNothing(t *testing.T) {
	b := publicBot(t, execcmd.Public{MaxRuns: 2})
	b.sayAs(b.MemberID, "!exec asyncio.sleep(5)")
	assert.Contains(t, b.replyTo(b.sayAs(b.MemberID, "!exec 1")).Content, "still running")
	b.sayAs(b.addMember("second"), "!exec asyncio.sleep(5)")
	third := b.addMember("third")
	assert.Contains(t, b.replyTo(b.sayAs(third, "!exec 1")).Content, "Too many people")
	assert.True(t, b.may(b.OwnerID))
	b.pass(5 * time.Second)
	assert.Equal(t, "1", output(b.replyTo(b.sayAs(third, "!exec 1"))))
}

func TestPublicResultsDoNotPileUpWhileDiscordIsSlow(t *testing.T) {
	b := publicBot(t, execcmd.Public{MaxRuns: 1})
	b.Inject(discordtest.Fault{Method: http.MethodPost, Times: 2, Status: http.StatusTooManyRequests, RetryAfter: time.Minute})
	for i := range 3 {
		b.sayAs(b.addMember(fmt.Sprint("user", i)), "!exec 1")
	}
	assert.Equal(t, []string{"started", "ok", "started", "ok", "refused"}, b.outcomes())
	b.pass(time.Minute)
}

// Discord names a thread after its first message, and announces it in the name of its maker.
func TestNoticesAreNotCommands(t *testing.T) {
	b := newBot(t, execcmd.Config{})
	notice := b.say("a stand-in, for its ID").Message
	notice.Type, notice.Content = discordgo.MessageTypeThreadCreated, "!exec 'the text of a stranger'"
	b.do(b.Dispatch("MESSAGE_CREATE", notice))
	assert.Empty(t, b.audited())
}
