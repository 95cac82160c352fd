package bridge

import (
	"encoding/json"
	"math"
	"math/big"
	"reflect"
	"strconv"
	"time"

	"github.com/execbot/execbot/internal/wire"
)

func (d *decoder) scalar(w any, dst reflect.Value) error {
	switch {
	case dst.CanInt(), dst.CanUint():
		return d.integer(w, dst)
	case dst.CanFloat():
		if f, ok := toFloat(w); ok {
			if _, huge := w.(*big.Int); huge && math.IsInf(f, 0) || dst.OverflowFloat(f) {
				return errOverflow(w, dst.Type())
			}
			dst.SetFloat(f)
			return nil
		}
	case dst.CanComplex():
		re, ok := toFloat(w)
		var im float64
		if t, _ := w.(wire.Tagged); ok || t.Tag == "complex" && wire.Scan(t.Items, &re, &im) == nil {
			dst.SetComplex(complex(re, im))
			return nil
		}
	case dst.Kind() == reflect.Bool:
		if flag, ok := w.(bool); ok {
			dst.SetBool(flag)
			return nil
		}
	case dst.Kind() == reflect.String:
		s, ok := w.(string)
		if !ok {
			s, ok = snowflake(w)
		}
		if ok {
			dst.SetString(s)
			return d.spend(len(s))
		}
	}
	return d.mismatch(w, dst.Type())
}

func (d *decoder) integer(w any, dst reflect.Value) error {
	switch n := w.(type) {
	case int64:
		if dst.CanInt() && !dst.OverflowInt(n) {
			dst.SetInt(n)
			return nil
		}
		if dst.CanUint() && n >= 0 && !dst.OverflowUint(uint64(n)) {
			dst.SetUint(uint64(n))
			return nil
		}
	case *big.Int:
		if dst.CanUint() && n.IsUint64() && !dst.OverflowUint(n.Uint64()) {
			dst.SetUint(n.Uint64())
			return nil
		}
	default:
		return d.mismatch(w, dst.Type())
	}
	return errOverflow(w, dst.Type())
}

func errOverflow(w any, t reflect.Type) error {
	number := "the value"
	if n, ok := toBig(w); ok && n.BitLen() <= 128 {
		number = n.String()
	} else if f, ok := w.(float64); ok {
		number = formatFloat(f)
	}
	return refuse("OverflowError", "%s does not fit a Go %s", number, typeName(t))
}

func toBig(w any) (*big.Int, bool) {
	if n, ok := w.(int64); ok {
		return big.NewInt(n), true
	}
	n, ok := w.(*big.Int)
	return n, ok
}

func toFloat(w any) (float64, bool) {
	switch n := w.(type) {
	case float64:
		return n, true
	case int64:
		return float64(n), true
	case *big.Int:
		f, _ := n.Float64()
		return f, true
	}
	return 0, false
}

func (d *decoder) special(w any, dst reflect.Value, c class) error {
	tagged, _ := w.(wire.Tagged)
	var text string
	data, isBytes := w.([]byte)
	if err := d.spend(scalarSize(w)); err != nil {
		return err
	}
	switch {
	case c == classTime && tagged.Tag == "time" && wire.Scan(tagged.Items, &text) == nil:
		t, err := time.ParseInLocation(time.RFC3339Nano, text, time.UTC)
		if err != nil {
			t, err = time.ParseInLocation(timeWithOffsetSeconds, text, time.UTC)
		}
		if err != nil {
			return refuse("ValueError", "the time %s has no form in Go", quote(clip(text, 64)))
		}
		dst.Set(reflect.ValueOf(t).Convert(dst.Type()))
	case c == classDuration:
		return d.duration(w, dst)
	case c == classBigInt:
		n, ok := toBig(w)
		if !ok {
			return d.mismatch(w, dst.Type())
		}
		dst.Set(reflect.ValueOf(new(big.Int).Set(n)).Elem().Convert(dst.Type()))
	case c == classJSONNumber:
		return d.number(w, dst)
	case c == classBytes && isBytes:
		dst.SetBytes(data)
	case c == classRawJSON:
		return d.rawJSON(w, dst)
	default:
		return d.mismatch(w, dst.Type())
	}
	return nil
}

