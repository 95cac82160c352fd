package wire

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"unicode/utf8"
)

// Marshal's type codes.
const (
	codeNone   = 'N'
	codeTrue   = 'T'
	codeFalse  = 'F'
	codeInt    = 'i'
	codeLong   = 'l'
	codeFloat  = 'g'
	codeString = 'u'
	codeBytes  = 's'
	codeList   = '['
	codeTuple  = '('
)

// digitBits is the size of one digit of a long integer.
const digitBits = 15

// Append adds the binary form of v to buf. It also takes an int, and panics
// on any other type that is not a wire value: only the host builds those.
func Append(buf []byte, v any) []byte {
	switch v := v.(type) {
	case nil:
		return append(buf, codeNone)
	case bool:
		if v {
			return append(buf, codeTrue)
		}
		return append(buf, codeFalse)
	case int:
		return appendInt(buf, int64(v))
	case int64:
		return appendInt(buf, v)
	case *big.Int:
		return appendBig(buf, v)
	case float64:
		return binary.LittleEndian.AppendUint64(append(buf, codeFloat), math.Float64bits(v))
	case string:
		return appendString(buf, v)
	case []byte:
		return append(appendHeader(buf, codeBytes, len(v)), v...)
	case []any:
		return appendItems(appendHeader(buf, codeList, len(v)), v)
	case Tagged:
		buf = appendString(appendHeader(buf, codeTuple, len(v.Items)+1), v.Tag)
		return appendItems(buf, v.Items)
	}
	panic(fmt.Sprintf("wire: %T is not a wire value", v))
}

func appendHeader(buf []byte, code byte, n int) []byte {
	return binary.LittleEndian.AppendUint32(append(buf, code), uint32(n))
}

func appendItems(buf []byte, items []any) []byte {
	for _, item := range items {
		buf = Append(buf, item)
	}
	return buf
}

func appendInt(buf []byte, v int64) []byte {
	if v == int64(int32(v)) {
		return appendHeader(buf, codeInt, int(v))
	}
	return appendBig(buf, big.NewInt(v))
}

func appendBig(buf []byte, v *big.Int) []byte {
	digits := (v.BitLen() + digitBits - 1) / digitBits
	buf = appendHeader(buf, codeLong, digits*v.Sign())
	magnitude := v.Bytes()
	var pending, bits uint
	for range digits {
		for bits < digitBits && len(magnitude) > 0 {
			last := len(magnitude) - 1
			pending |= uint(magnitude[last]) << bits
			magnitude, bits = magnitude[:last], bits+8
		}
		buf = binary.LittleEndian.AppendUint16(buf, uint16(pending&(1<<digitBits-1)))
		pending, bits = pending>>digitBits, bits-min(bits, digitBits)
	}
	return buf
}

func appendString(buf []byte, s string) []byte {
	if !utf8.ValidString(s) {
		s = validText(s)
	}
	return append(appendHeader(buf, codeString, len(s)), s...)
}

// validText replaces the bytes that are not UTF-8, which Python would refuse.
// Lone surrogates stay, so
// that a string from the guest returns to it unchanged.
func validText(s string) string {
	out := make([]byte, 0, len(s))
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if len(s) >= 3 && s[0] == 0xED && s[1]&0xE0 == 0xA0 && s[2]&0xC0 == 0x80 {
			out, size = append(out, s[:3]...), 3
		} else {
			out = utf8.AppendRune(out, r)
		}
		s = s[size:]
	}
	return string(out)
}
