// Package stdlib holds the Python code that fills the gaps in the runtime's standard library, and
// that explains the parts which cannot work in the sandbox. docs/stdlib.md lists both.
package stdlib

import (
	"embed"
	"io/fs"
)

//go:embed guest/*/*.py
var embedded embed.FS

// Guest returns the Python packages, for a folder on sys.path.
func Guest() fs.FS {
	files, _ := fs.Sub(embedded, "guest") // fails only for a malformed name
	return files
}
