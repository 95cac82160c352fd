package terminal

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/execbot/execbot/sandbox"
)

// SaveFiles stands in for attachments, which a terminal cannot show. It writes a command's files
// to a new temporary folder that only the user can read, and returns a line about each.
func SaveFiles(files []sandbox.File) string {
	if len(files) == 0 {
		return ""
	}
	folder, err := os.MkdirTemp("", "execbot-")
	if err != nil {
		return fmt.Sprintf("the command's files were not saved: %v\n", err)
	}
	var lines strings.Builder
	for _, file := range files {
		if err := save(folder, file); err != nil {
			fmt.Fprintf(&lines, "%q was not saved: %v\n", file.Name, err)
		} else {
			fmt.Fprintf(&lines, "saved %s\n", filepath.Join(folder, file.Name))
		}
	}
	return lines.String()
}

// save writes through an os.Root, since the code chose the file's name.
func save(folder string, file sandbox.File) error {
	root, err := os.OpenRoot(folder)
	if err != nil {
		return err
	}
	defer root.Close()
	if err := root.MkdirAll(filepath.Dir(file.Name), 0o700); err != nil {
		return err
	}
	return root.WriteFile(file.Name, file.Data, 0o600)
}
