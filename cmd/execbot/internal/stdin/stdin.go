// Package stdin gives a session a standard input, for input() and sys.stdin.
package stdin

import (
	"context"
	"embed"
	"errors"
	"io"
	"io/fs"

	"github.com/execbot/execbot/sandbox"
)

//go:embed guest/*.py
var guest embed.FS

// Extension adapts a session to commands that have [Vars].
func Extension() *sandbox.Extension {
	files, _ := fs.Sub(guest, "guest") // fails only for a malformed name
	return &sandbox.Extension{Files: files, Module: "_execbot_stdin"}
}

// Vars makes a command read lines, without their ends, from next until that gives io.EOF.
func Vars(next func(context.Context) (string, error)) map[string]any {
	return map[string]any{"_next_line": func(ctx context.Context) (string, error) {
		line, err := next(ctx)
		if errors.Is(err, io.EOF) {
			return "", nil
		}
		return line + "\n", err
	}}
}
