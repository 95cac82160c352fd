package config

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/sandbox"
)

// The library exports few of its defaults, so this reads what it has made of a zero Config.
func TestDefaultsAreTheLibrarys(t *testing.T) {
	engine, err := sandbox.New(t.Context(), sandbox.Config{HTTP: sandbox.HTTP{AllowHosts: []string{"example.invalid"}}})
	require.NoError(t, err)
	defer engine.Close()
	command, err := execcmd.New(engine, execcmd.Config{})
	require.NoError(t, err)
	defer command.Shutdown(t.Context())
	field := func(of any, path string) reflect.Value {
		v := reflect.ValueOf(of)
		for name := range strings.SplitSeq(path, ".") {
			v = reflect.Indirect(v).FieldByName(name)
			require.True(t, v.IsValid(), "%T has no %s", of, path)
		}
		return v
	}
	compare := func(library any, theirs, ours string, names ...string) {
		for _, name := range names {
			assert.Equal(t, fmt.Sprint(field(library, theirs+name)), fmt.Sprint(field(defaults(), ours+name)), ours+name)
		}
	}
	compare(engine, "cfg.", "Sandbox.", "MaxSessions", "MaxQueue")
	compare(command, "config.", "Command.", "Prefix", "Name", "Aliases", "RecordMaxBytes", "Public.RunsPerMinute", "Public.MaxRuns",
		"Public.Limits.Memory", "Public.Limits.Source", "Public.Limits.Output", "Public.Limits.Scratch")
	c := defaults()
	assert.EqualValues(t, field(engine, "pool.ready").Cap(), c.Sandbox.WarmSessions)
	assert.EqualValues(t, field(engine, "fetcher.cfg.MaxBytes").Int(), c.Sandbox.HTTP.MaxBytes)
	assert.EqualValues(t, field(engine, "fetcher.cfg.Timeout").Int(), c.Sandbox.HTTP.Timeout)
	assert.EqualValues(t, field(command, "config.EditWindow").Int(), c.Command.EditWindow)
	assert.EqualValues(t, field(command, "config.Public.Limits.WallTime").Int(), c.Command.Public.Limits.WallTime)
	assert.EqualValues(t, field(command, "config.Public.Limits.CPUTime").Int(), c.Command.Public.Limits.CPUTime)
}
