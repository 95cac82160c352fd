package replay

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/aymanbagabas/go-udiff"

	"github.com/execbot/execbot/replay/internal/transcript"
)

// outcome is a step that has been performed.
type outcome struct {
	step    transcript.Step
	answers []answer
	// idle says that no code was running when the step began.
	idle bool
}

// mismatchLine returns the line of the first mismatch, or 0 if the bot did as expected.
func (o outcome) mismatchLine() int {
	switch i := slices.IndexFunc(o.answers, func(a answer) bool { return !a.met }); {
	case i < 0:
		return 0
	case o.answers[i].expected != nil:
		return o.answers[i].expected.Line
	}
	return o.step.Line
}

// end returns the last line of the step and its expectations.
func (o outcome) end() int {
	if n := len(o.step.Expected); n > 0 {
		return o.step.Expected[n-1].End
	}
	return o.step.End
}

// rewritten returns the lines of the step with expectations that its events meet. Every line that
// need not change stays as it is.
func (o outcome) rewritten(source *transcript.Transcript) []string {
	lines := slices.Clone(source.Lines[o.step.Line-1 : o.step.End])
	copied, indent, inset := o.step.End, transcript.Indent(lines[0]), insetOf(source)
	silent := !slices.ContainsFunc(o.answers, func(a answer) bool { return a.event != nil })
	for i, a := range o.answers {
		old := a.expected
		if old == nil {
			lines = append(lines, a.event.Print(indent, inset)...)
			continue
		}
		lines = append(lines, source.Lines[copied:old.Line-1]...)
		copied, indent = old.End, transcript.Indent(source.Lines[old.Line-1])
		if a.met {
			lines = append(lines, source.Lines[old.Line-1:old.End]...)
			continue
		}
		lines = append(lines, source.Comments(*old)...)
		if a.event != nil {
			lines = append(lines, refit(*old, *a.event).Print(indent, inset)...)
		} else if silent && i == 0 {
			lines = append(lines, transcript.Silence().Print(indent, inset)...)
		}
	}
	return lines
}

// insetOf returns how far the file indents text under its statement.
func insetOf(source *transcript.Transcript) string {
	for _, step := range source.Steps {
		for _, s := range slices.Concat([]transcript.Statement{step.Statement}, step.Expected) {
			if s.End == s.Line {
				continue
			}
			head, next := source.Lines[s.Line-1], source.Lines[s.Line]
			if inset, under := strings.CutPrefix(transcript.Indent(next), transcript.Indent(head)); under && strings.TrimSpace(next) != "" {
				return inset
			}
		}
	}
	return transcript.DefaultInset
}

// updated returns the whole transcript, rewritten.
func updated(source *transcript.Transcript, outcomes []outcome) string {
	var lines []string
	copied := 0
	for _, o := range outcomes {
		if o.mismatchLine() != 0 {
			lines = append(append(lines, source.Lines[copied:o.step.Line-1]...), o.rewritten(source)...)
			copied = o.end()
		}
	}
	return strings.Join(append(lines, source.Lines[copied:]...), "\n")
}

// diff shows the step with what was expected and what happened.
func (o outcome) diff(source *transcript.Transcript) string {
	const context = 8
	before := strings.Join(source.Lines[o.step.Line-1:o.end()], "\n") + "\n"
	after := strings.Join(o.rewritten(source), "\n") + "\n"
	unified, _ := udiff.ToUnifiedDiff("", "", before, udiff.Lines(before, after), context) // its own edits are valid
	var out strings.Builder
	for i, hunk := range unified.Hunks {
		if i > 0 || hunk.FromLine > 1 {
			out.WriteString("  ⋮\n")
		}
		for _, line := range hunk.Lines {
			out.WriteString(cmp.Or(map[udiff.OpKind]string{udiff.Delete: "- ", udiff.Insert: "+ "}[line.Kind], "  ") + line.Content)
		}
	}
	return out.String()
}

// replaceFile changes a file's contents in one step, and keeps its permissions and any link to it.
func replaceFile(path string, data []byte) error {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return err
	}
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() || info.Mode().Perm()&0o200 == 0 {
		return errors.New("it is not a file that may be written")
	}
	temporary, err := os.CreateTemp(filepath.Dir(path), ".update-*")
	if err != nil {
		return err
	}
	defer os.Remove(temporary.Name())
	_, err = temporary.Write(data)
	if err = errors.Join(err, temporary.Chmod(info.Mode().Perm()), temporary.Sync(), temporary.Close()); err != nil {
		return err
	}
	return os.Rename(temporary.Name(), path)
}

// panicWarnings points at each step for which an update writes down a Go panic. Such a step would
// pass from then on, and so hide the fault. The lines are those of the updated file.
func panicWarnings(path string, source *transcript.Transcript, outcomes []outcome) (warnings []string) {
	added := 0
	for _, o := range outcomes {
		if o.mismatchLine() == 0 {
			continue
		}
		if slices.ContainsFunc(o.answers, answer.isNewPanic) {
			warnings = append(warnings, fmt.Sprintf("%s:%d: the update has made a Go panic the expected answer", path, o.step.Line+added))
		}
		added += len(o.rewritten(source)) - (o.end() - o.step.Line + 1)
	}
	return warnings
}

func (a answer) isNewPanic() bool {
	const class = "GoPanic: " // as in a traceback
	return a.event != nil && !a.met && (strings.Contains(a.event.Text.String(), class) ||
		slices.ContainsFunc(a.event.Files, func(file []byte) bool { return bytes.Contains(file, []byte(class)) }))
}
