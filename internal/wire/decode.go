package wire

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"slices"
)

// MaxItems is the most list and record items that one message may hold. An
// item costs the host more than the byte it takes on the wire.
const MaxItems = 1 << 22

// ErrTooLarge reports a well-formed value past MaxDepth or MaxItems.
var ErrTooLarge = fmt.Errorf("%w: more than %d items or %d levels", ErrMalformed, MaxItems, MaxDepth)

// Decode reads the one value in data, which may be hostile. The result shares
// no memory with data.
func Decode(data []byte) (any, error) {
	d := decoder{rest: data}
	v := d.value(0)
	if d.err == nil && len(d.rest) > 0 {
		d.err = ErrMalformed
	}
	if d.err != nil {
		return nil, d.err
	}
	return v, nil
}

type decoder struct {
	rest  []byte
	items int
	err   error
}

func (d *decoder) fail(err error) {
	if d.err == nil {
		d.err = err
	}
	d.rest = nil
}

// take returns the next n bytes, or nil after failing.
func (d *decoder) take(n int64) []byte {
	if n < 0 || n > int64(len(d.rest)) {
		d.fail(ErrMalformed)
		return nil
	}
	taken := d.rest[:n]
	d.rest = d.rest[n:]
	return taken
}

func (d *decoder) int32() int64 {
	if b := d.take(4); b != nil {
		return int64(int32(binary.LittleEndian.Uint32(b)))
	}
	return 0
}

func (d *decoder) value(depth int) any {
	code := d.take(1)
	if code == nil {
		return nil
	}
	switch code[0] {
	case codeNone:
		return nil
	case codeTrue:
		return true
	case codeFalse:
		return false
	case codeInt:
		return d.int32()
	case codeLong:
		return d.long()
	case codeFloat:
		if b := d.take(8); b != nil {
			return math.Float64frombits(binary.LittleEndian.Uint64(b))
		}
	case codeString:
		return string(d.take(d.int32()))
	case codeBytes:
		return bytes.Clone(d.take(d.int32()))
	case codeList:
		return d.list(depth)
	case codeTuple:
		if items := d.list(depth); len(items) > 0 {
			if tag, ok := items[0].(string); ok {
				return Tagged{Tag: tag, Items: items[1:]}
			}
		}
	}
	d.fail(ErrMalformed)
	return nil
}

func (d *decoder) list(depth int) []any {
	n := int(d.int32())
	if n < 0 || n > len(d.rest) {
		d.fail(ErrMalformed)
		return nil
	}
	if d.items += n; d.items > MaxItems || depth >= MaxDepth {
		d.fail(ErrTooLarge)
		return nil
	}
	items := make([]any, n)
	for i := 0; i < n && d.err == nil; i++ {
		items[i] = d.value(depth + 1)
	}
	return items
}

func (d *decoder) long() any {
	n := d.int32()
	digits := d.take(2 * max(n, -n))
	magnitude := make([]byte, 0, len(digits))
	var pending, bits uint
	for ; len(digits) > 0; digits = digits[2:] {
		digit := uint(binary.LittleEndian.Uint16(digits))
		if digit>>digitBits != 0 {
			d.fail(ErrMalformed)
			return nil
		}
		for pending, bits = pending|digit<<bits, bits+digitBits; bits >= 8; bits -= 8 {
			magnitude, pending = append(magnitude, byte(pending)), pending>>8
		}
	}
	magnitude = append(magnitude, byte(pending))
	slices.Reverse(magnitude)
	v := new(big.Int).SetBytes(magnitude)
	if n < 0 {
		v.Neg(v)
	}
	return narrow(v)
}

// narrow returns n as an int64 if it fits, so that each integer has one form.
func narrow(v *big.Int) any {
	if v.IsInt64() {
		return v.Int64()
	}
	return v
}
