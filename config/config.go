// Package config reads the bot's settings from a TOML file, environment variables and flags.
//
// A flag outranks a variable, which outranks the file. [Settings] lists them all, and [Load]
// gives a [Config] that holds a sandbox.Config and an execcmd.Config, ready to use.
package config

import (
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"time"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/sandbox"
)

// Config is the effective settings. It prints, and logs, without its secrets.
type Config struct {
	// Sandbox lacks Runtime and Packages until OpenFolders is called.
	Sandbox sandbox.Config
	// RuntimeDir and PackagesDir are the folders that OpenFolders opens, if set.
	RuntimeDir, PackagesDir string
	Command                 execcmd.Config

	// Token is the bot's token, without "Bot ".
	Token string
	// APIURL is the origin that replaces Discord's for REST calls, if set.
	APIURL string
	// MessageContent asks for the privileged intent of that name.
	MessageContent bool
	// Members and Presences ask for the privileged Server Members and Presence intents.
	Members, Presences bool
	Shards             Shards
	// ShutdownTimeout is how long commands may go on once the bot is told to stop.
	// Negative: not at all.
	ShutdownTimeout time.Duration
	Log             Log
	Monitor         Monitor

	// Warnings name variables that were ignored but look like misspelt settings.
	Warnings []string

	origins map[string]origin // by key, for the settings that were given
}

// Shards says which of the gateway's shards a process serves.
type Shards struct {
	// Count is the number of shards over all processes. Zero: what Discord recommends.
	Count int
	// IDs are this process's shards, in order. Empty: all.
	IDs []int
}

// Log sets up the bot's logs.
type Log struct {
	// Format is "text" or "json".
	Format string
	Level  slog.Level
	// AuditFile, if set, also gets each audit event, as a line of JSON.
	AuditFile string
}

// Monitor sets up the bot's HTTP endpoints.
type Monitor struct {
	Health, Metrics bool
	// Listen is the host and port at which they are served.
	Listen string
}

func defaults() *Config {
	return &Config{
		Sandbox: sandbox.Config{
			Limits: sandbox.DefaultLimits(), MaxSessions: 1000, MaxQueue: 1000, WarmSessions: 2,
			HTTP: sandbox.HTTP{MaxBytes: 8 << 20, Timeout: 30 * time.Second},
		},
		Command: execcmd.Config{
			Prefix: "!", Name: "exec", Aliases: []string{"eval"}, Slash: true, EditWindow: time.Hour,
			Echo: sandbox.EchoAll, RecordMaxBytes: 32 << 20,
			Public: execcmd.Public{RunsPerMinute: 5, MaxRuns: 4, Limits: sandbox.Limits{
				WallTime: 10 * time.Second, CPUTime: 3 * time.Second,
				Memory: 64 << 20, Source: 16 << 10, Output: 64 << 10, Scratch: 4 << 20,
			}},
		},
		MessageContent: true, Shards: Shards{Count: 1}, ShutdownTimeout: 5 * time.Second,
		Log: Log{Format: "text"}, Monitor: Monitor{Listen: "127.0.0.1:9464"},
		origins: map[string]origin{},
	}
}

// IsSet reports whether a file, variable or flag gave the setting with this key.
func (c *Config) IsSet(key string) bool {
	_, given := c.origins[key]
	return given
}

// OpenFolders sets Sandbox.Runtime and Sandbox.Packages from RuntimeDir and PackagesDir. No
// symbolic link leads out of the packages folder. Call release once the engine is closed.
func (c *Config) OpenFolders() (release func(), err error) {
	if c.RuntimeDir != "" {
		if _, err := fs.ReadDir(os.DirFS(c.RuntimeDir), "."); err != nil {
			return nil, c.errorAt("runtime.dir", fmt.Errorf("cannot open %s: %w", c.RuntimeDir, withoutPath(err)))
		}
		c.Sandbox.Runtime = os.DirFS(c.RuntimeDir)
	}
	if c.PackagesDir == "" {
		return func() {}, nil
	}
	root, err := os.OpenRoot(c.PackagesDir)
	if err != nil {
		return nil, c.errorAt("packages", fmt.Errorf("cannot open %s: %w", c.PackagesDir, withoutPath(err)))
	}
	c.Sandbox.Packages = root.FS()
	return func() { root.Close() }, nil
}
