package wasmpatch

// Machine code that wazero compiled cannot be preempted, so a guest that never called the host
// could not be stopped and would stall Go's garbage collector. Fuel is burnt by everything that
// can repeat: loops, recursion and bulk memory operations. The count depends on nothing but the
// instructions executed.
const (
	fuelPerTick = 30_000 // about a millisecond

	bulkShift = 5        // bulk operations burn one unit for every 32 bytes
	bulkChunk = 64 << 10 // and are split into pieces of this size
)

func (p *patcher) declareFuel() {
	p.fuel = uint32(len(p.globals))
	p.globals = append(p.globals, fuelPerTick)
	tick := p.add(&function{imported: TickImport})
	p.tick = p.add(&function{code: asm{}.i32(fuelPerTick).setGlobal(p.fuel).call(tick).op(opEnd)})
}

// burn uses one unit of fuel, and calls the host when none is left.
func (p *patcher) burn(a asm) asm {
	return a.global(p.fuel).i32(1).op(opI32Sub).setGlobal(p.fuel).
		global(p.fuel).i32(0).op(opI32LtS, opIf, void).call(p.tick).op(opEnd)
}

func (p *patcher) meterLoops() {
	p.rewriteAll(func(out asm, in instr) asm {
		if in.op == opLoop {
			return p.burn(out.op(in.raw...))
		}
		return nil
	})
}

// meterBulkMemory sends memory.copy and memory.fill through functions that burn fuel by size.
func (p *patcher) meterBulkMemory() {
	first := uint32(len(p.functions))
	p.rewriteAll(func(out asm, in instr) asm {
		if in.op == opMisc && (in.arg == miscMemoryCopy || in.arg == miscMemoryFill) {
			return out.call(first + in.arg - miscMemoryCopy)
		}
		return nil
	})
	p.add(p.bulkFunction(asm{opMisc, miscMemoryCopy, 0, 0}))
	p.add(p.bulkFunction(asm{opMisc, miscMemoryFill, 0}))
}

func (p *patcher) bulkFunction(operation asm) *function {
	const to, from, size = 0, 1, 2 // for a fill, from is the byte
	isCopy := operation[1] == miscMemoryCopy
	a := asm{opLoop, void}.get(size).i32(bulkChunk).op(opI32GtU, opIf, void).addTo(size, -bulkChunk)
	a = p.burn(a.global(p.fuel).i32(bulkChunk >> bulkShift).op(opI32Sub).setGlobal(p.fuel))
	if isCopy {
		// A move to an overlapping, higher address starts from the end.
		a = a.get(to).get(from).op(opI32Sub).get(size).i32(bulkChunk).op(opI32Add, opI32LtU, opIf, void).
			get(to).get(size).op(opI32Add).get(from).get(size).op(opI32Add).i32(bulkChunk).op(operation...).
			br(2).op(opEnd)
	}
	a = a.get(to).get(from).i32(bulkChunk).op(operation...).addTo(to, bulkChunk)
	if isCopy {
		a = a.addTo(from, bulkChunk)
	}
	a = a.br(1).op(opEnd, opEnd).
		global(p.fuel).get(size).i32(bulkShift).op(opI32ShrU, opI32Sub).setGlobal(p.fuel).
		getRange(to, 3).op(operation...)
	return &function{Signature: ints(3, 0), code: a.op(opEnd)}
}
