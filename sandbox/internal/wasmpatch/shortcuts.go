package wasmpatch

import "slices"

// A call costs far more under wazero than in native code. The passes here answer common cases of
// operations that otherwise go through a long chain of small functions.

// shortcut puts code in front of a function. That code either returns, or leaves its block, in
// which case the original function runs.
func (p *patcher) shortcut(index uint32, code asm, locals ...local) {
	f := p.functions[index]
	original := p.add(new(*f))
	f.locals = locals
	f.code = asm{opBlock, void}.op(code...).op(opEnd).getRange(0, len(f.Params)).call(original).op(opEnd)
}

// shortenDealloc makes _Py_Dealloc call the destructors of int, str and float directly. The original
// function also guards against deep recursion through containers, which these types do not need.
func (p *patcher) shortenDealloc() {
	const object, kind = 0, 1 // locals
	a := asm{}.i32(referenceTracer).load(0).brIf(0).get(object).load(objectType).set(kind)
	for _, name := range []string{"PyLong_Type", "PyUnicode_Type", "PyFloat_Type"} {
		address := p.globals[p.exported(name)]
		a = a.get(kind).i32(int32(address)).op(opI32Eq, opIf, void).
			get(object).call(p.pointerTargets[p.word(address+typeDealloc)-1]).op(opReturn, opEnd)
	}
	p.shortcut(p.exported("_Py_Dealloc"), a, local{1, typeI32})
}

// shortenDivision computes `%` and `//` directly for two positive ints below 2**60.
func (p *patcher) shortenDivision() {
	const tag = 2 // a local, after the two operands
	intType := int32(p.globals[p.exported("PyLong_Type")])
	// operand pushes the value of an int with one or two digits, or else leaves the block.
	operand := func(a asm, object uint32) asm {
		return a.get(object).load(objectType).i32(intType).op(opI32Ne).brIf(0).
			get(object).load(intTag).i32(^intIsSmall).op(opI32And).tee(tag).i32(intOneDigit).op(opI32Ne).
			get(tag).i32(2*intOneDigit).op(opI32Ne, opI32And).brIf(0).
			get(object).load(intDigits).op(opI64ExtendU).
			get(object).load(intDigits+4).i32(0).get(tag).i32(2*intOneDigit).op(opI32Eq, opSelect, opI64ExtendU).
			op(opI64Const, intDigitBits, opI64Shl, opI64Or)
	}
	for _, entry := range []struct {
		name string
		op   byte
	}{
		{"PyNumber_Remainder", opI64RemU}, {"PyNumber_InPlaceRemainder", opI64RemU},
		{"PyNumber_FloorDivide", opI64DivU}, {"PyNumber_InPlaceFloorDivide", opI64DivU},
	} {
		code := operand(operand(nil, 0), 1).op(entry.op).call(p.exported("PyLong_FromLongLong")).op(opReturn)
		p.shortcut(p.exported(entry.name), code, local{1, typeI32})
	}
}

// shortenWordTest answers a regular expression's `\w` directly for an ASCII character. The original
// code looks each one up in the Unicode tables up to four times.
func (p *patcher) shortenWordTest() {
	const first, char = 0, 1 // parameters: a category or a set, and the character
	isWord := asm{}.get(char).i32(127).op(opI32GtU).brIf(0).
		get(char).i32(0x20).op(opI32Or).i32('a').op(opI32Sub).i32(26).op(opI32LtU).
		get(char).i32('0').op(opI32Sub).i32(10).op(opI32LtU, opI32Or).
		get(char).i32('_').op(opI32Eq, opI32Or, opReturn)

	inCategory := p.onlyCaller(ints(2, 1), p.exported("_PyUnicode_IsNumeric"), p.exported("_PyUnicode_IsLinebreak"))
	inSet := p.onlyCaller(ints(2, 1), inCategory)
	p.shortcut(inCategory, asm{}.get(first).i32(regexWord).op(opI32Ne).brIf(0).op(isWord...))
	// A `\w` by itself is compiled to a set with one item, which ends in zero.
	p.shortcut(inSet, asm{}.get(first).load(0).i32(regexCategory).op(opI32Ne).brIf(0).
		get(first).load(4).i32(regexWord).op(opI32Ne).brIf(0).
		get(first).load(8).brIf(0).op(isWord...))
}

// onlyCaller finds the one function with a signature that calls all of targets.
func (p *patcher) onlyCaller(s Signature, targets ...uint32) uint32 {
	var found []uint32
	for i, f := range p.functions {
		if f.Signature != s {
			continue
		}
		callees := f.callees()
		if !slices.ContainsFunc(targets, func(target uint32) bool { return !slices.Contains(callees, target) }) {
			found = append(found, uint32(i))
		}
	}
	if len(found) != 1 {
		return p.missing("single", "function for a shortcut")
	}
	return found[0]
}
