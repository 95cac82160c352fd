package replay

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/execbot/execbot/internal/textfile"
	"github.com/execbot/execbot/replay/internal/harness"
	"github.com/execbot/execbot/replay/internal/transcript"
)

func (r *Runner) checkTranscript(ctx context.Context, f *file) (Report, error) {
	text, format, err := textfile.DecodeFormat(f.data)
	if err != nil {
		return Report{}, inFile(f.path, err)
	}
	source, err := transcript.Parse(text)
	if err != nil {
		return Report{}, inFile(f.path, err)
	}
	expectsNothing := fmt.Errorf(`%s: the transcript expects nothing; write what the bot answers, or "bot is silent", or have an update fill it in`, f.path)
	if !source.Expects() && (!r.cfg.Update || len(source.Steps) == 0) {
		return Report{}, expectsNothing
	}

	outcomes, err := r.perform(ctx, f.path, source, r.cfg.Setup)
	var failures []error
	for _, o := range outcomes {
		if line := o.mismatchLine(); line != 0 {
			failures = append(failures, &Mismatch{File: f.path, Line: line, Diff: strings.TrimSuffix(o.diff(source), "\n")})
		}
	}
	report := Report{Steps: len(slices.DeleteFunc(slices.Clone(source.Steps), func(s transcript.Step) bool { return !s.InConversation() }))}
	switch {
	case err != nil:
		return report, errors.Join(append(failures, inFile(f.path, err))...)
	case len(failures) == 0 && !source.Expects():
		return report, fmt.Errorf(`%s: the transcript expects nothing, and the bot did nothing; write "bot is silent" if that is the point`, f.path)
	case len(failures) == 0 || !r.cfg.Update:
		return report, errors.Join(failures...)
	}
	if now, err := os.ReadFile(f.path); err == nil && !bytes.Equal(now, f.data) {
		return report, fmt.Errorf("%s: it was not updated, because it changed during the run", f.path)
	}
	if err := replaceFile(f.path, format.Encode(updated(source, outcomes))); err != nil {
		return report, fmt.Errorf("%s: it could not be updated: %w", f.path, err)
	}
	report.Updated = len(failures)
	report.Warnings = panicWarnings(f.path, source, outcomes)
	return report, nil
}

// perform runs a transcript up to the first step that cannot be carried out.
func (r *Runner) perform(ctx context.Context, path string, source *transcript.Transcript, setup func(*Bot) error) (outcomes []outcome, err error) {
	if r.harness == nil {
		if r.harness, err = harness.New(ctx, r.cfg.Sandbox); err != nil {
			return nil, err
		}
	}
	run, err := r.harness.Open(source)
	if err != nil {
		return nil, err
	}
	bot := &Bot{File: path, Clock: run.Clock(), Session: run.Session()}
	defer func() {
		if !run.Close() {
			r.harness.Close()
			r.harness = nil
		}
		if bot.Cleanup != nil {
			bot.Cleanup()
		}
	}()
	if setup != nil {
		if err := setup(bot); err != nil {
			return nil, fmt.Errorf("setting up the bot: %w", err)
		}
	}
	if err := run.Connect(ctx, bot.Command, bot.Modules); err != nil {
		return nil, err
	}
	for _, step := range source.Steps {
		o, err := r.performStep(ctx, run, step)
		if err != nil {
			return outcomes, err
		}
		outcomes = append(outcomes, o)
	}
	return outcomes, nil
}

func (r *Runner) performStep(ctx context.Context, run *harness.Run, step transcript.Step) (outcome, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, r.cfg.StepTimeout, step.Errorf(
		"the bot was still at work after %s of real time: code loops without a CPU limit or through a long wait, or a Go function does not return",
		r.cfg.StepTimeout))
	defer cancel()
	o := outcome{step: step, idle: run.Idle()}
	events, err := run.Perform(ctx, step.Statement)
	if err != nil {
		return o, err
	}
	expected := make([]transcript.Statement, len(step.Expected))
	for i, statement := range step.Expected {
		expected[i] = run.NameMentions(statement)
	}
	o.answers = compare(expected, events)
	run.Remember(o.events())
	return o, nil
}

// events lists what the bot did, in the order in which the transcript has it.
func (o outcome) events() (events []harness.Event) {
	for _, a := range o.answers {
		if a.event != nil {
			events = append(events, *a.event)
		}
	}
	return events
}
