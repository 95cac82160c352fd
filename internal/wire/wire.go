// Package wire carries values between Go and the guest.
//
// A value is nil, bool, int64, *big.Int, float64, string, []byte, []any or
// Tagged. The binary form is a subset of Python's marshal format, version 2,
// so that the guest reads and writes it in C. It has no references: a value is
// always a tree. The JSON form is what recordings store.
package wire

import "errors"

// MaxDepth is the deepest nesting that either form accepts.
const MaxDepth = 400

// ErrMalformed reports bytes that do not hold exactly one value.
var ErrMalformed = errors.New("malformed message")

// Tagged is a named record. In Python it is the tuple (tag, *items).
type Tagged struct {
	Tag   string
	Items []any
}

// Tag builds a Tagged.
func Tag(tag string, items ...any) Tagged { return Tagged{Tag: tag, Items: items} }

// Scan copies items to the pointers in into, which must match them in number
// and type. A *any takes whatever is there.
func Scan(items []any, into ...any) error {
	if len(items) != len(into) {
		return ErrMalformed
	}
	for i, item := range items {
		ok := false
		switch p := into[i].(type) {
		case *any:
			*p, ok = item, true
		case *bool:
			*p, ok = item.(bool)
		case *int64:
			*p, ok = item.(int64)
		case *float64:
			*p, ok = item.(float64)
		case *string:
			*p, ok = item.(string)
		case *[]byte:
			*p, ok = item.([]byte)
		case *[]any:
			*p, ok = item.([]any)
		case *Tagged:
			*p, ok = item.(Tagged)
		}
		if !ok {
			return ErrMalformed
		}
	}
	return nil
}
