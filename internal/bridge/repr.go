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
	"github.com/execbot/execbot/internal/redact"
	"github.com/execbot/execbot/loopbridge"
)

const (
	reprSize  = 600 // bytes after which nothing more is opened
	reprDepth = 3
	reprItems = 20
	reprText  = 80
)

// printer writes a short account of a value. It sees only what a proxy would
// show. For a repr it calls none of the value's methods.
type printer struct {
	strings.Builder
	b       *Bridge
	section section
	// forPeople makes it a display, which may also call methods; see display.go.
	forPeople bool
	later     []postponedText
	postponed int // the expected size of those
}

// postponedText is text that takes the author's code to make, and so must wait
// until the printer holds no lock.
type postponedText struct {
	offset int
	text   func() string
}

// postpone writes the result of text, which is expected to take size bytes.
func (p *printer) postpone(size int, text func() string) {
	p.later, p.postponed = append(p.later, postponedText{p.Len(), text}), p.postponed+size
}

// finish returns all that has been written. The caller must hold no data lock.
func (p *printer) finish() string {
	var out strings.Builder
	done := 0
	for _, later := range p.later {
		out.WriteString(p.String()[done:later.offset] + later.text())
		done = later.offset
	}
	return out.String() + p.String()[done:]
}

// repr describes a value that is not behind a proxy.
func (b *Bridge) repr(v reflect.Value) string {
	p := printer{b: b, section: section{b: b}}
	_ = p.section.run(nil, false, func() { p.value(v, place{detached: true}, 0) }) // there is no lock to fail
	return p.finish()
}

func (b *Bridge) reprView(v view) (string, error) {
	p := printer{b: b}
	return p.view(v)
}

func (p *printer) view(v view) (string, error) {
	p.section = section{b: p.b, marks: v.marks}
	p.WriteString("<" + v.label())
	err := p.section.run(v.guard, false, func() {
		switch v.value.Kind() {
		case reflect.Struct:
			p.fields(v.value, v.info, v.place(), 0)
		case reflect.Func:
			if name := funcName(v); name != "func" {
				p.WriteString(" " + name)
			}
		case reflect.Chan:
			fmt.Fprintf(p, " len=%d cap=%d", v.value.Len(), v.value.Cap())
		default:
			p.WriteByte(' ')
			p.plain(v.value, v.info, v.place(), 0)
		}
	})
	return p.finish() + ">", err
}

func (p *printer) value(v reflect.Value, at place, depth int) {
	for range reprItems {
		if !v.IsValid() || (isIndirection(v.Kind()) || v.Kind() == reflect.Func || v.Kind() == reflect.Chan) && v.IsNil() {
			p.WriteString("None")
			return
		}
		info := p.b.shared.info(v.Type())
		switch {
		case v.Kind() == reflect.Interface, v.Kind() == reflect.Pointer && info.class == ordinary && !info.isError:
			v, at.detached = v.Elem(), v.Kind() == reflect.Interface
			continue
		case p.forPeople && p.showsItself(v, info, at, depth):
		case info.isError:
			p.WriteString("<error " + typeName(v.Type()) + ">")
		case info.class != ordinary:
			p.special(v, info)
		default:
			p.plain(v, info, at, depth)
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

func (p *printer) plain(v reflect.Value, info *typeInfo, at place, depth int) {
	switch kind := v.Kind(); {
	case kind == reflect.String:
		p.text(v.String(), at)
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
		p.fields(v, info, at, depth)
		p.WriteByte('>')
	case kind == reflect.Map:
		p.under(at, true, func() { p.entries(v, at, depth) })
	case isSequence(v):
		if kind == reflect.Slice {
			v, at.detached = snapshot(v), false // the locks may be let go between two items
		}
		p.WriteByte('[')
		p.series(v.Len(), ", ", depth, func(i int) { p.value(v.Index(i), at, depth+1) })
		p.WriteByte(']')
	default:
		p.WriteString("<" + typeName(info.typ) + ">")
	}
}

func (p *printer) fields(v reflect.Value, info *typeInfo, at place, depth int) {
	fields := slices.DeleteFunc(slices.Clone(info.membersUnder(at.marks).data), func(m *member) bool {
		_, err := v.FieldByIndexErr(m.field)
		return err != nil
	})
	if p.forPeople {
		fields = fieldsForPeople(v, fields)
	}
	if len(fields) > 0 {
		p.WriteByte(' ')
	}
	p.series(len(fields), " ", depth, func(i int) {
		p.WriteString(fields[i].name + "=")
		if field, at, err := fieldOf(v, fields[i], at); err != nil {
			p.WriteString("<unreadable>")
		} else if p.forPeople && field.Kind() == reflect.String && field.Len() > 0 && namesSecret(v.Type().FieldByIndex(fields[i].field)) {
			p.WriteString(redact.Placeholder)
		} else {
			p.under(at, false, func() { p.value(field, at, depth+1) })
		}
	})
}

func (p *printer) text(s string, at place) {
	if p.forPeople {
		s = redact.Passwords(s)
	}
	if !at.private {
		p.WriteString(quote(clip(s, reprText)))
		return
	}
	p.postpone(min(len(s), reprText), func() string { return quote(clip(p.b.mask(at.marks, s), reprText)) })
}

func (p *printer) entries(m reflect.Value, at place, depth int) {
	var keys, values []reflect.Value
	if depth < reprDepth {
		keys = firstKeys(m)
	}
	for _, key := range keys {
		values = append(values, m.MapIndex(key))
	}
	at.detached = true
	p.WriteByte('{')
	p.series(m.Len(), ", ", depth, func(i int) {
		p.value(keys[i], at, depth+1)
		p.WriteString(": ")
		p.value(values[i], at, depth+1)
	})
	p.WriteByte('}')
}

// under calls write with the guard of at held, or else says that it cannot.
func (p *printer) under(at place, isMap bool, write func()) {
	if start := p.Len(); p.section.under(at.guard, isMap, write) != nil && p.Len() == start {
		p.WriteString("<locked>")
	}
}

// series writes as many of n items as there is room for.
func (p *printer) series(n int, separator string, depth int, item func(int)) {
	for i := range n {
		if i > 0 {
			p.WriteString(separator)
		}
		if depth >= reprDepth || i >= reprItems || p.Len()+p.postponed >= reprSize || depth > 0 && i >= reprItems/4 {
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
