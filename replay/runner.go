package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd"
	"github.com/execbot/execbot/loopbridge"
	"github.com/execbot/execbot/replay/internal/harness"
	"github.com/execbot/execbot/sandbox"
)

// Config sets up a Runner. The zero value works.
type Config struct {
	// Sandbox sets up the engine. Its Clock and Rand are not used. By default it logs nothing,
	// and a transcript's commands get 5 seconds of CPU time.
	Sandbox sandbox.Config
	// Setup, if set, is called before each run of a transcript to give the bot its bindings.
	// Values that it makes are fresh for that run. Recordings need none.
	Setup func(*Bot) error
	// Update makes Check rewrite the expectations of a transcript that the bot does not meet.
	Update bool
	// StepTimeout is how long, in real time, the bot may work on one step. Default: 1 minute.
	StepTimeout time.Duration
}

// Bot is the bot that a transcript talks to, for Config.Setup to fill in.
type Bot struct {
	// File is the path of the transcript.
	File string
	// Clock is the transcript's. Go code that should see its time must ask this clock.
	Clock loopbridge.Clock
	// Session is the bot's discordgo session, on the transcript's loopback Discord. Add the bot's
	// own handlers to it; it is opened after Setup. Handlers run one at a time, and a step waits for
	// them, but not for goroutines that they start.
	Session *discordgo.Session

	// Command holds the globals and settings. The transcript's own settings outrank it. Its Owners,
	// Roles, Slash and SlashGuilds are ignored: the transcript decides those.
	Command execcmd.Config
	// Modules are the Go modules that code may import, by name.
	Modules map[string]map[string]any
	// Cleanup, if set, is called when the run is over.
	Cleanup func()
}

// Runner runs transcripts and recordings, one at a time. It starts an engine when it first needs
// one, and keeps it for the next file.
type Runner struct {
	cfg     Config
	harness *harness.Harness
	// engine plays recordings. It has the real clock, for the commands that follow a replay.
	engine *sandbox.Engine
}

// NewRunner returns a runner, which the caller must Close.
func NewRunner(cfg Config) *Runner {
	cfg.StepTimeout = cmp.Or(cfg.StepTimeout, time.Minute)
	cfg.Sandbox.Logger = cmp.Or(cfg.Sandbox.Logger, slog.New(slog.DiscardHandler))
	cfg.Sandbox.Clock, cfg.Sandbox.Rand = nil, nil
	return &Runner{cfg: cfg}
}

// Close frees the engines, and with them the sessions that Play has returned.
func (r *Runner) Close() (err error) {
	if r.harness != nil {
		err = r.harness.Close()
	}
	if r.engine != nil {
		err = errors.Join(err, r.engine.Close())
	}
	r.harness, r.engine = nil, nil
	return err
}

// Report describes a file that has passed.
type Report struct {
	// Steps is how many steps of a transcript were run, or how many commands of a recording.
	Steps int
	// Updated is how many of those steps got new expectations.
	Updated int
	// Warnings say that a recording was cut short, or where it may not be exact, or where an
	// update has made a Go panic the expected answer.
	Warnings []string
}

// Check runs a transcript or a recording, which it tells apart by their contents. Its error starts
// with the file and line. If the file is sound but the bot or the code behaved otherwise, the
// error joins a *Mismatch for each place.
func (r *Runner) Check(ctx context.Context, path string) (Report, error) {
	file, err := load(path)
	if err != nil {
		return Report{}, err
	}
	if !file.recording {
		return r.checkTranscript(ctx, file)
	}
	played, err := r.play(ctx, file, PlayOptions{})
	if played == nil {
		return Report{}, err
	}
	defer played.Session.Close()
	return Report{Steps: played.Commands, Warnings: played.Warnings}, err
}

// Mismatch is a place where a run differs from its transcript or recording.
type Mismatch struct {
	File string
	Line int
	// Diff has lines that start with "- " for what was expected or recorded, "+ " for what
	// happened instead, and two spaces for what they share.
	Diff string

	recording bool
}

func (m *Mismatch) Error() string {
	summary := "the bot did not do as expected (- expected, + actual)"
	if m.recording {
		summary = "the replay differs from the recording (- recorded, + replayed)"
	}
	return fmt.Sprintf("%s:%d: %s\n%s", m.File, m.Line, summary, m.Diff)
}
