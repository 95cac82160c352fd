package wasmpatch

// wazero checks every memory access with a taken branch, unless it has already checked the same
// value with a larger offset. So accesses near one pointer are rewritten to share one value, and
// the first is preceded by a dead load far past it, of which only the check remains. wazero still
// proves every access safe. The guest never uses its last page, so a valid pointer always passes.
const (
	// reach is the offset of the dead load.
	reach = 4096
	// maxDelta is how far an address may lie from the pointer that stands in for it. No C object
	// lies below address 1024, so moving this much into the offset cannot undo a wrap-around.
	maxDelta = 256
)

// address is what is known about an i32 value: it is a local, or zero, plus a constant.
type address struct {
	known bool
	local int // or constant
	delta int32
	since int // the instruction that read the local
}

const constant = -1

type operand struct {
	address
	producer int // the instruction that pushed it
}

type scope struct {
	op            byte
	start, height int
	results       int
}

// assignment is the last store to a local.
type assignment struct {
	address
	at, depth, scopeStart int
}

// addressTracker follows one function's operand stack and locals in a single pass.
type addressTracker struct {
	*patcher
	f       *function
	code    []instr
	stack   []operand
	scopes  []scope
	locals  map[int]assignment
	lowered map[int]assignment // for a local, the extra one that holds it less maxDelta
	zero    int                // a local that stays zero, or constant if there is none yet
	after   map[int]asm        // code to insert after an instruction
}

func (p *patcher) shareBoundsChecks() {
	for _, f := range p.functions {
		if f.code == nil {
			continue
		}
		t := addressTracker{
			patcher: p, f: f, code: instrs(f.code), scopes: []scope{{start: -1}}, zero: constant,
			locals: map[int]assignment{}, lowered: map[int]assignment{}, after: map[int]asm{},
		}
		for i := range t.code[:len(t.code)-1] {
			t.step(i)
		}
		var out asm
		for i, in := range t.code {
			out = out.op(in.raw...).op(t.after[i]...)
			if in.op == opMemorySize { // keeps sbrk from handing out the last page
				out = out.i32(1).op(opI32Sub)
			}
		}
		f.code = out
	}
}

func (t *addressTracker) pop(n int) (last operand) {
	for range n {
		last = operand{}
		if top := len(t.stack) - 1; top >= t.scopes[len(t.scopes)-1].height { // else the code is unreachable
			last, t.stack = t.stack[top], t.stack[:top]
		}
	}
	return last
}

func (t *addressTracker) push(i int, a address) { t.stack = append(t.stack, operand{a, i}) }

// unchanged reports whether the local that a is based on still has the same value.
func (t *addressTracker) unchanged(a address) bool {
	last, assigned := t.locals[a.local]
	return a.known && (!assigned || last.at <= a.since)
}

// stillValid reports whether every path to the present instruction made the assignment, and since
// then has changed neither side of it.
func (t *addressTracker) stillValid(a assignment) bool {
	if !t.unchanged(a.address) || a.depth >= len(t.scopes) || t.scopes[a.depth].start != a.scopeStart {
		return false
	}
	for _, s := range t.scopes[a.depth+1:] {
		if s.op == opLoop {
			return false
		}
	}
	return true
}

func (t *addressTracker) assign(i int, a address) assignment {
	depth := len(t.scopes) - 1
	return assignment{a, i, depth, t.scopes[depth].start}
}

func (t *addressTracker) read(i, local int) address {
	if a := t.locals[local]; t.stillValid(a) {
		return a.address
	}
	return address{known: true, local: local, since: i}
}

