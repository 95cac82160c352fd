package tests

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/sandbox"
)

func TestOverlappingCommandsEachHaveTheirOwnUnderscore(t *testing.T) {
	t.Parallel()
	// first waits at pause() while second runs. later runs after both.
	for name, c := range map[string]struct{ first, second, firstSees, secondSees, laterSees string }{
		"loop and echo":       {"for _ in ['mine']: pause(); print(_)", "'other'", "mine\n", "other\n", "mine\n"},
		"two loops":           {"for _ in ['mine']: pause(); print(_)", "for _ in ['other']: print(_)", "mine\n", "other\n", "mine\n"},
		"loop and reader":     {"for _ in ['mine']: pause(); _", "print(_)", "mine\n", "before\n", "mine\n"},
		"two echoes":          {"'mine'\npause(); print(_)", "'other'", "mine\nmine\n", "other\n", "other\n"},
		"reader and echo":     {"pause(); print(_)", "'other'", "before\n", "other\n", "other\n"},
		"echo and assignment": {"'mine'\npause(); print(_)", "_ = 'other'", "mine\nmine\n", "", "other\n"},
		"deletion":            {"_ = 'mine'\npause(); print(_)", "_ = 1; del _", "mine\n", "", "mine\n"},
		"a function is shared": {
			"_ = str.upper\npause(); print(_('a'))", "_('b')", "A\n", "B\n", "<method 'upper' of 'str' objects>\n",
		},
		"a later function": {"pause(); print(_('a'))", "_ = str.upper", "A\n", "", "<method 'upper' of 'str' objects>\n"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			paused := make(chan struct{})
			session := newSession(t, sandbox.SessionConfig{Globals: map[string]any{"paused": func() { close(paused) }}})
			mustRun(t, session, "go = asyncio.Event()\ndef pause(): paused(); go.wait()\n'before'")
			first := watch(t, session, c.first, sandbox.Options{})
			<-paused
			assert.Equal(t, c.secondSees, mustRun(t, session, c.second))
			mustRun(t, session, "go.set()")
			assert.Equal(t, c.firstSees, first.output(t))
			assert.Equal(t, c.laterSees, mustRun(t, session, "print(_)"))
		})
	}
}

func TestUnderscoreFromGo(t *testing.T) {
	t.Parallel()
	session := newSession(t, sandbox.SessionConfig{Globals: map[string]any{"_": 1}})
	assert.Equal(t, "1\n", mustRun(t, session, "print(_)"))
	require.NoError(t, session.Set(t.Context(), "_", 2))
	mustRun(t, session, "_ += 1")
	var value int
	require.NoError(t, session.Get(t.Context(), "_", &value))
	assert.Equal(t, 3, value)
}
