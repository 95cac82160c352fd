// Package tests holds the black-box tests that cross packages.
package tests

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/execbot/execbot/chart"
	"github.com/execbot/execbot/sandbox"
)

// engine has the default settings and serves every test that needs no others.
var engine *sandbox.Engine

func TestMain(m *testing.M) {
	var err error
	if engine, err = sandbox.New(context.Background(), quiet(sandbox.Config{Charts: chart.New()})); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer engine.Close()
	m.Run()
}

func quiet(cfg sandbox.Config) sandbox.Config {
	cfg.Progress = io.Discard
	if cfg.Logger == nil {
		cfg.Logger = slog.New(slog.DiscardHandler)
	}
	return cfg
}

// newEngine starts an engine that is closed with the test.
func newEngine(t testing.TB, cfg sandbox.Config) *sandbox.Engine {
	t.Helper()
	e, err := sandbox.New(t.Context(), quiet(cfg))
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, e.Close()) })
	return e
}

// newSession opens a session of the shared engine that is closed with the test.
func newSession(t testing.TB, cfg sandbox.SessionConfig) *sandbox.Session {
	session := engine.NewSession(cfg)
	t.Cleanup(func() { session.Close() })
	return session
}

// mustRun returns the output of code that has to succeed.
func mustRun(t testing.TB, session *sandbox.Session, code string) string {
	t.Helper()
	result, err := session.Run(t.Context(), code, sandbox.Options{})
	if failure, ok := err.(*sandbox.Error); ok {
		require.FailNow(t, "the command failed", "%s\noutput:\n%s\n%s", code, result.Output, failure.Report())
	}
	return result.Output
}
