package terminal

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
)

// ErrInterrupt is the cause of a context that Ctrl-C ended.
var ErrInterrupt = errors.New("interrupted")

// Console talks with a person at a terminal, or reads piped input.
type Console struct {
	// Out and Err may be written at any time, from any goroutine. On a terminal the text is
	// escaped, and appears above the line that is being typed.
	Out, Err io.Writer

	ctx        context.Context
	stop       func()
	interrupts chan os.Signal
	lines      *Lines
	editor     *editor // nil unless the console is interactive
}

// Open takes over the streams, Ctrl-C and SIGTERM until Close. plain is as for GuardOutput.
func Open(stdin io.Reader, stdout, stderr io.Writer, plain bool) *Console {
	c := &Console{
		Out: GuardOutput(stdout, plain), Err: GuardOutput(stderr, plain),
		interrupts: make(chan os.Signal, 1), lines: NewLines(stdin),
	}
	c.ctx, c.stop = signal.NotifyContext(context.Background(), syscall.SIGTERM)
	signal.Notify(c.interrupts, os.Interrupt)
	if Is(stdin) && Is(stdout) && os.Getenv("TERM") != "dumb" {
		c.editor = newEditor(stdin.(*os.File), stdout.(*os.File), c.interrupts)
	}
	if c.editor != nil {
		c.editor.escape = outputEscaper(stdout, plain)
		c.Out = c.editor
		if Is(stderr) {
			c.Err = c.editor
		}
	}
	return c
}

// Close gives the terminal back as it was.
func (c *Console) Close() {
	signal.Stop(c.interrupts)
	c.stop()
	if c.editor != nil {
		c.editor.close()
	}
}

// Interactive reports whether a person types at a line editor.
func (c *Console) Interactive() bool { return c.editor != nil }

// Interruptible returns a context that the next Ctrl-C ends with [ErrInterrupt]. SIGTERM ends
// it too, and every later one.
func (c *Console) Interruptible(parent context.Context) (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(parent)
	done := make(chan struct{})
	go func() {
		defer close(done)
		select {
		case <-c.interrupts:
			cancel(ErrInterrupt)
		case <-c.ctx.Done():
			cancel(context.Cause(c.ctx))
		case <-ctx.Done():
		}
	}()
	return ctx, func() {
		cancel(nil)
		<-done
	}
}

// ReadLine returns the next line, io.EOF, or the cause of ctx's end. The prompt is shown only to
// a person; an empty one goes on from the output's unfinished line. Several lines that are
// pasted at once come as one.
func (c *Console) ReadLine(ctx context.Context, prompt string) (string, error) {
	if c.editor == nil {
		return c.lines.Next(ctx)
	}
	return c.editor.readLine(ctx, prompt)
}

// Complete makes Tab ask complete for the words that could end the text before the cursor, and
// for how many bytes of that text they would replace. Call it before ReadLine.
func (c *Console) Complete(complete func(before string) (words []string, replace int)) {
	if c.editor != nil {
		c.editor.complete = complete
	}
}

// Remember keeps the lines that a person types in file, and offers those that it holds.
// Call it before ReadLine.
func (c *Console) Remember(file string) {
	if c.editor != nil {
		c.editor.history.load(file)
	}
}

func commonPrefix(words []string) string {
	prefix := []rune(words[0])
	for _, word := range words {
		for !strings.HasPrefix(word, string(prefix)) {
			prefix = prefix[:len(prefix)-1]
		}
	}
	return string(prefix)
}
