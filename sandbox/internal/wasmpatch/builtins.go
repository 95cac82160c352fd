package wasmpatch

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
)

func (p *patcher) word(address uint32) uint32 { return binary.LittleEndian.Uint32(p.memory[address:]) }

// unsafeModule reports whether a built-in module needs JavaScript or exists to poke at memory.
func unsafeModule(name string) bool {
	for _, prefix := range []string{"_ctypes", "_test", "_xxtest", "xxsubtype", "_pyodide", "_remote_debugging"} {
		if strings.HasPrefix(name, prefix) {
			return true
		}
	}
	return false
}

// removeBuiltinModules takes the unsafe modules out of CPython's table of built-in ones, so that
// no Python code can create them.
func (p *patcher) removeBuiltinModules() {
	const entrySize = 8 // struct _inittab: a name and a function
	kept := p.word(p.globals[p.exported("PyImport_Inittab")])
	entry := kept
	for ; p.word(entry) != 0; entry += entrySize {
		name, _, _ := bytes.Cut(p.memory[p.word(entry):], []byte{0})
		if !unsafeModule(string(name)) {
			copy(p.memory[kept:], p.memory[entry:entry+entrySize])
			kept += entrySize
		}
	}
	clear(p.memory[kept:entry])
}

// isRemoved reports whether a C function pointer leads into a removed module. Such a pointer traps,
// which lets the linker drop its code.
func (p *patcher) isRemoved(pointer int) bool {
	// The build keeps one copy of functions with the same code, so a tiny one may have other users.
	const tiny = 40
	index := int(p.pointerTargets[pointer-1])
	return len(p.functions[index].code) > tiny && slices.ContainsFunc(removedModules(), func(r removedCode) bool {
		return pointer >= r.firstPointer && pointer <= r.lastPointer && index >= r.firstFunction && index <= r.lastFunction
	})
}

// addBuiltins writes the functions of the module _execbot_native, and their PyMethodDef array.
func (p *patcher) addBuiltins() {
	const value, scratch = 1, 2 // locals; the first is the module
	incref := func(a asm) asm {
		return a.get(value).load(0).tee(scratch).i32(ImmortalCount).op(opI32LtS, opIf, void).
			get(value).get(scratch).i32(1).op(opI32Add).store(0).op(opEnd)
	}
	check := asm{opBlock, void}.
		get(value).load(objectType).load(typeAsAsync).tee(scratch).op(opI32Eqz).brIf(0).
		get(scratch).load(0).op(opI32Eqz).brIf(0).
		i32(awaitableHandler).load(0).tee(scratch).op(opI32Eqz).brIf(0).
		get(scratch).get(value).call(p.exported("PyObject_CallOneArg")).op(opReturn, opEnd)
	// The handler is never released, because a call of it may be in progress.
	setHandler := incref(asm{}.i32(awaitableHandler).get(value).store(0))

	const methodO = 8
	var names, methods []byte
	for _, builtin := range []struct {
		name string
		code asm
	}{{"check_awaitable", check}, {"set_awaitable_handler", setHandler}} {
		p.pointerTargets = append(p.pointerTargets, p.add(&function{
			Signature: ints(2, 1),
			locals:    []local{{1, typeI32}},
			code:      incref(builtin.code).get(value).op(opEnd),
		}))
		for _, field := range []int{nativeNames + len(names), len(p.pointerTargets), methodO, 0} {
			methods = binary.LittleEndian.AppendUint32(methods, uint32(field))
		}
		names = append(names, builtin.name+"\x00"...)
	}
	copy(p.memory[nativeNames:], names)
	copy(p.memory[NativeMethods:], methods)
}
