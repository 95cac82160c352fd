package machine

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/execbot/execbot/internal/loop"
	"github.com/execbot/execbot/sandbox/internal/wasmpatch"
)

// Host is all that one fiber can reach. If one of its methods fails, Run returns that error.
type Host = loop.Host

// Fiber is a C stack and a Python thread state.
type Fiber struct {
	context.Context // a fiber is the context of its calls, which is how system calls find it

	in         *Instance
	host       Host
	stack      stack
	stackSteps uint32 // how far its mark has been lowered
	thread     uint32
	replies    [][]byte // not yet read; the last is the next
	aborted    error    // why the fiber is unwinding

	sleepSkipped time.Duration // how far its sleepClock has been put forward
}

func (in *Instance) fiberOn(s stack, thread uint32) *Fiber {
	return &Fiber{Context: context.Background(), in: in, stack: s, thread: thread}
}

// enter makes the fiber's stack the current one, and empty.
func (f *Fiber) enter() { f.resume(uint64(f.stack.high)) }

func (f *Fiber) resume(stackPointer uint64) {
	f.in.running = f
	f.in.stackPointer.Set(stackPointer)
	f.in.stackBase.Set(uint64(f.stack.high))
	f.in.stackLimit.Set(uint64(f.stack.limit()))
	f.in.stackMark.Set(uint64(f.stackMark()))
}

// hostCall lets the host call C functions such as malloc. It runs work on a stack that is reserved
// for this, and afterwards restores the stack of the fiber that was running.
func (in *Instance) hostCall(work func(*Fiber)) error {
	if in.failure() != nil {
		return in.failure()
	}
	if previous := in.running; previous != nil {
		defer previous.resume(in.stackPointer.Get())
	}
	f := in.fiberOn(hostCallStack(), 0)
	f.host = &restrictedHost{}
	f.enter()
	work(f)
	in.deepStacks -= int64(f.stackSteps)
	return in.failure()
}

// restrictedHost is the Host during a hostCall. Such calls are short and send no message, so a
// message or a long run means that the guest has corrupted its memory.
type restrictedHost struct{ ticks int }

var errCorrupt = errors.New("the interpreter's memory is corrupt")

func (*restrictedHost) Message([]byte) ([]byte, error) { return nil, errCorrupt }
func (*restrictedHost) Now(int) (int64, error)         { return 0, nil }
func (*restrictedHost) Random([]byte) error            { return errCorrupt }
func (*restrictedHost) Write(int, []byte) error        { return nil }

func (h *restrictedHost) Tick() (bool, error) {
	if h.ticks++; h.ticks > 100 {
		return false, errCorrupt
	}
	return false, nil
}

// NewFiber is called for the first fiber, or from inside Host.Message. If it returns ErrMemory,
// the instance stays usable.
func (in *Instance) NewFiber() (*Fiber, error) {
	fiber := in.fiberOn(stack{}, 0)
	err := in.hostCall(func(f *Fiber) {
		in.prefaultWrites()
		if fiber.stack = f.allocateStack(); fiber.stack.low == 0 {
			return
		}
		if fiber.thread = f.call("PyThreadState_New", in.snapshot.Interpreter); fiber.thread == 0 {
			f.freeStack(fiber.stack)
			return
		}
		low := fiber.stack.low + stackSlack
		f.call("PyUnstable_ThreadState_SetStackProtection", fiber.thread, low, fiber.stack.high-low)
		// Between its soft and hard limits CPython raises RecursionError, and past them it aborts.
		// The patched code traps at the real end, so there is no need to give up that early.
		f.putU32(fiber.thread+wasmpatch.ThreadHardLimit, fiber.stack.low)
	})
	if err != nil {
		return nil, err
	}
	if fiber.thread == 0 {
		return nil, fmt.Errorf("%w: no room for another stack", ErrMemory)
	}
	return fiber, nil
}

// Run calls the entry module's main function, then frees the fiber's stack and thread state.
// A trap, an exit, a stack overflow or an exception out of main is an error. After any error the
// instance is dead.
func (f *Fiber) Run(host Host) error {
	if f.in.failure() != nil {
		return f.in.failure()
	}
	f.host = host
	f.enter()
	f.call("PyEval_RestoreThread", f.thread)
	f.call("Py_DecRef", f.check(f.call("PyObject_CallNoArgs", f.in.snapshot.Main)))
	f.call("PyThreadState_Clear", f.thread)
	f.call("PyThreadState_DeleteCurrent")
	if f.aborted != nil {
		return f.aborted
	}
	f.takeInterrupt()
	f.in.running = nil
	f.in.deepStacks -= int64(f.stackSteps)
	return f.in.hostCall(func(helper *Fiber) { helper.freeStack(f.stack) })
}

// tick is called when the fuel runs out.
func (f *Fiber) tick() {
	f.in.ticks++
	interrupt, err := f.host.Tick()
	f.unwindOn(err)
	if interrupt && !f.in.reclaiming {
		f.interrupt()
	}
}

// interrupt does what CPython's C handler for SIGINT would, but aimed at this fiber's thread state.
func (f *Fiber) interrupt() {
	const signalsPending = 2
	f.putU32(wasmpatch.SigintTripped, 1)
	f.putU32(wasmpatch.SignalsTripped, 1)
	breaker := f.thread + wasmpatch.ThreadEvalBreaker
	f.putU32(breaker, f.u32(breaker)|signalsPending)
}

// takeInterrupt clears a SIGINT that Python has not handled yet, so that no other fiber gets it. It
// reports whether there was one.
func (f *Fiber) takeInterrupt() bool {
	if f.u32(wasmpatch.SigintTripped) == 0 {
		return false
	}
	f.putU32(wasmpatch.SigintTripped, 0)
	return true
}
