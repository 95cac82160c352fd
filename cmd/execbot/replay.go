package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/pflag"

	"github.com/execbot/execbot/chart"
	"github.com/execbot/execbot/cmd/execbot/internal/cli"
	"github.com/execbot/execbot/cmd/execbot/internal/prompt"
	"github.com/execbot/execbot/cmd/execbot/internal/settings"
	"github.com/execbot/execbot/cmd/execbot/internal/terminal"
	"github.com/execbot/execbot/replay"
	"github.com/execbot/execbot/sandbox"
)

const replayDetails = `
A directory stands for the .transcript, .jsonl and .jsonl.gz files under it. A recording that is
given alone is shown as it plays. A transcript takes the command's settings from its own lines.
The exit status is 0 when every file passed, 1 otherwise, and 2 for a wrong call.

A transcript is a conversation, with what the bot must answer:

  owner: !exec asyncio.sleep(600); 6 * 7
  wait 10m
  bot:
    > 42
    | ✅ Done in [..]

Write the steps alone, and --update fills in the answers. docs/replay.md has the whole format.`

// replayer is one call of the replay command.
type replayer struct {
	update, quiet, verbose, prompt, export bool
	stop                                   replay.PlayOptions

	call    *cli.Call
	out     io.Writer
	runner  *replay.Runner
	options sandbox.Options
}

func replayCommand() cli.Command {
	return cli.Command{
		Name: "replay", Usage: "[FLAGS] (FILE | DIR)...",
		Summary: "Run transcripts and recordings, with no token or network",
		Details: replayDetails,
		Setup: func(flags *pflag.FlagSet) func(*cli.Call) error {
			var r replayer
			flags.BoolVarP(&r.update, "update", "u", false, "rewrite the transcripts' expectations to what the bot does")
			flags.BoolVarP(&r.quiet, "quiet", "q", false, "print only failures and warnings")
			flags.BoolVarP(&r.verbose, "verbose", "v", false, "show each recording as it plays, also among several files")
			flags.IntVar(&r.stop.Line, "line", 0, "stop a recording after its line `N`")
			flags.Int64Var(&r.stop.Command, "command", 0, "stop a recording once its command `N` has ended")
			flags.BoolVarP(&r.prompt, "prompt", "i", false, "go on at a prompt from where a recording stops")
			flags.BoolVar(&r.export, "export", false, "print a recording's conversation as a transcript")
			given := settings.Declare(flags, "packages", "cache_dir", "runtime.dir", "runtime.url")
			return func(call *cli.Call) error {
				if err := r.checkFlags(flags); err != nil {
					return err
				}
				return r.run(call, given)
			}
		},
	}
}

func (r *replayer) checkFlags(flags *pflag.FlagSet) (err error) {
	if flags.Changed("line") && r.stop.Line < 1 || flags.Changed("command") && r.stop.Command < 1 {
		return cli.Usagef("--line and --command count from 1")
	}
	flags.Visit(func(flag *pflag.Flag) {
		if flag.Hidden {
			err = cli.Usagef(`--%s has no effect on a replay; a transcript has its own settings, as in "set prefix ?"`, flag.Name)
		}
	})
	return err
}

