// Package cli dispatches a command line to a table of commands, and turns their errors into exit statuses.
package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"

	"github.com/spf13/pflag"

	"github.com/execbot/execbot/cmd/execbot/internal/terminal"
	"github.com/execbot/execbot/internal/spell"
)

// Exit statuses.
const (
	ExitOK     = 0
	ExitFailed = 1
	ExitUsage  = 2
)

// ErrReported makes a command fail without a further message.
var ErrReported = errors.New("failed")

// Command is one subcommand.
type Command struct {
	Name string
	// Usage is what follows the name in a call, and Summary one line for the list of commands.
	Usage, Summary string
	// Details follows the summary in the command's help.
	Details string
	// Setup declares the flags, and returns what runs once they are parsed.
	Setup func(flags *pflag.FlagSet) func(*Call) error
}

// Call is one invocation of a command.
type Call struct {
	// Args are the arguments that are not flags.
	Args           []string
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	Environ        []string
}

// NoArgs refuses arguments.
func (c *Call) NoArgs() error {
	if len(c.Args) > 0 {
		return Usagef("unexpected argument %q", c.Args[0])
	}
	return nil
}

// UntilStopped returns a context that Ctrl-C or SIGTERM ends. A second signal ends the process.
func UntilStopped() (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// Usagef returns an error for a wrong call, which exits with [ExitUsage].
func Usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// App is a program with subcommands.
type App struct {
	Name, Summary string
	Version       func() string
	Commands      []Command
}

// Main runs the command that call.Args names, and returns the exit status.
func (a App) Main(call Call) int {
	if len(call.Args) == 0 {
		a.printHelp(call.Stderr)
		return ExitUsage
	}
	out := &watchedWriter{to: call.Stdout}
	if !terminal.Is(call.Stdout) { // a line editor needs the file itself
		call.Stdout = out
	}
	err := a.dispatch(call)
	if lost := out.failure.Load(); lost != nil && (err == nil || errors.Is(err, ErrReported)) {
		err = *lost
	}
	if err == nil {
		return ExitOK
	}
	if !errors.Is(err, ErrReported) {
		for line := range strings.Lines(err.Error()) {
			fmt.Fprintf(call.Stderr, "%s: %s\n", a.Name, terminal.Escape(strings.TrimSuffix(line, "\n")))
		}
	}
	if errors.As(err, new(usageError)) {
		return ExitUsage
	}
	return ExitFailed
}

// watchedWriter keeps the first failed write, so that no command succeeds whose output was lost.
type watchedWriter struct {
	to      io.Writer
	failure atomic.Pointer[error]
}

func (w *watchedWriter) Write(p []byte) (int, error) {
	n, err := w.to.Write(p)
	if err != nil {
		w.failure.CompareAndSwap(nil, new(err))
	}
	return n, err
}

func (a App) dispatch(call Call) error {
	name, args := call.Args[0], call.Args[1:]
	switch name {
	case "--version", "-V", "version":
		fmt.Fprintln(call.Stdout, a.Name, a.Version())
		return nil
	case "--help", "-h", "help":
		if len(args) == 0 || args[0] == "help" || strings.HasPrefix(args[0], "-") {
			a.printHelp(call.Stdout)
			return nil
		}
		name, args = args[0], []string{"--help"}
	}
	var names []string
	for _, command := range a.Commands {
		if names = append(names, command.Name); command.Name == name {
			call.Args = args
			return a.run(command, call)
		}
	}
	if strings.HasPrefix(name, "-") {
		if hint := spell.Hint(name, []string{"--help", "--version"}); hint != "" {
			return Usagef("unknown flag: %s%s", name, hint)
		}
		return Usagef("the command comes before its flags; see '%s --help'", a.Name)
	}
	return Usagef("unknown command %q%s", name, cmp.Or(spell.Hint(name, names), "; see '"+a.Name+" --help'"))
}

func (a App) run(command Command, call Call) error {
	flags := pflag.NewFlagSet(command.Name, pflag.ContinueOnError)
	flags.SortFlags = false
	flags.SetOutput(io.Discard)
	action := command.Setup(flags)
	help := flags.BoolP("help", "h", false, "show this help")
	if err := flags.Parse(call.Args); err != nil {
		return Usagef("%v%s", err, cmp.Or(flagHint(flags, err), "; see '"+a.Name+" help "+command.Name+"'"))
	}
	if *help {
		fmt.Fprintf(call.Stdout, "Usage: %s %s %s\n\n%s.\n", a.Name, command.Name, command.Usage, command.Summary)
		if command.Details != "" {
			fmt.Fprintf(call.Stdout, "\n%s\n", strings.TrimSpace(command.Details))
		}
		printFlags(call.Stdout, flags)
		return nil
	}
	if err := cmp.Or(checkNames(flags), checkSwitches(flags, call.Args)); err != nil {
		return err
	}
	call.Args = flags.Args()
	return action(&call)
}

// checkNames refuses an empty value for a flag that names a file. It usually comes from an unset
// shell variable, and would otherwise be treated as if the flag were absent.
func checkNames(flags *pflag.FlagSet) (err error) {
	if slices.Contains(flags.Args(), "") {
		return Usagef("an argument is empty")
	}
	flags.Visit(func(flag *pflag.Flag) {
		if flag.Value.Type() == "string" && flag.Value.String() == "" {
			err = Usagef("the name after --%s is empty", flag.Name)
		}
	})
	return err
}

// checkSwitches refuses "--slash false", which would switch it on and take "false" for a file.
func checkSwitches(flags *pflag.FlagSet, args []string) error {
	for i := 1; i < len(args) && args[i-1] != "--"; i++ {
		name, long := strings.CutPrefix(args[i-1], "--")
		flag, value := flags.Lookup(name), strings.ToLower(args[i])
		if long && flag != nil && flag.Value.Type() == "bool" && (value == "true" || value == "false") {
			return Usagef("a switch takes its value after =, as in --%s=%s", name, value)
		}
	}
	return nil
}

func printFlags(w io.Writer, flags *pflag.FlagSet) {
	const margin, width = 34, 100
	fmt.Fprintln(w, "\nFlags:")
	flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Hidden {
			return
		}
		line := "      --" + flag.Name
		if flag.Shorthand != "" {
			line = "  -" + flag.Shorthand + ", --" + flag.Name
		}
		argument, usage := pflag.UnquoteUsage(flag)
		if flag.Value.Type() != "bool" {
			line += " " + argument
		}
		line = fmt.Sprintf("%-*s", margin, line+" ")
		for word := range strings.FieldsSeq(usage) {
			if len(line)+len(word) >= width {
				fmt.Fprintln(w, line)
				line = strings.Repeat(" ", margin)
			}
			line += " " + word
		}
		fmt.Fprintln(w, line)
	})
}

func flagHint(flags *pflag.FlagSet, err error) string {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return ""
	}
	var names []string
	flags.VisitAll(func(flag *pflag.Flag) { names = append(names, "--"+flag.Name) })
	return spell.Hint("--"+cmp.Or(unknown.GetSpecifiedShortnames(), unknown.GetSpecifiedName()), names)
}

func (a App) printHelp(w io.Writer) {
	fmt.Fprintf(w, "%s\n\nUsage: %s COMMAND [FLAGS] [ARGUMENTS]\n\nCommands:\n", a.Summary, a.Name)
	for _, command := range a.Commands {
		fmt.Fprintf(w, "  %-9s%s\n", command.Name, command.Summary)
	}
	fmt.Fprintf(w, "\n'%s help COMMAND' describes a command. '%[1]s --version' prints the version.\n", a.Name)
}
