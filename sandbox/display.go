package sandbox

import (
	"cmp"
	"strings"

	"github.com/execbot/execbot/internal/display"
	"github.com/execbot/execbot/internal/loop"
	"github.com/execbot/execbot/internal/redact"
)

// displayer works out what people see of one command's output. The loop calls
// its methods one at a time.
type displayer struct {
	receive func(Output) // may be nil
	mask    func(string) string

	written int // bytes of Result.Output so far
	// replaced lists, in order, the echoes that people see differently.
	replaced []replacement
	tables   []string
	// redrawing says that the unfinished last line has a carriage return.
	redrawing bool
}

// replacement is the text that stands for the bytes from start to end of Result.Output.
type replacement struct {
	start, end int
	text       string
}

func (d *displayer) output(stream, text string, late bool) {
	d.pass(Output{Stream: Stream(stream), Text: text, Late: late}, text)
}

func (d *displayer) echo(text string, how loop.Display) {
	shown := redact.Passwords(cmp.Or(how.Text, text))
	switch how.Kind {
	case "repr":
		// A secret is masked first, since a line break inside it would hide it from the mask.
		masked := strings.TrimSuffix(d.mask(shown), "\n")
		if laidOut := display.LayOut(masked); laidOut != masked {
			shown = laidOut + "\n"
		}
	case "table":
		d.tables = append(d.tables, shown)
	}
	d.pass(Output{Stream: StreamEcho, Text: text}, shown)
}

// pass hands on a piece of output, of which people see shown.
func (d *displayer) pass(piece Output, shown string) {
	if !piece.Late {
		// Written over a counter that stands at "999\r", the value 5 would read as 599.
		if piece.Stream == StreamEcho && d.redrawing {
			shown = "\n" + shown
		}
		if last := strings.LastIndexAny(shown, "\r\n"); last >= 0 {
			d.redrawing = shown[last] == '\r' && piece.Stream != StreamEcho
		}
		if shown != piece.Text {
			piece.Display = shown
			d.replaced = append(d.replaced, replacement{d.written, d.written + len(piece.Text), shown})
		}
		d.written += len(piece.Text)
	}
	if d.receive != nil {
		d.receive(piece)
	}
}

// finish fills in the display of a result.
func (d *displayer) finish(result *Result) {
	if len(d.replaced) > 0 {
		var shown strings.Builder
		at := 0
		for _, r := range d.replaced {
			shown.WriteString(result.Output[at:r.start])
			shown.WriteString(r.text)
			at = r.end
		}
		shown.WriteString(result.Output[at:])
		result.Display = shown.String()
	}
	result.Tables, d.tables, d.replaced = d.tables, nil, nil
}

// mask applies SessionConfig.Mask, if there is one.
func (s *Session) mask(text string) string {
	if s.cfg.Mask == nil {
		return text
	}
	return s.cfg.Mask(text)
}
