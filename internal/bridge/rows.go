package bridge

import (
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"time"

	"github.com/execbot/execbot/loopbridge"
)

// maxColumns is the most columns that a row may have.
const maxColumns = 1 << 15

// useRows runs f, which reads the rows behind e, as it would run a call of theirs.
func (b *Bridge) useRows(d *decoder, e entry, f func(rows) (any, error)) (any, error) {
	if !e.info.isRows {
		return nil, errUnsupported(e, "rows")
	}
	d.use(e.access)
	end, err := b.beginCall(d.command, d.lifetimes)
	if err != nil {
		return nil, err
	}
	defer end()
	var result any
	if panicked := b.protect(func() { result, err = f(e.value.Addr().Interface().(rows)) }); panicked != nil {
		err = panicked
	}
	if err != nil {
		return b.goErrorReply(err), nil
	}
	enc := encoder{b: b}
	return enc.reply(enc.root(reflect.ValueOf(loopbridge.Copy(result)), access{})), nil
}

// columns returns the name and the database's type of each column.
func columns(r rows) (any, error) {
	pairs := [][2]string{}
	if r, ok := r.(sqlRows); ok {
		types, err := r.ColumnTypes()
		for _, t := range types {
			pairs = append(pairs, [2]string{t.Name(), strings.ToUpper(t.DatabaseTypeName())})
		}
		return pairs, err
	}
	for _, field := range pgxFields(r).Seq2() {
		name := field.FieldByName("Name")
		pair := [2]string{name.String(), ""}
		if name.Kind() == reflect.Slice { // before version 5
			pair[0] = string(name.Bytes())
		}
		if field.FieldByName("DataTypeOID").Uint() == oidNumeric {
			pair[1] = "NUMERIC"
		}
		pairs = append(pairs, pair)
	}
	return pairs, nil
}

// nextRow returns the values of the next row, or nil after the last.
func nextRow(r rows, columns int64) (any, error) {
	if !r.Next() {
		return nil, r.Err()
	}
	if pgx, ok := r.(pgxRows); ok {
		return pgxRow(pgx)
	}
	values, pointers := make([]any, columns), make([]any, columns)
	for i := range values {
		pointers[i] = &values[i]
	}
	return values, r.Scan(pointers...)
}

// PostgreSQL's numbers for its types.
const (
	oidNumeric    = 1700
	oidJSON       = 114
	oidJSONB      = 3802
	oidJSONArray  = 199
	oidJSONBArray = 3807
)

func pgxFields(r rows) reflect.Value {
	return reflect.ValueOf(r).MethodByName("FieldDescriptions").Call(nil)[0]
}

func pgxRow(r pgxRows) ([]any, error) {
	values, err := r.Values()
	if err != nil {
		return nil, err
	}
	// Values turns JSON's numbers into floats, which rounds IDs. So those columns
	// are scanned again as text. Scan skips the columns that it is given nil for.
	fields, again, hasJSON := pgxFields(r), make([]any, len(values)), false
	for i, value := range values {
		switch fields.Index(i).FieldByName("DataTypeOID").Uint() {
		case oidJSON, oidJSONB:
			again[i] = new(json.RawMessage)
		case oidJSONArray, oidJSONBArray:
			again[i] = new([]json.RawMessage)
		}
		if values[i] = plainValue(value); value != nil && again[i] != nil {
			values[i], hasJSON = again[i], true
		}
	}
	if hasJSON {
		err = r.Scan(again...)
	}
	return values, err
}

// plainValue converts one of pgx's own types to what database/sql would give.
func plainValue(v any) any {
	switch v := v.(type) {
	case []any:
		plain := make([]any, len(v))
		for i, item := range v {
			plain[i] = plainValue(item)
		}
		return plain
	case [16]byte:
		return fmt.Sprintf("%x-%x-%x-%x-%x", v[:4], v[4:6], v[6:8], v[8:10], v[10:])
	case time.Time, time.Duration:
	case driver.Valuer:
		if plain, err := v.Value(); err == nil {
			return plain
		}
	case fmt.Stringer:
		return v.String()
	}
	return v
}
