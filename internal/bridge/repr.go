package bridge

import (
	"fmt"
	"math"
	"math/big"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/execbot/execbot/internal/bridgetypes"
	"github.com/execbot/execbot/loopbridge"
)

const (
	reprSize  = 600 // bytes after which nothing more is opened
	reprDepth = 3
	reprItems = 20
	reprText  = 80
)

// printer writes a short account of a value. It sees only what a proxy would
// show, and calls none of the value's methods.
type printer struct {
	strings.Builder
	shared *Shared
}

// repr describes a value that is not behind a proxy.
func (b *Bridge) repr(v reflect.Value, a access) string {
	p := printer{shared: b.shared}
	b.read(a, func() { p.value(v, 0) })
	return p.String()
}

func (b *Bridge) reprView(v view) string {
	p := printer{shared: b.shared}
	p.WriteString("<" + v.label())
	b.read(v.access, func() {
		switch v.value.Kind() {
		case reflect.Struct:
			p.fields(v.value, v.info, 0)
		case reflect.Func:
			if name := funcName(v); name != "func" {
				p.WriteString(" " + name)
			}
		case reflect.Chan:
			fmt.Fprintf(&p, " len=%d cap=%d", v.value.Len(), v.value.Cap())
		default:
			p.WriteByte(' ')
			p.plain(v.value, v.info, 0)
		}
	})
	return p.String() + ">"
}

func (p *printer) value(v reflect.Value, depth int) {
	for range reprItems {
		if !v.IsValid() || (isIndirection(v.Kind()) || v.Kind() == reflect.Func || v.Kind() == reflect.Chan) && v.IsNil() {
			p.WriteString("None")
			return
		}
		info := p.shared.info(v.Type())
		switch {
		case v.Kind() == reflect.Interface, v.Kind() == reflect.Pointer && info.class == ordinary && !info.isError:
			v = v.Elem()
			continue
		case info.isError:
			p.WriteString("<error " + typeName(v.Type()) + ">")
		case info.class != ordinary:
			p.special(v, info)
		default:
			p.plain(v, info, depth)
		}
		return
	}
	p.WriteString("...")
}

func (p *printer) special(v reflect.Value, info *typeInfo) {
	switch info.class {
	case classTime:
		p.WriteString(v.Convert(typeTime).Interface().(time.Time).Format(time.RFC3339))
	case classDuration:
		p.WriteString(time.Duration(v.Int()).String())
	case classBigInt:
		if n := v.Convert(typeBigInt).Interface().(big.Int); n.BitLen() <= 256 {
			p.WriteString(n.String())
		} else {
			p.WriteString("<a huge int>")
		}
	case classJSONNumber:
		p.WriteString(quote(clip(v.String(), reprText)))
	case classBytes, classRawJSON:
		fmt.Fprintf(p, "<%d bytes>", v.Len())
	case classObject:
		p.WriteString("<Python " + v.Interface().(*loopbridge.Object).Type() + ">")
	case classMarked: // may be under another lock
		if inner := reflect.TypeOf(v.Interface().(*bridgetypes.Marked).Value); inner != nil {
			p.WriteString("<" + typeName(inner) + ">")
		} else {
			p.WriteString("None")
		}
	case classFuture:
		p.WriteString("<" + info.label + ">")
	default:
		p.WriteString("<hidden " + typeName(v.Type()) + ">")
	}
}

func (p *printer) plain(v reflect.Value, info *typeInfo, depth int) {
	switch kind := v.Kind(); {
	case kind == reflect.String:
		p.WriteString(quote(clip(v.String(), reprText)))
	case kind == reflect.Bool && v.Bool():
		p.WriteString("True")
	case kind == reflect.Bool:
		p.WriteString("False")
	case v.CanInt():
		fmt.Fprint(p, v.Int())
	case v.CanUint():
		fmt.Fprint(p, v.Uint())
	case v.CanFloat():
		p.WriteString(formatFloat(v.Float()))
	case v.CanComplex():
		fmt.Fprintf(p, "(%g%+gj)", real(v.Complex()), imag(v.Complex()))
	case kind == reflect.Struct:
		p.WriteString("<" + typeName(info.typ))
		p.fields(v, info, depth)
		p.WriteByte('>')
	case kind == reflect.Map:
		p.WriteByte('{')
		var keys []reflect.Value
		if depth < reprDepth {
			keys = firstKeys(v)
		}
		p.series(v.Len(), ", ", depth, func(i int) {
			p.value(keys[i], depth+1)
			p.WriteString(": ")
			p.value(v.MapIndex(keys[i]), depth+1)
		})
		p.WriteByte('}')
	case isSequence(v):
		p.WriteByte('[')
		p.series(v.Len(), ", ", depth, func(i int) { p.value(v.Index(i), depth+1) })
		p.WriteByte(']')
	default:
		p.WriteString("<" + typeName(info.typ) + ">")
	}
}

func (p *printer) fields(v reflect.Value, info *typeInfo, depth int) {
	fields := slices.DeleteFunc(slices.Clone(info.members().data), func(m *member) bool {
		_, err := v.FieldByIndexErr(m.field)
		return err != nil
	})
	if len(fields) > 0 {
		p.WriteByte(' ')
	}
	p.series(len(fields), " ", depth, func(i int) {
		p.WriteString(fields[i].name + "=")
		p.value(v.FieldByIndex(fields[i].field), depth+1)
	})
}

// series writes as many of n items as there is room for.
func (p *printer) series(n int, separator string, depth int, item func(int)) {
	for i := range n {
		if i > 0 {
			p.WriteString(separator)
		}
		if depth >= reprDepth || i >= reprItems || p.Len() >= reprSize || depth > 0 && i >= reprItems/4 {
			p.WriteString("...")
			if i > 0 {
				fmt.Fprintf(p, " %d more", n-i)
			}
			return
		}
		item(i)
	}
}

// firstKeys returns the lowest keys of m, in order, without sorting them all.
func firstKeys(m reflect.Value) []reflect.Value {
	var keys []reflect.Value
	key := reflect.New(m.Type().Key()).Elem()
	for each := m.MapRange(); each.Next(); {
		key.SetIterKey(each)
		if len(keys) < reprItems || compareKeys(key, keys[reprItems-1]) < 0 {
			at, _ := slices.BinarySearchFunc(keys, key, compareKeys)
			keys = slices.Insert(keys, at, snapshot(key))
			keys = keys[:min(len(keys), reprItems)]
		}
	}
	return keys
}

// quote spells s as Python would.
func quote(s string) string {
	quoted := strconv.Quote(s)
	if strings.Contains(s, "'") {
		return quoted
	}
	return "'" + strings.ReplaceAll(quoted[1:len(quoted)-1], `\"`, `"`) + "'"
}

func formatFloat(f float64) string {
	switch {
	case math.IsNaN(f), math.IsInf(f, 0):
		return strings.TrimPrefix(strings.ToLower(fmt.Sprint(f)), "+")
	case f != 0 && (math.Abs(f) < 1e-4 || math.Abs(f) >= 1e16):
		return strconv.FormatFloat(f, 'e', -1, 64)
	case f == math.Trunc(f):
		return strconv.FormatFloat(f, 'f', 1, 64)
	}
	return strconv.FormatFloat(f, 'f', -1, 64)
}
