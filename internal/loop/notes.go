package loop

import (
	"slices"
	"strings"
)

const (
	// maxNotes is how many notes a job may make before its outcome is delivered,
	// and how many more its tasks may make afterwards.
	maxNotes     = 5
	maxNoteBytes = 1000
)

// addNote takes a remark about the running job. It goes into the job's outcome,
// or to spec.LateNote if that has been delivered.
func (in *Interpreter) addNote(text string) {
	if text = strings.TrimSpace(validText(text)); len(text) > maxNoteBytes {
		text = clip(text, maxNoteBytes) + "…" // by which masking knows that a secret may be cut
	}
	in.mu.Lock()
	if in.current == nil {
		in.mu.Unlock()
		return
	}
	j := in.current.rootLocked()
	notes := &j.notes
	if j.delivered {
		notes = &j.lateNotes
	}
	fresh := text != "" && len(*notes) < maxNotes && !slices.Contains(j.notes, text) && !slices.Contains(j.lateNotes, text)
	if fresh {
		*notes = append(*notes, text)
	}
	late := j.delivered
	in.mu.Unlock()

	if fresh && late && j.spec.LateNote != nil {
		j.callbackMu.Lock()
		defer j.callbackMu.Unlock()
		j.spec.LateNote(text)
	}
}
