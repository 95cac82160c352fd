package execcmd

import (
	"fmt"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd/internal/outbox"
	"github.com/execbot/execbot/execcmd/internal/page"
	"github.com/execbot/execbot/sandbox"
)

func TestSessionTableKeepsOnlyWhatIsInUse(t *testing.T) {
	engine, err := sandbox.New(t.Context(), sandbox.Config{WarmSessions: -1})
	require.NoError(t, err)
	defer engine.Close()
	table := newSessionTable()
	use := func(name string) *session {
		at := sessionKey{name, "user"}
		defer table.sweep(func(s *session) bool { return s.Stats().Live })
		return table.acquire(at, func() *session { return &session{key: at, Session: engine.NewSession(sandbox.SessionConfig{})} })
	}
	use("busy")
	live, repl := use("live"), use("repl")
	require.NoError(t, live.Set(t.Context(), "x", 1))
	repl.repl.Store(true)
	live.references.Add(-1)
	repl.references.Add(-1)
	for i := range 10 * firstSweep {
		use(fmt.Sprint(i)).references.Add(-1)
		require.LessOrEqual(t, len(table.channels), firstSweep)
	}
	for _, name := range []string{"busy", "live", "repl"} {
		assert.NotNil(t, table.get(sessionKey{name, "user"}), name)
	}
}

func TestForgottenCommandIsNotTakenForANewOne(t *testing.T) {
	began := time.Unix(1e9, 0)
	message := func(i int) *discordgo.Message {
		return &discordgo.Message{ID: fmt.Sprint(i), Timestamp: began.Add(time.Duration(i) * time.Second)}
	}
	seen := newSeenMessages(func() time.Time { return began })
	for i := range maxSeen + 1 {
		seen.claim(message(i), "")
	}
	_, known := seen.get("0")
	assert.False(t, known)
	assert.False(t, seen.wouldKnow(message(0)))
	assert.True(t, seen.wouldKnow(message(1)))
}

func TestEveryPageFitsAMessageWhateverItsRemarks(t *testing.T) {
	for _, unit := range []string{"x", "😀", "`", "\x1b", "ab\r\n"} {
		for _, remark := range []int{0, 300, 5000} {
			for n := 300; n < 4100; n += 1 + n/100 {
				d := display{output: strings.Repeat(unit, n), status: "✅ Done in 1 ms", remarks: []string{strings.Repeat("r", remark)}}
				b, files := d.layOut(page.Plain, outbox.Fallback{Moved: n%2 == 0}, "1")
				require.Equal(t, d.output, strings.Join(b.pages, ""))
				require.Equal(t, len(b.pages) > 1, len(files) == 1)
				require.LessOrEqual(t, utf8.RuneCountInString(b.body(0, "id").Content), page.MessageLimit)
			}
		}
	}
}
