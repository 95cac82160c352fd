package objects

import (
	"io/fs"

	"github.com/execbot/execbot/internal/chatfs"
)

func init() {
	chatfs.Files, _ = fs.Sub(guest, "guest") // fails only for an invalid path
}
