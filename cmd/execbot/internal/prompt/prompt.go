// Package prompt is a read-eval-print loop over a session.
package prompt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
	"unicode"

	"github.com/execbot/execbot/cmd/execbot/internal/terminal"
	"github.com/execbot/execbot/sandbox"
	"github.com/execbot/execbot/transform"
)

// queryTimeout limits the wait for a completion, which a busy background task could delay.
const queryTimeout = 2 * time.Second

// Loop reads commands from Console and runs them in Session.
type Loop struct {
	Console *terminal.Console
	Session *sandbox.Session
	// Options are those of each command, but for Output and LateNote.
	Options sandbox.Options
	// Notes prints the commands' notes.
	Notes bool

	failed bool
}

// Run reads and runs commands until the input ends or the code calls exit(). On a terminal, Ctrl-C
// cancels only the current command or line; with piped input it ends the loop. ok is false if a piped
// command failed, or if the code exited with a failure.
func (l *Loop) Run(ctx context.Context) (ok bool, err error) {
	l.Options.Output, l.Options.LateNote = l.print, l.printNote
	l.Console.Complete(func(before string) ([]string, int) { return l.complete(ctx, before) })
	for {
		done, err := l.step(ctx)
		if errors.Is(err, terminal.ErrInterrupt) && l.Console.Interactive() {
			continue
		}
		if done || err != nil {
			return !l.failed && err == nil, err
		}
	}
}

func (l *Loop) step(parent context.Context) (done bool, err error) {
	ctx, stop := l.Console.Interruptible(parent)
	defer stop()
	code, err := l.read(ctx)
	if done = errors.Is(err, io.EOF); err != nil && !done {
		return false, err
	}
	if strings.TrimSpace(code) == "" {
		return done, nil
	}
	if word := strings.TrimSpace(code); (word == "exit" || word == "quit") && l.Console.Interactive() {
		return true, nil
	}
	options := l.Options
	if strings.EqualFold(strings.TrimSpace(code), ".debug") {
		options.Mode = sandbox.ModeDebug
	}
	result, _ := l.Session.Run(ctx, code, options)
	exited := l.report(result)
	for _, text := range result.Notes {
		l.printNote(text)
	}
	return exited || done, context.Cause(ctx)
}

// read returns a whole command. With io.EOF it returns what there was of one.
func (l *Loop) read(ctx context.Context) (string, error) {
	var text strings.Builder
	for prompt := ">>> "; ; prompt = "... " {
		line, err := l.Console.ReadLine(ctx, prompt)
		if err != nil {
			return transform.Extract(text.String()), err
		}
		open := !l.Console.Interactive() && plainlyOpen(text.String(), line)
		text.WriteString(line + "\n")
		if source := text.String(); !open && l.ready(ctx, source) {
			return transform.Extract(source), nil
		}
	}
}

// plainlyOpen reports, without compiling, whether line is clearly inside a block or a list. Without
// this shortcut, piped input would be compiled again after each of its lines.
func plainlyOpen(earlier, line string) bool {
	if earlier == "" || strings.TrimSpace(line) == "" || line[0] != ' ' && line[0] != '\t' {
		return false
	}
	first, _, _ := strings.Cut(earlier, "\n")
	word, _, _ := strings.Cut(first, " ")
	block := strings.HasSuffix(first, ":") || strings.HasPrefix(first, "@") || word == "def" || word == "class"
	return block || strings.HasSuffix(line, ",")
}

// ready reports whether source is complete and should run. Source with a syntax error counts as
// complete, so that the error is shown.
func (l *Loop) ready(ctx context.Context, source string) bool {
	if strings.HasPrefix(source, "```") {
		return strings.Count(source, "```") > 1
	}
	complete, err := l.Session.Check(ctx, transform.Extract(source))
	if err != nil || !complete {
		return err != nil
	}
	// As in Python's own prompt, an indented block is open until a blank line. It is one if a
	// further line could have the last line's indentation.
	lines := strings.Split(strings.TrimSuffix(source, "\n"), "\n")
	last := lines[len(lines)-1]
	margin := last[:len(last)-len(strings.TrimLeft(last, " \t"))]
	if len(lines) == 1 || margin == "" || margin == last {
		return true
	}
	inBlock, _ := l.Session.Check(ctx, source+margin+"pass\n")
	return !inBlock
}

func (l *Loop) print(piece sandbox.Output) {
	to := l.Console.Out
	if piece.Stream == sandbox.StreamStderr || piece.Stream == sandbox.StreamNotice {
		to = l.Console.Err
	}
	fmt.Fprint(to, cmp.Or(piece.Display, piece.Text))
}

func (l *Loop) printNote(text string) {
	if l.Notes {
		fmt.Fprintln(l.Console.Err, "note:", text)
	}
}

func (l *Loop) report(result sandbox.Result) (exited bool) {
	if result.Notice != "" {
		fmt.Fprintln(l.Console.Err, result.Notice)
	}
	if l.Options.Display && len(result.Files) > 0 {
		fmt.Fprint(l.Console.Err, terminal.SaveFiles(result.Files))
	}
	failure, failed := errors.AsType[*sandbox.Error](result.Err)
	exited = result.Status == sandbox.StatusExit
	if !failed || exited && (failure.Message == "" || failure.Message == "0" || failure.Message == "None") {
		return exited
	}
	l.failed = l.failed || exited || !l.Console.Interactive()
	fmt.Fprint(l.Console.Err, failure.Report())
	if result.Reset {
		fmt.Fprintln(l.Console.Err, "The session was reset, and has lost its variables.")
	}
	return exited
}

func (l *Loop) complete(ctx context.Context, before string) (words []string, replace int) {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	inName := func(r rune) bool { return r == '.' || r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) }
	if replace = len(before) - len(strings.TrimRightFunc(before, inName)); replace > 0 {
		words, _ = l.Session.Complete(ctx, before)
	}
	return words, replace
}
