package chat

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/execbot/execbot/cmd/execbot/internal/settings"
)

// Recorder puts the recordings of a chat where the user wants them. A nil one records nothing.
//
// The command names its own files in a folder, one for each session. For a single file it gets
// a hidden folder, and its files are linked to their real names as they appear, so that even a
// killed process leaves them there.
type Recorder struct {
	dir  string
	file string // empty if dir is what the user asked for
	had  int    // how many files it had at the start

	mu    sync.Mutex
	names map[string]string // the user's name for each file in dir
	order []string
}

// NewRecorder records into target if that is a folder or ends in a slash, and otherwise as that file.
func NewRecorder(target string) (*Recorder, error) {
	if target == "" {
		return nil, nil
	}
	info, err := os.Stat(target)
	switch {
	case err == nil && info.IsDir(), os.IsPathSeparator(target[len(target)-1]):
		return &Recorder{dir: target, had: countFiles(target)}, settings.CheckWritable(target)
	case err == nil && (info.Size() > 0 || !info.Mode().IsRegular()):
		return nil, fmt.Errorf("%s already exists; remove it, or record under another name", target)
	}
	if err := os.MkdirAll(filepath.Dir(target), 0o700); err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp(filepath.Dir(target), ".recording")
	return &Recorder{dir: dir, file: target, names: map[string]string{}}, err
}

func countFiles(dir string) int {
	entries, _ := os.ReadDir(dir) // a folder that is missing holds none
	return len(entries)
}

func (r *Recorder) folder() string {
	if r == nil {
		return ""
	}
	return r.dir
}

// collect gives each new recording its name: the first the user's, and later ones that with a number.
func (r *Recorder) collect() {
	if r == nil || r.file == "" {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	entries, _ := os.ReadDir(r.dir) // if this fails, so does Close
	for _, entry := range entries {
		if made := filepath.Join(r.dir, entry.Name()); r.names[made] == "" {
			r.names[made], r.order = r.freeName(), append(r.order, made)
			_ = os.Link(made, r.names[made]) // without links, Close moves it
		}
	}
}

func (r *Recorder) freeName() string {
	if info, err := os.Stat(r.file); len(r.order) == 0 && (err != nil || info.Size() == 0 && os.Remove(r.file) == nil) {
		return r.file
	}
	extension := filepath.Ext(r.file)
	for n := len(r.order) + 1; ; n++ {
		name := fmt.Sprintf("%s-%d%s", strings.TrimSuffix(r.file, extension), n, extension)
		if _, err := os.Lstat(name); err != nil {
			return name
		}
	}
}

// Close returns where the recordings are. Call it after [Run].
func (r *Recorder) Close() (names []string, err error) {
	if r == nil {
		return nil, nil
	}
	if r.file == "" {
		if countFiles(r.dir) > r.had {
			names = []string{r.dir}
		}
		return names, nil
	}
	r.collect()
	for _, made := range r.order {
		names = append(names, r.names[made])
		if _, missing := os.Lstat(r.names[made]); missing != nil {
			err = errors.Join(err, os.Rename(made, r.names[made]))
		} else {
			err = errors.Join(err, os.Remove(made))
		}
	}
	return names, errors.Join(err, os.Remove(r.dir))
}
