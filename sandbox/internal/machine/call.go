package machine

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tetratelabs/wazero/sys"

	"github.com/execbot/execbot/sandbox/internal/wasmpatch"
)

// maxErrorText bounds the guest's text in an error.
const maxErrorText = 16 << 10

// call runs an exported C function on the fiber's stack. Once the fiber has aborted, it does
// nothing and returns zero, so a sequence of calls needs one check at its end.
func (f *Fiber) call(name string, args ...uint32) uint32 {
	if f.aborted != nil {
		return 0
	}
	values := make([]uint64, 1+wasmpatch.GateArguments)
	values[0] = uint64(wasmpatch.GateNumber(name))
	for i, arg := range args {
		values[1+i] = uint64(arg)
	}
	gate := f.in.spareGate
	if f.in.spareGate = nil; gate == nil {
		gate = f.in.module.ExportedFunction(wasmpatch.Gate)
	}
	err := gate.CallWithStack(f, values)
	if err == nil {
		if f.stackSteps == 0 { // do not keep a wazero stack that has grown large
			f.in.spareGate = gate
		}
		return uint32(values[0])
	}
	if f.aborted == nil {
		f.abort(f.describeTrap(err))
	}
	return 0
}

func (f *Fiber) describeTrap(err error) error {
	reason, _, _ := strings.Cut(err.Error(), "\n")
	if uint32(f.in.stackPointer.Get()) < f.stack.limit() || strings.Contains(reason, "stack overflow") {
		return errStackOverflow
	}
	return fmt.Errorf("the interpreter crashed (%s)", strings.TrimPrefix(reason, "wasm error: "))
}

func (f *Fiber) abort(err error) {
	if f.aborted == nil {
		f.aborted = err
		f.in.fail(err)
	}
}

// unwindOn unwinds the fiber from inside a system call, if err is not nil.
func (f *Fiber) unwindOn(err error) {
	if err != nil {
		f.abort(err)
		panic(sys.NewExitError(1)) // wazero formats no stack trace for this type
	}
}

// check aborts the fiber with the pending Python exception if object is null.
func (f *Fiber) check(object uint32) uint32 {
	if object != 0 || f.aborted != nil {
		return object
	}
	err := errors.New("an exception that could not be formatted")
	if f.in.memory.Size()+workingRoom >= f.in.memory.Limit() {
		err = fmt.Errorf("%w: %w", ErrMemory, err)
	}
	if exception := f.call("PyErr_GetRaisedException"); exception != 0 {
		if formatted := f.callPython(bootModule, "describe", exception); formatted != 0 {
			data := f.bytesOf(formatted)
			err = errors.New(strings.ToValidUTF8(string(data[max(0, len(data)-maxErrorText):]), ""))
		}
	}
	f.abort(err)
	return 0
}

// newBytes makes a bytes object, whose data can also serve as a C string. It may return null.
func (f *Fiber) newBytes(data []byte) uint32 {
	object := f.call("PyBytes_FromStringAndSize", 0, uint32(len(data)))
	if object != 0 {
		copy(f.bytesOf(object), data)
	}
	return object
}

func (f *Fiber) bytesOf(object uint32) []byte {
	data, _ := f.view(object+wasmpatch.BytesData, f.u32(object+wasmpatch.BytesSize))
	return data
}

// callPython calls a function of a module, and returns null if that raises. It leaks
// a few small objects, since it is used only at boot and on the way to an instance's end.
func (f *Fiber) callPython(module, function string, argument uint32) uint32 {
	names := f.newBytes([]byte(module + "\x00" + function))
	if names == 0 || argument == 0 {
		return 0
	}
	object := f.call("PyImport_ImportModule", names+wasmpatch.BytesData)
	if object != 0 {
		object = f.call("PyObject_GetAttrString", object, names+wasmpatch.BytesData+uint32(len(module))+1)
	}
	if object != 0 {
		object = f.call("PyObject_CallOneArg", object, argument)
	}
	return object
}

// callBoot calls a function of the boot module that turns bytes into bytes.
func (f *Fiber) callBoot(function string, argument []byte) []byte {
	result := f.check(f.callPython(bootModule, function, f.newBytes(argument)))
	if result == 0 {
		return nil
	}
	return slices.Clone(f.bytesOf(result))
}
