package terminal

import (
	"context"
	"errors"
	"io"
	"os"
	"strings"
	"sync"

	"golang.org/x/term"

	"github.com/execbot/execbot/internal/ansi"
)

const (
	indent = "    "
	// longestPrompt is the most unfinished output that can stand as a prompt.
	longestPrompt = 60
	// lineCapacity is the number of characters at which term.Terminal ignores typing.
	lineCapacity = 4096
)

// editor edits lines on a raw terminal, with output appearing above them.
type editor struct {
	screen   *os.File
	restore  func()
	keys     *keyboard
	history  *history
	complete func(before string) (words []string, replace int)
	readLock chan struct{} // held by the goroutine that is reading a line

	mu         sync.Mutex
	escape     func(string) string
	line       *term.Terminal // nil unless a line is being read
	unfinished string         // the output's last line: shown if line is nil, else held back
}

// newEditor returns nil if the terminal cannot be controlled.
func newEditor(in, out *os.File, interrupts chan<- os.Signal) *editor {
	if !enableEscapes(out) {
		return nil
	}
	state, err := term.MakeRaw(int(in.Fd()))
	if err != nil {
		return nil
	}
	e := &editor{
		screen: out, restore: func() { _ = term.Restore(int(in.Fd()), state) },
		keys: &keyboard{arrived: make(chan struct{}, 1)}, history: &history{}, readLock: make(chan struct{}, 1),
	}
	go e.keys.listen(in, interrupts)
	e.draw("\x1b[?2004h") // have pastes marked
	return e
}

func (e *editor) close() {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.draw("\x1b[?2004l"); e.unfinished != "" {
		e.draw("\n")
	}
	e.restore()
}

func (e *editor) draw(text string) {
	_, _ = e.screen.WriteString(strings.ReplaceAll(text, "\n", "\r\n"))
}

func (e *editor) Write(p []byte) (int, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	text := e.escape(string(p))
	if e.line == nil {
		e.draw(text)
		e.unfinished = e.unfinished[:min(len(e.unfinished), longestPrompt+1)]
	}
	end := strings.LastIndexByte(text, '\n') + 1
	if end == 0 {
		e.unfinished += text
		return len(p), nil
	}
	if e.line != nil {
		_, _ = io.WriteString(e.line, e.unfinished+text[:end])
	}
	e.unfinished = text[end:]
	return len(p), nil
}

func (e *editor) readLine(ctx context.Context, prompt string) (string, error) {
	select {
	case e.readLock <- struct{}{}:
		defer func() { <-e.readLock }()
	case <-ctx.Done():
		return "", context.Cause(ctx)
	}
	e.keys.ctx = ctx
	line := e.begin(prompt)
	var lines []string
	for {
		text, err := line.ReadLine()
		if err != nil && !errors.Is(err, term.ErrPasteIndicator) {
			e.end(err)
			return "", err
		}
		if lines = append(lines, text); !e.keys.pasting {
			e.end(nil)
			return strings.Join(lines, "\n"), nil
		}
		line.SetPrompt("... ")
	}
}

func (e *editor) begin(prompt string) *term.Terminal {
	e.mu.Lock()
	defer e.mu.Unlock()
	switch {
	case prompt == "" && len(e.unfinished) <= longestPrompt:
		prompt = ansi.Strip(ansi.Render(e.unfinished))
		e.draw("\r\x1b[K")
	case e.unfinished != "":
		e.draw("\n")
	}
	line := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{e.keys, e.screen}, Escape(prompt))
	if width, height, err := term.GetSize(int(e.screen.Fd())); err == nil && width > 0 {
		_ = line.SetSize(width, height)
	}
	line.History, line.AutoCompleteCallback = e.history, e.key
	e.line, e.unfinished = line, ""
	return line
}

func (e *editor) end(err error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if errors.Is(err, ErrInterrupt) {
		e.draw("^C")
	}
	if err != nil {
		e.keys.pasting = false
		e.draw("\n")
	}
	e.line = nil
	e.draw(e.unfinished)
}

// key handles Tab, and typing past the line's capacity.
func (e *editor) key(line string, at int, key rune) (string, int, bool) {
	before, after := line[:at], line[at:]
	switch {
	case key >= ' ' && key < 0xD800 && len(line) >= lineCapacity:
		before += string(key)
	case key != '\t':
		return "", 0, false
	case strings.TrimSpace(before) == "":
		before += indent
	case e.complete != nil:
		words, replace := e.complete(before)
		if len(words) == 0 {
			break
		}
		shared := commonPrefix(words)
		if len(words) > 1 && len(shared) <= replace {
			_, _ = io.WriteString(e, strings.Join(words, "  ")+"\n")
		} else {
			before = before[:at-replace] + Escape(shared)
		}
	}
	return before + after, len(before), true
}
