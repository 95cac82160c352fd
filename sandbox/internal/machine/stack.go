package machine

import (
	"errors"

	"github.com/execbot/execbot/sandbox/internal/wasmpatch"
)

const (
	// stackSize is enough for Python's default recursion limit when each level passes through C,
	// as with lru_cache or __repr__, which takes up to 570 bytes a level.
	stackSize = 640 << 10
	// The first reservedCount fibers divide up the area that was Emscripten's main stack. These
	// stacks cost no heap, and are large enough for recursion through the key function of a sort,
	// which takes 2.2 KiB a level.
	reservedCount = 4
	reservedSize  = (wasmpatch.StacksEnd - wasmpatch.StacksStart - wasmpatch.PageSize) / reservedCount

	// stackSlack is the space left below the point at which CPython raises RecursionError. C code
	// that does not check its depth needs it.
	stackSlack = 32 << 10
	// workingRoom is the memory that must be left after a stack has been allocated.
	workingRoom = 1 << 20
	// redZone is more than what leaf functions use below the stack pointer.
	redZone = 256
)

// stack is a range of linear memory, used from the top down.
type stack struct{ low, high uint32 }

// hostCallStack serves the host's own calls to allocate and free.
func hostCallStack() stack {
	return stack{wasmpatch.StacksStart, wasmpatch.StacksStart + wasmpatch.PageSize}
}

// reservedStacks returns the reserved stacks, lowest address first. The last one is used first, and
// has the same top as the stack that was used at boot.
func reservedStacks() []stack {
	stacks := make([]stack, reservedCount)
	for i := range uint32(reservedCount) {
		low := hostCallStack().high + i*reservedSize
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

// Besides its C stack, each fiber has a wazero stack on the Go heap. That stack grows to about
// hostStackRatio times the greatest depth of the C stack, and never shrinks. To limit this memory, a
// fiber calls deepen each time its C stack grows by another stackStep. The steps of all fibers, apart
// from the first of each, share a budget the size of the instance's memory cap.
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
		f.unwindOn(errStackOverflow)
	}
	for pointer < f.stackMark() {
		f.stackSteps++
		f.in.deepStacks++
	}
	if f.in.deepStacks > max(f.in.memory.Limit()/hostStackRatio/stackStep, minDeepStacks) {
		f.unwindOn(errDeepStacks)
	}
	f.in.stackMark.Set(uint64(f.stackMark()))
}
