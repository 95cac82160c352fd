package loop

import (
	"fmt"

	"github.com/execbot/execbot/internal/wire"
)

// maxTraced is how many bytes of a message a trace shows.
const maxTraced = 1000

// trace writes a message (arrow "->") or its reply (arrow "<-") to the interpreter's Trace.
func (f *fiber) trace(arrow string, value any) {
	if to := f.in.cfg.Trace; to != nil {
		text := jsonText(&wire.JSON{Value: value})
		if len(text) > maxTraced {
			text = clip(text, maxTraced) + "…"
		}
		fmt.Fprintf(to, "fiber %d %s %s\n", f.id, arrow, text)
	}
}
