package doctor

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"strings"

	"github.com/execbot/execbot/cmd/execbot/internal/bot"
	"github.com/execbot/execbot/cmd/execbot/internal/settings"
	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/sandbox"
)

func (c *checker) folders() {
	if dir := c.cfg.Command.RecordDir; dir != "" {
		c.check("recordings", settings.CheckWritable(dir), "%s", dir)
	}
	if name := c.cfg.Log.AuditFile; name != "" {
		c.check("audit log", bot.CheckAuditFile(name), "%s", name)
	}
}

func (c *checker) runtime(ctx context.Context) {
	info := sandbox.DescribeRuntime(c.cfg.Sandbox)
	if info.NoCompiler != "" {
		c.warn("compiler", "%s", settings.NoCompilerWarning(info))
	}
	// The engine reports progress only when it has to prepare something.
	var progress strings.Builder
	c.cfg.Sandbox.Progress = io.MultiWriter(&progress, c.cfg.Sandbox.Progress)
	err := c.tryRuntime(ctx)
	c.cache(info.CacheDir, err == nil && progress.Len() == 0)
	c.check("runtime", err, "Python %s (Pyodide %s) ran a command", info.Python, info.Version)
}

func (c *checker) cache(dir string, prepared bool) {
	if dir == "" {
		c.warn("cache", "there is no cache directory; set EXECBOT_CACHE_DIR, or every start will be slow")
	} else if err := settings.CheckWritable(dir); err == nil {
		c.check("cache", nil, "%s", dir)
	} else if prepared {
		c.check("cache", nil, "%s is read-only, and has all that a quick start needs", dir)
	} else {
		c.warn("cache", "the cache cannot be written (%v); set EXECBOT_CACHE_DIR, or every start will be slow", err)
	}
}

func (c *checker) tryRuntime(ctx context.Context) error {
	c.cfg.Sandbox.WarmSessions, c.cfg.Sandbox.Logger = -1, slog.New(slog.DiscardHandler)
	engine, release, err := settings.Engine(ctx, c.cfg)
	if err != nil {
		return err
	}
	defer release()
	// Chat sessions start from a snapshot of their own, which the command loads or makes.
	command, err := execcmd.New(engine, execcmd.Config{Logger: c.cfg.Sandbox.Logger})
	if err != nil {
		return err
	}
	defer command.Shutdown(ctx)
	result, err := engine.Run(ctx, "6 * 7", sandbox.Options{})
	if err == nil && result.Output != "42\n" {
		return fmt.Errorf("6 * 7 gave %q", result.Output)
	}
	return err
}
