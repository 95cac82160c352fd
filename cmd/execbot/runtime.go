package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/pflag"

	"github.com/execbot/execbot/cmd/execbot/internal/cli"
	"github.com/execbot/execbot/cmd/execbot/internal/settings"
	"github.com/execbot/execbot/config"
	"github.com/execbot/execbot/sandbox"
)

func runtimeCommand() cli.Command {
	return cli.Command{
		Name: "runtime", Usage: "[FLAGS] [fetch | export DIR]",
		Summary: "Fetch the Python runtime ahead of time, or export it",
		Details: `
fetch downloads and prepares the runtime, so that the next start is quick and needs no network.
export writes its two files to DIR, which can be --runtime-dir on a machine with no network.
With neither, it says which runtime is used and where it is kept.`,
		Setup: func(flags *pflag.FlagSet) func(*cli.Call) error {
			given := settings.Declare(flags, "cache_dir", "runtime.dir", "runtime.url")
			given.Discover = true
			return func(call *cli.Call) error { return manageRuntime(call, given) }
		},
	}
}

func manageRuntime(call *cli.Call, given *settings.Flags) error {
	cfg, err := given.Load(call)
	if err != nil {
		return err
	}
	ctx, stop := cli.UntilStopped()
	defer stop()
	info := sandbox.DescribeRuntime(cfg.Sandbox)
	name := fmt.Sprintf("Python %s (Pyodide %s)", info.Python, info.Version)
	var outcome string
	switch args := call.Args; {
	case len(args) == 0:
		outcome = "is kept in " + cmp.Or(info.CacheDir, "no cache directory")
	case len(args) == 1 && args[0] == "fetch":
		outcome, err = "is ready in "+info.CacheDir, withFolders(cfg, func() error { return sandbox.PrepareRuntime(ctx, cfg.Sandbox) })
	case len(args) == 2 && args[0] == "export":
		outcome, err = "is exported to "+args[1], withFolders(cfg, func() error { return sandbox.ExportRuntime(ctx, cfg.Sandbox, args[1]) })
	default:
		err = cli.Usagef("expected 'runtime fetch' or 'runtime export DIR'")
	}
	if err == nil {
		fmt.Fprintln(call.Stdout, name, outcome)
	}
	return err
}

// startOnce starts an engine and closes it, which leaves the runtime ready in the cache.
func startOnce(ctx context.Context, cfg *config.Config) error {
	cfg.Sandbox.WarmSessions = -1
	_, release, err := settings.Engine(ctx, cfg)
	if err == nil {
		release()
	}
	return err
}

// withFolders calls f while the folders that cfg names are open.
func withFolders(cfg *config.Config, f func() error) error {
	release, err := cfg.OpenFolders()
	if err != nil {
		return cli.Usagef("%w", err)
	}
	defer release()
	return f()
}
