// Package wasmpatch turns Pyodide's WebAssembly module into one that wazero can run, stop and
// snapshot. It relies on the layout of the pinned build, so callers check the input's hash first.
package wasmpatch

import (
	"fmt"
	"strings"
)

// Digest identifies what Patch makes of the pinned build. Caches are keyed by it, so it must
// change with the output; a test gives the new value.
const Digest = "72a6ce89a6e6b4cf"

// Probe is an export that works before any memory has been set up.
const Probe = "emscripten_stack_get_current"

// Runtime is a patched runtime.
type Runtime struct {
	Module  []byte // the WebAssembly binary
	Outline []byte // Module with every function's code left out
	Memory  []byte // what linear memory starts with before the first boot
}

type patcher struct {
	*module
	memory []byte
	err    error // the first name that was looked up in vain

	fuel, stackMark uint32 // globals
	tick            uint32 // the function to call when either has been passed
}

// Patch rewrites the pinned build of pyodide.asm.wasm. The result is the same on every machine.
func Patch(original []byte) (Runtime, error) {
	m, err := parse(original)
	if err == nil {
		err = m.check()
	}
	if err != nil {
		return Runtime{}, fmt.Errorf("reading the runtime: %w", err)
	}
	p := &patcher{module: m, memory: make([]byte, StacksStart)}
	for _, s := range m.data {
		copy(p.memory[s.address:], s.data)
	}
	for _, pass := range []func(){
		p.declareFuel, p.removeExceptions, p.replaceImports, p.removeBuiltinModules, p.addBuiltins, p.retryAllocations,
		// These are for speed alone.
		p.removeSignalPolling, p.sinkInvariants, p.cacheSmallBlocks, p.shortenDealloc,
		p.shortenDivision, p.shortenWordTest, p.shareBoundsChecks,
		// These come last, so that they cover the code that the others add.
		p.checkStackFrames, p.meterLoops, p.meterBulkMemory, p.guardRecursion, p.replaceIndirectCalls,
		p.fuseBranches, p.trimExports,
	} {
		if pass(); p.err != nil {
			return Runtime{}, fmt.Errorf("patching the runtime: %w", p.err)
		}
	}
	l := link(m)
	return Runtime{Module: l.encode(true), Outline: l.encode(false), Memory: p.memory}, nil
}

// check makes sure that the passes can decode all code and follow every index in it.
func (m *module) check() error {
	if len(m.globals) <= stackLimit || m.globals[stackPointer] != heapBase {
		return fmt.Errorf("the stack does not end at %d: this is not the pinned build", heapBase)
	}
	for _, s := range m.data {
		if uint64(s.address)+uint64(len(s.data)) > staticEnd {
			return fmt.Errorf("data at %d lies outside static memory", s.address)
		}
	}
	limits := [256]int{
		opCall: len(m.functions), opCallIndirect: len(m.types), opGlobalGet: len(m.globals), opGlobalSet: len(m.globals),
	}
	var list []instr
	for i, f := range m.functions {
		var err error
		if list, err = decode(f.code, list); err != nil {
			return fmt.Errorf("function %d: %w", i, err)
		}
		for _, in := range list {
			if limit := limits[in.op]; limit > 0 && uint64(in.arg) >= uint64(limit) {
				return fmt.Errorf("function %d: index %d is out of range", i, in.arg)
			}
		}
	}
	return nil
}

func (p *patcher) missing(what, name string) uint32 {
	if p.err == nil {
		p.err = fmt.Errorf("no %s %s", what, name)
	}
	return 0
}

func (p *patcher) exported(name string) uint32 {
	if e, ok := p.exports[name]; ok {
		return e.index
	}
	return p.missing("export", name)
}

func (p *patcher) imported(name string) uint32 {
	for i, f := range p.functions {
		if f.imported == name {
			return uint32(i)
		}
	}
	return p.missing("import", name)
}

// callerOf finds an unnamed function by its signature and an import that it calls.
func (p *patcher) callerOf(name string, s Signature) uint32 {
	target := p.imported(name)
	for i, f := range p.functions {
		if f.Signature != s {
			continue
		}
		for _, callee := range f.callees() {
			if callee == target {
				return uint32(i)
			}
		}
	}
	return p.missing("caller of", name)
}

func (p *patcher) rewriteAll(edit func(out asm, in instr) asm) {
	for _, f := range p.functions {
		f.rewrite(edit)
	}
}

// ints is the signature of a function whose parameters and results are all i32.
func ints(params, results int) Signature {
	return Signature{strings.Repeat("\x7f", params), strings.Repeat("\x7f", results)}
}

// removeExceptions drops the legacy exception opcodes, which wazero rejects. Only libc++ uses them,
// and nothing that Python calls throws, so a throw traps and handlers are never entered.
func (p *patcher) removeExceptions() {
	p.rewriteAll(func(out asm, in instr) asm {
		switch in.op {
		case opTry:
			return out.op(opBlock).op(in.raw[1:]...)
		case opCatch, opCatchAll:
			return out.br(0)
		case opDelegate:
			return out.op(opEnd)
		case opThrow, opRethrow:
			return out.op(opUnreachable)
		}
		return nil
	})
}

// removeSignalPolling drops the interpreter's call, on every jump back and every call, to a
// function that looks for signals from JavaScript.
func (p *patcher) removeSignalPolling() {
	poll := p.callerOf("_Py_CheckEmscriptenSignals_Helper", ints(0, 0))
	p.rewriteAll(func(out asm, in instr) asm {
		if in.op == opCall && in.arg == poll {
			return out
		}
		return nil
	})
}

func (p *patcher) trimExports() {
	p.exports = map[string]export{
		Gate:         {kindFunction, p.addGate()},
		Probe:        {kindFunction, p.exported(Probe)},
		"memory":     {kindMemory, 0},
		Fuel:         {kindGlobal, p.fuel},
		StackPointer: {kindGlobal, stackPointer},
		StackBase:    {kindGlobal, stackBase},
		StackMark:    {kindGlobal, p.stackMark},
		StackLimit:   {kindGlobal, stackLimit},
	}
}
