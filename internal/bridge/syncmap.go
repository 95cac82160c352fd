package bridge

import (
	"maps"
	"math/big"
	"reflect"
	"sync"

	"github.com/execbot/execbot/internal/wire"
)

// serveSyncMap answers the operations that read a sync.Map as a mapping.
func (b *Bridge) serveSyncMap(d *decoder, e entry, op string, args []any) (any, error) {
	m := e.value.Addr().Interface().(*sync.Map)
	var part string
	switch {
	case op == "len" && len(args) == 0:
		var n int64
		for range m.Range {
			n++
		}
		return n, nil
	case op == "iter" && wire.Scan(args, &part) == nil:
		e.value = snapshot(reflect.ValueOf(maps.Collect(m.Range)))
		e.info = b.shared.info(e.value.Type())
		return b.iterate(e, part)
	case len(args) != 1:
		return nil, wire.ErrMalformed
	}
	var value any
	key, err := d.key(args[0], reflect.TypeFor[any]())
	found := err == nil
	if found {
		value, found = loadAlike(m, key.Interface())
	}
	if op == "contains" {
		return found, nil
	}
	if !found {
		return wire.Tag("missing"), nil
	}
	enc := encoder{b: b}
	return enc.reply(enc.root(reflect.ValueOf(value), e.access)), nil
}

// loadAlike looks up a key from Python. The map's keys may be of any integer or
// string type, so the type of one of them is tried, and then each key in turn.
func loadAlike(m *sync.Map, key any) (value any, found bool) {
	if value, found = m.Load(key); found || key == nil {
		return value, found
	}
	var tried reflect.Type
	for other := range m.Range {
		t := reflect.TypeOf(other)
		if t == tried || t == nil || !isScalar(t.Kind()) {
			continue
		}
		tried = t
		if alike := reflect.New(t).Elem(); new(decoder).fitsScalar(key, alike) {
			if value, found = m.Load(alike.Interface()); found {
				break
			}
		}
	}
	return value, found
}

func (d *decoder) fitsScalar(w any, dst reflect.Value) bool {
	switch w.(type) {
	case int64, *big.Int, string, float64, bool:
		return d.scalar(w, dst) == nil
	}
	return false
}