func (r *replayer) run(call *cli.Call, given *settings.Flags) error {
	if len(call.Args) == 0 {
		return cli.Usagef("name a transcript, a recording or a directory; see 'execbot help replay'")
	}
	files, err := replay.Find(call.Args...)
	if err != nil {
		return cli.Usagef("%w", err)
	}
	steered := r.prompt || r.stop != replay.PlayOptions{}
	alone := len(call.Args) == 1 && files[0] == call.Args[0] && replay.IsRecording(files[0])
	switch {
	case (steered || r.export) && !alone:
		return cli.Usagef("--line, --command, --prompt and --export take one recording")
	case r.export && steered:
		return cli.Usagef("--export takes the whole recording, so not --line, --command or --prompt")
	case r.update && alone:
		return cli.Usagef("--update is for transcripts; --export makes one of a recording")
	}

	cfg, err := given.Load(call)
	if err != nil {
		return err
	}
	closeFolders, err := cfg.OpenFolders()
	if err != nil {
		return cli.Usagef("%w", err)
	}
	defer closeFolders()
	r.call, r.out, r.options = call, terminal.Guard(call.Stdout), settings.Options(cfg)
	// The machine's settings must not change what a transcript means.
	box := cfg.Sandbox
	r.runner = replay.NewRunner(replay.Config{Update: r.update, Sandbox: sandbox.Config{
		Runtime: box.Runtime, RuntimeURL: box.RuntimeURL, CacheDir: box.CacheDir, Progress: box.Progress, Packages: box.Packages,
		Charts: chart.New(),
	}})
	defer r.runner.Close()

	ctx, stop := cli.UntilStopped()
	defer stop()
	switch {
	case r.export:
		return r.exportOne(ctx, files[0])
	case alone:
		return r.playOne(ctx, stop, files[0])
	}
	if len(files) > 1 {
		// A runtime that cannot be had is one failure, and not a new download for each file.
		if err := startOnce(ctx, cfg); err != nil {
			return err
		}
	}
	return r.checkAll(ctx, files)
}

func (r *replayer) checkAll(ctx context.Context, files []string) error {
	failed := 0
	for _, path := range files {
		report, err := r.check(ctx, path)
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if !r.conclude(path, report, err) {
			failed++
		}
	}
	if len(files) > 1 && (failed > 0 || !r.quiet) {
		fmt.Fprintf(r.out, "%d passed, %d failed\n", len(files)-failed, failed)
	}
	if failed > 0 {
		return cli.ErrReported
	}
	return nil
}

func (r *replayer) check(ctx context.Context, path string) (replay.Report, error) {
	if !r.verbose || !replay.IsRecording(path) {
		return r.runner.Check(ctx, path)
	}
	played, err := r.runner.Play(ctx, path, replay.PlayOptions{Output: r.out})
	if played == nil {
		return replay.Report{}, err
	}
	played.Session.Close()
	return replay.Report{Warnings: played.Warnings}, err
}

// conclude prints the verdict on a file.
func (r *replayer) conclude(path string, report replay.Report, err error) (passed bool) {
	for _, warning := range report.Warnings {
		fmt.Fprintln(r.out, warning)
	}
	switch {
	case err != nil:
		fmt.Fprintf(r.out, "%v\nFAIL     %s\n", err, path)
	case r.quiet:
	case report.Updated > 0:
		fmt.Fprintf(r.out, "updated  %s\n", path)
	default:
		fmt.Fprintf(r.out, "ok       %s\n", path)
	}
	return err == nil
}

func (r *replayer) playOne(ctx context.Context, stopSignals func(), path string) error {
	options := r.stop
	if !r.quiet {
		options.Output = r.out
	}
	played, err := r.runner.Play(ctx, path, options)
	if played == nil {
		return err
	}
	if r.stop != (replay.PlayOptions{}) && err == nil && !r.quiet {
		fmt.Fprintf(r.out, "── stopped after line %d\n", played.Line)
	}
	passed := r.conclude(path, replay.Report{Warnings: played.Warnings}, err)
	if r.prompt {
		stopSignals() // the console has its own use for Ctrl-C
		ok, err := r.goOn(played.Session)
		if passed = passed && ok; err != nil {
			return err
		}
	}
	if !passed {
		return cli.ErrReported
	}
	return nil
}

func (r *replayer) goOn(session *sandbox.Session) (ok bool, err error) {
	console := terminal.Open(r.call.Stdin, r.call.Stdout, r.call.Stderr, true)
	defer console.Close()
	if console.Interactive() {
		fmt.Fprintln(console.Out, "The variables are as they were there. Go and Discord cannot be called. Ctrl-D leaves.")
	}
	loop := prompt.Loop{Console: console, Session: session, Options: r.options}
	return loop.Run(context.Background())
}

func (r *replayer) exportOne(ctx context.Context, path string) error {
	transcript, caveats, err := r.runner.Export(ctx, path)
	if err != nil {
		return err
	}
	if caveats > 0 {
		fmt.Fprintf(r.call.Stderr, "execbot: not everything carried over; see the comments in the transcript (%d)\n", caveats)
	}
	_, err = io.WriteString(r.out, transcript)
	return err
}
