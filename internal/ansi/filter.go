package ansi

import "strings"

// Filter prepares output for a real terminal as it arrives. It lets through what
// Render acts on, with the colours reduced in the same way, but never moves up:
// the lines above may be a prompt's. It is for one goroutine at a time.
type Filter struct {
	// Escape makes the rest of the text harmless. It is given no carriage returns.
	Escape func(string) string
	// NoColour drops the colours.
	NoColour bool

	style      style
	unfinished string // the start of an escape
}

// Write returns what to send to the terminal for the next piece of output. No
// colour is left in force at its end, so none can spill into a prompt.
func (f *Filter) Write(piece string) string {
	all := f.unfinished + piece
	text := TrimUnfinished(all)
	f.unfinished = strings.Clone(all[len(text):])

	var out strings.Builder
	at := 0
	for start, end := range Escapes(text) {
		f.writeText(&out, text[at:start])
		switch text[end-1] {
		case 'm':
			f.style.apply(text[start+2 : end-1])
		case 'K':
			out.WriteString(text[start:end])
		}
		at = end
	}
	f.writeText(&out, text[at:])
	return out.String()
}

func (f *Filter) writeText(out *strings.Builder, text string) {
	colour := f.style.escape()
	for text != "" {
		end := strings.IndexAny(text, "\r\n")
		if end < 0 {
			end = len(text)
		}
		if shown := f.Escape(text[:end]); colour == "" || f.NoColour || shown == "" {
			out.WriteString(shown)
		} else {
			out.WriteString(colour + shown + Reset)
		}
		next := min(end+1, len(text))
		out.WriteString(text[end:next])
		text = text[next:]
	}
}
