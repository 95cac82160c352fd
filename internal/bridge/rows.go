package bridge

import (
	"database/sql/driver"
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
	const numericOID = 1700
	for _, field := range reflect.ValueOf(r).MethodByName("FieldDescriptions").Call(nil)[0].Seq2() {
		name := field.FieldByName("Name")
		pair := [2]string{name.String(), ""}
		if name.Kind() == reflect.Slice { // before version 5
			pair[0] = string(name.Bytes())
		}
		if field.FieldByName("DataTypeOID").Uint() == numericOID {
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
		values, err := pgx.Values()
		return plainValue(values), err
	}
	values, pointers := make([]any, columns), make([]any, columns)
	for i := range values {
		pointers[i] = &values[i]
	}
	return values, r.Scan(pointers...)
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
