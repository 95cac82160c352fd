// Package loop is the loop that all sessions share: it gives them fair turns
// on a bounded number of cores, keeps their timers and limits, and carries the
// messages between each guest and the host.
//
// A session's guest runs on fibers, which are goroutines with a C stack each.
// One fiber holds the session's turn; the others are parked inside a message.
// The guest decides who runs next, and learns all it knows of the world from
// replies, which is what makes a session recordable.
//
// The guest sends these messages:
//
//	hello                            a new fiber asks for its ID
//	poll mode deadline               fetch events, or wait for them
//	park                             give the turn to a fiber that will drive the loop
//	resume fiber                     give the turn to a parked fiber
//	enter command                    the code that runs now is this command's
//	time                             read the loop's clock
//	out stream text                  output
//	done command status ...          a command's code has ended
//	retire command                   so have its tasks
//	call request                     call Go and wait
//	start id request, abandon id     call Go without waiting
//	release items...                 proxies have been dropped
//	preempted command                a busy command is giving way
//	fatal text                       the guest cannot go on
//
// and gets these events: setup, run, stop, notify, reply, returned and time.
package loop

import (
	"context"
	"embed"
	"errors"
	"io"
	"io/fs"
	"sync"
	"sync/atomic"

	"github.com/execbot/execbot/internal/clock"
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

// ErrMemory is how a fiber's run reports that the guest has run out of memory for good.
var ErrMemory = errors.New("out of memory")

// Guest is one interpreter.
type Guest interface {
	// NewFiber returns the function that runs a new fiber to its end.
	NewFiber() (run func(Host) error, err error)
	// SetWriter attributes the files written from now on to a command.
	SetWriter(command int64)
	// TakeFiles removes and returns a command's output files.
	TakeFiles(command int64) []File
	Close()
}

// Host is what a fiber of a Guest calls. An error unwinds the fiber.
type Host = interface {
	Message(request []byte) (reply []byte, err error)
	Tick() (interrupt bool, err error)
	Now(clock int) (int64, error)
	Random([]byte) error
	Write(fd int, p []byte) error
}

// File is a command's output file.
type File struct {
	Name string
	Data []byte
}

// Services answers a guest's calls to Go. An error means a malformed call.
type Services interface {
	Serve(op string, args []any) (any, error)
	Begin(ctx context.Context, op string, args []any, done func(reply any)) error
	Release(items []any) error
	// Counted reports whether op counts against Limits.HostCalls.
	Counted(op string) bool
}

// Loop is shared by the sessions of one engine.
type Loop struct {
	clock    clock.Clock
	cores    *cores
	maxQueue int64
	queued   atomic.Int64

	randMu sync.Mutex
	rand   io.Reader
}

// New returns a loop on which at most cores sessions compute at once, and at
// most maxQueue commands wait to start.
func New(c clock.Clock, rand io.Reader, cores, maxQueue int) *Loop {
	return &Loop{clock: c, rand: rand, cores: newCores(cores), maxQueue: int64(maxQueue)}
}

// Queued is the number of commands waiting to start.
func (l *Loop) Queued() int { return int(l.queued.Load()) }

// Random fills p from the loop's source of randomness.
func (l *Loop) Random(p []byte) error {
	l.randMu.Lock()
	defer l.randMu.Unlock()
	_, err := io.ReadFull(l.rand, p)
	return err
}
