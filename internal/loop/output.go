package loop

import (
	"strings"
	"unicode/utf8"
)

// Write implements Host.
func (f *fiber) Write(fd int, p []byte) error {
	stream := "stdout"
	if fd == 2 {
		stream = "stderr"
	}
	_, err := f.in.write(stream, string(p))
	f.in.commitRecording()
	return err
}

// write takes output of the running job. It reports whether the output limit
// cut it short.
func (in *Interpreter) write(stream, text string) (cut bool, err error) {
	text = validText(text)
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
	if room := limit - j.written; int64(len(text)) > room {
		text, cut = clip(text, int(room)), true
		j.written = limit
		j.stopLocked(in.reached(LimitOutput))
		j.stopReceived = true // output is lost, even if the job ends before the stop reaches it
	} else {
		j.written += int64(len(text))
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
	j.spec.Output(stream, text, late)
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
