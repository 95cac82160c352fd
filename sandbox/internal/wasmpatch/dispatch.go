package wasmpatch

import (
	"encoding/binary"
	"slices"
)

// wazero builds a function table anew for each instance, which for CPython's 8,700 function
// pointers is most of an instance's cost. So the patched module has none: an indirect call goes
// to a dispatcher, which finds the pointer's ordinal in ordinalTable and branches to a direct
// call. Functions of one signature have consecutive ordinals, and any other ordinal traps.

// CPython calls methods with three arguments however many they take, which WebAssembly forbids,
// so Pyodide imports a trampoline(pointer, a, b, c) from JavaScript.
const trampolineImport = "_PyEM_TrampolineCall_JS"

// group is a run of ordinals.
type group struct {
	first     int
	functions []uint32
}

func (p *patcher) replaceIndirectCalls() {
	groups := p.assignOrdinals()
	dispatchers := map[Signature]uint32{}
	p.rewriteAll(func(out asm, in instr) asm {
		if in.op != opCallIndirect {
			return nil
		}
		s := p.types[in.arg]
		if _, ok := dispatchers[s]; !ok {
			f := &function{Signature: Signature{s.Params + ints(1, 0).Params, s.Results}}
			dispatchers[s] = p.add(f)
			p.writeDispatcher(dispatchers[s], groups[s], uint32(len(s.Params)), 0)
		}
		return out.call(dispatchers[s])
	})

	methods := group{first: groups[ints(0, 1)].first}
	for arity := range 4 {
		methods.functions = append(methods.functions, groups[ints(arity, 1)].functions...)
	}
	p.writeDispatcher(p.imported(trampolineImport), methods, 0, 1)
}

// assignOrdinals fills ordinalTable. The signatures that the trampoline calls come first.
func (p *patcher) assignOrdinals() map[Signature]group {
	order := []Signature{ints(0, 1), ints(1, 1), ints(2, 1), ints(3, 1)}
	pointers := map[Signature][]int{}
	for i, index := range p.pointerTargets {
		if p.isRemoved(i + 1) {
			continue
		}
		s := p.functions[index].Signature
		if !slices.Contains(order, s) {
			order = append(order, s)
		}
		pointers[s] = append(pointers[s], i+1)
	}
	groups := map[Signature]group{}
	ordinal := 1 // zero stands for the null pointer
	for _, s := range order {
		g := group{first: ordinal}
		for _, pointer := range pointers[s] {
			binary.LittleEndian.PutUint16(p.memory[ordinalTable+2*pointer:], uint16(ordinal))
			g.functions = append(g.functions, p.pointerTargets[pointer-1])
			ordinal++
		}
		groups[s] = g
	}
	return groups
}

// writeDispatcher makes a function call the member of g that its parameter pointer names, passing
// its parameters from firstArgument on.
func (p *patcher) writeDispatcher(index uint32, g group, pointer uint32, firstArgument int) {
	f, n := p.functions[index], len(g.functions)
	a := p.mustStop(asm{opBlock, void}).brIf(0)
	a = enterRecursion(a, recursionFrame).op(slices.Repeat([]byte{opBlock, void}, n+1)...).
		get(pointer).i32(1).op(opI32Shl, opI32Load16U, 1).u32(ordinalTable).
		i32(int32(g.first)).op(opI32Sub, opBrTable).count(n)
	for depth := range n + 1 {
		a = a.count(depth)
	}
	for _, target := range g.functions {
		a = a.op(opEnd).getRange(firstArgument, len(p.functions[target].Params)).call(target)
		a = leaveRecursion(a, recursionFrame).op(opReturn)
	}
	// Tick and start again, so that the usual path need not save its registers.
	f.locals = nil
	f.code = a.op(opEnd, opUnreachable, opEnd).call(p.tick).getRange(0, len(f.Params)).call(index).op(opEnd)
}