func (t *addressTracker) step(i int) {
	switch in := t.code[i]; {
	case in.op == opBlock || in.op == opLoop || in.op == opIf:
		if in.op == opIf {
			t.pop(1)
		}
		s := scope{op: in.op, start: i, height: len(t.stack)}
		if in.raw[1] > void {
			s.results = 1
		} else if in.raw[1] != void {
			t.missing("support for", "blocks with several results")
		}
		t.scopes = append(t.scopes, s)
	case in.op == opElse:
		s := &t.scopes[len(t.scopes)-1]
		s.start, t.stack = i, t.stack[:s.height]
	case in.op == opEnd:
		s := t.scopes[len(t.scopes)-1]
		t.scopes, t.stack = t.scopes[:len(t.scopes)-1], append(t.stack[:s.height], make([]operand, s.results)...)
	case in.op == opBr || in.op == opBrTable || in.op == opReturn || in.op == opUnreachable:
		t.stack = t.stack[:t.scopes[len(t.scopes)-1].height]
	case in.op == opBrIf:
		t.pop(1)
		if n := len(t.stack); n > 0 {
			t.stack[n-1] = operand{} // the branch may take it along, so it must stay as it is
		}
	case in.op == opI32Const:
		t.push(i, address{known: true, local: constant, delta: int32(in.arg)})
	case in.op == opLocalGet:
		t.push(i, t.read(i, int(in.arg)))
	case in.op == opLocalSet || in.op == opLocalTee:
		value := t.pop(1).address
		if value.local == int(in.arg) {
			value = address{}
		}
		t.locals[int(in.arg)] = t.assign(i, value)
		if in.op == opLocalTee {
			t.push(i, t.read(i, int(in.arg)))
		}
	case in.op == opI32Add || in.op == opI32Sub:
		b, a := t.pop(1), t.pop(1)
		if in.op == opI32Sub {
			b.delta = -b.delta
		}
		a.delta += b.delta
		a.known = t.unchanged(a.address) && b.known && b.local == constant &&
			(a.local == constant || a.delta >= -maxDelta && a.delta <= maxDelta)
		t.push(i, a.address)
	case in.op >= opI32Load && in.op < opI32Store:
		t.access(i, t.pop(1))
		t.push(i, address{})
	case in.op >= opI32Store && in.op <= opI64Store32:
		t.access(i, t.pop(2))
	default:
		pops, pushes := t.effect(in)
		t.pop(pops)
		t.stack = append(t.stack, make([]operand, pushes)...)
	}
}

// access rewrites a load or store, by replacing its address just after that was pushed.
func (t *addressTracker) access(i int, at operand) {
	in := &t.code[i]
	offset, probe := int64(in.arg)+int64(at.delta), uint32(reach)
	replace := asm{opDrop}
	base := uint32(at.local)
	switch {
	case !at.known || offset >= staticEnd:
		return
	case at.local == constant:
		if at.delta < 0 {
			return
		}
		if t.zero == constant {
			t.zero = int(t.f.addLocal(typeI32))
		}
		base, probe = uint32(t.zero), staticEnd+8
	case offset < 0:
		if in.arg > maxDelta {
			return
		}
		low := t.lowered[at.local]
		if !t.stillValid(low) || low.at > at.producer {
			index := t.f.addLocal(typeI32)
			replace = replace.get(base).i32(maxDelta).op(opI32Sub).set(index)
			low = t.assign(at.producer, address{known: true, local: at.local, delta: int32(index), since: at.since})
			t.lowered[at.local] = low
		}
		base, offset = uint32(low.delta), offset+maxDelta
	case at.delta != 0 && in.arg > maxDelta:
		return // the local may be an index into an array at the offset, and negative
	}
	if offset < int64(probe) {
		replace = replace.get(base).op(opI32Load8U, 0).u32(probe).op(opDrop)
	}
	t.after[at.producer] = replace.get(base)
	in.raw = asm{in.op, 0}.u32(uint32(offset))
}

// effect counts what an instruction without control flow pops and pushes.
func (p *patcher) effect(in instr) (pops, pushes int) {
	switch op := in.op; {
	case op == opNop:
		return 0, 0
	case op == opCall:
		return len(p.functions[in.arg].Params), len(p.functions[in.arg].Results)
	case op == opCallIndirect:
		return len(p.types[in.arg].Params) + 1, len(p.types[in.arg].Results)
	case op == opDrop, op == opGlobalSet:
		return 1, 0
	case op == opTableSet:
		return 2, 0
	case op == opSelect, op == opSelectTyped:
		return 3, 1
	case op == opMisc && (in.arg == miscMemoryCopy || in.arg == miscMemoryFill):
		return 3, 0
	case op == opGlobalGet, op == opMemorySize, op == opRefNull, op >= opI64Const && op <= opF64Const,
		op == opMisc && in.arg == miscTableSize:
		return 0, 1
	case isBinary(op), op == opMisc && in.arg == miscTableGrow:
		return 2, 1
	}
	return 1, 1
}

// isBinary reports whether op is a comparison or arithmetic with two operands.
func isBinary(op byte) bool {
	for _, r := range [][2]byte{{0x46, 0x4f}, {0x51, 0x66}, {0x6a, 0x78}, {0x7c, 0x8a}, {0x92, 0x98}, {0xa0, 0xa6}} {
		if op >= r[0] && op <= r[1] {
			return true
		}
	}
	return false
}