// duration takes a timedelta or a number of seconds.
func (d *decoder) duration(w any, dst reflect.Value) error {
	nanos, ok := toBig(w)
	if ok {
		nanos = new(big.Int).Mul(nanos, big.NewInt(int64(time.Second)))
	} else if seconds, isFloat := w.(float64); isFloat {
		if !(math.Abs(seconds) < 1e10) {
			return errOverflow(w, dst.Type())
		}
		nanos, _ = big.NewFloat(math.Round(seconds * 1e9)).Int(nil)
	} else if t, _ := w.(wire.Tagged); t.Tag == "duration" && len(t.Items) == 1 {
		nanos, _ = toBig(t.Items[0])
	}
	if nanos == nil {
		return d.mismatch(w, dst.Type())
	}
	if !nanos.IsInt64() {
		return errOverflow(w, dst.Type())
	}
	dst.SetInt(nanos.Int64())
	return nil
}

func (d *decoder) number(w any, dst reflect.Value) error {
	if n, ok := toBig(w); ok && n.BitLen() <= 4096 {
		dst.SetString(n.String())
		return nil
	}
	if f, ok := w.(float64); ok && !math.IsInf(f, 0) && !math.IsNaN(f) {
		dst.SetString(strconv.FormatFloat(f, 'g', -1, 64))
		return nil
	}
	return d.scalar(w, dst)
}

// rawJSON takes bytes as they are. The guest spells containers itself.
func (d *decoder) rawJSON(w any, dst reflect.Value) (err error) {
	data, ok := w.([]byte)
	switch w := w.(type) {
	case bool, int64, float64, string:
		data, err = json.Marshal(w)
		ok = err == nil
	case *big.Int:
		if ok = w.BitLen() <= 4096; ok {
			data = w.Append(nil, 10)
		}
	}
	if !ok {
		return d.mismatch(w, dst.Type())
	}
	dst.SetBytes(data)
	return nil
}

// naturalType is the type that w has when Go takes any.
func naturalType(w any) reflect.Type {
	tagged, ok := w.(wire.Tagged)
	if !ok {
		return reflect.TypeOf(w)
	}
	switch tagged.Tag {
	case "time":
		return typeTime
	case "duration":
		return reflect.TypeFor[time.Duration]()
	case "complex":
		return reflect.TypeFor[complex128]()
	case "object":
		return typeObject
	case "list":
		return typeAnySlice
	case "dict":
		var label int64
		var items []any
		_ = wire.Scan(tagged.Items, &label, &items) // checked when it is filled
		for i := 0; i < len(items); i += 2 {
			if _, ok := items[i].(string); !ok {
				return reflect.TypeFor[map[any]any]()
			}
		}
		return reflect.TypeFor[map[string]any]()
	}
	return nil
}

// pythonType names the class that w came from.
func pythonType(w any) string {
	switch w := w.(type) {
	case nil:
		return "None"
	case bool:
		return "bool"
	case int64, *big.Int:
		return "int"
	case float64:
		return "float"
	case string:
		return "str"
	case []byte:
		return "bytes"
	case wire.Tagged:
		switch w.Tag {
		case "time":
			return "datetime"
		case "duration":
			return "timedelta"
		case "ref":
			return "Go value"
		case "list", "dict", "complex", "exception":
			return w.Tag
		case "object":
			if len(w.Items) > 1 {
				class, _ := w.Items[1].(string)
				return clip(class, 200)
			}
		}
	}
	return "malformed value"
}

// expectation says in Python's terms what a t is made from.
func expectation(t reflect.Type) string {
	t = pointee(t)
	switch classOf(t) {
	case classTime:
		return "datetime"
	case classDuration:
		return "timedelta or seconds"
	case classBigInt:
		return "int"
	case classBytes:
		return "bytes"
	case classRawJSON:
		return "JSON data"
	case classForbidden:
		return typeName(t)
	}
	switch kind := t.Kind(); {
	case kind == reflect.Bool:
		return "bool"
	case kind <= reflect.Uintptr:
		return "int"
	case kind <= reflect.Float64:
		return "float"
	case kind <= reflect.Complex128:
		return "complex"
	case kind == reflect.String:
		return "str"
	case kind == reflect.Slice, kind == reflect.Array:
		return "list or " + typeName(t)
	case kind == reflect.Map, kind == reflect.Struct:
		return "dict or " + typeName(t)
	case isFileInterface(t):
		return "a file or " + typeName(t)
	case kind == reflect.Func:
		return "a callable for " + typeName(t)
	}
	return typeName(t)
}
