package wasmpatch

import "slices"

// sinkInvariants recomputes where they are used the values that the C compiler hoisted out of the
// bytecode dispatch loop. wazero would otherwise store and reload them for every bytecode.
func (p *patcher) sinkInvariants() {
	f := p.functions[p.exported("_PyEval_EvalFrameDefault")]
	code := instrs(f.code)
	stores := map[uint32]int{}
	for _, in := range code {
		if in.op == opLocalSet || in.op == opLocalTee {
			stores[in.arg]++
		}
	}
	// The dispatch is the first large br_table, below a run of blocks at the head of a loop.
	head := slices.IndexFunc(code, func(in instr) bool { return in.op == opBrTable && in.arg > 200 })
	for head > 0 && code[head].op != opLoop {
		head--
	}
	start := head
	for start > 0 && code[start-1].op != opEnd {
		start--
	}
	sunk := map[uint32]asm{}
	var expression asm
	invariant := true
	for _, in := range code[max(start, 0):max(head, 0)] {
		if in.op != opLocalSet {
			expression = expression.op(in.raw...)
			invariant = invariant && (in.op != opLocalGet || stores[in.arg] == 1 && int(in.arg) >= len(f.Params))
			continue
		}
		if invariant && stores[in.arg] == 1 {
			sunk[in.arg] = expression
		}
		expression, invariant = nil, true
	}
	if len(sunk) == 0 {
		p.missing("invariants in", "the dispatch loop")
	}
	f.rewrite(func(out asm, in instr) asm {
		if in.op == opLocalGet && sunk[in.arg] != nil {
			return out.op(sunk[in.arg]...)
		}
		return nil
	})
}
