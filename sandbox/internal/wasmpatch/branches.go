package wasmpatch

// fuseBranches turns a comparison that is followed by br_if into an if:
//
//	the opposite comparison; if; else; br; end
//
// wazero joins a comparison and a jump into two instructions only where the jump's target has no
// other way in, which is always so for an if. For most br_if it emits five.
func (p *patcher) fuseBranches() {
	for _, f := range p.functions {
		takesValue := []bool{f.Results != ""} // for each label
		var previous byte
		f.rewrite(func(out asm, in instr) asm {
			opposite, compares := oppositeComparison(previous)
			previous = in.op
			switch in.op {
			case opBlock, opIf, opLoop:
				takesValue = append(takesValue, in.op != opLoop && in.raw[1] != void)
			case opEnd:
				takesValue = takesValue[:len(takesValue)-1]
			case opBrIf:
				if compares && !takesValue[len(takesValue)-1-int(in.arg)] {
					return out[:len(out)-1].op(opposite, opIf, void, opElse, opBr).u32(in.arg + 1).op(opEnd)
				}
			}
			return nil
		})
	}
}

// oppositeComparison returns the instruction that is true when op, a comparison of integers, is false.
func oppositeComparison(op byte) (opposite byte, ok bool) {
	if op == opI32Eqz {
		return opNop, true
	}
	// Both widths have, in this order: eq, ne, and a signed and an unsigned lt, gt, le and ge.
	for _, eq := range []byte{opI32Eq, opI64Eq} {
		if op >= eq && op < eq+10 {
			return eq + []byte{1, 0, 8, 9, 6, 7, 4, 5, 2, 3}[op-eq], true
		}
	}
	return 0, false
}
