// Package batch runs a list of commands in one session and reports on each.
package batch

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/execbot/execbot/cmd/execbot/internal/terminal"
	"github.com/execbot/execbot/sandbox"
	"github.com/execbot/execbot/transform"
)

// Batch says how to run commands and where to report.
type Batch struct {
	// Options are those of each command, but for the file name and the callbacks.
	Options        sandbox.Options
	JSON, Parallel bool
	// Notes prints the commands' notes to Stderr, except with JSON.
	Notes bool
	// Stdout and Stderr are not checked for failed writes; the caller watches for those.
	Stdout, Stderr io.Writer

	mu     sync.Mutex // orders the writes
	failed bool
}

type report struct {
	File   string         `json:"file"`
	Status sandbox.Status `json:"status"`
	Output string         `json:"output"`
	Error  string         `json:"error"`
	Reset  bool           `json:"reset"`
}

// Run runs every source, closes the session, and reports whether all went well. Once ctx has
// ended, those that remain are reported as cancelled.
func (b *Batch) Run(ctx context.Context, session *sandbox.Session, sources []Source) bool {
	var started []*sandbox.Command
	for i, source := range sources {
		opts := b.Options
		opts.JoinThreads = b.Parallel || i == len(sources)-1
		opts.Filename, opts.Output = source.Filename, b.Output
		if b.Notes && !b.JSON {
			opts.LateNote = func(text string) {
				b.Output(sandbox.Output{Stream: sandbox.StreamNotice, Late: true, Text: noteLine(text)})
			}
		}
		opts.Done = func(result sandbox.Result) { b.report(source, result) }
		if source.refusal != nil {
			opts.Done(refused(source.refusal))
			continue
		}
		command, err := session.Start(ctx, transform.Extract(source.Text), opts)
		switch {
		case err != nil:
			opts.Done(refused(err))
		case b.Parallel:
			started = append(started, command)
		default:
			<-command.Done()
		}
	}
	for _, command := range started {
		<-command.Done()
	}
	b.stopLeftovers(ctx, session)
	session.Close()
	b.mu.Lock()
	defer b.mu.Unlock()
	return !b.failed
}

// stopLeftovers cancels the tasks that outlived their commands, and lets them tidy up.
func (b *Batch) stopLeftovers(ctx context.Context, session *sandbox.Session) {
	leftovers := session.Commands()
	if len(leftovers) == 0 || ctx.Err() != nil {
		return
	}
	b.Output(sandbox.Output{Stream: sandbox.StreamNotice, Late: true, Text: "execbot: cancelling the tasks that are still running\n"})
	for _, command := range leftovers {
		command.Cancel()
	}
	for len(session.Commands()) > 0 && ctx.Err() == nil {
		time.Sleep(time.Millisecond) // the grace period bounds this loop
	}
}

func refused(err error) sandbox.Result {
	known := &sandbox.Error{Status: sandbox.StatusError, Message: err.Error()}
	errors.As(err, &known)
	return sandbox.Result{Status: known.Status, Err: known}
}

// Output prints a piece of output, unless a JSON report will hold it.
func (b *Batch) Output(piece sandbox.Output) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case b.JSON && !piece.Late:
	case b.JSON, piece.Stream == sandbox.StreamStderr, piece.Stream == sandbox.StreamNotice:
		fmt.Fprint(b.Stderr, piece.Text)
	default:
		fmt.Fprint(b.Stdout, cmp.Or(piece.Display, piece.Text))
	}
}

func (b *Batch) report(source Source, result sandbox.Result) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.failed = b.failed || result.Status != sandbox.StatusOK
	if result.Notice != "" {
		fmt.Fprintln(b.Stderr, "execbot:", result.Notice)
	}
	var problem string
	if failure := new(sandbox.Error); errors.As(result.Err, &failure) {
		problem = failure.Report()
	}
	if !b.JSON {
		if result.Reset {
			problem += "execbot: the session was reset, and has lost its variables\n"
		}
		if b.Options.Display {
			problem += terminal.SaveFiles(result.Files)
		}
		if b.Notes {
			for _, text := range result.Notes {
				problem += noteLine(text)
			}
		}
		fmt.Fprint(b.Stderr, problem)
		return
	}
	encoder := json.NewEncoder(b.Stdout)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(report{source.Name, result.Status, result.Output, problem, result.Reset})
}

func noteLine(text string) string { return "note: " + text + "\n" }
