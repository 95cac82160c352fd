package sandbox

import "time"

// Options shape one command. The zero value works.
type Options struct {
	// Filename is shown in tracebacks. Default: "<exec N>".
	Filename string
	// Vars are seen by this command and its tasks alone, however commands
	// overlap. They rank like builtins: a session variable of the same name
	// hides one. One named "input" replaces that function, for imported
	// modules too. A callback that Go makes between commands sees those of
	// the latest.
	Vars map[string]any
	// Files are written to the working directory before the code runs.
	Files []File
	// Into, when set, is a pointer that receives the command's value: what
	// it returned, else its last expression.
	Into any

	// Mode says what to do with the code. Default: ModeRun.
	Mode Mode
	// Echo says which expressions are shown. Default: EchoAll.
	Echo Echo
	// IgnoreSemicolon echoes an expression even when a semicolon ends its line.
	IgnoreSemicolon bool
	// MaxRepr shortens an echoed repr of more characters by dropping its
	// middle. Strings are never shortened. Default: no shortening.
	MaxRepr int
	// Display is for output that people read. It fills in Output.Display,
	// Result.Display and Result.Tables, echoes integers of any length, and adds
	// echoed charts, images and long tables to Result.Files.
	Display bool
	// Plain runs the code as ordinary Python: no repairs, auto-await or echo.
	Plain bool
	// JoinThreads makes the command wait at its end, as a Python program does, for
	// the session's threads that are not daemons. It does not wait after an
	// error. Default: its threads go on after it, like its tasks.
	JoinThreads bool
	// Timeout replaces the session's wall time limit.
	Timeout time.Duration

	// Output gets each piece of output as it is made, in order, and later
	// that of tasks which outlive the command. The session waits for it, so it
	// must be quick and must not wait for the session.
	Output func(Output)
	// LateNote gets the notes of tasks that outlive the command, at most five.
	// See Result.Notes. It follows the rules of Output.
	LateNote func(text string)
	// Done gets the result, once, just before Wait returns. It follows the
	// rules of Output, and is not called when Start returns an error.
	Done func(Result)
}

// Mode says what a command does with its code.
type Mode string

const (
	// ModeRun runs the code.
	ModeRun Mode = "run"
	// ModeInspect runs the code and describes its value: type, size,
	// signature, documentation and attributes.
	ModeInspect Mode = "inspect"
	// ModeTime runs the code repeatedly for about a second, without echo,
	// and prints how long one run takes.
	ModeTime Mode = "time"
	// ModeDebug ignores the code, and opens pdb where the session's last failure
	// was raised. With no input to read, as outside chat and the command line,
	// it only prints that place.
	ModeDebug Mode = "debug"
)

// Echo says which top-level expressions a command shows.
type Echo string

const (
	// EchoAll shows every expression statement outside functions and classes.
	EchoAll Echo = "all"
	// EchoLastExpr shows a final expression statement.
	EchoLastExpr Echo = "last_expr"
	// EchoLastExprOrAssign also shows a final assignment to a plain name.
	EchoLastExprOrAssign Echo = "last_expr_or_assign"
	// EchoNone shows nothing.
	EchoNone Echo = "none"
)

// File is a file that goes into a session or comes out of one.
type File struct {
	Name string
	Data []byte
}

// Output is one piece of a command's output.
type Output struct {
	Stream Stream
	// Text is valid UTF-8.
	Text string
	// Display, unless it is empty, is what people should see in place of Text. See Options.Display.
	Display string
	// Late is set once the command has ended: the piece is from a task that
	// it left behind, and is not in its Result.
	Late bool
}

// Stream says where a piece of output came from.
type Stream string

const (
	// StreamStdout is sys.stdout.
	StreamStdout Stream = "stdout"
	// StreamStderr is sys.stderr, which also gets the unhandled errors of tasks.
	StreamStderr Stream = "stderr"
	// StreamEcho is an echoed value, with its newline.
	StreamEcho Stream = "echo"
	// StreamNotice is the sandbox saying why it ended the tasks that a command left behind.
	StreamNotice Stream = "notice"
)
