package execcmd

import (
	"log/slog"
	"net/http"
	"net/mail"
	"strings"
	"sync"
	"testing"

	"github.com/bwmarrin/discordgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/loopbridge"
	"github.com/execbot/execbot/sandbox"
)

func TestNewChecksTheGlobals(t *testing.T) {
	type (
		shelf struct{ Stock map[string]int }
		app   struct {
			Loose   map[string]map[string]int
			Fixed   map[string]int `py:",lock=none"`
			Shelves []*shelf
			private map[int]int

			mu    sync.Mutex
			Safe  map[string]*shelf
			other sync.RWMutex
		}
		misspelt struct {
			M map[int]int `py:",lock=mutex"`
		}
	)
	engine, err := sandbox.New(t.Context(), sandbox.Config{})
	require.NoError(t, err)
	defer engine.Close()
	check := func(name string, value any) (string, error) {
		var log strings.Builder
		c, err := New(engine, Config{Globals: map[string]any{name: value}, Logger: slog.New(slog.NewTextHandler(&log, nil))})
		if err == nil {
			require.NoError(t, c.Shutdown(t.Context()))
		}
		return log.String(), err
	}
	a := &app{private: map[int]int{}}
	for want, value := range map[string]any{
		`maps="app.Loose, app.Shelves[...].Stock" count=2`:              a,
		`maps="app.Loose, app.private, app.Shelves[...].Stock" count=3`: loopbridge.Unexported(a),
		`libraries" maps=app.Header count=1`:                            &mail.Message{},
		`maps=app count=1`:                                              loopbridge.Writable(map[int]int{}),
	} {
		log, err := check("app", value)
		require.NoError(t, err)
		assert.Contains(t, log, want)
	}
	for _, value := range []any{loopbridge.Locked(a, &a.mu), loopbridge.Locked(a, a.other.RLocker()), 1, nil, &discordgo.Session{}} {
		log, err := check("app", value)
		require.NoError(t, err)
		assert.Empty(t, log)
	}

	_, err = check("my-app", 1)
	assert.EqualError(t, err, `execcmd: Config.Globals["my-app"]: the name is not a Python identifier`)
	_, err = check("client", http.DefaultClient)
	assert.ErrorContains(t, err, "a *http.Client is never handed to Python")
	_, err = check("app", &misspelt{})
	assert.ErrorContains(t, err, "says lock=mutex, but that struct has no such mutex")
}
