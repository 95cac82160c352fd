package doctor

import (
	"context"
	"errors"
	"fmt"

	"github.com/execbot/execbot/cmd/execbot/internal/bot"
	"github.com/execbot/execbot/cmd/execbot/internal/settings"
	"github.com/execbot/execbot/sandbox"
)

func (e *exam) folders() {
	cache := sandbox.DescribeRuntime(e.cfg.Sandbox).CacheDir
	if err := CheckCache(cache); err != nil {
		e.warn("cache", "%v, or every start will be slow", err)
	} else {
		e.check("cache", nil, "%s", cache)
	}
	if dir := e.cfg.Command.RecordDir; dir != "" {
		e.check("recordings", settings.CheckWritable(dir), "%s", dir)
	}
	if name := e.cfg.Log.AuditFile; name != "" {
		e.check("audit log", bot.CheckAuditFile(name), "%s", name)
	}
}

func (e *exam) runtime(ctx context.Context) {
	info := sandbox.DescribeRuntime(e.cfg.Sandbox)
	e.check("runtime", e.tryRuntime(ctx), "Python %s (Pyodide %s) ran a command", info.Python, info.Version)
}

func (e *exam) tryRuntime(ctx context.Context) error {
	e.cfg.Sandbox.WarmSessions = -1
	engine, release, err := settings.Engine(ctx, e.cfg)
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
