package batch

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"slices"
	"unicode/utf8"

	"github.com/execbot/execbot/internal/textfile"
	"github.com/execbot/execbot/sandbox"
)

// Source is the text of one command.
type Source struct {
	// Name is the file as the user named it, and Filename what tracebacks call it, if it is a file.
	Name, Filename string
	Text           string

	refusal error // why Text was not read
}

// widestCharacter is the most bytes that a file can spend on one byte of code: CRLF in UTF-32.
const widestCharacter = 8

// Sources returns the one command in code, or else reads every file, with "-" for stdin.
func Sources(code, files []string, stdin io.Reader, limit int64) ([]Source, error) {
	switch {
	case len(code)+len(files) == 0:
		return nil, errors.New("nothing to run: give -c TEXT, files, or - for standard input")
	case len(code) == 1 && len(files) == 0:
		return []Source{{Name: "-c", Text: code[0]}}, checkText(code[0])
	case len(code) > 0:
		return nil, errors.New("give either one -c or files; put quotes around the text of -c")
	}
	if at := slices.Index(files, "-"); at >= 0 && slices.Contains(files[at+1:], "-") {
		return nil, errors.New("standard input can be read only once")
	}
	sources := make([]Source, len(files))
	for i, name := range files {
		var err error
		if sources[i], err = read(name, stdin, limit); err != nil {
			return nil, err
		}
	}
	return sources, nil
}

func checkText(code string) error {
	if !utf8.ValidString(code) {
		return errors.New("the text of -c is not valid UTF-8")
	}
	return nil
}

// read gives up on a file that cannot fit in limit bytes of code.
func read(name string, stdin io.Reader, limit int64) (Source, error) {
	source, from := Source{Name: name}, stdin
	if name != "-" {
		file, err := os.Open(name)
		if err != nil {
			return source, unreadable(name, err)
		}
		defer file.Close()
		source.Filename, from = name, file
	}
	if limit < 0 || limit > math.MaxInt32 {
		limit = math.MaxInt32
	}
	most := (limit + 1) * widestCharacter
	data, err := io.ReadAll(io.LimitReader(from, most+1))
	if err != nil {
		return source, unreadable(name, err)
	}
	if int64(len(data)) > most {
		source.refusal = &sandbox.Error{
			Status: sandbox.StatusLimit, Limit: sandbox.LimitSource,
			Message: fmt.Sprintf("the file is far past the source size limit of %d bytes", limit),
		}
		return source, nil
	}
	if source.Text, err = textfile.DecodePython(data); err != nil {
		return source, unreadable(name, err)
	}
	return source, nil
}

func unreadable(name string, err error) error {
	if path := new(fs.PathError); errors.As(err, &path) {
		err = path.Err
	}
	return fmt.Errorf("cannot read %s: %w", name, err)
}
