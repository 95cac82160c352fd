package batch

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/execbot/execbot/internal/textfile"
)

// Source is the text of one command.
type Source struct {
	// Name is the file as the user named it, and Filename what tracebacks call it.
	Name, Filename string
	Text           string
}

// widestCharacter is the most bytes that a file can spend on one byte of code: CRLF in UTF-32.
const widestCharacter = 8

// Read reads a file, or stdin for "-". It gives up on one that cannot fit in limit bytes of code.
func Read(name string, stdin io.Reader, limit int64) (Source, error) {
	source, from := Source{Name: name, Filename: "<stdin>"}, stdin
	if name != "-" {
		file, err := os.Open(name)
		if err != nil {
			return source, unreadable(name, err)
		}
		defer file.Close()
		source.Filename, from = name, file
	}
	most := min(limit, 1<<40)*widestCharacter + widestCharacter
	if limit < 0 {
		most = 1 << 40
	}
	data, err := io.ReadAll(io.LimitReader(from, most+1))
	if err != nil {
		return source, unreadable(name, err)
	}
	if int64(len(data)) > most {
		return source, fmt.Errorf("%s is far past the source limit of %d bytes (limits.source)", source.Filename, limit)
	}
	if source.Text, err = textfile.DecodePython(data); err != nil {
		return source, unreadable(source.Filename, err)
	}
	return source, nil
}

func unreadable(name string, err error) error {
	if path := new(fs.PathError); errors.As(err, &path) {
		err = path.Err
	}
	return fmt.Errorf("cannot read %s: %w", name, err)
}
