package machine

import (
	"errors"

	"github.com/execbot/execbot/sandbox/internal/wasmpatch"
)

const (
	// stackSize is enough for Python's default recursion limit when each level passes through C,
	// as with lru_cache or __repr__, which takes up to 570 bytes a level.
	stackSize = 640 << 10
	// The first fibers share out the area that was Emscripten's main stack. That costs no heap, and
	// is enough even for recursion through the key of a sort, at 2.2 KiB a level.
	reservedCount = 4
	reservedSize  = (wasmpatch.StacksEnd - wasmpatch.StacksStart - wasmpatch.PageSize) / reservedCount

	// stackSlack is the part below where CPython raises RecursionError, for C code that does not check.
	stackSlack = 32 << 10
	// workingRoom is the memory that must be left after a stack has been allocated.
	workingRoom = 1 << 20
	// redZone is more than what leaf functions use below the stack pointer.
	redZone = 256
)

// stack is a range of linear memory, used from the top down.
type stack struct{ low, high uint32 }

// errandStack serves the host's own calls to allocate and free.
func errandStack() stack {
	return stack{wasmpatch.StacksStart, wasmpatch.StacksStart + wasmpatch.PageSize}
}

// reservedStacks returns them in rising order. The last is used first, and has the same top as the
// stack used at boot.
func reservedStacks() []stack {
	stacks := make([]stack, reservedCount)
	for i := range uint32(reservedCount) {
		low := errandStack().high + i*reservedSize
		stacks[i] = stack{low, low + reservedSize}
	}
	return stacks
}

func (f *Fiber) allocateStack() stack {
	if n := len(f.in.freeStacks); n > 0 {
		s := f.in.freeStacks[n-1]
		f.in.freeStacks = f.in.freeStacks[:n-1]
		return s
	}
	// A fiber that could not even start would end the instance, so it needs room to work in.
	room := f.call("malloc", workingRoom)
	if room == 0 {
		return stack{}
	}
	low := f.call("malloc", stackSize)
	f.call("free", room)
	return stack{low, (low + stackSize) &^ 15}
}

func (f *Fiber) freeStack(s stack) {
	if s.low < wasmpatch.StacksEnd {
		f.in.freeStacks = append(f.in.freeStacks, s)
	} else {
		f.call("free", s.low)
	}
}

// wazero keeps a stack of its own for each fiber, on the Go heap. It grows to at most about
// hostStackRatio times the deepest the C stack has been, and never shrinks. So each fiber reports
// its depth in steps, and all but the first step of each are held to a budget the size of the cap.
const (
	stackStep      = 16 << 10
	hostStackRatio = 16
	minDeepStacks  = reservedCount * reservedSize / stackStep
)

var (
	errStackOverflow = errors.New("the interpreter overflowed its stack")
	errDeepStacks    = errors.New("the interpreter ran out of memory for deep recursion in many tasks at once")
)

// limit is the lowest stack pointer allowed.
func (s stack) limit() uint32 { return s.low + redZone }

func (f *Fiber) stackMark() uint32 {
	return max(f.stack.high-stackStep*(1+f.stackSteps), f.stack.limit())
}

// deepen is called when the stack pointer has passed the mark.
func (f *Fiber) deepen() {
	pointer := uint32(f.in.stackPointer.Get())
	if pointer < f.stack.limit() {
		f.must(errStackOverflow)
	}
	for pointer < f.stackMark() {
		f.stackSteps++
		f.in.deepStacks++
	}
	if f.in.deepStacks > max(f.in.memory.Limit()/hostStackRatio/stackStep, minDeepStacks) {
		f.must(errDeepStacks)
	}
	f.in.stackMark.Set(uint64(f.stackMark()))
}
