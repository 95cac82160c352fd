// Package display shows echoed values the way people read them. Its Go half
// lays a long repr out over lines. Its Python half, in the guest folder, has the
// table and plot builtins, and decides how each echoed value is shown.
package display

import (
	"embed"
	"io/fs"
)

//go:embed guest/_execbot_display/*.py
var guestFiles embed.FS

// GuestFiles returns the Python half of the package.
func GuestFiles() fs.FS {
	files, _ := fs.Sub(guestFiles, "guest") // fails only for an invalid name
	return files
}
