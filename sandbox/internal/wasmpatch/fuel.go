package wasmpatch

// Machine code that wazero compiled cannot be preempted, so a guest that never called the host
// could not be stopped and would stall Go's garbage collector. Fuel is burnt by everything that
// can repeat: loops, recursion and bulk memory operations. The count depends on nothing but the
// instructions executed.
const (
	fuelPerTick = 100_000 // about a millisecond

	bulkShift = 5        // bulk operations burn one unit for every 32 bytes
	bulkChunk = 64 << 10 // and are split into pieces of this size
)

func (p *patcher) declareFuel() {
	p.fuel, p.stackMark = uint32(len(p.globals)), uint32(len(p.globals))+1
	p.globals = append(p.globals, fuelPerTick, 0)
	tick, deepen := p.add(&function{imported: TickImport}), p.add(&function{imported: DeepenImport})
	a := below(nil, p.stackMark).op(opIf, void).call(deepen).op(opEnd)
	a = p.outOfFuel(a).op(opIf, void).i32(fuelPerTick).setGlobal(p.fuel).call(tick).op(opEnd)
	p.tick = p.add(&function{code: a.op(opEnd)})
}

func (p *patcher) outOfFuel(a asm) asm { return a.global(p.fuel).i32(0).op(opI32LtS) }

// burn uses one unit of fuel.
func (p *patcher) burn(a asm) asm {
	return a.global(p.fuel).i32(1).op(opI32Sub).setGlobal(p.fuel)
}

// meterLoops turns each loop into this, which wazero lays out with no jump on the usual path:
//
//	loop; burn a unit; if any is left; the body; else; tick; br loop; end; end
func (p *patcher) meterLoops() {
	var isLoop []bool // for each open block
	// relabel accounts for the if that now lies within each loop.
	relabel := func(depth uint32) uint32 {
		label := depth
		for _, loop := range isLoop[max(0, len(isLoop)-1-int(depth)):] {
			if loop {
				label++
			}
		}
		return label
	}
	p.rewriteAll(func(out asm, in instr) asm {
		switch in.op {
		case opBlock, opIf:
			isLoop = append(isLoop, false)
		case opLoop:
			isLoop = append(isLoop, true)
			return p.burn(out.op(in.raw...)).global(p.fuel).i32(0).op(opI32GeS, opIf).op(in.raw[1:]...)
		case opBr, opBrIf:
			return out.op(in.op).u32(relabel(in.arg))
		case opBrTable:
			out = out.op(in.op).u32(in.arg)
			labels := reader{rest: in.raw[1:]}
			for range labels.u32() + 1 {
				out = out.u32(relabel(labels.u32()))
			}
			return out
		case opEnd:
			if last := len(isLoop) - 1; last >= 0 {
				endsLoop := isLoop[last]
				if isLoop = isLoop[:last]; endsLoop {
					return out.op(opElse).call(p.tick).br(1).op(opEnd, opEnd)
				}
			}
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
	a = a.global(p.fuel).i32(bulkChunk >> bulkShift).op(opI32Sub).setGlobal(p.fuel)
	a = p.outOfFuel(a).op(opIf, void).call(p.tick).op(opEnd)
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
