package wasmpatch

// recursionFrame is the C stack that each recursive call is charged. Many C functions keep nothing
// there, and would otherwise recurse unseen by CPython while the host's own stack grew.
const recursionFrame = 16

// checkStack traps if the stack pointer is below the limit.
func checkStack(a asm) asm {
	return a.global(stackPointer).global(stackLimit).op(opI32LtU, opIf, void, opUnreachable, opEnd)
}

// checkStackFrames checks every move of the stack pointer but the addition that pops a frame.
func (p *patcher) checkStackFrames() {
	var previous byte
	p.rewriteAll(func(out asm, in instr) asm {
		pushes := in.op == opGlobalSet && in.arg == stackPointer && previous != opI32Add
		previous = in.op
		if pushes {
			return checkStack(out.op(in.raw...))
		}
		return nil
	})
}

// enterRecursion and leaveRecursion surround a call that may be part of a cycle.
func (p *patcher) enterRecursion(a asm) asm {
	return checkStack(p.burn(a).global(stackPointer).i32(recursionFrame).op(opI32Sub).setGlobal(stackPointer))
}

func leaveRecursion(a asm) asm {
	return a.global(stackPointer).i32(recursionFrame).op(opI32Add).setGlobal(stackPointer)
}

// guardRecursion makes every cycle of direct calls burn fuel and use C stack, by guarding the back
// edges of a depth-first search. Cycles through function pointers are guarded by the dispatchers.
func (p *patcher) guardRecursion() {
	const unseen, active, done = 0, 1, 2
	state := make([]byte, len(p.functions))
	var visit func(uint32)
	visit = func(index uint32) {
		state[index] = active
		p.functions[index].rewrite(func(out asm, in instr) asm {
			if in.op != opCall {
				return nil
			}
			switch state[in.arg] {
			case unseen:
				visit(in.arg)
			case active:
				return leaveRecursion(p.enterRecursion(out).call(in.arg))
			}
			return nil
		})
		state[index] = done
	}
	for index := range state {
		if state[index] == unseen {
			visit(uint32(index))
		}
	}
}
