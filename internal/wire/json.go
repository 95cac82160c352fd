package wire

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"unicode/utf8"
)

// JSON gives a value its JSON form. Nil, booleans, strings, lists and numbers
// are themselves, and a float always has a point or an exponent. A Tagged is
// {"tag": [items]}. The rest is an object with one string: "bytes" (base64),
// "text" (base64 of a string with lone surrogates), "float" (NaN and the
// infinities) or "int" (hexadecimal, past 64 bits).
type JSON struct{ Value any }

// MarshalJSON implements json.Marshaler.
func (j JSON) MarshalJSON() ([]byte, error) {
	var buf bytes.Buffer
	encoder := json.NewEncoder(&buf)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(toJSON(j.Value))
	return bytes.TrimSpace(buf.Bytes()), err
}

// UnmarshalJSON implements json.Unmarshaler.
func (j *JSON) UnmarshalJSON(data []byte) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	var tree any
	err := decoder.Decode(&tree)
	if err == nil {
		j.Value, err = fromJSON(tree, 0)
	}
	return err
}

func toJSON(v any) any {
	switch v := v.(type) {
	case *big.Int:
		if v.IsInt64() {
			return v.Int64()
		}
		return map[string]string{"int": v.Text(16)}
	case float64:
		text := strconv.FormatFloat(v, 'g', -1, 64)
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return map[string]string{"float": text}
		}
		if !strings.ContainsAny(text, ".e") {
			text += ".0"
		}
		return json.Number(text)
	case string:
		if !utf8.ValidString(v) {
			return map[string]string{"text": base64.StdEncoding.EncodeToString([]byte(v))}
		}
	case []byte:
		return map[string]string{"bytes": base64.StdEncoding.EncodeToString(v)}
	case []any:
		items := make([]any, len(v))
		for i, item := range v {
			items[i] = toJSON(item)
		}
		return items
	case Tagged:
		return map[string]any{v.Tag: toJSON(v.Items)}
	}
	return v
}

func fromJSON(v any, depth int) (_ any, err error) {
	switch v := v.(type) {
	case json.Number:
		if strings.ContainsAny(string(v), ".eE") {
			return v.Float64()
		}
		return v.Int64()
	case []any:
		if depth >= MaxDepth {
			return nil, ErrTooLarge
		}
		for i := 0; i < len(v) && err == nil; i++ {
			v[i], err = fromJSON(v[i], depth+1)
		}
		return v, err
	case map[string]any:
		for key, content := range v {
			if items, ok := content.([]any); ok && len(v) == 1 {
				_, err = fromJSON(items, depth)
				return Tagged{Tag: key, Items: items}, err
			}
			if text, ok := content.(string); ok && len(v) == 1 {
				return scalarFromJSON(key, text)
			}
		}
		return nil, fmt.Errorf("%w: an object must have one key, with a list or a string", ErrMalformed)
	}
	return v, nil
}

func scalarFromJSON(kind, text string) (any, error) {
	switch kind {
	case "bytes":
		return base64.StdEncoding.DecodeString(text)
	case "text":
		raw, err := base64.StdEncoding.DecodeString(text)
		return string(raw), err
	case "float":
		return strconv.ParseFloat(text, 64)
	case "int":
		if v, ok := new(big.Int).SetString(text, 16); ok {
			return narrow(v), nil
		}
	}
	return nil, fmt.Errorf("%w: bad %q", ErrMalformed, kind)
}

// MapText returns a copy of v with f applied to each string and byte string.
func MapText(v any, f func(string) string) any {
	switch v := v.(type) {
	case string:
		return f(v)
	case []byte:
		return []byte(f(string(v)))
	case []any:
		items := make([]any, len(v))
		for i, item := range v {
			items[i] = MapText(item, f)
		}
		return items
	case Tagged:
		return Tagged{Tag: v.Tag, Items: MapText(v.Items, f).([]any)}
	}
	return v
}
