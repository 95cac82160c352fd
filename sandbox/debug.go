package sandbox

import (
	"fmt"
	"io"
	"os"
	"strings"
)

// debugVariable is the environment variable that New reads debugOptions from.
// It holds "frames", "messages", or both with a comma between. "1" means both.
const debugVariable = "EXECBOT_DEBUG"

// debugOptions show execbot's own workings to those who work on it.
type debugOptions struct {
	// frames keeps the guest's own frames in tracebacks.
	frames bool
	// messages, if set, gets every message from a guest and every reply, unmasked.
	messages io.Writer
}

func readDebugOptions() (opts debugOptions, err error) {
	for word := range strings.SplitSeq(strings.ToLower(os.Getenv(debugVariable)), ",") {
		switch word = strings.TrimSpace(word); word {
		case "", "0", "false":
		case "frames":
			opts.frames = true
		case "messages":
			opts.messages = os.Stderr
		case "1", "true":
			opts = debugOptions{frames: true, messages: os.Stderr}
		default:
			return debugOptions{}, fmt.Errorf("%s has %q: want frames, messages, or 1 for both", debugVariable, word)
		}
	}
	return opts, nil
}
