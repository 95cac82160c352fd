package loop

import (
	"strings"
	"unicode/utf8"
)

// Display says how people are to be shown an echo. The zero value means as it is.
type Display struct {
	// Kind is "repr", "table" or "text".
	Kind string
	// Text, unless it is empty, replaces the echo's own.
	Text string
}

// Write implements Host.
func (f *fiber) Write(fd int, p []byte) error {
	stream := "stdout"
	if fd == 2 {
		stream = "stderr"
	}
	_, err := f.in.write(stream, string(p), Display{})
	f.in.commitRecording()
	return err
}

// write takes output of the running job. It reports whether the output limit
// cut it short. The longer of the text and its display counts against that limit.
func (in *Interpreter) write(stream, text string, display Display) (cut bool, err error) {
	text, display.Text = validText(text), validText(display.Text)
	in.mu.Lock()
	if player := in.player; player != nil {
		in.mu.Unlock()
		return player.output(stream, text), nil
	}
	writer := in.current
	if err := in.errIfEndedLocked(); err != nil || writer == nil {
		in.mu.Unlock()
		return false, err
	}
	j, limit := writer.rootLocked(), in.limit(LimitOutput)
	size := int64(max(len(text), len(display.Text)))
	if room := limit - j.written; size > room {
		text, cut = clip(text, min(int(room), max(len(text)-1, 0))), true // a replay finds the cut by the missing text
		j.written = limit
		j.stopLocked(in.reached(LimitOutput))
		j.stopReceived = true // output is lost, even if the job ends before the stop reaches it
	} else {
		j.written += size
	}
	in.recorder.Output(writer.id, stream, text, cut)
	late := j.delivered
	if !late {
		j.output.WriteString(text)
	}
	if text == "" || j.spec.Output == nil {
		in.mu.Unlock()
		return cut, nil
	}
	in.chargeLocked()
	// callbackMu is taken before unlocking, so that an outcome that contains this
	// text cannot be delivered first. No Output callback can be holding it, since
	// only the fiber with the turn writes.
	j.callbackMu.Lock()
	in.mu.Unlock()
	if display.Kind != "" && j.spec.Echo != nil && !cut && !late {
		j.spec.Echo(text, display)
	} else {
		j.spec.Output(stream, text, late)
	}
	j.callbackMu.Unlock()

	in.mu.Lock()
	defer in.mu.Unlock()
	in.chargeCoreOnlyLocked()
	return cut, nil
}

// validText replaces lone surrogates and stray bytes.
func validText(text string) string { return strings.ToValidUTF8(text, "\uFFFD") }

// clip shortens text to at most n bytes, between characters.
func clip(text string, n int) string {
	if len(text) <= n {
		return text
	}
	for n > 0 && !utf8.RuneStart(text[n]) {
		n--
	}
	return text[:n]
}
