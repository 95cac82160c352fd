package terminal

import (
	"os"
	"path/filepath"
	"strings"
)

const historyLength = 1000

// history implements term.History. Its file is a convenience, so failures are ignored.
type history struct {
	lines []string
	file  string
}

func (h *history) load(file string) {
	data, _ := os.ReadFile(file)
	for line := range strings.Lines(string(data)) {
		h.Add(Escape(strings.TrimSuffix(line, "\n")))
	}
	h.file = file
	_ = os.MkdirAll(filepath.Dir(file), 0o700)
	if len(h.lines) > 2*historyLength {
		h.lines = h.lines[len(h.lines)-historyLength:]
		_ = os.WriteFile(file, []byte(strings.Join(h.lines, "\n")+"\n"), 0o600)
	}
}

func (h *history) Add(line string) {
	if strings.TrimSpace(line) == "" || h.Len() > 0 && h.At(0) == line {
		return
	}
	h.lines = append(h.lines, line)
	if h.file == "" {
		return
	}
	if file, err := os.OpenFile(h.file, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600); err == nil {
		_, _ = file.WriteString(line + "\n")
		file.Close()
	}
}

func (h *history) Len() int { return len(h.lines) }

func (h *history) At(back int) string { return h.lines[len(h.lines)-1-back] }
