package wasmpatch

// PageSize is the unit in which linear memory grows.
const PageSize = 64 << 10

// Addresses in the pinned build. Static data ends where Emscripten's 10 MiB main stack starts, and
// the heap follows that. The patched module has no main stack, so the area is put to other uses.
const (
	staticEnd = 4053456
	heapBase  = 14539216

	awaitableHandler = staticEnd        // the object given to set_awaitable_handler
	nativeNames      = staticEnd + 16   // the names in NativeMethods
	NativeMethods    = staticEnd + 128  // a PyMethodDef array of the builtins that the patcher adds
	freeLists        = staticEnd + 256  // see allocator.go
	ordinalTable     = staticEnd + 1024 // a uint16 for each function pointer: see dispatch.go

	// StacksStart and StacksEnd bound the memory that is free for C stacks.
	StacksStart = 63 * PageSize
	StacksEnd   = heapBase &^ (PageSize - 1)

	// InitialSize is the size of linear memory before any code has run.
	InitialSize = StacksEnd + 2*PageSize
)

// Addresses and field offsets of CPython's structures in the pinned build.
const (
	runtimeState = 3244320 // _PyRuntime

	SignalsTripped = runtimeState + 1564       // signals.is_tripped
	SigintTripped  = runtimeState + 1036 + 2*8 // signals.handlers[SIGINT].tripped

	ThreadEvalBreaker = 12  // PyThreadState.eval_breaker
	ThreadFrame       = 52  // PyThreadState.current_frame
	FrameStackPointer = 32  // _PyInterpreterFrame.stackpointer
	FrameLocals       = 40  // _PyInterpreterFrame.localsplus
	ThreadHardLimit   = 716 // _PyThreadStateImpl.c_stack_hard_limit
	BytesSize         = 8   // PyBytesObject.ob_size
	BytesData         = 16  // PyBytesObject.ob_sval

	memoryAllocator = runtimeState + 864  // allocators.standard.mem
	objectAllocator = runtimeState + 884  // allocators.standard.obj
	referenceTracer = runtimeState + 5664 // ref_tracer.tracer_func
	allocatorMalloc = 4                   // PyMemAllocatorEx.malloc
	allocatorFree   = 16                  // PyMemAllocatorEx.free

	typeDealloc = 24 // PyTypeObject.tp_dealloc
	objectType  = 4  // PyObject.ob_type
	typeAsAsync = 40 // PyTypeObject.tp_as_async, whose first field is am_await

	// ImmortalCount is the lowest reference count at which CPython treats an object as immortal.
	ImmortalCount = 1 << 30
)

// removedCode is a run of removed built-in modules in the pinned build: their functions, which
// follow a PyInit function, and the C function pointers that their code was the first to use.
type removedCode struct{ firstFunction, lastFunction, firstPointer, lastPointer int }

func removedModules() []removedCode {
	return []removedCode{
		{5252, 5454, 2256, 2426}, // _ctypes
		{7282, 8498, 4084, 5318}, // the test modules, from xxsubtype to _testclinic
	}
}

// Indexes of Emscripten's globals in the pinned build.
const (
	stackPointer = 280
	stackBase    = 281
	stackLimit   = 282
)

// Names in the patched module.
const (
	// HostModule holds every import.
	HostModule = "host"
	// TickImport is called whenever the fuel runs out.
	TickImport = "tick"
	// DeepenImport is called when recursion takes the stack pointer below StackMark. It must
	// lower the mark or not return.
	DeepenImport = "deepen"
	// ReclaimImport is called with the size of an allocation that has failed. It returns whether
	// to try again.
	ReclaimImport = "reclaim"
	// Fuel is the exported global that counts down to the next tick.
	Fuel = "fuel"

	// The exported globals that describe the C stack in use, which grows down from base to limit.
	// Moving the pointer below the limit traps.
	StackPointer = "stack_pointer"
	StackBase    = "stack_base"
	StackLimit   = "stack_limit"
	StackMark    = "stack_mark"
)

// An int is a tag and its digits. The tag is the number of digits times intOneDigit, plus two low
// bits that are zero if the int is positive, plus intIsSmall for the ints that Python shares.
const (
	intTag, intDigits = 8, 12
	intDigitBits      = 30
	intOneDigit       = 8
	intIsSmall        = 4
)

// CATEGORY and CATEGORY_UNI_WORD, from re._constants.
const regexCategory, regexWord = 8, 14
