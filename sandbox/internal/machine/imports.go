package machine

import (
	"context"
	"fmt"
	"maps"

	"github.com/tetratelabs/wazero"
	"github.com/tetratelabs/wazero/api"

	"github.com/execbot/execbot/sandbox/internal/vfs"
	"github.com/execbot/execbot/sandbox/internal/wasmpatch"
)

// System calls burn fuel too, or a loop of slow ones would rarely tick.
const (
	callCost     = 10
	pathCost     = 200
	importCost   = 2000
	bytesPerFuel = 32
)

func (in *Instance) charge(fuel int) {
	left := int64(int32(in.fuel.Get())) - int64(fuel)
	in.fuel.Set(uint64(uint32(max(left, -1))))
}

// args are the arguments of an import.
type args []uint64

func (a args) ptr(i int) uint32 { return uint32(a[i]) }
func (a args) int(i int) int    { return int(int32(a[i])) }
func (a args) i64(i int) int64  { return int64(a[i]) }

// hostFunc implements an import. Its result, if it has one, is in wazero's encoding.
type hostFunc func(*Fiber, args) uint64

// wasi adapts a call that returns its error number.
func wasi(call func(*Fiber, args) vfs.Errno) hostFunc {
	return func(f *Fiber, a args) uint64 { return uint64(call(f, a)) }
}

// linux adapts a call that returns a result or its negated error number.
func linux(call func(*Fiber, args) (int, vfs.Errno)) hostFunc {
	return func(f *Fiber, a args) uint64 {
		result, errno := call(f, a)
		if errno != 0 {
			result = -int(errno)
		}
		return api.EncodeI32(int32(result))
	}
}

// status adapts a call that has no result: it returns zero or its negated error number.
func status(call func(*Fiber, args) vfs.Errno) hostFunc {
	return func(f *Fiber, a args) uint64 { return api.EncodeI32(-int32(call(f, a))) }
}

func refuse(errno vfs.Errno) hostFunc {
	return status(func(*Fiber, args) vfs.Errno { return errno })
}

func systemCalls() map[string]hostFunc {
	calls := processCalls()
	maps.Copy(calls, timeCalls())
	maps.Copy(calls, descriptorCalls())
	maps.Copy(calls, pathCalls())
	maps.Copy(calls, mmapCalls())
	return calls
}

func provideImports(ctx context.Context, r wazero.Runtime, module []byte) error {
	imports, err := wasmpatch.Imports(module)
	if err != nil {
		return err
	}
	calls := systemCalls()
	builder := r.NewHostModuleBuilder(wasmpatch.HostModule)
	for _, imported := range imports {
		call, hasResult := calls[imported.Name], imported.Results != ""
		if call == nil {
			return fmt.Errorf("the runtime needs the system call %s", imported.Name)
		}
		builder.NewFunctionBuilder().WithGoFunction(api.GoFunc(func(ctx context.Context, stack []uint64) {
			f := ctx.(*Fiber)
			f.in.charge(callCost)
			if result := call(f, stack); hasResult {
				stack[0] = result
			}
		}), []api.ValueType(imported.Params), []api.ValueType(imported.Results)).Export(imported.Name)
	}
	_, err = builder.Instantiate(ctx)
	return err
}
