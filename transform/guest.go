package transform

import (
	"embed"
	"io/fs"

	"github.com/execbot/execbot/internal/transformfs"
)

//go:embed guest/_execbot_transform/*.py guest/_execbot_transform/flow/*.py
var guestFiles embed.FS

func init() {
	guest, err := fs.Sub(guestFiles, "guest")
	if err != nil {
		panic(err) // The path is a valid constant.
	}
	transformfs.Guest = guest
}
