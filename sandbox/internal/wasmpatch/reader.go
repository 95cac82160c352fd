package wasmpatch

import (
	"encoding/binary"
	"errors"
	"fmt"
)

var errTruncated = errors.New("unexpected end of input")

// reader consumes the binary format. After the first error every read gives zero.
type reader struct {
	rest []byte
	err  error
}

func (r *reader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
	r.rest = nil
}

func (r *reader) take(n uint32) []byte {
	if uint64(n) > uint64(len(r.rest)) {
		r.fail(errTruncated)
		return nil
	}
	taken := r.rest[:n:n]
	r.rest = r.rest[n:]
	return taken
}

func (r *reader) byte() byte {
	if b := r.take(1); b != nil {
		return b[0]
	}
	return 0
}

func (r *reader) expect(want byte, what string) {
	if got := r.byte(); got != want {
		r.fail(fmt.Errorf("%s: got %#x, want %#x", what, got, want))
	}
}

func (r *reader) u32() uint32 {
	v, n := binary.Uvarint(r.rest)
	if n <= 0 || v > 1<<32-1 {
		r.fail(errors.New("malformed unsigned integer"))
		return 0
	}
	r.rest = r.rest[n:]
	return uint32(v)
}

func (r *reader) s64() int64 {
	var v int64
	for shift := 0; shift < 70; shift += 7 {
		b := r.byte()
		v |= int64(b&0x7f) << shift
		if b&0x80 == 0 {
			if b&0x40 != 0 {
				v |= -1 << (shift + 7)
			}
			return v
		}
	}
	r.fail(errors.New("malformed signed integer"))
	return 0
}

// count reads a vector's length. Every item takes a byte, which bounds what callers allocate.
func (r *reader) count() int {
	n := r.u32()
	if uint64(n) > uint64(len(r.rest)) {
		r.fail(errTruncated)
		return 0
	}
	return int(n)
}

func (r *reader) bytes() []byte { return r.take(r.u32()) }

// constant reads an initialiser of the form i32.const n.
func (r *reader) constant() uint32 {
	r.expect(opI32Const, "constant expression")
	v := r.s64()
	r.expect(opEnd, "end of constant expression")
	return uint32(v)
}

// instr is one instruction.
type instr struct {
	op  byte
	arg uint32 // the first immediate; for loads and stores, the offset
	raw []byte // the whole encoding
}

// nesting is how the instruction changes the number of open blocks.
func (in instr) nesting() int {
	switch in.op {
	case opBlock, opLoop, opIf:
		return 1
	case opEnd:
		return -1
	}
	return 0
}

func (r *reader) instr() instr {
	start := r.rest
	in := instr{op: r.byte()}
	switch op := in.op; {
	case op == opBlock, op == opLoop, op == opIf, op == opTry, op == opI32Const, op == opI64Const, op == opRefNull:
		in.arg = uint32(r.s64())
	case op == opCatch, op == opThrow, op == opRethrow, op == opDelegate, op == opBr, op == opBrIf, op == opCall,
		op >= opLocalGet && op <= opTableSet, op == opMemorySize, op == opMemoryGrow:
		in.arg = r.u32()
	case op == opBrTable:
		in.arg = uint32(r.count())
		for range in.arg + 1 {
			r.u32()
		}
	case op == opCallIndirect:
		in.arg = r.u32()
		r.expect(0, "table of an indirect call")
	case op >= opI32Load && op <= opI64Store32:
		r.u32()
		in.arg = r.u32()
	case op == opSelectTyped:
		r.bytes()
	case op == opF32Const:
		r.take(4)
	case op == opF64Const:
		r.take(8)
	case op == opMisc:
		in.arg = r.u32()
		r.miscImmediates(in.arg)
	case op <= opNop, op == opElse, op == opEnd, op == opReturn, op == opCatchAll, op == opDrop, op == opSelect,
		op >= opI32Eqz && op <= opLastNumeric, op == opRefIsNull:
	default:
		r.fail(fmt.Errorf("unsupported opcode %#x", op))
	}
	in.raw = start[:len(start)-len(r.rest)]
	return in
}

func (r *reader) miscImmediates(op uint32) {
	switch {
	case op <= miscLastTruncate:
	case op == miscMemoryCopy:
		r.take(2)
	case op == miscMemoryFill, op == miscTableGrow, op == miscTableSize:
		r.u32()
	default:
		r.fail(fmt.Errorf("unsupported opcode 0xfc %d", op))
	}
}

// decode splits a function's code into instructions, reusing buf.
func decode(body []byte, buf []instr) ([]instr, error) {
	r := reader{rest: body}
	buf = buf[:0]
	for len(r.rest) > 0 {
		buf = append(buf, r.instr())
	}
	return buf, r.err
}
