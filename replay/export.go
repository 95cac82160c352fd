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
// Where the recording has another answer, or a step needs a Go value that Setup does not give, or
// cannot carry over, a comment says so; caveats is how many of those there are.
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
	e := &export{runner: r, path: path, head: fmt.Sprintf(exportHeader, filepath.Base(path)), given: map[string]bool{}}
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
	e.hideIdlePauses(trial)
	e.showOtherAnswers(trial)
	e.showLackingValues(d.GoValues)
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
	given      map[string]bool // the globals and modules that Config.Setup gives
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
		if item.byPerson() {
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
			outcomes, err = e.runner.perform(ctx, e.path, source, e.setup)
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

// hideIdlePauses hides the short pauses during which nothing went on in a trial run.
func (e *export) hideIdlePauses(trial []outcome) {
	for _, o := range trial {
		if o.step.Verb == transcript.Wait && o.idle && len(o.answers) == 0 {
			pause, _ := transcript.ParseDuration(o.step.Args) // the parser has checked it
			e.at(o.step.Line).hidden = pause < notablePause
		}
	}
}

// showOtherAnswers turns each recorded answer that a trial run did not give into a comment under the
// step that led to it. The trial must have given it in reply to the same message, between that step
// and the next thing that a person did after the answer.
func (e *export) showOtherAnswers(trial []outcome) {
	type reply struct {
		gist   string
		origin int // the line of the message that it answers, or 0
	}
	given := make([][]reply, len(e.items)) // by the index of the step
	for _, o := range trial {
		at := slices.Index(e.items, e.at(o.step.Line))
		for _, event := range o.events() {
			if at >= 0 {
				given[at] = append(given[at], reply{incidental.ReplaceAllString(event.Text.String(), ""), event.Subject.OriginLine()})
			}
		}
	}
	take := func(answer *exportItem, to int) bool {
		gist := incidental.ReplaceAllString(answer.Text.String(), "")
		same := func(r reply) bool {
			return r.gist == gist && (r.origin == 0 || answer.Origin < 0 || r.origin == e.items[answer.Origin].Line)
		}
		for step := to - 1; step >= answer.Cause; step-- {
			if i := slices.IndexFunc(given[step], same); i >= 0 {
				given[step] = slices.Delete(given[step], i, i+1)
				return true
			}
		}
		return false
	}
	position := map[*exportItem]int{} // twice the index, so that a comment can go between two items
	for i, item := range e.items {
		position[item] = 2 * i
		if item.Who == transcript.Bot && !take(item, e.nextAction(i)) {
			item.hidden, item.commented, item.Caveat = false, true, "In the recording, the answer was:"
			position[item] = min(2*i, 2*e.nextAction(item.Cause)-1)
		}
	}
	slices.SortStableFunc(e.items, func(a, b *exportItem) int { return position[a] - position[b] })
}

// nextAction returns the index of the first step of a person after index i, or the number of items.
func (e *export) nextAction(i int) int {
	for i++; i < len(e.items) && !e.items[i].byPerson(); i++ {
	}
	return i
}

func (item *exportItem) byPerson() bool {
	return item.Who != transcript.Bot && item.Verb != transcript.Wait
}

// pythonName matches a name in code, with the dot before it if it is an attribute.
var pythonName = regexp.MustCompile(`\.?[\pL_][\pL\pN_]*`)

// showLackingValues says of each step which of the recorded session's Go values it names, and
// Config.Setup has not given.
func (e *export) showLackingValues(recorded map[string]bool) {
	for _, item := range e.items {
		var lacking []string
		for _, name := range pythonName.FindAllString(item.Text.String(), -1) {
			if item.byPerson() && recorded[name] && !e.given[name] && !slices.Contains(lacking, name) {
				lacking = append(lacking, name)
			}
		}
		if lacking != nil {
			item.Caveat = strings.TrimSpace(fmt.Sprintf("%s This step needs Go values that the export lacks: %s. Give them in replay.Config.Setup, then update.",
				item.Caveat, strings.Join(lacking, ", ")))
		}
	}
}

// setup runs the runner's Setup, and remembers the names that it gives to Python.
func (e *export) setup(bot *Bot) error {
	if e.runner.cfg.Setup == nil {
		return nil
	}
	err := e.runner.cfg.Setup(bot)
	for name := range bot.Command.Globals {
		e.given[name] = true
	}
	for name := range bot.Modules {
		e.given[name] = true
	}
	return err
}
