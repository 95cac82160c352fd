package replay

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/execbot/execbot/replay/internal/convert"
	"github.com/execbot/execbot/replay/internal/transcript"
)

const exportHeader = `# Exported from the recording %q.
#
# The steps are the recorded ones, and the answers are those that they got in this stand-in guild.
# The bot's Go values, the real guild, limits, random numbers, IDs and masked secrets do not carry
# over. Where the recorded answer was another, a comment shows it.
`

const (
	// A pause shorter than this is left out if nothing was going on.
	notablePause = time.Minute
	// maxDropped bounds the runs that an export takes: one for each step that cannot be carried out.
	maxDropped = 50
)

// Export returns the conversation in a recording as a transcript. It runs that transcript, with
// Config.Setup's bindings, and takes the bot's answers as its expectations, so it passes as it is.
// Where the recording has another answer, or a step cannot carry over, a comment says so; caveats
// is how many of those there are.
func (r *Runner) Export(ctx context.Context, path string) (text string, caveats int, err error) {
	f, err := load(path)
	if err != nil {
		return "", 0, err
	}
	parsed, err := f.parseRecording()
	if err != nil {
		return "", 0, err
	}
	d, err := convert.FromRecording(parsed)
	if err != nil {
		return "", 0, inFile(path, err)
	}
	e := &export{runner: r, path: path, head: fmt.Sprintf(exportHeader, filepath.Base(path))}
	if parsed.Truncated {
		e.head += "# The recording is truncated, so the last answers may be missing from it.\n"
	}
	e.head += "\n"
	for _, statement := range d.Setup {
		e.head += statement.String() + "\n"
	}
	for _, item := range d.Items {
		e.items = append(e.items, &exportItem{Item: item, hidden: item.Who == transcript.Bot})
	}

	_, trial, err := e.run(ctx)
	if err != nil {
		return "", 0, err
	}
	e.applyTrial(trial)
	source, outcomes, err := e.run(ctx)
	if err != nil {
		return "", 0, err
	}
	if text = updated(source, outcomes); !slices.ContainsFunc(outcomes, func(o outcome) bool { return len(o.answers) > 0 }) {
		text += transcript.Silence().String() + "\n"
	}
	for _, item := range e.items {
		if item.Caveat != "" {
			caveats++
		}
	}
	return text, caveats, nil
}

type export struct {
	runner     *Runner
	path, head string
	items      []*exportItem
}

type exportItem struct {
	convert.Item
	// A hidden item is left out of the transcript. A commented item is shown but not run.
	hidden, commented bool
}

// text prints the transcript, and sets each item's Line.
func (e *export) text() string {
	lines := strings.Split(strings.TrimSuffix(e.head, "\n"), "\n")
	for _, item := range e.items {
		if item.Line = 0; item.hidden {
			continue
		}
		if item.Who != transcript.Bot && item.Verb != transcript.Wait {
			lines = append(lines, "")
		}
		if item.Caveat != "" {
			lines = append(lines, "# "+item.Caveat)
		}
		margin := "#   "
		if !item.commented {
			margin, item.Line = "", len(lines)+1
		}
		lines = append(lines, item.Print(margin, transcript.DefaultInset)...)
	}
	return strings.Join(lines, "\n") + "\n"
}

// run performs the transcript, and turns each step that fails into a comment.
func (e *export) run(ctx context.Context) (source *transcript.Transcript, outcomes []outcome, err error) {
	for range maxDropped {
		if source, err = transcript.Parse(e.text()); err == nil {
			outcomes, err = e.runner.perform(ctx, e.path, source)
		}
		failure, located := errors.AsType[*transcript.Error](err)
		if !located {
			break
		}
		item := e.at(failure.Line)
		if item == nil {
			err = errors.New(failure.Cause) // drop the line number, which is the transcript's and not the recording's
			break
		}
		item.commented, item.Caveat = true, "This step could not be carried over: "+strings.Join(strings.Fields(failure.Cause), " ")
	}
	if err != nil {
		return nil, nil, fmt.Errorf("%s: the conversation cannot be run as a transcript: %w", e.path, err)
	}
	return source, outcomes, nil
}

func (e *export) at(line int) *exportItem {
	if i := slices.IndexFunc(e.items, func(item *exportItem) bool { return item.Line == line }); i >= 0 {
		return e.items[i]
	}
	return nil
}

// incidental is what differs in any two runs: how long a command took, its number, and IDs.
var incidental = regexp.MustCompile(`(in|after|for) (\d+ h )?(\d+ min )?[\d.]+ (ms|s|min)\b|<exec \d+>|\d{17,20}`)

// applyTrial uses the outcomes of a trial run to hide the pauses that made no difference, and to show
// as comments the recorded answers that the trial did not give.
func (e *export) applyTrial(trial []outcome) {
	given := map[string]int{}
	for _, o := range trial {
		for _, event := range o.events() {
			given[incidental.ReplaceAllString(event.Text.String(), "")]++
		}
		if o.step.Verb == transcript.Wait && o.idle && len(o.answers) == 0 {
			pause, _ := transcript.ParseDuration(o.step.Args) // the parser has checked it
			e.at(o.step.Line).hidden = pause < notablePause
		}
	}
	for _, item := range e.items {
		if item.Who != transcript.Bot {
			continue
		}
		gist := incidental.ReplaceAllString(item.Text.String(), "")
		if given[gist]--; given[gist] < 0 {
			item.hidden, item.commented, item.Caveat = false, true, "In the recording, the answer was:"
		}
	}
}
