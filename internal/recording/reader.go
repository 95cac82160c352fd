package recording

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/execbot/execbot/internal/textfile"
)

// MaxSize is the largest recording that is written or read.
const MaxSize = 1 << 30

// ErrFormat reports a file that is not a recording which this release can read.
var ErrFormat = errors.New("cannot read the recording")

// Recording is a whole file.
type Recording struct {
	Header  Header
	Entries []Entry
	// Truncated says that the recording was not ended on purpose: its writer
	// died, is still running, or ran out of room.
	Truncated bool
}

// Read parses a recording. A last line that is incomplete is left out.
func Read(r io.Reader) (*Recording, error) {
	data, err := io.ReadAll(io.LimitReader(r, MaxSize+1))
	if err != nil {
		return nil, err
	}
	if len(data) > MaxSize {
		return nil, fmt.Errorf("%w: it is larger than %d bytes", ErrFormat, MaxSize)
	}
	text := string(data)
	if !strings.HasPrefix(text, `{"`) { // an editor has saved it in its own way
		if text, err = textfile.Decode(data); err != nil {
			return nil, fmt.Errorf("%w: %w", ErrFormat, err)
		}
	}
	first, rest, _ := strings.Cut(text, "\n")
	recording := &Recording{Truncated: true}
	if err := recording.readHeader(first); err != nil {
		return nil, err
	}
	number := 1
	for line := range strings.Lines(rest) {
		if number++; strings.TrimSpace(line) == "" {
			continue
		}
		entry := Entry{Line: number}
		err := json.Unmarshal([]byte(line), &entry)
		if err != nil && !strings.HasSuffix(line, "\n") {
			break
		}
		if err == nil {
			err = entry.check()
		}
		if err != nil {
			return nil, fmt.Errorf("%w: line %d: %w", ErrFormat, number, err)
		}
		if entry.Kind == Stop {
			recording.Truncated = entry.Cut
			break
		}
		recording.Entries = append(recording.Entries, entry)
	}
	return recording, nil
}

func (r *Recording) readHeader(line string) error {
	// Only these two fields are sure to keep their types in later versions.
	var identity struct {
		Format  string
		Version int
	}
	if json.Unmarshal([]byte(line), &identity) != nil || identity.Format != Format || identity.Version < 1 {
		return fmt.Errorf("%w: line 1 is not the header of an %s", ErrFormat, Format)
	}
	if identity.Version > Version {
		return fmt.Errorf("%w: it has format version %d, and this release reads up to version %d; upgrade execbot",
			ErrFormat, identity.Version, Version)
	}
	if err := json.Unmarshal([]byte(line), &r.Header); err != nil {
		return fmt.Errorf("%w: line 1: %w", ErrFormat, err)
	}
	return nil
}

func (e *Entry) check() error {
	missing := ""
	switch e.Kind {
	case Session:
		if e.Limits == nil {
			missing = "limits"
		}
	case Poll:
		if _, ok := Value(e.Events).([]any); !ok {
			missing = "events"
		}
	case Call, Start:
		if e.Request == nil {
			missing = "request"
		}
	case Reply, Clock, Random, Output, Done, Result, Preempted, End, Annotation, Stop:
	default:
		return fmt.Errorf("unknown kind of entry %q", e.Kind)
	}
	if missing != "" {
		return fmt.Errorf("a %s entry needs %q", e.Kind, missing)
	}
	return nil
}
