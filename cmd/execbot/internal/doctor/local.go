package doctor

import (
	"context"
	"errors"
	"fmt"

	"github.com/execbot/execbot/cmd/execbot/internal/bot"
	"github.com/execbot/execbot/cmd/execbot/internal/settings"
	"github.com/execbot/execbot/sandbox"
)

func (c *checker) folders() {
	cache := sandbox.DescribeRuntime(c.cfg.Sandbox).CacheDir
	if err := CheckCache(cache); err != nil {
		c.warn("cache", "%v, or every start will be slow", err)
	} else {
		c.check("cache", nil, "%s", cache)
	}
	if dir := c.cfg.Command.RecordDir; dir != "" {
		c.check("recordings", settings.CheckWritable(dir), "%s", dir)
	}
	if name := c.cfg.Log.AuditFile; name != "" {
		c.check("audit log", bot.CheckAuditFile(name), "%s", name)
	}
}

func (c *checker) runtime(ctx context.Context) {
	info := sandbox.DescribeRuntime(c.cfg.Sandbox)
	c.check("runtime", c.tryRuntime(ctx), "Python %s (Pyodide %s) ran a command", info.Python, info.Version)
}

func (c *checker) tryRuntime(ctx context.Context) error {
	c.cfg.Sandbox.WarmSessions = -1
	engine, release, err := settings.Engine(ctx, c.cfg)
	if err != nil {
		return err
	}
	defer release()
	result, err := engine.Run(ctx, "6 * 7", sandbox.Options{})
	if err == nil && result.Output != "42\n" {
		return fmt.Errorf("6 * 7 gave %q", result.Output)
	}
	return err
}

// CheckCache returns an error unless dir can serve as the cache.
func CheckCache(dir string) error {
	if dir == "" {
		return errors.New("there is no cache directory; set EXECBOT_CACHE_DIR")
	}
	if err := settings.CheckWritable(dir); err != nil {
		return fmt.Errorf("the cache cannot be written (%w); set EXECBOT_CACHE_DIR", err)
	}
	return nil
}
