package machine

import (
	"time"

	"github.com/tetratelabs/wazero/api"

	"github.com/execbot/execbot/sandbox/internal/wasmpatch"
)

// pauseFunction is an attribute that the guest may give the native module. It is called, without
// arguments, again and again while C code sleeps. If it raises, the sleep is cut short.
const pauseFunction = "pause"

// sleepClock returns the monotonic time in milliseconds. The C library sleeps by reading this clock
// in a loop, as when SQLite waits for a lock. Only the guest's pause lets the lock's owner run.
func (f *Fiber) sleepClock(args) uint64 {
	if f.thread != 0 && !f.in.reclaiming && f.call("PyThreadState_GetUnchecked") == 0 {
		f.call("PyEval_RestoreThread", f.thread)
		if !f.pause() {
			f.sleepSkipped += time.Second
		}
		f.call("PyEval_SaveThread")
	}
	f.unwindOn(f.aborted)
	return api.EncodeF64(float64(f.now(clockMonotonic)+int64(f.sleepSkipped)) / 1e6)
}

// pause calls the guest's pauseFunction, if it has one, and reports false if that raised.
func (f *Fiber) pause() bool {
	var objects []uint32
	keep := func(object uint32) uint32 {
		objects = append(objects, object)
		return object
	}
	var function uint32
	if names := keep(f.newBytes([]byte(nativeModule + "\x00" + pauseFunction))); names != 0 {
		text := names + wasmpatch.BytesData
		if module := keep(f.call("PyImport_ImportModule", text)); module != 0 {
			function = keep(f.call("PyObject_GetAttrString", module, text+uint32(len(nativeModule))+1))
		}
	}
	raised := function != 0 && keep(f.call("PyObject_CallNoArgs", function)) == 0
	keep(f.call("PyErr_GetRaisedException"))
	for _, object := range objects {
		f.call("Py_DecRef", object) // it accepts null
	}
	return !raised
}
