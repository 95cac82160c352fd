package objects_test

import (
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/internal/objects"
)

// fill says the numbers from first up to but not including last in a channel.
func (w *world) fill(channelID string, first, last int) {
	for n := first; n < last; n++ {
		_, err := w.Say(channelID, w.MemberID, strconv.Itoa(n))
		require.NoError(w.t, err)
	}
}

func TestHistory(t *testing.T) {
	w := newWorld(t)
	log := w.AddChannel(w.GuildID, "log")
	w.fill(log, 0, 200)
	w.advance(time.Hour)
	w.fill(log, 200, 250)
	w.run(fmt.Sprintf(`
import datetime
log = bot.get_channel(%s)
at = list(log.history(limit=None, oldest_first=True))
def span(**options):
    numbers = [int(m.content) for m in log.history(**options)]
    step = 1 if len(numbers) < 2 else numbers[1] - numbers[0]
    assert not numbers or numbers == list(range(numbers[0], numbers[-1] + step, step)), numbers
    return numbers and (numbers[0], numbers[-1])
async def newest():
    return [m.content async for m in log.history(limit=2)]`, log))
	w.expect(`
		span(), span(limit=1), span(limit=0), span(limit=101), span(limit=None) => ((249, 150), (249, 249), [], (249, 149), (249, 0))
		span(after=at[9], limit=200), span(before=at[9]), span(oldest_first=True, limit=150) => ((10, 209), (8, 0), (0, 149))
		span(after=at[9], before=at[220].id, limit=None), span(after=at[9], oldest_first=False, limit=None) => ((10, 219), (249, 10))
		span(after=discord.utils.utcnow() - datetime.timedelta(minutes=1)) => (200, 249)
		span(around=at[50], limit=5) => (52, 48)
		span(around=at[50], limit=None) => ValueError: with around, the limit is at most 101
		newest(), next(log.history()).content, len(log.history(limit=3).flatten()) => (['249', '248'], '249', 3)
		sum(1 for m in log.history(limit=None)), max(log.history(), key=lambda m: m.id).content => (250, '249')
		discord.utils.get(log.history(limit=None), content="7").id == at[7].id => True
		log.history() => <items from Discord: loop over this, or put it in list()>
	`)
	before := len(w.Requests())
	w.run("for m in log.history(limit=None): break")
	assert.Len(t, w.Requests(), before+1, "pages are fetched only when they are reached")
}

func TestPurge(t *testing.T) {
	w := newWorld(t)
	log := w.AddChannel(w.GuildID, "log")
	w.fill(log, 0, 3)
	w.advance(15 * 24 * time.Hour)
	w.fill(log, 3, 210)
	w.run("log = bot.get_channel(" + log + ")\nasync def is_five(m): return m.content == '5'")
	w.expect(`
		[m.content for m in log.purge(limit=1)] => ['209']
		[m.content for m in log.purge(limit=None, check=is_five)] => ['5']
		len(log.purge(limit=2, bulk=False)), log.purge(check=lambda m: False) => (2, [])
	`)
	assert.Empty(t, w.requests("POST", "/bulk-delete"))

	assert.Equal(t, "206", w.run(`len(log.purge(limit=None, reason="tidy"))`))
	assert.Empty(t, w.Messages(log))
	assert.Len(t, w.requests("POST", "/bulk-delete"), 3)
	for _, request := range w.Requests() {
		assert.Less(t, request.Status, 400, request.Path)
	}
}

func TestMembersPage(t *testing.T) {
	w := newWorld(t, func(dg *discordgo.Session, _ *objects.Config) { dg.State.TrackMembers = false })
	for n := range 1100 {
		require.NoError(t, w.Join(w.GuildID, w.AddUser(fmt.Sprint("user", n))))
	}
	w.expect(`
		len(list(guild.fetch_members())), len({m.id for m in guild.fetch_members(limit=None)}) => (1000, 1103)
		[m.name for m in guild.fetch_members(limit=1, after=discord.Object($MEMBER))] => ['user0']
	`)
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func TestHistoryWithUnknownComponents(t *testing.T) {
	w := newWorld(t)
	page := w.expand(`[{"id": "9", "channel_id": "$CHANNEL", "content": "new", "author": {"id": "$MEMBER", "username": "member"},
		"components": [{"type": 17, "components": [{"type": 10, "content": "x"}]}]}]`)
	var typed []*discordgo.Message
	require.Error(t, discordgo.Unmarshal([]byte(page), &typed))

	real := w.dg.Client.Transport
	w.dg.Client.Transport = roundTripper(func(r *http.Request) (*http.Response, error) {
		response, err := real.RoundTrip(r)
		if err == nil && strings.HasSuffix(r.URL.Path, "/messages") {
			response.Body.Close()
			response.Body = io.NopCloser(strings.NewReader(page))
		}
		return response, err
	})
	assert.Equal(t, "[<Message id=9 author='member' content='new'>]", w.run(`list(channel.history())`))
}
