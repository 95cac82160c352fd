package bridge

import (
	"reflect"

	"github.com/execbot/execbot/internal/wire"
)

// A value of a named basic type with methods, such as an enum or a net.IP, crosses
// as a plain value with the label of its type. It takes no handle. To call a method,
// the guest sends the value back and gets a proxy for it.

// named adds the label of info to the encoded value w, if the type has methods.
func (e *encoder) named(w any, info *typeInfo, at place) any {
	kind := info.typ.Kind()
	if at.copy || info.typ.NumMethod() == 0 || info.class == classRawJSON ||
		kind == reflect.Bool || kind == reflect.Complex64 || kind == reflect.Complex128 {
		return w
	}
	b := e.b
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.named == nil {
		b.named = map[string]*typeInfo{}
	}
	b.named[info.label] = info
	return wire.Tag("named", info.label, w)
}

// bind returns a proxy of the value w, as the named type with the given label.
func (b *Bridge) bind(d *decoder, label string, w any) (any, error) {
	b.mu.Lock()
	info := b.named[label]
	b.mu.Unlock()
	if info == nil {
		return nil, wire.ErrMalformed
	}
	v, err := d.decode(w, info.typ)
	if err != nil {
		return nil, err
	}
	enc := encoder{b: b}
	return enc.reply(enc.handle(entry{view: view{value: v, info: info, detached: true, bound: true}}, "struct", info.label+"#value")), nil
}
