package wasmpatch

import "encoding/binary"

// Opcodes, named as in the WebAssembly specification.
const (
	opUnreachable  = 0x00
	opNop          = 0x01
	opBlock        = 0x02
	opLoop         = 0x03
	opIf           = 0x04
	opElse         = 0x05
	opTry          = 0x06
	opCatch        = 0x07
	opThrow        = 0x08
	opRethrow      = 0x09
	opEnd          = 0x0b
	opBr           = 0x0c
	opBrIf         = 0x0d
	opBrTable      = 0x0e
	opReturn       = 0x0f
	opCall         = 0x10
	opCallIndirect = 0x11
	opDelegate     = 0x18
	opCatchAll     = 0x19
	opDrop         = 0x1a
	opSelect       = 0x1b
	opSelectTyped  = 0x1c
	opLocalGet     = 0x20
	opLocalSet     = 0x21
	opLocalTee     = 0x22
	opGlobalGet    = 0x23
	opGlobalSet    = 0x24
	opTableSet     = 0x26
	opI32Load      = 0x28
	opI32Load8U    = 0x2d
	opI32Load16U   = 0x2f
	opI32Store     = 0x36
	opI64Store32   = 0x3e
	opMemorySize   = 0x3f
	opMemoryGrow   = 0x40
	opI32Const     = 0x41
	opI64Const     = 0x42
	opF32Const     = 0x43
	opF64Const     = 0x44
	opI32Eqz       = 0x45
	opI32LtS       = 0x48
	opI32LtU       = 0x49
	opI32GtU       = 0x4b
	opI32Eq        = 0x46
	opI32Ne        = 0x47
	opI32GeS       = 0x4e
	opI64Eq        = 0x51
	opI32And       = 0x71
	opI32Or        = 0x72
	opI32Add       = 0x6a
	opI32Sub       = 0x6b
	opI32Mul       = 0x6c
	opI32Shl       = 0x74
	opI32ShrU      = 0x76
	opI64DivU      = 0x80
	opI64RemU      = 0x82
	opI64Or        = 0x84
	opI64Shl       = 0x86
	opI64ExtendU   = 0xad
	opLastNumeric  = 0xc4
	opRefNull      = 0xd0
	opRefIsNull    = 0xd1
	opMisc         = 0xfc

	miscLastTruncate = 7
	miscMemoryCopy   = 10
	miscMemoryFill   = 11
	miscTableGrow    = 15
	miscTableSize    = 16
)

// Value types, and the type of a block that has no result.
const (
	typeI32       = 0x7f
	typeI64       = 0x7e
	typeF64       = 0x7c
	typeExternref = 0x6f
	void          = 0x40
)

// asm builds binary WebAssembly. Like append, its methods may reuse the receiver.
type asm []byte

func (a asm) op(bytes ...byte) asm { return append(a, bytes...) }
func (a asm) u32(v uint32) asm     { return binary.AppendUvarint(a, uint64(v)) }
func (a asm) count(n int) asm      { return a.u32(uint32(n)) }
func (a asm) bytes(b []byte) asm   { return a.count(len(b)).op(b...) }

func (a asm) i32(v int32) asm {
	a = a.op(opI32Const)
	for v < -64 || v > 63 {
		a = a.op(byte(v) | 0x80)
		v >>= 7
	}
	return a.op(byte(v) & 0x7f)
}

func (a asm) get(local uint32) asm        { return a.op(opLocalGet).u32(local) }
func (a asm) set(local uint32) asm        { return a.op(opLocalSet).u32(local) }
func (a asm) tee(local uint32) asm        { return a.op(opLocalTee).u32(local) }
func (a asm) global(global uint32) asm    { return a.op(opGlobalGet).u32(global) }
func (a asm) setGlobal(global uint32) asm { return a.op(opGlobalSet).u32(global) }
func (a asm) call(function uint32) asm    { return a.op(opCall).u32(function) }
func (a asm) br(depth int) asm            { return a.op(opBr).count(depth) }
func (a asm) brIf(depth int) asm          { return a.op(opBrIf).count(depth) }
func (a asm) load(offset uint32) asm      { return a.op(opI32Load, 2).u32(offset) }
func (a asm) store(offset uint32) asm     { return a.op(opI32Store, 2).u32(offset) }

// getRange pushes n locals, starting at first.
func (a asm) getRange(first, n int) asm {
	for i := range n {
		a = a.get(uint32(first + i))
	}
	return a
}

// addTo adds a constant to a local.
func (a asm) addTo(local uint32, n int32) asm { return a.get(local).i32(n).op(opI32Add).set(local) }
