package wasmpatch

// recursionFrame is the least C stack that a recursive call uses. Many C functions keep nothing
// there, and would otherwise recurse unseen by CPython while the host's own stack grew.
const recursionFrame = 16

// below pushes whether the stack pointer is below a global.
func below(a asm, global uint32) asm { return a.global(stackPointer).global(global).op(opI32LtU) }

// checkStackFrames makes every move of the stack pointer trap if it passes the limit, except the
// addition that pops a frame. The trap goes after the function's code, out of the usual path.
func (p *patcher) checkStackFrames() {
	for _, f := range p.functions {
		var previous byte
		depth, checked := 0, false
		f.rewrite(func(out asm, in instr) asm {
			pushes := in.op == opGlobalSet && in.arg == stackPointer && previous != opI32Add
			previous = in.op
			if depth += in.nesting(); !pushes {
				return nil
			}
			checked = true
			return below(out.op(in.raw...), stackLimit).brIf(depth + 1)
		})
		if checked {
			f.code = asm{opBlock, void, opBlock, f.blockType()}.op(f.code...).op(opReturn, opEnd, opUnreachable, opEnd)
		}
	}
}

// mustStop burns fuel, and pushes whether it has run out or the stack has passed its mark.
func (p *patcher) mustStop(a asm) asm {
	return below(p.outOfFuel(p.burn(a)), p.stackMark).op(opI32Or)
}

// enterRecursion and leaveRecursion surround a call that may be part of a cycle.
func enterRecursion(a asm, frame int32) asm {
	return a.global(stackPointer).i32(frame).op(opI32Sub).setGlobal(stackPointer)
}

func leaveRecursion(a asm, frame int32) asm { return enterRecursion(a, -frame) }

// recursionCharge is the C stack that a recursive call of f is charged. A large function has a large
// frame on the host's stack, so it must use a fair amount of C stack too, counting its own frame.
func (f *function) recursionCharge() int32 {
	const codePerByte, enough = 32, 256
	charge := int32(min(len(f.code)/codePerByte, enough))
	code := instrs(f.code)
	for i, in := range code[:len(code)-1] {
		if in.op == opGlobalGet && in.arg == stackPointer && code[i+1].op == opI32Const {
			charge -= int32(code[i+1].arg)
			break
		}
	}
	return max(charge&^(recursionFrame-1), recursionFrame)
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
				frame := p.functions[in.arg].recursionCharge()
				out = p.mustStop(out).op(opIf, void).call(p.tick).op(opEnd)
				return leaveRecursion(enterRecursion(out, frame).call(in.arg), frame)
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
