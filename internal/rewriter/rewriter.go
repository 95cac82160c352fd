// Package rewriter holds the Python package _execbot_transform, which runs in the guest and turns
// a command's text into code that awaits by itself and shows its values.
package rewriter

import (
	"embed"
	"io/fs"
)

//go:embed guest/_execbot_transform/*.py
var files embed.FS

// Guest returns the folder to put on the guest's module path.
func Guest() fs.FS {
	guest, err := fs.Sub(files, "guest")
	if err != nil {
		panic(err) // The path is a valid constant.
	}
	return guest
}
