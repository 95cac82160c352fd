package machine

import "github.com/execbot/execbot/sandbox/internal/wasmpatch"

// When memory is full of live objects, allocations below this size fail by the thousand while the
// MemoryError is handled. So after a collection that finds nothing, they cause no other until the
// guest has computed for as long again as that collection took.
const smallAllocation = 64 << 10

// reclaim runs Python's garbage collector because an allocation has failed, and returns 1 if the
// allocation should be tried again.
func (f *Fiber) reclaim(a args) uint64 {
	in, size := f.in, int64(a.ptr(0))
	if size == 0 || size > in.memory.Limit() || in.reclaiming || f.thread == 0 {
		return 0
	}
	if size < smallAllocation && in.ticks < in.reclaimFrom {
		return 0
	}
	// No other fiber may run in the middle of the allocating code, so finalizers are not interrupted.
	in.reclaiming = true
	f.takeInterrupt()
	restore := f.hideInnermostFrame()
	began := in.ticks
	found := f.collectGarbage()
	f.unwindOn(f.aborted)
	restore()
	in.reclaiming = false
	if found == 0 {
		in.reclaimFrom = in.ticks + max(in.ticks-began, 1)
		return 0
	}
	return 1
}

// collectGarbage returns how many objects the collector found. If the allocating code has released
// the GIL, it is taken for that long, as another thread would take it.
func (f *Fiber) collectGarbage() uint32 {
	if f.call("PyThreadState_GetUnchecked") == 0 {
		f.call("PyEval_RestoreThread", f.thread)
		defer f.call("PyEval_SaveThread")
	}
	return f.call("PyGC_Collect")
}

// hideInnermostFrame makes the running Python frame look empty to the collector, which then takes
// all that the frame refers to for alive. Some instructions allocate without saving the frame's
// stack pointer, and in a generator the collector would follow the stale one to freed objects.
func (f *Fiber) hideInnermostFrame() (restore func()) {
	frame := f.u32(f.thread + wasmpatch.ThreadFrame)
	if frame == 0 {
		return func() {}
	}
	saved := f.u32(frame + wasmpatch.FrameStackPointer)
	f.putU32(frame+wasmpatch.FrameStackPointer, frame+wasmpatch.FrameLocals)
	return func() { f.putU32(frame+wasmpatch.FrameStackPointer, saved) }
}
