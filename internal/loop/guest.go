package loop

import (
	"context"
	"embed"
	"errors"
	"io/fs"
)

//go:embed guest/_execbot/*.py
var guestFiles embed.FS

// Entry is the guest module whose main function each fiber runs.
const Entry = "_execbot.entry"

// GuestFiles returns the Python half of the loop.
func GuestFiles() fs.FS {
	files, _ := fs.Sub(guestFiles, "guest") // fails only for an invalid name
	return files
}

// ErrMemory means that something does not fit under a guest's memory limit.
var ErrMemory = errors.New("out of memory")

// Guest is the virtual machine that an Interpreter runs.
type Guest interface {
	// NewFiber returns the function that runs a new fiber to its end.
	NewFiber() (run func(Host) error, err error)
	// SetWriter names the job that files belong to when they are opened for writing.
	SetWriter(job int64)
	// TakeFiles removes and returns a command's output files.
	TakeFiles(command int64) []File
	Close()
}

// File is a command's output file.
type File struct {
	Name string
	Data []byte
}

// Host is all that one fiber of a Guest can reach. Its methods are called on
// that fiber's goroutine. An error from any of them unwinds the fiber without
// another touch of the guest's memory, and the Guest can then only be closed.
type Host interface {
	// Message answers a write to descriptor 3. It may block while other fibers
	// run. The request is valid until Message blocks or returns, and the reply
	// must not change until the guest has read it.
	Message(request []byte) (reply []byte, err error)
	// Tick is called about once for every millisecond of computing. It may
	// block, but no other fiber of the guest may run meanwhile. If interrupt is
	// true, this fiber gets a SIGINT.
	Tick() (interrupt bool, err error)
	// Now reads ClockWall, ClockMonotonic or ClockCPU, in nanoseconds.
	Now(clock int) (int64, error)
	Random([]byte) error
	// Write receives raw writes to descriptors 1 and 2.
	Write(fd int, p []byte) error
}

// Services answers a guest's calls to Go. An error means a malformed call.
type Services interface {
	// Serve answers a synchronous call. job is the ID of the job that is charged for it.
	Serve(job int64, op string, args []any) (any, error)
	// Begin starts an asynchronous call, which ends by calling done.
	Begin(ctx context.Context, job int64, op string, args []any, done func(reply any)) error
	// Release frees the Go values whose proxies the guest has dropped.
	Release(items []any) error
	// Stopped reports that a job is being stopped, and Failed that it ended with
	// an exception. They are called with the interpreter's lock held, so they must
	// not block or run the author's code.
	Stopped(job int64)
	Failed(job int64)
	// Counted reports whether op counts against LimitHostCalls.
	Counted(op string) bool
}
